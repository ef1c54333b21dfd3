"""The faults and events of a run, in flat memory however many there are."""

from bisect import bisect_right
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from pycosim.master.recording import Event
from pycosim.report.charts import Window
from pycosim.report.style import ALARM, FAULT, INK, MUTED
from pycosim.results.reader import Result

_MOST_LANES = 12
_BINS = 1000
# Of one component and kind, so that a chatty one hides neither the others nor its last words.
_FIRST_LISTED, _LAST_LISTED = 40, 10
_MOST_ALARM_LINES = 20


class Span(NamedTuple):
    start: float
    end: float
    text: str


@dataclass
class Lane:
    """One row of the timeline. An event is a span of no length."""

    label: str
    colour: str
    spans: list[Span] = field(default_factory=list)
    is_fault: bool = False


@dataclass
class Timeline:
    """`faults` are the times when any fault acts, and `alarms` the first after each one starts.

    `listed` holds the first and last events of each component and kind, out of `total`.
    """

    window: Window
    lanes: list[Lane] = field(default_factory=list)
    faults: list[Window] = field(default_factory=list)
    alarms: list[float] = field(default_factory=list)
    listed: list[Event] = field(default_factory=list)
    total: int = 0


def timeline_of(result: Result, window: Window) -> Timeline:
    fault_lanes = _fault_lanes(result, window)
    spans = sorted(span for lane in fault_lanes for span in lane.spans)
    timeline = Timeline(window, faults=_merged(spans))
    lanes: dict[tuple[str, str], Lane] = {}
    counts: Counter[tuple[str, str]] = Counter()
    latest: dict[tuple[str, str], deque[Event]] = defaultdict(lambda: deque(maxlen=_LAST_LISTED))
    onsets = sorted({window.start, *(span.start for span in spans)})

    def stands_apart(earlier: float, later: float) -> bool:
        across_onset = bisect_right(onsets, earlier) != bisect_right(onsets, later)
        return across_onset or later - earlier >= (window.end - window.start) / _BINS

    for event in result._stored_events():
        if not window.start <= event.time <= window.end:
            continue
        key = event.component, event.kind
        counts[key] += 1
        (timeline.listed if counts[key] <= _FIRST_LISTED else latest[key]).append(event)
        if key not in lanes:
            shade = {"alarm": ALARM, "log": MUTED}.get(event.kind, INK)
            lanes[key] = Lane(" ".join(dict.fromkeys(key)), shade)
        marks = lanes[key].spans
        if counts[key] <= _FIRST_LISTED or stands_apart(marks[-1].start, event.time):
            marks.append(Span(event.time, event.time, event.message))
    timeline.listed += [event for events in latest.values() for event in events]
    timeline.listed.sort(key=lambda event: event.time)
    timeline.total = counts.total()
    shown = sorted((key for key in lanes if key[1] != "fault"), key=_importance)
    timeline.lanes = _folded(fault_lanes, window) + _folded([lanes[key] for key in shown], window)
    alarms = [key for key in shown if key[1] == "alarm"]
    chosen = [key for key in alarms if key[0] == "detector"] or alarms
    times = sorted(mark.start for key in chosen for mark in lanes[key].spans)
    firsts = {bisect_right(onsets, time): time for time in reversed(times)}
    timeline.alarms = sorted(firsts.values())[:_MOST_ALARM_LINES]
    return timeline


def _importance(key: tuple[str, str]) -> tuple[bool, bool]:
    return key[1] != "alarm", key[1] == "log"


def _fault_lanes(result: Result, window: Window) -> list[Lane]:
    lanes: dict[str, Lane] = {}
    for fault in result.system.faults:
        start = max(result.system.start_of(fault), window.start)
        end = window.end if fault.end is None else min(fault.end, window.end)
        if start < end:
            label = fault.name or fault.target
            lane = lanes.setdefault(label, Lane(label, FAULT, is_fault=True))
            lane.spans.append(Span(start, end, f"{fault.kind} on {fault.target}"))
    return list(lanes.values())


def _folded(lanes: list[Lane], window: Window) -> list[Lane]:
    """The lanes for which there is no room share the last one, with one mark in each place."""
    if len(lanes) <= _MOST_LANES:
        return lanes
    rest, width = lanes[_MOST_LANES - 1 :], (window.end - window.start) / _BINS
    spans = {
        (start // width, end // width): Span(start, end, f"{lane.label}: {text}")
        for lane in rest
        for start, end, text in lane.spans
    }
    last = Lane(f"{len(rest):,} more", rest[0].colour, list(spans.values()), rest[0].is_fault)
    return [*lanes[: _MOST_LANES - 1], last]


def _merged(spans: list[Span]) -> list[Window]:
    merged: list[Window] = []
    for start, end, _ in spans:
        if merged and start <= merged[-1].end:
            merged[-1] = Window(merged[-1].start, max(end, merged[-1].end))
        else:
            merged.append(Window(start, end))
    return merged
