"""Making inputs and outputs agree at one instant, without stepping, algebraic loops included."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from pycosim.master.dependencies import Node, describe_loop
from pycosim.master.executors import Executor, Program
from pycosim.master.newton import Newton, NoConvergenceError
from pycosim.master.operations import Operation, Unit
from pycosim.support.errors import SimulationError
from pycosim.system.variables import Capability

LOOP_TOLERANCE = 1e-10
_MAX_SWEEPS = 100


class Propagator:
    """`calling(unit)` is told before each call into a component, and `calling(None)` after."""

    def __init__(self, executor: Executor, calling: Callable[[Unit | None], None]) -> None:
        self._executor, self._plan, self._calling = executor, executor.plan, calling
        self._cells = self._plan.memory.cells
        self._programs: dict[int, Program] = {}
        self._solvers: dict[Node, Newton] = {}

    def initialize(self) -> None:
        """Give every input its first value.

        In initialization an output may follow inputs that it does not follow later, as when a model
        starts in steady state. So the sweep in dependency order repeats until nothing changes.
        """
        plan = self._plan
        for node, feed in plan.feeds.items():
            if not feed.links:
                self._update(node)
        for _ in range(_MAX_SWEEPS):
            before = self._cells.copy()
            self.sweep(plan.dependencies.groups)
            if np.allclose(self._cells, before, rtol=1e-12, atol=0, equal_nan=True):
                return
        changing = np.flatnonzero(self._cells != before)
        names = [
            f"{component}.{name}"
            for (component, name), port in plan.visible.items()
            if any(port.cells.start <= cell < port.cells.stop for cell in changing)
        ]
        raise SimulationError(
            f"The initial values of {', '.join(names[:8])} depend on one another and do not settle. "
            "Give one of those components a fixed initial state."
        )

    def sweep(self, groups: Iterable[Sequence[Node]]) -> None:
        for group in groups:
            if len(group) == 1:
                self._update(group[0])
            else:
                self._solve(group)

    def _is_input(self, node: Node) -> bool:
        return node in self._plan.feeds

    def _update(self, node: Node) -> None:
        if self._is_input(node):
            self._run(self._plan.feeds[node].direct)
            self._set(node)
        else:
            self._get(node)

    def _run(self, operations: Sequence[Operation]) -> None:
        if operations:
            if id(operations) not in self._programs:
                self._programs[id(operations)] = self._executor.compile(operations)
            self._programs[id(operations)].once()

    def _set(self, node: Node) -> None:
        """Pass the value in an input's cells on to its component."""
        unit, name = self._plan.units[node[0]], node[1]
        self._run(self._plan.feeds[node].faults)
        self._calling(unit)
        unit.component.set({name: self._plan.memory.read(unit.inputs[name])})
        self._calling(None)

    def _get(self, node: Node) -> None:
        unit, name = self._plan.units[node[0]], node[1]
        self._calling(unit)
        self._plan.memory.write(unit.outputs[name], *unit.component.get([name]))
        self._calling(None)
        self._run(self._plan.output_faults.get(node, ()))

    def _solve(self, loop: Sequence[Node]) -> None:
        """The unknowns are the real inputs that come before their sources in the loop's order."""
        plan = self._plan
        place = {node: index for index, node in enumerate(loop)}
        torn = [
            link
            for node in filter(self._is_input, loop)
            for link in plan.feeds[node].links
            if place.get(link.source.owner, -1) > place[node]
        ]
        torn = [link for link in torn if plan.wiring.variable(link.target).family == "real"]
        targets = np.array([plan.target_cell(link.target) for link in torn], dtype=int)
        sources = np.array([plan.source_cell(link.source) for link in torn], dtype=int)
        gains, offsets = (np.array([link[i] for link in torn]) for i in (2, 3))
        in_node = {node: np.array([k.target.owner == node for k in torn], bool) for node in loop}

        def residual(guess: np.ndarray) -> np.ndarray:
            for node in loop:
                if self._is_input(node):
                    self._run(self._plan.feeds[node].direct)
                    self._cells[targets[in_node[node]]] = guess[in_node[node]]
                    self._set(node)
                else:
                    self._get(node)
            return np.asarray(gains * self._cells[sources] + offsets - guess)

        exact = partial(self._jacobian, loop, sources, targets, gains)
        solver = self._solvers.setdefault(loop[0], Newton(LOOP_TOLERANCE))
        discrete = [
            plan.visible[node].cells
            for node in loop
            if node in plan.visible and plan.visible[node].variable.family != "real"
        ]
        try:
            for _ in range(_MAX_SWEEPS):
                before = [self._cells[cells].tolist() for cells in discrete]
                guess = self._cells[targets]
                solver.solve(residual, guess, exact if self._differentiable(loop) else None)
                if before == [self._cells[cells].tolist() for cells in discrete]:
                    return
            raise NoConvergenceError(1.0)
        except NoConvergenceError as error:
            raise unsolved(f"algebraic loop {describe_loop(list(loop))}", error) from None

    def _differentiable(self, loop: Sequence[Node]) -> bool:
        plan = self._plan
        return all(
            Capability.DIRECTIONAL_DERIVATIVES in plan.wiring.interfaces[component].capabilities
            and plan.wiring.interfaces[component].variables[name].family == "real"
            for component, name in loop
        ) and not any(fault.element.owner in loop for fault in plan.faults)

    def _jacobian(
        self, loop: Sequence[Node], sources: np.ndarray, targets: np.ndarray, gains: np.ndarray
    ) -> np.ndarray:
        """Carry a change of each unknown around the loop, by the FMUs' directional derivatives."""
        plan = self._plan
        columns = []
        for unknown in targets:
            change = np.zeros_like(self._cells)
            for component, name in loop:
                unit = plan.units[component]
                if self._is_input((component, name)):
                    for link in plan.feeds[component, name].links:
                        arriving = link.gain * change[plan.source_cell(link.source)]
                        cell = plan.target_cell(link.target)
                        change[cell] = 1.0 if cell == unknown else arriving
                    continue
                inputs = {n: change[port.cells] for n, port in unit.inputs.items()}
                if seeds := {n: seed for n, seed in inputs.items() if seed.any()}:
                    self._calling(unit)
                    derivative = unit.component.directional_derivative(name, seeds)
                    self._calling(None)
                    change[unit.outputs[name].cells] = np.ravel(derivative)
            columns.append(gains * change[sources])
        return np.column_stack(columns) - np.eye(len(targets))


def unsolved(what: str, error: NoConvergenceError) -> SimulationError:
    return SimulationError(
        f"The {what} does not converge: a mismatch of {error.args[0]:.3g} remains. "
        "Check that it has a solution, give its inputs better start values, or put a state into it."
    )
