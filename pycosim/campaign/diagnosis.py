"""Scoring a detector on one run: false alarms, misses, delays and verdicts."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pycosim.campaign.spec import Diagnosis
from pycosim.campaign.values import Column
from pycosim.results.recording import Recording
from pycosim.support.errors import InputError, suggest
from pycosim.system.spec import Fault, Metric
from pycosim.system.system import System

_TIME_DIGITS = 9  # Times are sums of decimals: 100.2 - 100 must not come out over 0.2.
_DETECTION = {
    "faulty": Column(description="The run has a fault"),
    "false_alarm": Column(description="The alarm was on before any fault"),
    "detected": Column(description="The alarm rose after the fault"),
    "missed": Column(description="The fault raised no alarm"),
    "detection_delay": Column(unit="s", description="From the fault to the alarm"),
}
_ISOLATION = {
    "expected": Column(description="The right verdict"),
    "verdict": Column(description="The verdict given"),
    "isolated": Column(description="The fault got the right verdict"),
    "isolation_delay": Column(unit="s", description="From the fault to the right verdict"),
    "isolation_after_alarm": Column(unit="s", description="From the alarm to the right verdict"),
}


class Confusion(NamedTuple):
    """`counts[i, j]` runs should have had the verdict `labels[i]`, and had `labels[j]`."""

    labels: list[str]
    counts: np.ndarray


def columns_of(spec: Diagnosis) -> dict[str, Column]:
    columns = _DETECTION | (_ISOLATION if spec.verdict is not None else {})
    return {spec.prefix + name: column for name, column in columns.items()}


def verdict_labels(spec: Diagnosis) -> dict[int, str]:
    named = spec.labels or (list(spec.verdict) if isinstance(spec.verdict, dict) else [])
    if isinstance(named, list):
        return {0: "none", **dict(enumerate(named, 1))}
    try:
        return {0: "none", **{int(number): text for number, text in named.items()}}
    except ValueError:
        raise InputError('`labels` must go from numbers to names, as in { 1 = "x" }.') from None


def confusion(spec: Diagnosis, runs: Mapping[str, np.ndarray]) -> Confusion:
    """Runs that failed gave no verdict: they have a column of their own."""
    pairs = np.array([runs[spec.prefix + name] for name in ("expected", "verdict")])
    numbers, places = np.unique(pairs.ravel(), return_inverse=True)
    counts = np.zeros((len(numbers), len(numbers)), np.int64)
    np.add.at(counts, tuple(places.reshape(pairs.shape)), 1)
    names = verdict_labels(spec)
    labels = ["failed" if math.isnan(n) else names.get(n, f"{n:g}") for n in numbers.tolist()]
    return Confusion(labels, counts)


def scored_fault(spec: Diagnosis, system: System) -> Fault | None:
    stop = math.inf if system.experiment.stop_time is None else system.experiment.stop_time
    faults = (
        f for f in system.faults if spec.fault in (None, f.name) and system.start_of(f) < stop
    )
    return min(faults, key=system.start_of, default=None)


def expected_verdict(spec: Diagnosis, fault: Fault, stated: Any, case: str) -> int:
    """`stated` is the `expect` in force, with its templates filled in."""
    numbers = {text: number for number, text in verdict_labels(spec).items()}
    if isinstance(stated, dict):
        if fault.target not in stated:
            raise InputError(f"`expect` has no entry for the fault's target, '{fault.target}'.")
        stated = stated[fault.target]
    if stated is None and case not in numbers:
        raise InputError("say which verdict is right, with `expect` here or in the case.")
    stated = case if stated is None else stated
    if isinstance(stated, int | float) and float(stated).is_integer():
        return int(stated)
    if not isinstance(stated, str) or stated not in numbers:
        raise InputError(f"no verdict is labelled {stated!r}. {suggest(str(stated), numbers)}")
    return numbers[stated]


class Scoring(NamedTuple):
    """What one run should show. A healthy run's `onset` is infinite."""

    spec: Diagnosis
    onset: float
    expected: int

    def probes(self) -> Iterator[tuple[str, Metric]]:
        """Metrics that make a system check and record what `score` reads, by their key."""
        yield "alarm", Metric(first=self.spec.alarm)
        if isinstance(self.spec.verdict, str):
            yield "verdict", Metric(final=self.spec.verdict)
        elif self.spec.verdict is not None:
            for name, condition in self.spec.verdict.items():
                yield f"verdict.{name}", Metric(first=condition)

    def score(self, recording: Recording) -> dict[str, float]:
        time, alarm = _condition(recording, self.spec.alarm)
        rises = alarm & ~np.concatenate([[False], alarm[:-1]]) & (time >= self.onset)
        delay = self._delay(time[rises][0]) if rises.any() else math.nan
        verdict, decided = self._decide(recording) if self.spec.verdict else (0.0, math.nan)
        return self._row(bool(alarm[time < self.onset].any()), delay, verdict, decided)

    def worst(self) -> dict[str, float]:
        """The score of a run that did not finish."""
        return self._row(True, math.nan, math.nan, math.nan)

    def _row(
        self, false_alarm: bool, delay: float, verdict: float, decided: float
    ) -> dict[str, float]:
        faulty, detected = self.onset < math.inf, not math.isnan(delay)
        row = [faulty, false_alarm, detected, faulty and not detected, delay]
        if self.spec.verdict is not None:
            isolated = faulty and verdict == self.expected
            decided = decided if isolated else math.nan
            row += [self.expected, verdict, isolated, decided, round(decided - delay, _TIME_DIGITS)]
        return dict(zip(columns_of(self.spec), map(float, row), strict=True))

    def _delay(self, moment: float) -> float:
        delay = round(float(moment) - self.onset, _TIME_DIGITS)
        return delay if 0 <= delay <= (self.spec.within or math.inf) else math.nan

    def _decide(self, recording: Recording) -> tuple[float, float]:
        """The verdict, and how long after the fault it came."""
        time, verdicts = self._verdicts(recording)
        if faulty := self.onset < math.inf:
            time, verdicts = time[time >= self.onset], verdicts[time >= self.onset]
        if not verdicts.any():
            return 0.0, math.nan
        if self.spec.decision == "first":
            row = np.flatnonzero(verdicts)[0]
        else:
            row = np.flatnonzero(verdicts != verdicts[-1]).max(initial=-1) + 1
        delay = self._delay(time[row])
        return 0.0 if faulty and math.isnan(delay) else float(verdicts[row]), delay

    def _verdicts(self, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
        if not isinstance(self.spec.verdict, dict):
            time, values = recording.evaluate(str(self.spec.verdict))
            return time, np.nan_to_num(values.reshape(len(time)).astype(np.float64))
        conditions = [_condition(recording, text) for text in self.spec.verdict.values()]
        time = np.unique(np.concatenate([own for own, _ in conditions]))
        held = np.array(
            [holds[np.searchsorted(own, time, side="right") - 1] for own, holds in conditions]
        )
        return time, np.where(held.any(axis=0), held.argmax(axis=0) + 1, 0)


def _condition(recording: Recording, text: str) -> tuple[np.ndarray, np.ndarray]:
    time, values = recording.evaluate(text)
    return time, np.asarray(values.reshape(len(time), -1).any(axis=1))
