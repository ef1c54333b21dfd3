"""Making inputs and outputs agree at one instant, without stepping, algebraic loops included."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pycosim.master.activity import enter, leave
from pycosim.master.couplings import Couplings
from pycosim.master.dependencies import Node, describe_loop
from pycosim.master.executors import Executor, Program
from pycosim.master.executors.python import PythonExecutor
from pycosim.master.newton import Newton, NoConvergenceError
from pycosim.master.operations import Operation, Unit
from pycosim.support.errors import SimulationError
from pycosim.system.variables import Capability

_MAX_SWEEPS = 100


class Propagator:
    """What it learns about the loops goes into `state`."""

    def __init__(self, executor: Executor, state: dict[str, Any]) -> None:
        self._executor, self._plan, self._state = executor, executor.plan, state
        self._cells, self._clock = self._plan.memory.cells, self._plan.clock
        # These programs are tiny, and most run once: not worth handing to C.
        self._interpreter = PythonExecutor(self._plan)
        self._programs: dict[int, Program] = {}
        # What each input was last sent, and which outputs have been read since, by component.
        self._sent: dict[Node, bytes] = {}
        self._read: dict[str, set[str]] = defaultdict(set)

    def initialize(self) -> None:
        """Give every input its first value.

        In initialization an output may follow inputs that it does not follow later, as when a model
        starts in steady state. So the sweep in dependency order repeats until nothing changes.
        """
        plan = self._plan
        self.sweep([node] for node, feed in plan.feeds.items() if not feed.links)
        self.sweep(plan.dependencies.groups)
        for _ in range(_MAX_SWEEPS):
            before = self._cells.copy()
            self.sweep(plan.dependencies.groups)
            settled = np.isclose(self._cells, before, rtol=1e-9, atol=1e-15, equal_nan=True)
            if settled.all():
                return
        names = [".".join(node) for node, at in plan.visible.items() if not settled[at.cells].all()]
        raise SimulationError(
            f"The initial values of {', '.join(names[:8])} depend on one another, and do not "
            "settle. Give one of those components a fixed initial state."
        )

    def settle_step(self, groups: Sequence[Sequence[Node]]) -> None:
        """Bring up to date those of `groups` whose steps, just taken, end at the coming instant."""
        plan = self._plan
        due = min(rate.due for rate in plan.rates)
        units = {name: unit for name, unit in plan.units.items() if unit.rate.due == due}

        def has_arrived(node: Node) -> bool:
            sources = plan.feeds[node].links if node in plan.feeds else []
            return node[0] in units and all(link.source.component in units for link in sources)

        self._sent.clear()
        self._read.clear()
        for unit in units.values():
            unit.rate.begun = due  # Faults on inputs go by it.
        arrived = [group for group in groups if all(map(has_arrived, group))]
        self.sweep(arrived)
        touched = {node[0] for group in arrived for node in group if node in plan.feeds}
        self.read_outputs(unit for name, unit in units.items() if name in touched)

    def read_outputs(self, units: Iterable[Unit]) -> None:
        for unit in units:
            enter(self._clock, unit)
            unit.binding.read_outputs()
            self._executor.refuse_nan(unit)
            leave(self._clock)
            self.disturb_outputs([unit])

    def disturb_outputs(self, units: Iterable[Unit]) -> None:
        for unit in units:
            for name in unit.outputs:
                self._run(self._plan.output_faults.get((unit.name, name), ()))

    def sweep(self, groups: Iterable[Sequence[Node]]) -> None:
        for group in groups:
            if len(group) > 1:
                self._solve(group)
            elif group[0] in self._plan.feeds:
                self._run(self._plan.feeds[group[0]].direct)
                self._set(group[0])
            else:
                self._get(group[0])

    def _run(self, operations: Sequence[Operation]) -> None:
        if operations:
            if id(operations) not in self._programs:
                self._programs[id(operations)] = self._interpreter.compile(operations)
            self._programs[id(operations)].once()

    def _set(self, node: Node) -> None:
        """Pass the value in an input's cells on to its component."""
        unit, name = self._plan.units[node[0]], node[1]
        self._run(self._plan.feeds[node].faults)
        if self._sent.get(node) == (value := self._cells[unit.inputs[name].cells].tobytes()):
            return
        self._sent[node] = value
        self._read[unit.name].clear()
        enter(self._clock, unit)
        unit.component.set({name: self._plan.memory.read(unit.inputs[name])})
        leave(self._clock)

    def _get(self, node: Node) -> None:
        unit, name = self._plan.units[node[0]], node[1]
        if name in self._read[unit.name]:
            return
        self._read[unit.name].add(name)
        enter(self._clock, unit)
        self._plan.memory.write(unit.outputs[name], *unit.component.get([name]))
        leave(self._clock)
        self._run(self._plan.output_faults.get(node, ()))

    def _solve(self, loop: Sequence[Node]) -> None:
        """The unknowns are the real inputs that come before their sources in the loop's order."""
        plan = self._plan
        place = {node: index for index, node in enumerate(loop)}
        backward = [
            link
            for node in loop
            if node in plan.feeds
            for link in plan.feeds[node].links
            if place.get(link.source.owner, -1) > place[node]
        ]
        real = [link for link in backward if plan.wiring.variable(link.target).family == "real"]
        torn, discrete = Couplings(plan, real), Couplings(plan, sorted({*backward} - {*real}))
        unknowns = {node: np.array([k.target.owner == node for k in real], bool) for node in loop}

        def residual(guess: np.ndarray) -> np.ndarray:
            for node in loop:
                if node in plan.feeds:
                    self._run(plan.feeds[node].direct)
                    self._cells[torn.targets[unknowns[node]]] = guess[unknowns[node]]
                    self._set(node)
                else:
                    self._get(node)
            return np.asarray(torn.offered() - guess)

        exact = partial(self._jacobian, loop, torn) if self._differentiable(loop) else None
        name = "loop at {}.{}".format(*loop[0])
        newton, time = Newton(self._state, name), plan.units[loop[0][0]].rate.end_time
        # The inputs' start values are the first guess; later, what the outputs last offered.
        guess = torn.offered() if name in self._state else self._cells[torn.targets]
        try:
            for _ in range(_MAX_SWEEPS):
                before = discrete.offered()
                newton.solve(residual, guess, exact)
                if np.array_equal(before, discrete.offered()):
                    return
                guess = torn.offered()
            raise NoConvergenceError("its discrete signals keep changing")
        except NoConvergenceError as error:
            raise error.naming(f"algebraic loop {describe_loop(list(loop))}", time) from None

    def _differentiable(self, loop: Sequence[Node]) -> bool:
        interfaces = self._plan.wiring.interfaces
        return all(
            Capability.DIRECTIONAL_DERIVATIVES in interfaces[component].capabilities
            and interfaces[component].variables[name].family == "real"
            for component, name in loop
        ) and not any(fault.element.owner in loop for fault in self._plan.faults)

    def _jacobian(self, loop: Sequence[Node], torn: Couplings) -> np.ndarray:
        """Carry a change of each unknown around the loop, by the FMUs' directional derivatives."""
        plan = self._plan
        columns = []
        for unknown in torn.targets:
            change = np.zeros_like(self._cells)
            for component, name in loop:
                unit = plan.units[component]
                if (component, name) in plan.feeds:
                    for link in plan.feeds[component, name].links:
                        arriving = link.gain * change[plan.source_cell(link.source)]
                        cell = plan.target_cell(link.target)
                        change[cell] = 1.0 if cell == unknown else arriving
                    continue
                inputs = {each: change[port.cells] for each, port in unit.inputs.items()}
                if seeds := {each: seed for each, seed in inputs.items() if seed.any()}:
                    enter(self._clock, unit)
                    derivative = unit.component.directional_derivative(name, seeds)
                    leave(self._clock)
                    change[unit.outputs[name].cells] = np.ravel(derivative)
            columns.append(torn.gains * change[torn.sources])
        return np.asarray(np.column_stack(columns) - np.eye(len(columns)))
