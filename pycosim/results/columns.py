"""A recording as one table: a column for each scalar, and a row for each time that any has."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from pycosim.results.recording import Recording
from pycosim.system.names import element_name

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 200_000


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`m[1,1]`, `m[1,2]`, ... for an array, and the name alone for a scalar."""
    return [element_name(name, tuple(i + 1 for i in index)) for index in np.ndindex(shape)]


class Columns:
    """Between its own rows a signal holds its value."""

    def __init__(self, recording: Recording, signals: Sequence[str]) -> None:
        self._recording = recording
        self._found = {name: recording._find(name) for name in signals}
        self.header = ["time"]
        self.units = {"time": "s"}
        for name, (_, selection) in self._found.items():
            names = element_names(name, selection.shape)
            self.header += names
            self.units |= dict.fromkeys(names, selection.first.unit)

    def blocks(self) -> Iterator[list[np.ndarray]]:
        """The table some rows at a time, in flat memory."""
        clocks = {id(track.time): track.time for track, _ in self._found.values()}
        taken = dict.fromkeys(clocks, 0)
        count = max(2, _CELLS_AT_ONCE // (len(self.header) * len(clocks) or 1))
        while ahead := {
            key: time[taken[key] : taken[key] + count]
            for key, time in clocks.items()
            if taken[key] < len(time)
        }:
            horizon = min(time[-1] for time in ahead.values())
            new = {key: time[time <= horizon] for key, time in ahead.items()}
            time = reduce(np.union1d, new.values())
            picks = {}
            for key in clocks:
                own, first = new.get(key, time[:0]), max(taken[key] - 1, 0)
                newest = np.searchsorted(own, time, side="right") + (taken[key] - 1 - first)
                taken[key] += len(own)
                picks[key] = slice(first, max(taken[key], 1)), np.maximum(newest, 0)
            columns = [time]
            for name, (track, _) in self._found.items():
                columns += self._held(name, *picks[id(track.time)])
            yield columns

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        pieces = zip(*self.blocks(), strict=True)
        columns = [np.concatenate(each) for each in pieces] or [np.empty(0)] * len(self.header)
        frame = pd.DataFrame(dict(enumerate(columns[1:])), pd.Index(columns[0], name="time"))
        frame.columns = self.header[1:]
        frame.attrs["units"] = self.units
        return frame

    def _held(self, name: str, rows: slice, newest: np.ndarray) -> list[Any]:
        values, selection = self._recording._read(name, rows), self._found[name][1]
        if not len(values):  # The run was killed before this component's first row was written.
            return [np.full(len(newest), np.nan)] * len(selection.elements)
        if selection.first.family == "binary":
            values = np.frompyfunc(bytes, 1, 1)(values)
        return list(values[newest].reshape(len(newest), -1).T)
