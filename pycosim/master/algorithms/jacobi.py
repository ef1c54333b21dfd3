"""The Jacobi method."""

from collections.abc import Mapping

from pycosim.master.algorithms.base import Algorithm
from pycosim.master.dependencies import Dependencies
from pycosim.master.schedule import Schedule, simultaneous


class Jacobi(Algorithm):
    """Every component steps at once, on the values from the start of the step.

    Explicit, of order 1 with held inputs. Each connection delays its signal by a step, but all
    components can step side by side. Use it with threads, or to match another tool's master.
    """

    def schedule(self, dependencies: Dependencies, periods: Mapping[str, int | None]) -> Schedule:
        return simultaneous(dependencies)
