"""Real-valued links seen as vectors, and their recent past."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pycosim.master.plan import Plan
from pycosim.system.wiring import Element, Link

_DEPTH = 3


class Couplings:
    def __init__(
        self, plan: Plan, links: Sequence[Link], cell_of: Callable[[Element], int] | None = None
    ) -> None:
        """`cell_of` says where to read an output, by default where it is recorded."""
        self.links, self._plan, self._cells = links, plan, plan.memory.cells
        self.sources = np.array([(cell_of or plan.source_cell)(k.source) for k in links], int)
        self.gains = np.array([link.gain for link in links])
        self._offsets = np.array([link.offset for link in links])

    @cached_property
    def targets(self) -> np.ndarray:
        return np.array([self._plan.target_cell(link.target) for link in self.links], int)

    def offered(self) -> np.ndarray:
        """What the sources hold now, in the units of the targets."""
        return np.asarray(self.gains * self._cells[self.sources] + self._offsets)


class History:
    """The last few samples of a vector, newest first. They lie in `state`, for checkpoints."""

    def __init__(self, state: dict[str, Any], name: str) -> None:
        self._state, self._name = state, name
        state[name] = []

    def add(self, time: float, values: np.ndarray) -> None:
        self._state[self._name] = [(time, values), *self._state[self._name][: _DEPTH - 1]]

    def forget(self) -> None:
        self._state[self._name] = []

    def taylor(self, order: int, ahead: tuple[float, np.ndarray] | None = None) -> list[np.ndarray]:
        """Value and derivatives, at the newest sample, of the polynomial through the last ones.

        `ahead` is a later sample to pass through as well, in place of the oldest. While there are
        too few samples, the higher derivatives are zero.
        """
        newest, *older = self._state[self._name]
        others = [ahead, *older][:order] if ahead else older[:order]
        t0, value = newest[0], np.asarray(newest[1])
        slopes = [(np.asarray(values) - value) / (time - t0) for time, values in others]
        first = second = np.zeros_like(value)
        if len(slopes) == 2:
            second = 2 * (slopes[1] - slopes[0]) / (others[1][0] - others[0][0])
        if slopes:
            first = slopes[0] - second * (others[0][0] - t0) / 2
        return [value, first, second][: order + 1]

    def predict(self, orders: np.ndarray, step: float) -> np.ndarray:
        """Each element a `step` after the newest sample, extrapolated with its own order."""
        prediction = self.taylor(0)[0].copy()
        for order in set(orders.tolist()) - {0}:
            terms = zip(self.taylor(order), (1.0, step, step * step / 2), strict=False)
            np.copyto(
                prediction, sum(term * weight for term, weight in terms), where=orders == order
            )
        return prediction
