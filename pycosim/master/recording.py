"""Rows on their way from the value buffer to whatever stores them."""

import ctypes
import mmap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pycosim.components.memory import ObjectTable
from pycosim.master.clock import Rate, shared
from pycosim.system.variables import Variable

_BUFFER_BYTES = 32 * 2**20
_MOST_ROWS = 32768


class Event(NamedTuple):
    time: float
    component: str
    kind: str
    message: str


class Journal:
    """Passes events on to `emit`, unless a step is on trial."""

    def __init__(self) -> None:
        self.emit: Callable[[Event], None] = lambda event: None
        self._held: list[Event] | None = None

    def add(self, event: Event) -> None:
        if self._held is None:
            self.emit(event)
        else:
            self._held.append(event)

    def hold(self) -> None:
        """Keep events back from now on, and forget any kept so far."""
        self._held = []

    def release(self) -> None:
        held, self._held = self._held or [], None
        for event in held:
            self.emit(event)


class Signal(NamedTuple):
    component: str
    variable: Variable
    column: int


class Counters(ctypes.Structure):
    """Rows put into a stream, and rows taken from it. Each has one writer, so no lock is needed."""

    _fields_ = (("written", ctypes.c_int64), ("taken", ctypes.c_int64))


class Stream:
    """The rows of one rate, in a ring that a supervising process can still read after a crash.

    Column 0 is time, and column i + 1 follows the cell `sources[i]`.
    """

    def __init__(
        self, rate: Rate, signals: Sequence[Signal], sources: Sequence[int], capacity: int
    ) -> None:
        self.rate, self.signals, self.capacity = rate, signals, capacity
        self.sources = np.array(sources, dtype=np.int64)
        self.counters = shared(Counters)
        # The padding keeps the columns from competing for the same cache sets.
        shape = (len(sources) + 1, capacity + 8)
        self.ring = np.ndarray(shape, np.float64, mmap.mmap(-1, 8 * shape[0] * shape[1]))
        self.ring.fill(0.0)  # Otherwise the first lap pays for a page fault every few rows.

    @property
    def full(self) -> bool:
        return bool(self.counters.written - self.counters.taken >= self.capacity)

    def put(self, cells: np.ndarray) -> None:
        row = self.ring[:, self.counters.written % self.capacity]
        row[0], row[1:] = self.rate.end_time, cells[self.sources]
        self.counters.written += 1

    def take(self, until: int) -> Iterator[np.ndarray]:
        """The waiting rows before number `until`, as views of columns × rows."""
        while self.counters.taken < until:
            first = self.counters.taken % self.capacity
            count = min(until - self.counters.taken, self.capacity - first)
            yield self.ring[:, first : first + count]
            self.counters.taken += count


def ring_capacity(columns: int, rows: int) -> int:
    """How many rows to buffer, if a run has this many columns and expects this many rows."""
    return max(2, min(rows, _MOST_ROWS, _BUFFER_BYTES // (8 * max(columns, 1))))


class Rows(NamedTuple):
    """Consecutive rows of one stream. The arrays are valid only during the call that gets them."""

    stream: Stream
    time: np.ndarray
    values: list[np.ndarray]  # one for each of the stream's signals


class Sink(Protocol):
    """Where rows and events go."""

    def add_rows(self, rows: Rows) -> None: ...

    def add_events(self, events: Sequence[Event]) -> None: ...

    def flush(self) -> None:
        """Make all that was added survive the death of this process."""


def decode(stream: Stream, block: np.ndarray, table: ObjectTable) -> Rows:
    values = []
    for _, variable, column in stream.signals:
        cells = block[column : column + variable.size].T.reshape(-1, *variable.shape)
        values.append(cells if variable.type == "float64" else table.decode(cells, variable))
    return Rows(stream, block[0], values)
