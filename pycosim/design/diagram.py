"""Linear block diagrams, wired by the names of their signals."""

from collections.abc import Sequence

import control
import numpy as np

from pycosim.design.expressions import Sum
from pycosim.support.errors import InputError


class Diagram:
    """Each signal is a sum of others, a state, or an input of the whole.

    Signals that the user did not name have a space in their names, so the two never clash.
    """

    def __init__(self) -> None:
        self.sums: dict[str, Sum] = {}
        self.derivatives: dict[str, Sum] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.sums or name in self.derivatives

    def define(self, name: str, value: Sum, *, derivative: bool = False) -> None:
        if name in self:
            raise InputError(
                f"'{name}' is given its value twice. It can be one of: a plant output, the left "
                "side of an equation, an input, a control, or the target of an uncertainty."
            )
        (self.derivatives if derivative else self.sums)[name] = value

    def add(
        self, system: control.StateSpace, inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        states = [f"state {len(self.derivatives) + i}" for i in range(system.nstates)]
        operands = [*states, *inputs]
        for name, row in zip(states, np.hstack([system.A, system.B]), strict=True):
            self.define(name, dict(zip(operands, row, strict=True)), derivative=True)
        for name, row in zip(outputs, np.hstack([system.C, system.D]), strict=True):
            self.define(name, dict(zip(operands, row, strict=True)))

    def undefined(self) -> list[str]:
        """The signals that are used, but have no value."""
        values = [*self.sums.values(), *self.derivatives.values()]
        return list({name: None for value in values for name in value if name not in self})

    def realize(self, inputs: Sequence[str], outputs: Sequence[str]) -> control.StateSpace:
        """The system from `inputs` to `outputs`. Any other undefined signal is zero."""
        free, defined = [*self.derivatives, *inputs], list(self.sums)
        sums = list(self.sums.values())
        try:
            loop = np.eye(len(defined)) - coefficients(sums, defined)
            solved = np.linalg.solve(loop, coefficients(sums, free))
        except np.linalg.LinAlgError:
            raise InputError("the equations form a loop with no single solution.") from None
        rows = [*self.derivatives.values(), *({name: 1.0} for name in outputs)]
        matrix = coefficients(rows, free) + coefficients(rows, defined) @ solved
        n = len(self.derivatives)
        return control.ss(matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:], dt=0)


def coefficients(sums: Sequence[Sum], names: Sequence[str]) -> np.ndarray:
    """One row a sum, one column a name."""
    table = [[each.get(name, 0.0) for name in names] for each in sums]
    return np.reshape(table, (len(sums), len(names)))
