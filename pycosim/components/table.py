"""A table as a component: its columns are outputs, and functions of time alone."""

import math
import struct
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import Binding, Component, Context
from pycosim.components.table_columns import attach_input_table, read_outputs
from pycosim.support.cache import file_sha256
from pycosim.system.variables import Capability, Interface, Variable

__all__ = ["TableComponent", "attach_input_table"]


class TableComponent(Component):
    """Continuous columns are interpolated linearly, and the others held. So are both ends.

    At a repeated time the last row counts. `consumers` maps the names that connections ask for to
    the inputs that they feed, which decide each column's type.
    """

    def __init__(self, name: str, path: Path, consumers: Mapping[str, Variable]) -> None:
        self.name = name
        time, columns = read_outputs(path, consumers)
        self.interface = Interface(
            {variable.name: variable for variable in columns},
            Capability.VARIABLE_STEP | Capability.SAVE_STATE | Capability.SERIALIZE_STATE,
            timing="source",
        )
        self.provenance = {"sha256": file_sha256(path)}
        self._times: list[float] = time.tolist()
        self._columns = {variable.name: values for variable, values in columns.items()}
        self._knots: list[float] = _knot_times(time, columns).tolist()

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        self._time = context.start_time
        # The sum t + dt may fall just short of the row that it means.
        self._slack = 4 * math.ulp(max(abs(context.start_time), abs(context.stop_time)))

    def set(self, values: Mapping[str, Any]) -> None:
        """A table has nothing to set."""

    def exit_initialization(self) -> None:
        """Nor anything to initialize."""

    def step(self, t: float, dt: float) -> None:
        self._time = t + dt

    def get(self, names: Sequence[str]) -> list[Any]:
        row, fraction = self._position()
        values = []
        for name in names:
            variable, column = self.interface.variables[name], self._columns[name]
            value = column[row : row + 1]
            if fraction and variable.variability == "continuous":
                value = value + fraction * (column[row + 1] - value)
            values.append(value[0].copy() if variable.shape else value.item())
        return values

    def _position(self) -> tuple[int, float]:
        """The row in force, and the part of the way to the next that time has gone."""
        times, time = self._times, self._time
        row = bisect_right(times, time + self._slack) - 1
        if row < 0 or row + 1 == len(times) or time <= times[row] + self._slack:
            return max(row, 0), 0.0
        return row, (time - times[row]) / (times[row + 1] - times[row])

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        general = super().bind(memory, inputs, outputs)
        if not outputs or any(port.variable.opaque for port in outputs):
            return general
        columns = [self._columns[port.variable.name] for port in outputs]
        values = np.hstack([column.reshape(len(column), -1) for column in columns], dtype=float)
        continuous = np.repeat(
            [port.variable.variability == "continuous" for port in outputs],
            [port.variable.size for port in outputs],
        )
        rises = np.diff(values, axis=0) * continuous
        cells = memory.cells[outputs[0].offset : outputs[-1].cells.stop]

        def read() -> None:
            row, fraction = self._position()
            cells[:] = values[row] + fraction * rises[row] if fraction else values[row]

        def advance(t: float, dt: float) -> None:
            self._time = t + dt
            read()

        return Binding(general.write_inputs, read, advance)

    def next_event(self) -> float | None:
        following = bisect_right(self._knots, self._time + self._slack)
        return self._knots[following] if following < len(self._knots) else None

    def save_state(self) -> None:
        self._saved_time = self._time

    def restore_state(self) -> None:
        self._time = self._saved_time

    def serialize_state(self) -> bytes:
        return struct.pack("<d", self._time)

    def deserialize_state(self, state: bytes) -> None:
        (self._time,) = struct.unpack("<d", state)


def _knot_times(time: np.ndarray, columns: Mapping[Variable, np.ndarray]) -> np.ndarray:
    """Where a column may jump or bend. A variable step could pass over a narrow pulse otherwise."""
    knots = np.zeros(len(time), dtype=bool)
    for variable, values in columns.items():
        changes = (values[1:] != values[:-1]).any(axis=tuple(range(1, values.ndim)))
        knots[1:] |= changes
        if variable.variability == "continuous":
            knots[:-1] |= changes
    return np.unique(time[knots])
