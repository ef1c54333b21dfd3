"""H∞ synthesis by the two Riccati equations of Glover and Doyle (1988), as SLICOT solves them."""

from typing import NamedTuple

import control
import numpy as np
import slycot
from slycot.exceptions import SlycotArithmeticError

from pycosim.design.observer import is_stable
from pycosim.support.errors import InputError

_LARGEST_BOUND, _SMALLEST_BOUND, _PRECISION = 1e9, 1e-9, 1.001

# By SLICOT's error number: assumptions that no choice of the bound repairs.
_BROKEN_ASSUMPTIONS = {
    1: "an integrator or undamped mode is not seen by any weight. List it under [errors].",
    2: "an integrator or undamped mode is never disturbed. Add a small input that drives it.",
    3: "each control and estimate needs a weight that is not zero at high frequency. "
    "Give its weight a 'floor', such as 0.01.",
    4: "each measured output needs noise that is not zero at high frequency. "
    "Give it some under [measurements], or give its weight a 'floor'.",
}


class Solution(NamedTuple):
    filter: control.StateSpace
    bound: float


def synthesize_hinf(
    plant: control.StateSpace,
    readings: int,
    outputs: int,
    margin: float,
    bound: float | None = None,
) -> Solution:
    """The central filter for `bound`, by default `margin` × the least that can be reached.

    At the least bound itself a pole of the filter runs off to infinity; hence the margin.
    """
    attempt = _Attempts(plant, readings, outputs)
    if bound is not None and (found := attempt(bound)) is not None:
        return Solution(found, bound)
    low, high = _SMALLEST_BOUND, _LARGEST_BOUND
    while high > low * _PRECISION:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if attempt(middle) is None else (low, middle)
    if bound is not None and high < _LARGEST_BOUND:
        raise InputError(f"gamma = {bound:g} cannot be reached. The least is {high:.4g}.")
    if (found := attempt(margin * high)) is None:
        raise InputError(
            "no filter makes this plant stable. Each unstable or integrating mode must be "
            "measured, and with controls or uncertainty it must be controlled too."
        )
    return Solution(found, margin * high)


class _Attempts:
    """Tries one bound at a time, on a copy of the plant whose numbers are of like size."""

    def __init__(self, plant: control.StateSpace, readings: int, outputs: int) -> None:
        self._sizes = (outputs, readings)
        effort = np.linalg.norm(plant.D[:-readings, -outputs:], axis=0)
        noise = np.linalg.norm(plant.D[-readings:, :-outputs], axis=1)
        if not (effort.all() and noise.all()):
            raise InputError(_BROKEN_ASSUMPTIONS[4 if effort.all() else 3])
        self._effort, self._noise = effort, noise
        rows = np.r_[np.ones(plant.noutputs - readings), noise][:, None]
        columns = np.r_[np.ones(plant.ninputs - outputs), effort]
        scaled = control.ss(plant.A, plant.B / columns, plant.C / rows, plant.D / rows / columns)
        self._plant = scaled.minreal()
        if not self._plant.nstates:
            raise InputError("there are no dynamics between the inputs and what is weighted.")

    def __call__(self, bound: float) -> control.StateSpace | None:
        plant = self._plant
        shape = (plant.nstates, plant.ninputs, plant.noutputs, *self._sizes)
        try:
            a, b, c, d = slycot.sb10ad(*shape, bound, *control.ssdata(plant), job=4)[1:5]
            loop = plant.lft(control.ss(a, b, c, d), *self._sizes)
            if not is_stable(loop.A) or control.linfnorm(loop, 1e-6)[0] > bound:
                return None
        except SlycotArithmeticError as error:
            if error.info in _BROKEN_ASSUMPTIONS:
                raise InputError(_BROKEN_ASSUMPTIONS[error.info]) from None
            return None
        effort = self._effort[:, None]
        return control.ss(a, b / self._noise, c / effort, d / effort / self._noise)
