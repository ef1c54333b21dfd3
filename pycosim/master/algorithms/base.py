"""What a master algorithm is."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pycosim.master.clock import ALWAYS
from pycosim.master.dependencies import Dependencies, Node, describe_loop
from pycosim.master.executors import Executor
from pycosim.master.extrapolation import extrapolate_inputs
from pycosim.master.operations import Invoke, Operation
from pycosim.master.plan import Plan
from pycosim.master.propagation import Propagator
from pycosim.master.schedule import Schedule
from pycosim.support.errors import Problems, warn


class Algorithm(ABC):
    """Decides the order of a step, and takes the steps. One instance serves one run.

    The calls come in this order: `schedule`, from which the plan is made; `check`; and once the
    components are initialized, `start` and any number of `advance`. Whatever the results depend on
    belongs in `state`, which a checkpoint saves. The defaults are explicit, with fixed steps.
    """

    #: Whether components with no step of their own follow a step that the algorithm chooses.
    varies_step: ClassVar[bool] = False
    #: The order of inputs within a step, unless the experiment states one.
    extrapolation: ClassVar[int] = 0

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
            sampled = any(plan.dependencies.timing(name) == "sampled" for name, _ in loop)
            hint = " If a block's output there is a state, declare it with depends_on=()."
            warn(
                f"{plan.experiment.algorithm} puts a delay of one step into the algebraic loop "
                f"{describe_loop(loop)}. The algorithm 'iterative' solves such loops."
                + hint
                * sampled
            )

    def start(self, executor: Executor) -> None:
        plan = executor.plan
        sampling = extrapolate_inputs(plan, plan.schedule.fresh, self.state)
        stepping = plan.stages(plan.schedule.stages)
        self._instant = executor.compile(
            [*sampling, *plan.opening(), *stepping, *self.closing(executor)]
        )

    def closing(self, executor: Executor, groups: Sequence[Sequence[Node]] = ()) -> list[Operation]:
        """What ends an instant: `groups` settle, or else the outputs that follow a table do."""
        if not (groups := groups or executor.plan.dependencies.following_tables()):
            return []
        propagator = Propagator(executor, self.state)
        return [Invoke(ALWAYS, lambda t, dt: propagator.settle_step(groups))]

    def advance(self, until: int) -> None:
        """Step towards the tick `until`, at least once. May return early, as `Program.loop` may."""
        self._instant.loop(until)
