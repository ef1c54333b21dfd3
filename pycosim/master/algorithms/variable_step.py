"""What the algorithms that choose their own step have in common."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Mapping

import numpy as np

from pycosim.master.algorithms.base import Algorithm
from pycosim.master.clock import ALWAYS, NEVER, aim
from pycosim.master.dependencies import Dependencies
from pycosim.master.executors import Executor
from pycosim.master.extrapolation import extrapolate_inputs, extrapolated_links
from pycosim.master.operations import Invoke
from pycosim.master.plan import Plan
from pycosim.master.schedule import Schedule, sequential
from pycosim.support.errors import Problems
from pycosim.system.variables import Capability
from pycosim.system.wiring import Link

_STEADY_FAULTS = ("bias", "gain", "stuck")


class VariableStep(Algorithm):
    """Components with a sample time keep it, and step first. The others share a varying step.

    That step lands exactly on sample instants, on the starts and ends of faults, and on the events
    that components announce. A subclass writes `step`.
    """

    varies_step = True

    @abstractmethod
    def step(self, room: int) -> None:
        """Call `attempt`, with at most `room` ticks, and leave the next size in `state["step"]`."""

    def may_be_fresh(self, link: Link, dependencies: Dependencies) -> bool:
        """Asked of the links between components that share the varying step."""
        return False

    def schedule(self, dependencies: Dependencies, periods: Mapping[str, int | None]) -> Schedule:
        links = [
            link
            for link in dependencies.wiring.links
            if periods[link.source.component] is not None
            or (periods[link.target.component] is None and self.may_be_fresh(link, dependencies))
        ]
        stages, fresh = sequential(dependencies, periods, links)
        self._fixed, self._varying = (
            [
                kept
                for stage in stages
                if (kept := [n for n in stage if (periods[n] is None) == varies])
            ]
            for varies in (False, True)
        )
        return Schedule(self._fixed + self._varying, fresh)

    def check(self, plan: Plan, problems: Problems) -> None:
        super().check(plan, problems)
        self.plan, experiment = plan, plan.experiment
        self.units = [unit for unit in plan.units.values() if unit.rate is plan.variable_rate]
        if plan.variable_rate is None:
            problems.add(
                f"every component has a sample time, so '{experiment.algorithm}' has no step to "
                "choose. Remove `step` from the plant's components, or use gauss-seidel."
            )
            return
        for unit in self.units:
            if Capability.VARIABLE_STEP not in unit.component.interface.capabilities:
                problems.add(
                    f"'{unit.name}' cannot vary its step, which '{experiment.algorithm}' needs. "
                    "Give it a `step` of its own."
                )
        self.rate = plan.variable_rate
        self._usual = self.rate.period
        tick = plan.clock.tick
        self.longest = tick(experiment.max_step) if experiment.max_step else 100 * self._usual
        shortest = (
            tick(experiment.min_step)
            if experiment.min_step
            else min(self._usual, self.longest) // 1000
        )
        self.shortest = max(shortest, 1)
        if self.shortest > self.longest:
            problems.add("experiment.min_step is greater than experiment.max_step.")
        self.state["step"] = self.bounded(self._usual)

    def start(self, executor: Executor) -> None:
        plan, tick = self.plan, self.plan.clock.tick
        spans = set()
        for fault in plan.faults:
            start, kind = plan.wiring.system.start_of(fault.spec), fault.spec.kind
            end = NEVER if fault.spec.end is None else tick(fault.spec.end)
            spans.add((tick(start), end, kind))
            if kind == "delay":  # It replays what came before it.
                spans.add((tick(start) - tick(fault.value), end, kind))
        self._fault_ticks = sorted({NEVER, *(edge for span in spans for edge in span[:2])})
        self._unsteady = [(start, end) for start, end, kind in spans if kind not in _STEADY_FAULTS]
        sampling = extrapolate_inputs(plan, plan.schedule.fresh, self.state)
        self._stepping = executor.compile(plan.stages(self._varying))
        choose_and_step = Invoke(ALWAYS, lambda t, dt: self.step(self._room()))
        operations = [*sampling, *plan.opening(), *plan.stages(self._fixed), choose_and_step]
        self._instant = executor.compile([*operations, *self.closing(executor)])

    def bounded(self, ticks: float) -> int:
        return int(min(max(ticks, self.shortest), self.longest))

    def attempt(self, room: int) -> int:
        """Take a step of about the planned size, and return its ticks."""
        planned = self.state["step"]
        # Two even steps are better than a long one and a sliver.
        ticks = room if room <= planned else min(planned, (room + 1) // 2)
        aim(self.plan.clock, self.rate, self.plan.clock.now + ticks)
        self._stepping.once()
        return int(ticks)

    def plan_next(self, taken: int, factor: float) -> None:
        """A step that was cut short, and did well, is no reason to lower the planned size."""
        floor = self.state["step"] if factor >= 1 else 0
        self.state["step"] = self.bounded(max(taken * factor, floor))

    def orders(self, links: list[Link]) -> np.ndarray:
        """The order of the polynomial that each link's target follows during a step."""
        extrapolated = set(extrapolated_links(self.plan))
        return np.array([self.plan.extrapolation * (k in extrapolated) for k in links], int)

    def _room(self) -> int:
        """The ticks to the next instant that must not be stepped over."""
        clock, now = self.plan.clock, self.plan.clock.now
        events = (unit.component.next_event() for unit in self.units)
        announced = (clock.tick(time) for time in events if time is not None)
        landings = [
            clock.stop,
            self._fault_ticks[bisect_right(self._fault_ticks, now)],
            *(rate.due for rate in self.plan.rates if rate is not self.rate),
            *(tick for tick in announced if tick > now),
        ]
        # No estimate sees what a ramp or a sine does to a signal within a step.
        if any(start <= now < end for start, end in self._unsteady):
            self.state["step"] = min(self.state["step"], self._usual)
        return int(min(landings) - now)
