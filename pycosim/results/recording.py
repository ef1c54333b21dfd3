"""Looking up recorded signals by name, wherever they are stored."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from pycosim.support.errors import InputError
from pycosim.system.expressions import Expression
from pycosim.system.variables import Interface, Selection, Variable, split_reference

_CELLS_AT_ONCE = 200_000


class Track(NamedTuple):
    """One component's rows. `time` and the `columns` are arrays, or read like them when sliced."""

    time: Any
    variables: Mapping[str, Variable]
    columns: Mapping[str, Any]


class MissingSignalError(InputError, KeyError):
    """A `KeyError` too, as the users of a mapping expect."""


class Recording:
    """Signals by name: `recording["plant.y"]`. Elements count from 1: `"plant.y[2]"`."""

    def __init__(self, tracks: Mapping[str, Track]) -> None:
        self._tracks = tracks

    @cached_property
    def _interfaces(self) -> dict[str, Interface]:
        return {name: Interface(track.variables) for name, track in self._tracks.items()}

    def keys(self) -> list[str]:
        """The name of every recorded variable."""
        return [
            f"{owner}.{name}" for owner, track in self._tracks.items() for name in track.variables
        ]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __contains__(self, name: str) -> bool:
        try:
            self._find(name)
        except MissingSignalError:
            return False
        return True

    def __getitem__(self, name: str) -> np.ndarray:
        """All rows of a signal. "plant.time" gives the times of the rows of "plant"."""
        if name.endswith(".time") and name not in self:
            return self.time(name.removesuffix(".time"))
        return self._read(name, slice(None))

    def time(self, name: str | None = None) -> np.ndarray:
        """The times of the rows of a component or signal; by default, of the fastest component."""
        if name is None:
            times = (track.time for track in self._tracks.values())
            return np.asarray(max(times, key=len, default=[])[:])
        track = self._tracks[name] if name in self._tracks else self._find(name)[0]
        return np.asarray(track.time[:])

    def unit(self, name: str) -> str:
        return self._find(name)[1].first.unit

    def evaluate(self, expression: str) -> tuple[np.ndarray, np.ndarray]:
        """The times and values of an expression such as "norm(plant.rate) > 0.1"."""
        chunks = list(self._chunks(Expression(expression, self.__contains__)))
        if not chunks:
            return np.empty(0), np.empty(0)
        time, values = zip(*chunks, strict=True)
        return np.concatenate(time), np.concatenate(values)

    def _chunks(
        self, expression: Expression, start: float = -inf, end: float = inf
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """An expression piece by piece, in flat memory, at the rate of its fastest signal."""
        found = {name: self._find(name) for name in expression.signals}
        tracks = [track for track, _ in found.values()] or self._tracks.values()
        base: Any = max((track.time for track in tracks), key=len, default=[])
        first = 0 if start == -inf else bisect_left(base, start)
        last = len(base) if end == inf else bisect_right(base, end)
        width = sum(v.size for _, selection in found.values() for v in selection.variables)
        count = max(1, _CELLS_AT_ONCE // max(width, 1))
        for row in range(first, last, count):
            rows = slice(row, min(row + count, last))
            time = base[rows]
            signals = {
                name: self._read(name, rows) if track.time is base else self._held(name, time)
                for name, (track, _) in found.items()
            }
            yield time, expression(time, signals)

    def _held(self, name: str, time: np.ndarray) -> np.ndarray:
        own = self._find(name)[0].time
        rows = slice(max(bisect_right(own, time[0]) - 1, 0), bisect_right(own, time[-1]))
        newest = np.searchsorted(own[rows], time, side="right") - 1
        return np.asarray(self._read(name, rows)[np.maximum(newest, 0)])

    def _find(self, name: str) -> tuple[Track, Selection]:
        try:
            component, variable = split_reference(name, self._tracks)
            return self._tracks[component], self._interfaces[component].select(variable)
        except InputError as error:
            raise MissingSignalError(f"'{name}' was not recorded: {error}") from None

    def _read(self, name: str, rows: slice) -> np.ndarray:
        track, selection = self._find(name)
        # A writer that was killed may have left a column longer than its times.
        rows = slice(*rows.indices(len(track.time)))
        columns = {v.name: np.asarray(track.columns[v.name][rows]) for v in selection.variables}
        if len(columns) == 1 and selection.shape == selection.first.shape:
            return columns[selection.first.name]
        flat = {
            name: each.reshape(len(each), track.variables[name].size)
            for name, each in columns.items()
        }
        picked = [flat[variable.name][:, index] for variable, index in selection.elements]
        return np.stack(picked, axis=-1).reshape(-1, *selection.shape)
