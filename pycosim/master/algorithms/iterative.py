"""Implicit coupling, and algebraic loops solved at every step."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pycosim.master.algorithms.base import Algorithm
from pycosim.master.clock import ALWAYS
from pycosim.master.couplings import Couplings
from pycosim.master.dependencies import Dependencies, describe_loop
from pycosim.master.executors import Executor
from pycosim.master.extrapolation import extrapolate_inputs
from pycosim.master.graph import dependency_groups
from pycosim.master.newton import Newton, NoConvergenceError
from pycosim.master.operations import Invoke, Operation
from pycosim.master.plan import Plan
from pycosim.master.rollback import Trial, lacking_rollback
from pycosim.master.schedule import Schedule, must_hold, sequential
from pycosim.support.errors import Problems, warn
from pycosim.system.variables import Capability
from pycosim.system.wiring import Link


class _Group(NamedTuple):
    """Components in a loop of connections, in stepping order, and the links that close it."""

    members: list[str]
    torn: list[Link]


class Iterative(Algorithm):
    """Repeats each step, by rollback, until the inputs it used equal the outputs it ends with.

    Implicit: of order 2, like the trapezoidal rule, where FMUs can interpolate their inputs, and
    of order 1, like backward Euler, elsewhere. It holds stiff connections and solves algebraic
    loops, at the price of several steps for each one kept. A sampled controller still reads its
    plant at the start of the step.
    """

    extrapolation = 1

    def schedule(self, dependencies: Dependencies, periods: Mapping[str, int | None]) -> Schedule:
        stages, fresh = sequential(dependencies, periods)
        place = {name: index for index, name in enumerate(chain(*stages))}
        links = dependencies.wiring.links
        open_ = [k for k in links if k not in fresh and _may_iterate(k, dependencies, periods)]
        needs: dict[str, list[str]] = {name: [] for name in place}
        for link in (*(k for k in links if k in fresh), *open_):
            needs[link.target.component].append(link.source.component)
        self._groups = [
            _Group(sorted(g, key=place.__getitem__), []) for g in dependency_groups(needs)
        ]
        group_of = {name: group for group in self._groups for name in group.members}
        for link in open_:
            if (group := group_of[link.source.component]) is group_of[link.target.component]:
                group.torn.append(link)
        return Schedule([[name] for group in self._groups for name in group.members], fresh)

    def check(self, plan: Plan, problems: Problems) -> None:
        in_loops = {name for loop in plan.dependencies.loops for name, _ in loop}
        for loop in plan.dependencies.loops:
            if len({plan.units[name].rate.period for name, _ in loop}) > 1:
                problems.add(f"give the algebraic loop {describe_loop(loop)} a single step.")
        # After each step, loops are solved again in these, by setting inputs and reading outputs.
        self._settled = {
            name
            for name, interface in plan.wiring.interfaces.items()
            if in_loops and Capability.INSTANT_OUTPUTS in interface.capabilities
        }
        for group in (group for group in self._groups if group.torn):
            if lacking := lacking_rollback(plan.units[name] for name in group.members):
                cause = f"{', '.join(lacking)} cannot get and set its state"
                if in_loops.isdisjoint(group.members):
                    problems.add(
                        f"{cause}, which 'iterative' needs to repeat a step. "
                        "Use gauss-seidel with a smaller step, or ecco."
                    )
                else:
                    warn(
                        f"{cause}, so its steps are explicit. Its algebraic loop is solved between "
                        "steps, which needs outputs that follow the inputs without a step."
                    )
                group.torn.clear()
                self._settled.update(group.members)

    def start(self, executor: Executor) -> None:
        plan = executor.plan
        ahead = plan.schedule.fresh.union(*(group.torn for group in self._groups))
        operations = [*extrapolate_inputs(plan, ahead, self.state), *plan.opening()]
        for group in self._groups:
            stepping = plan.stages([name] for name in group.members)
            operations += [self._implicit(executor, group, stepping)] if group.torn else stepping
        groups = [g for g in plan.dependencies.groups if {name for name, _ in g} <= self._settled]
        self._instant = executor.compile([*operations, *self.closing(executor, groups)])

    def _implicit(
        self, executor: Executor, group: _Group, stepping: Sequence[Operation]
    ) -> Operation:
        plan, program = executor.plan, executor.compile(stepping)
        couplings = Couplings(plan, group.torn, plan.fresh_cell)
        trial = Trial(plan, [plan.units[name] for name in group.members])
        rates = [plan.units[link.target.component].rate for link in group.torn]
        newton = Newton(self.state, f"step of {group.members[0]}", plan.experiment.tolerance)
        attempts = 0

        def residual(guess: np.ndarray) -> np.ndarray:
            nonlocal attempts
            if attempts:
                trial.undo()
            attempts += 1
            plan.memory.cells[couplings.targets] = guess
            program.once()
            return np.asarray(couplings.offered() - guess)

        def step(t: float, dt: float) -> None:
            nonlocal attempts
            if not all(rate.active for rate in rates):
                program.once()
                return
            attempts = 0
            try:
                with trial:
                    newton.solve(residual, plan.memory.cells[couplings.targets])
            except NoConvergenceError as error:
                inputs = dict.fromkeys(".".join(link.target.owner) for link in group.torn)
                loop = f"loop through {', '.join(group.members)} (inputs {', '.join(inputs)})"
                raise error.naming(loop, plan.clock.seconds(plan.clock.now)) from None
            self.counts.update(steps=1, repeated_steps=attempts - 1)

        return Invoke(ALWAYS, step)


def _may_iterate(link: Link, dependencies: Dependencies, periods: Mapping[str, int | None]) -> bool:
    wiring, source, target = dependencies.wiring, link.source.component, link.target.component
    if wiring.variable(link.source).family != "real" or periods[source] != periods[target]:
        return False
    # Two blocks with no sample time are two halves of a plant, not a plant and its controller.
    both_free = all(
        dependencies.timing(name) == "sampled" and not wiring.has_sample_time(name)
        for name in (source, target)
    )
    return both_free or dependencies.in_loop(link) or not must_hold(link, dependencies, periods)
