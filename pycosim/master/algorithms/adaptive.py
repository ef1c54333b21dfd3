"""Step-size control from an estimate of the coupling error."""

import contextlib

import numpy as np

from pycosim.components.protocol import StepRejected
from pycosim.master.algorithms.variable_step import VariableStep
from pycosim.master.couplings import Couplings, History
from pycosim.master.dependencies import Dependencies
from pycosim.master.executors import Executor
from pycosim.master.graph import reachable
from pycosim.master.plan import Plan
from pycosim.master.rollback import Trial, lacking_rollback
from pycosim.support.errors import Problems, warn
from pycosim.system.wiring import Element, Link

DEFAULT_TOLERANCE = 1e-6
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.8, 0.2, 2.0


class Adaptive(VariableStep):
    """Gauss-Seidel, with steps as long as the coupling signals allow.

    A component integrates what is wrong with its input. So the estimate is how far each signal ends
    from its extrapolation, times the step, over the signal's size times the length of the run. A
    step over the tolerance is rolled back and shortened. Use it where the action comes in bursts.
    """

    def may_be_fresh(self, link: Link, dependencies: Dependencies) -> bool:
        return True

    def check(self, plan: Plan, problems: Problems) -> None:
        super().check(plan, problems)
        lacking = lacking_rollback(self.units)
        self._trial = None if lacking else Trial(plan, self.units)
        if lacking:
            warn(
                f"{', '.join(lacking)} cannot get and set its state, so 'adaptive' cannot repeat "
                "a step that misses the tolerance. It only shortens the next."
            )

    def start(self, executor: Executor) -> None:
        super().start(executor)
        plan, varying = self.plan, {unit.name for unit in self.units}
        links = [
            link
            for link in plan.wiring.links
            if {link.source.component, link.target.component} <= varying
            and plan.wiring.variable(link.source).family == "real"
            and not self._follows_fixed_rate(link)
        ]
        # A block has no error control of its own, so its outputs count even if nothing reads them.
        blocks = (unit for unit in self.units if unit.component.interface.timing == "sampled")
        outputs = (
            Element(unit.name, name, position)
            for unit in blocks
            for name, port in unit.outputs.items()
            if (port.variable.causality, port.variable.family) == ("output", "real")
            for position in range(port.variable.size)
        )
        links += [Link(output, output) for output in outputs]
        self._couplings = Couplings(plan, links, plan.own_cell)
        self._history = History(self.state, "couplings")
        self._orders = self.orders(links)
        self._nominals = np.array(
            [abs(k.gain) * plan.wiring.variable(k.source).nominal for k in links]
        )
        self._tolerance = plan.experiment.tolerance or DEFAULT_TOLERANCE
        self.state["peaks"] = np.zeros(len(links))
        self._duration = plan.clock.stop_time - plan.experiment.start_time

    def _follows_fixed_rate(self, link: Link) -> bool:
        """Such a signal jumps at the samples, whatever the step."""
        dependencies = self.plan.dependencies
        upstream = reachable([link.source.owner], dependencies.needs)
        return any(self.plan.units[name].rate is not self.rate for name, _ in upstream)

    def step(self, room: int) -> None:
        self._history.add(self.rate.t, before := self._couplings.offered())
        self.state["peaks"] = np.maximum(self.state["peaks"], np.abs(before))
        with self._trial or contextlib.nullcontext():
            while True:
                may_repeat = (
                    self._trial is not None and min(self.state["step"], room) > self.shortest
                )
                try:
                    taken = self.attempt(room)
                    error, factor = self._estimate()
                except StepRejected:
                    if not may_repeat:
                        raise
                    taken, error, factor = self.rate.due - self.rate.begun, np.inf, 0.5
                self.plan_next(taken, factor)
                if error <= 1 or not may_repeat:
                    break
                assert self._trial is not None
                self._trial.undo()
                self.counts["repeated_steps"] += 1
        self.counts["steps"] += 1
        if error > 1:
            self.counts["steps_over_tolerance"] += 1

    def _estimate(self) -> tuple[float, float]:
        """The error as a share of the tolerance, and by how much to change the step."""
        actual = self._couplings.offered()
        scale = self._nominals + np.maximum(self.state["peaks"], np.abs(actual))
        defect = np.abs(actual - self._history.predict(self._orders, self.rate.dt))
        errors = defect * self.rate.dt / (self._tolerance * scale * self._duration + 1e-300)
        worst = np.max(errors ** (1 / (self._orders + 2)), initial=1e-9)
        # A feed-through output shows the previous step's size too, so a full correction would ring.
        wanted = _SAFETY / worst if worst > 1 else np.sqrt(_SAFETY / worst)
        factor = min(max(wanted, _LEAST_FACTOR), _GREATEST_FACTOR)
        return float(errors.max(initial=0.0)), float(factor)
