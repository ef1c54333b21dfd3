"""A bank of unknown-input observers, each blind to one fault."""

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._checks import require_positive, unit_rows
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["UnknownInputBank"]

Array = NDArray[np.float64]


class SampledBank:
    """The recursion of `UnknownInputBank`, for other blocks. `directions` holds unit rows."""

    def __init__(self, directions: Array, inertia: Array, gain: float) -> None:
        self._directions, self._inertias, self._gain = directions, inertia.tolist(), gain
        self._along = np.zeros(len(directions))
        self._energy_along = np.zeros(len(directions))
        self.residual = np.zeros(len(directions))
        self.stop()

    def stop(self) -> None:
        """Forget everything: the next step starts afresh."""
        self._estimate: list[float] = []
        self._interval = 0.0
        self._energy_along.fill(0.0)
        self.residual.fill(0.0)

    def step(self, measurement: Array, known_input: Array, initial_error: Array, dt: float) -> int:
        """Set `residual`, and return the index of the closest observer."""
        state = [j * y for j, y in zip(self._inertias, measurement.tolist(), strict=True)]
        if self._estimate:
            terms = zip(state, self._estimate, known_input.tolist(), strict=True)
            error = [x - z - self._interval * u for x, z, u in terms]
        else:
            error = initial_error.tolist()
        kept = max(0.0, 1 - self._gain * dt)
        self._estimate = [x - kept * e for x, e in zip(state, error, strict=True)]
        self._interval = dt

        # |rᵢ|² = |e|² − (e along sᵢ)², so the least residual goes with the most energy along sᵢ.
        along = self._directions.dot(error, self._along)
        along *= along
        self._energy_along += along
        squares = np.subtract(sum([e * e for e in error]), along, self.residual)
        np.sqrt(np.abs(squares, squares), squares)
        return int(self._energy_along.argmax())


class UnknownInputBank(Block):
    """Finds the fault f in J ẏ = u + sᵢ f from its direction, one of the `signatures` sᵢ.

    With x = J y, observer i is blind to sᵢ (Abauzit and Marzat 2013, eq. 3.2 to 3.6):

        Tᵢ = 1 − sᵢ sᵢᵀ/|sᵢ|²,    żᵢ = −K zᵢ + Tᵢ u + K Tᵢ x,    rᵢ = Tᵢ x − zᵢ

    So ṙᵢ = −K rᵢ + Tᵢ s f, which is zero for the right observer whatever f does. K is a scalar,
    so zᵢ = Tᵢ z for one common z, and the bank costs little more than one observer. `closest` is
    the observer with the least sum of |rᵢ|² since the start. Parallel signatures cannot be told
    apart.
    """

    measurement = Input(shape="states", description="y")
    known_input = Input(shape="states", description="u, on average since the last sample")
    enabled = Input(True, description="The bank starts afresh when this rises")
    initial_error = Input(shape="states", description="x − z at the start, from another observer")

    residual = Output(shape="faults", description="|rᵢ|, in the unit of x")
    closest = Output(0, type=int, description="Counting from 1; 0 while the bank is off")

    signatures = Parameter(
        [[1.0, 0.0], [0.0, 1.0]],
        shape=("faults", "states"),
        description="sᵢ, one a row",
        tunable=False,
    )
    inertia = Parameter(1.0, shape="states", description="J", tunable=False)
    gain = Parameter(1.0, unit="1/s", description="K", tunable=False)

    def setup(self) -> None:
        require_positive(self, "inertia", "gain")
        if not len(self.signatures):
            raise InputError("signatures is empty. Give one row for each fault.")
        self._bank = SampledBank(unit_rows(self, "signatures"), self.inertia, self.gain)

    def step(self, t: float, dt: float) -> None:
        bank = self._bank
        if self.enabled:
            self.closest = 1 + bank.step(self.measurement, self.known_input, self.initial_error, dt)
        else:
            self.closest = 0
            bank.stop()
        self.residual[:] = bank.residual
