"""What a master algorithm is."""

import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar

from pycosim.master.dependencies import Dependencies, describe_loop
from pycosim.master.executors import Executor
from pycosim.master.plan import Plan
from pycosim.master.propagation import Propagator
from pycosim.master.schedule import Schedule
from pycosim.support.errors import Problems, PycosimWarning


class Algorithm(ABC):
    """Decides the order of a step, and takes the steps. One instance serves one run.

    The calls come in this order: `schedule`, from which the plan is made; `check`; and once the
    components are initialized, `start` and any number of `advance`. The algorithm owns nothing but
    `state`, which a checkpoint saves. The defaults describe an explicit method with fixed steps.
    """

    #: Whether components with no step of their own follow a step that the algorithm chooses.
    varies_step: ClassVar[bool] = False

    def __init__(self) -> None:
        self.state: dict[str, Any] = {}
        #: Figures for the result file, such as the number of rejected steps.
        self.counts: Counter[str] = Counter()

    @abstractmethod
    def schedule(self, dependencies: Dependencies, periods: Mapping[str, int | None]) -> Schedule:
        """`periods` is each component's step in ticks, or None if the algorithm chooses it."""

    def check(self, plan: Plan, problems: Problems) -> None:
        """Name what the algorithm needs and the system lacks."""
        for loop in plan.dependencies.loops:
            warnings.warn(
                f"{plan.experiment.algorithm} puts a delay of one step into the algebraic loop "
                f"{describe_loop(loop)}. The algorithm 'iterative' solves such loops. If a block's "
                "output there is a state, declare it with depends_on=().",
                PycosimWarning,
                stacklevel=2,
            )

    def start(self, executor: Executor, propagator: Propagator) -> None:
        plan = executor.plan
        self._instant = executor.compile([*plan.opening(), *plan.stages(plan.schedule.stages)])

    def advance(self, until: int) -> None:
        """Take at least one step towards the tick `until`, and record at most what fits."""
        self._instant.loop(until)
