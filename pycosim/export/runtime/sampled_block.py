"""A block that keeps its own sample time, whatever steps its host takes."""

import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pycosim.components.block_lookup import find_block
from pycosim.components.hosted_block import HostedBlock
from pycosim.components.protocol import Context
from pycosim.export.runtime.run import OPEN_END_STEPS, SLACK, Log
from pycosim.master.clock import new_clock
from pycosim.system.system import System
from pycosim.system.values import assign

# For a block that needs a period to initialize, until the host's first step gives the true one.
_PROVISIONAL_PERIOD = 0.01


class SampledBlock:
    """A sample is taken in the host's step that holds its instant, with the inputs of that step.

    A block with no period steps with its host. If it reads `period`, the first step gives it one.
    """

    def __init__(self, system: System, name: str, log: Log) -> None:
        (spec,) = system.components.values()
        self._block = HostedBlock(name, find_block(spec.block), spec.parameters)
        self._experiment, self._period, self._log = system.experiment, spec.step, log
        self.variables = self._block.interface.variables
        self._start_values: dict[str, Any] = {}
        for variable, value in spec.parameters.items():
            assign(self._start_values, self._block.interface, variable, value)
        outputs = self._block.interface.with_causality("output")
        self._outputs = [variable.name for variable in outputs]
        self._states = [v.name for v in outputs if v.depends_on == frozenset()]
        self._later_values: dict[str, Any] = {}

    def start(self) -> None:
        start, stop = self._experiment.start_time, self._experiment.stop_time
        assert stop is not None
        period = self._period or _PROVISIONAL_PERIOD
        stop = min(stop, start + OPEN_END_STEPS * period)
        self._clock = new_clock(start, stop, [period])
        self._ticks = round(period * self._clock.ticks_per_second)
        self._held: dict[str, Any] = {}
        unused = Path(), self._log, lambda call: None, lambda time: None
        context = Context(start, stop, period, self._experiment.seed, *unused)
        self._block.start(context, self._start_values)
        self._block.exit_initialization()
        self._first_outputs = pickle.dumps(self._block.get(self._outputs))

    def set(self, values: Mapping[str, Any]) -> None:
        self._later_values.update(values)
        self._block.set(values)

    def get(self, names: Sequence[str]) -> list[Any]:
        values = self._block.get(names)
        return [self._held.get(name, value) for name, value in zip(names, values, strict=True)]

    def step(self, t: float, dt: float) -> None:
        if self._period is None and self._block.interface.periodic and dt > 0:
            self._adopt_period(float(f"{dt:.12g}") if t else dt)
        if self._period is None:
            self._block.step(t, dt)
            return
        clock, slack = self._clock, SLACK * min(dt, self._period)
        while clock.now < clock.stop and (now := clock.seconds(clock.now)) < t + dt - slack:
            due = min(clock.now + self._ticks, clock.stop)
            if clock.seconds(due) > t + dt + slack:  # A state shows only when its step has ended.
                self._held = dict(zip(self._states, self._block.get(self._states), strict=True))
            self._block.step(now, (due - clock.now) / clock.ticks_per_second)
            clock.now = due
        if clock.seconds(clock.now) <= t + dt + slack:
            self._held = {}

    def _adopt_period(self, period: float | None) -> None:
        self._period, shown = period, self._first_outputs
        self.start()
        if period and shown != self._first_outputs:
            remedy = "They depend on its period, so export it with --step."
            self._log("warning", f"The block's outputs at the start time were wrong. {remedy}")
        self._block.set(self._later_values)

    def save(self) -> Any:
        progress = self._clock.now, self._held, self._later_values
        return self._period, *progress, self._block.serialize_state()

    def restore(self, state: Any) -> None:
        period, now, held, self._later_values, block = state
        if period != self._period:
            self._adopt_period(period)
        self._clock.now, self._held = now, held
        self._block.deserialize_state(block)

    def terminate(self) -> None:
        self._block.terminate()

    def close(self) -> None:
        self._block.close()
