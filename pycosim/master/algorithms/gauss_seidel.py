"""The Gauss-Seidel method."""

from collections.abc import Mapping

from pycosim.master.algorithms.base import Algorithm
from pycosim.master.dependencies import Dependencies
from pycosim.master.schedule import Schedule, sequential


class GaussSeidel(Algorithm):
    """Components step in dependency order, each on the newest values that causality allows.

    Explicit, of order 1 with held inputs. What is sampled at t acts on the plant over the step that
    starts at t, so a sampled-data loop is exact. The default.
    """

    def schedule(self, dependencies: Dependencies, periods: Mapping[str, int | None]) -> Schedule:
        return sequential(dependencies, periods)
