"""The executor in pure Python: the reference for the compiled one, and its fallback."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pycosim.components.protocol import Call
from pycosim.master.clock import ALWAYS, CALLS_PER_UNIT, IDLE, Rate
from pycosim.master.executors.base import Executor, Program
from pycosim.master.faults import disturb
from pycosim.master.operations import Convert, Copy, Disturb, Invoke, Operation, Together, Unit


class PythonExecutor(Executor):
    def compile(self, operations: Sequence[Operation]) -> Program:
        rates = (ALWAYS if isinstance(each, Together) else each.rate for each in operations)
        return _Program(self, list(zip(rates, map(self._action, operations), strict=True)))

    def _action(self, operation: Operation) -> Callable[[], object]:
        plan = self.plan
        array, cells = plan.memory.cells, plan.memory.cells.data
        match operation:
            case Copy():
                sources, targets = np.array(operation.sources), np.array(operation.targets)
                return lambda: array.put(targets, array.take(sources))
            case Convert(_, source, target, gain, offset):
                return lambda: array.put(target, gain * cells[source] + offset)
            case Disturb():
                return partial(disturb, operation, cells, plan.clock, plan.experiment.seed)
            case Invoke(rate, function):
                return lambda: function(rate.t, rate.dt)
            case Together():
                return partial(self.side_by_side(operation), 0.0, 0.0)
            case Unit():
                return self._step_action(operation)

    def _step_action(self, unit: Unit) -> Callable[[], None]:
        clock, rate, advance = self.plan.clock, unit.rate, self.advance_of(unit)
        checked = self.plan.memory.cells[unit.checked_cells].data

        def step() -> None:
            clock.activity = unit.index * CALLS_PER_UNIT + Call.STEP
            advance(rate.t, rate.dt)
            if any(map(math.isnan, checked)):
                self.refuse_nan(unit)

        return step


class _Program:
    def __init__(
        self, executor: Executor, actions: list[tuple[Rate, Callable[[], object]]]
    ) -> None:
        self._executor, self._actions = executor, actions

    def once(self) -> None:
        for rate, action in self._actions:
            if rate.active:
                action()
        self._executor.plan.clock.activity = IDLE

    def loop(self, until: int) -> None:
        executor, clock = self._executor, self._executor.plan.clock
        while clock.now < until:
            executor.begin_instant()
            self.once()
            executor.end_instant()
            if clock.pause or any(stream.full for stream in executor.plan.streams):
                return
