"""A bank of unknown-input observers, each blind to one fault."""

import numpy as np

from pycosim.blocks._checks import require_positive
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["UnknownInputBank"]


class UnknownInputBank(Block):
    """Finds the fault f in J ẏ = u + sᵢ f from its direction, one of the `signatures` sᵢ.

    With x = J y, observer i is blind to sᵢ (Abauzit 2013, eq. 3.2 to 3.6):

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
        lengths = np.linalg.norm(self.signatures, axis=1, keepdims=True)
        if not (len(lengths) and np.all(np.isfinite(lengths) & (lengths > 0))):
            raise InputError("signatures needs at least one row, each finite and not all zero.")
        self._directions = self.signatures / lengths
        self._inertias = self.inertia.tolist()
        self._along = np.zeros(len(lengths))
        self._energy_along = np.zeros(len(lengths))
        self._estimate: list[float] = []
        self._interval = self.period

    def step(self, t: float, dt: float) -> None:
        if not self.enabled:
            self._estimate, self.closest = [], 0
            self.residual.fill(0.0)
            return
        state = [j * y for j, y in zip(self._inertias, self.measurement.tolist(), strict=True)]
        if self._estimate:
            terms = zip(state, self._estimate, self.known_input.tolist(), strict=True)
            error = [x - z - self._interval * u for x, z, u in terms]
        else:
            error = self.initial_error.tolist()
            self._energy_along.fill(0.0)
        kept = max(0.0, 1 - self.gain * dt)
        self._estimate = [x - kept * e for x, e in zip(state, error, strict=True)]
        self._interval = dt

        # |rᵢ|² = |e|² − (e along sᵢ)², so the least residual goes with the most energy along sᵢ.
        along = self._directions.dot(error, self._along)
        along *= along
        self._energy_along += along
        self.closest = int(self._energy_along.argmax()) + 1
        squares = np.subtract(sum([e * e for e in error]), along, self.residual)
        np.sqrt(np.abs(squares, squares), squares)
