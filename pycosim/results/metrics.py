"""Computing `[metrics]` from a recording, in flat memory, and judging them against their bounds."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from pycosim.results.recording import Recording
from pycosim.system.expressions import Expression
from pycosim.system.spec import Metric
from pycosim.system.system import System
from pycosim.system.units import conversion

#: Times, and values as rows × elements.
_Chunks = Iterator[tuple[np.ndarray, np.ndarray]]

# Times are sums of decimals: 102.1 - 100.1 must not come out over a bound of 2.
_TIME_DIGITS = 9


class Verdict(NamedTuple):
    """A figure beside what was expected of it. `passed` is None where nothing was."""

    name: str
    value: float
    unit: str
    min: float | None
    max: float | None
    published: float | None
    description: str

    @property
    def passed(self) -> bool | None:
        if self.min is None and self.max is None:
            return None
        low = -math.inf if self.min is None else self.min
        return low <= self.value <= (math.inf if self.max is None else self.max)

    @property
    def bounds(self) -> str:
        if self.min is None or self.max is None:
            limits = (("≥", self.min), ("≤", self.max))
            return "".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        return f"= {self.min:g}" if self.min == self.max else f"{self.min:g} to {self.max:g}"


def judge(system: System, values: Mapping[str, float], recording: Recording) -> list[Verdict]:
    return [
        Verdict(
            name,
            values[name],
            unit_of(spec, recording),
            spec.min,
            spec.max,
            spec.published,
            spec.description,
        )
        for name, spec in system.metrics.items()
        if name in values
    ]


def unit_of(metric: Metric, recording: Recording) -> str:
    ((kind, text),) = metric.measures.items()
    if kind in _OF_CONDITIONS:
        return metric.unit if kind == "count" else "s"
    return metric.unit or (recording.unit(text) if text in recording else "")


def compute_metrics(system: System, recording: Recording) -> dict[str, float]:
    """Each metric's value: NaN if its window is empty, or hangs on a time that never came."""
    anchors = {fault.name: system.start_of(fault) for fault in system.faults if fault.name}
    values = {}
    for name, metric in system.metrics.items():
        since = _time(metric.since, anchors, 0.0)
        start = _time(metric.start, anchors, -math.inf if metric.since is None else since)
        end = _time(metric.end, anchors, math.inf)
        value = math.nan
        if not math.isnan(since) and start <= end:
            value = _measure(metric, recording, start, end)
        # Later metrics refer to the instant itself, not to the delay.
        values[name] = anchors[name] = value
        if metric.since is not None and metric.measures.keys() & {"first", "last"}:
            values[name] = round(value - since, _TIME_DIGITS)
    return values


def _time(given: float | str | None, anchors: Mapping[str, float], default: float) -> float:
    if given is None:
        return default
    return anchors[given] if isinstance(given, str) else given


def _measure(metric: Metric, recording: Recording, start: float, end: float) -> float:
    ((kind, text),) = metric.measures.items()
    expression = Expression(text, recording.__contains__)
    chunks = (
        (time, values.reshape(len(time), -1))
        for time, values in recording._chunks(expression, start, end)
    )
    if kind in _OF_CONDITIONS:
        return _OF_CONDITIONS[kind](
            (time, np.asarray(values.any(axis=1))) for time, values in chunks
        )
    gain, offset = conversion(
        recording.unit(expression.lone) if expression.lone else "", metric.unit
    )
    return _OF_VALUES[kind]((time, gain * values + offset) for time, values in chunks)


def _joined(chunks: _Chunks) -> _Chunks:
    """Repeat each chunk's last row at the head of the next, so that no interval is lost."""
    tail = None
    for time, values in chunks:
        if tail is not None:
            time, values = np.concatenate([tail[0], time]), np.concatenate([tail[1], values])
        yield time, values
        tail = time[-1:], values[-1:]


def _first(chunks: _Chunks) -> float:
    return next((float(time[holds][0]) for time, holds in chunks if holds.any()), math.nan)


def _last(chunks: _Chunks) -> float:
    return max((float(time[holds][-1]) for time, holds in chunks if holds.any()), default=math.nan)


def _duration(chunks: _Chunks) -> float:
    spans = [float(np.diff(time) @ holds[:-1]) for time, holds in _joined(chunks)]
    return round(sum(spans), _TIME_DIGITS) if spans else math.nan


def _count(chunks: _Chunks) -> float:
    counts = [
        np.count_nonzero(holds[1:] & ~holds[:-1]) + (number == 0 and holds[0])
        for number, (_, holds) in enumerate(_joined(chunks))
    ]
    return float(sum(counts)) if counts else math.nan


def _extreme(pick: Callable[..., np.floating], chunks: _Chunks) -> float:
    extremes = [pick(values) for _, values in chunks]
    return float(pick(extremes)) if extremes else math.nan


def _mean(chunks: _Chunks) -> float:
    area = span = 0.0
    only = math.nan
    for time, values in _joined(chunks):
        area += float(np.trapezoid(values.mean(axis=1), time))
        span += float(time[-1] - time[0])
        only = float(values[-1].mean())
    return area / span if span else only


_OF_CONDITIONS = {"first": _first, "last": _last, "duration": _duration, "count": _count}
_OF_VALUES: dict[str, Callable[[_Chunks], float]] = {
    "peak": partial(_extreme, lambda values: np.max(np.abs(values))),
    "lowest": partial(_extreme, np.min),
    "highest": partial(_extreme, np.max),
    "mean": _mean,
    "rms": lambda chunks: math.sqrt(_mean((time, values**2) for time, values in chunks)),
    "final": lambda chunks: [math.nan, *(float(values[-1, 0]) for _, values in chunks)][-1],
}
