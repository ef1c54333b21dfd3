"""Moving a run's rows and events into a sink."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pycosim.master.plan import Plan
from pycosim.master.recording import Event, Rows, Sink, decode

FLUSH_SECONDS = 1.0


class Collector:
    """Holds everything back until `open`, so that a run that fails to start writes nothing.

    `progress` is told the simulated time several times a second.
    """

    def __init__(self, plan: Plan, progress: Callable[[float], None] | None = None) -> None:
        self._plan, self._progress = plan, progress
        self._sink: Sink | None = None
        self._events: list[Event] = []
        self._scheduled = sorted(_fault_events(plan), reverse=True)
        self._alarms: dict[str, bool] = {}
        self._flushed = 0.0

    def open(self, sink: Sink) -> None:
        self._sink = sink
        self.drain()

    def emit(self, event: Event) -> None:
        self._events.append(event)

    def collect(self) -> None:
        """Drain if a stream is full, or if the last time was a while ago."""
        self.report_progress()
        overdue = time.monotonic() - self._flushed >= FLUSH_SECONDS
        if overdue or any(stream.full for stream in self._plan.streams):
            self.drain(flush=overdue)

    def report_progress(self) -> None:
        if self._progress:
            self._progress(self._plan.clock.seconds(self._plan.clock.now))

    def written(self) -> list[int]:
        return [stream.counters.written for stream in self._plan.streams]

    def drain(self, flush: bool = True, written: Sequence[int] | None = None) -> None:
        """`written` limits it to the rows that each stream had at an earlier moment."""
        if self._sink is None:
            return
        now = self._plan.clock.seconds(self._plan.clock.now)
        with uninterrupted():
            for stream, count in zip(self._plan.streams, written or self.written(), strict=True):
                for block in stream.take(count):
                    rows = decode(stream, block, self._plan.table)
                    self._sink.add_rows(rows)
                    self._notice_alarms(rows)
            while self._scheduled and self._scheduled[-1].time <= now:
                self._events.append(self._scheduled.pop())
            events, self._events = self._events, []
            if events:
                self._sink.add_events(sorted(events, key=lambda event: event.time))
            if flush:
                self._sink.flush()
                self._flushed = time.monotonic()

    def _notice_alarms(self, rows: Rows) -> None:
        for (component, variable, _), values in zip(rows.stream.signals, rows.values, strict=True):
            if (variable.name, variable.type, variable.shape) == ("alarm", "bool", ()):
                before = np.concatenate([[self._alarms.get(component, False)], values[:-1]])
                for moment in rows.time[values & ~before].tolist():
                    self.emit(Event(moment, component, "alarm", "alarm raised"))
                self._alarms[component] = bool(values[-1])


def _fault_events(plan: Plan) -> Iterator[Event]:
    system = plan.wiring.system
    for fault in system.faults:
        component = plan.wiring.resolve(fault.target).component
        what = f"{fault.kind} on {fault.target}" + (f" ({fault.name})" if fault.name else "")
        yield Event(system.start_of(fault), component, "fault", f"{what} starts")
        if fault.end is not None:
            yield Event(fault.end, component, "fault", f"{what} ends")


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C until the body is done, so that it cannot leave half a row in a file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number)]
    handlers = [signal.signal(number, lambda n, _: caught.append(n)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
