"""H∞ synthesis by the two Riccati equations of Glover and Doyle (1988), as SLICOT solves them."""

from typing import NamedTuple

import control
import numpy as np
import slycot
from slycot.exceptions import SlycotArithmeticError

from pycosim.design.observer import NOISELESS
from pycosim.design.systems import is_stable, minimal, scaled
from pycosim.support.errors import InputError

_GUESSES = [10.0**power for power in sorted(range(-12, 13), key=abs)]
_SMALLEST_BOUND, _PRECISION = 1e-15, 1.001

# By SLICOT's error number: assumptions that no choice of the bound repairs.
_BROKEN_ASSUMPTIONS = {
    1: "an integrator or undamped mode is not seen by any weight. List it under [errors].",
    2: "an integrator or undamped mode is never disturbed. Add a small input that drives it.",
    3: "each control and estimate needs a weight that is not zero at high frequency. "
    "Give its weight a 'floor', such as 0.01.",
    4: NOISELESS,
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
    # From 1 outwards, because the scaling is poor at bounds far from the answer.
    high = next((each for each in _GUESSES if attempt(each) is not None), None)
    if high is None:
        raise InputError(attempt.complaint)
    while high > _SMALLEST_BOUND and attempt(high / 10) is not None:
        high /= 10
    low = high / 10
    while high > low * _PRECISION:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if attempt(middle) is None else (low, middle)
    if bound is not None or (found := attempt(margin * high)) is None:
        wanted = bound or margin * high
        raise InputError(f"gamma = {wanted:g} cannot be reached. The least is {high:.4g}.")
    return Solution(found, margin * high)


class _Attempts:
    """Tries one bound at a time, in units that make the bound, the noises and the efforts 1."""

    complaint = (
        "no filter makes this plant stable. Each unstable or integrating mode must be measured, "
        "and with controls or uncertainty it must be controlled too."
    )

    def __init__(self, plant: control.StateSpace, readings: int, outputs: int) -> None:
        self._plant, self._sizes = minimal(plant), (outputs, readings)
        self._effort = np.linalg.norm(plant.D[:-readings, -outputs:], axis=0)
        self._noise = np.linalg.norm(plant.D[-readings:, :-outputs], axis=1)
        if not (self._effort.all() and self._noise.all()):
            raise InputError(_BROKEN_ASSUMPTIONS[4 if self._effort.all() else 3])
        if not self._plant.nstates:
            raise InputError("there are no dynamics between the inputs and what is weighted.")

    def __call__(self, bound: float) -> control.StateSpace | None:
        shape = (self._plant.nstates, self._plant.ninputs, self._plant.noutputs, *self._sizes)
        for_outputs, for_readings = bound / self._effort, 1 / self._noise
        rows = np.r_[np.full(self._plant.noutputs - len(for_readings), 1 / bound), for_readings]
        columns = np.r_[np.ones(self._plant.ninputs - len(for_outputs)), for_outputs]
        plant = scaled(self._plant, rows, columns)
        try:
            filter = control.ss(*slycot.sb10ad(*shape, 1.0, *control.ssdata(plant), job=4)[1:5])
            loop = plant.lft(filter, *self._sizes)
            if not is_stable(loop.A) or control.linfnorm(loop, 1e-6)[0] > 1:
                return None
        except SlycotArithmeticError as error:
            if bound == 1:
                self.complaint = _BROKEN_ASSUMPTIONS.get(error.info, self.complaint)
            return None
        return scaled(filter, for_outputs, for_readings)
