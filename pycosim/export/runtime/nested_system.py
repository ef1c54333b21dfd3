"""A whole system that keeps its own steps, whatever steps its host takes."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from pycosim.export.runtime.run import OPEN_END_STEPS, SLACK, Log
from pycosim.master.access import read_variable, write_variable
from pycosim.master.recording import Event, Stream
from pycosim.simulation.assembly import assemble
from pycosim.simulation.checkpoints import read_checkpoint, write_checkpoint
from pycosim.simulation.driving import Host, Job, scratch_folder, start_master
from pycosim.system.system import System


class NestedSystem:
    """The host sees the rows that a run would record: of each rate, the last at or before its time.

    A step is taken as soon as the host passes its start, so that it gets the inputs of that time.
    """

    def __init__(self, system: System, log: Log) -> None:
        experiment = system.experiment
        steps = [experiment.step, *(spec.step for spec in system.components.values())]
        self._shortest = min(filter(None, steps))
        horizon = experiment.start_time + OPEN_END_STEPS * self._shortest
        assert experiment.stop_time is not None
        experiment.stop_time = min(experiment.stop_time, horizon)
        self._job, self._log = Job(assemble(system)), log
        self._plan = plan = self._job.assembly.plan
        self.variables = {
            f"{component}.{name}": variable
            for component, interface in plan.wiring.interfaces.items()
            for name, variable in interface.variables.items()
        }
        self._columns = {
            f"{signal.component}.{signal.variable.name}": (number, signal)
            for number, stream in enumerate(plan.streams)
            for signal in stream.signals
        }
        # Of each stream, the row on show, and perhaps one that is still in the host's future.
        self._rows: list[list[np.ndarray]] = [[] for _ in plan.streams]
        self._now = experiment.start_time
        self._ended: float | None = None
        self._resources = ExitStack()

    def start(self) -> None:
        self._scratch = self._resources.enter_context(scratch_folder())
        host = Host(self._scratch, self._pass_on, self._collect, self._collect)
        self._master = self._resources.enter_context(closing(start_master(self._job, host)))

    def _pass_on(self, event: Event) -> None:
        if event.kind == "end":
            self._ended = event.time
        self._log(event.kind, f"{event.component}: {event.message}")

    def _collect(self) -> None:
        for stream, rows in zip(self._plan.streams, self._rows, strict=True):
            rows += _newest_rows(stream)
            while len(rows) > 1 and rows[1][0] <= self._now:
                del rows[0]

    def set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            write_variable(self._master, name, value)

    def get(self, names: Sequence[str]) -> list[Any]:
        return [self._value(name) for name in names]

    def _value(self, name: str) -> Any:
        if name not in self._columns:
            return read_variable(self._master, name)
        number, (_, variable, column) = self._columns[name]
        cells = self._rows[number][0][column : column + variable.size]
        return cells if variable.type == "float64" else self._plan.table.decode(cells, variable)

    def step(self, t: float, dt: float) -> float | None:
        slack = SLACK * min(dt, self._shortest)
        self._now = t + dt + slack
        self._master.advance(math.ceil((t + dt - slack) * self._plan.clock.ticks_per_second))
        self._collect()
        return None if self._ended is None or self._ended > self._now else min(self._ended, t + dt)

    def save(self) -> Any:
        write_checkpoint(self._master, file := self._scratch / "state.h5")
        return self._now, self._rows, self._plan.table.objects, file.read_bytes()

    def restore(self, state: Any) -> None:
        self._now, self._rows, objects, checkpoint = state
        for each in objects:
            self._plan.table.encode(each)
        (file := self._scratch / "state.h5").write_bytes(checkpoint)
        read_checkpoint(file, self._plan)(self._master)

    def terminate(self) -> None:
        self._master.finish()

    def close(self) -> None:
        self._resources.close()


def _newest_rows(stream: Stream) -> list[np.ndarray]:
    """Only the very last row can lie beyond the host's step, so two are enough."""
    return [row.copy() for block in stream.take(stream.counters.written) for row in block.T[-2:]]
