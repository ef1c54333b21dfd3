"""How far the signals and the verdicts of one run are from those of another."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pycosim.results.metrics import Verdict
from pycosim.results.reader import Result
from pycosim.support.errors import InputError, suggest
from pycosim.system.expressions import Expression


class Difference(NamedTuple):
    """`largest` is in the signal's unit, and `relative` is that over the baseline's peak.

    For a signal that is not real, both are the share of the rows that differ. Both are NaN if the
    other run lacks the signal, or has it in another shape or unit.
    """

    signal: str
    unit: str
    largest: float
    relative: float
    time: float
    passed: bool | None


class Comparison:
    """Runs by label, each held against the first, at the first's own times.

    `tolerance` bounds every signal's relative difference. `limits` bounds the absolute difference
    of the signals that fit a pattern, in its place.
    """

    def __init__(
        self,
        results: Mapping[str, Result],
        tolerance: float | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> None:
        self.results = dict(results)
        (self.baseline_label, self.baseline), *others = self.results.items()
        self._tolerance = tolerance
        self._limits: dict[str, float] = {}
        for pattern, limit in (limits or {}).items():
            if not (names := self.baseline._matching(pattern)):
                raise InputError(
                    f"No recorded signal fits '{pattern}'. {suggest(pattern, self.baseline)}"
                )
            self._limits |= dict.fromkeys(names, limit)
        self.differences = {
            label: [self._difference(name, other) for name in self.baseline]
            for label, other in others
        }

    @property
    def verdicts(self) -> dict[str, list[Verdict | None]]:
        """Each metric in each run."""
        by_run = [{v.name: v for v in result.verdicts} for result in self.results.values()]
        return {name: [each.get(name) for each in by_run] for run in by_run for name in run}

    @property
    def is_check(self) -> bool:
        return self._tolerance is not None or bool(self._limits)

    @property
    def failures(self) -> list[str]:
        """What makes it fail as a regression check. Without a tolerance nothing does."""
        return list(self._failures()) if self.is_check else []

    def _failures(self) -> Iterator[str]:
        held = {verdict.name for verdict in self.baseline.verdicts if verdict.passed}
        for label, differences in self.differences.items():
            result = self.results[label]
            if result.status != "complete":
                yield f"{label}: the run is {result.status}"
            elif result._span != self.baseline._span:
                yield "{}: it covers {:g} to {:g} s, another time".format(label, *result._span)
            for name in sorted(held - {v.name for v in result.verdicts if v.passed is not False}):
                yield f"{label}: {name} no longer keeps its bounds"
            for each in (each for each in differences if each.passed is False):
                missing = math.isnan(each.largest)
                yield f"{label}: {each.signal} " + (
                    "cannot be compared" if missing else "differs too much"
                )

    def _difference(self, name: str, other: Result) -> Difference:
        variable = self.baseline._variables[name]
        largest = relative = when = math.nan
        if _is_comparable(name, self.baseline, other):
            largest = peak = 0.0
            rows = unequal = 0
            for time, own, gap in gaps(name, self.baseline, other):
                sizes = np.nan_to_num(np.abs(gap).max(axis=1), nan=math.inf, posinf=math.inf)
                if sizes.max() > largest:
                    largest, when = float(sizes.max()), float(time[sizes.argmax()])
                if variable.family == "real":
                    peak = max(peak, float(np.abs(own[np.isfinite(own)]).max(initial=0.0)))
                rows, unequal = rows + len(time), unequal + int(np.count_nonzero(sizes))
            relative = largest / peak if peak else math.inf if largest else 0.0
            if variable.family != "real":
                largest = relative = unequal / max(rows, 1)
        passed = None if self._tolerance is None else relative <= self._tolerance
        if name in self._limits:
            passed = largest <= self._limits[name]
        unit = variable.unit if variable.family == "real" else "of rows"
        return Difference(name, unit, largest, relative, when, passed)


def _is_comparable(name: str, baseline: Result, other: Result) -> bool:
    if name not in other:
        return False
    ours, theirs = baseline._find(name)[1], other._find(name)[1]
    return (ours.shape, ours.first.unit, ours.first.family) == (
        theirs.shape,
        theirs.first.unit,
        theirs.first.family,
    )


def gaps(
    name: str, baseline: Result, other: Result
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Times, the baseline's values, and the other's less those, as rows × elements.

    Between its rows, the other's signal is interpolated if it is real, and held if not. A
    difference of other signals is 1.
    """
    track, selection = other._find(name)
    times = track.time
    if not len(times):
        return
    expression = Expression(name, baseline.__contains__)
    for time, values in baseline._chunks(expression, times[0], times[-1]):
        rows = slice(bisect_right(times, time[0]) - 1, bisect_left(times, time[-1]) + 1)
        known, own = times[rows], values.reshape(len(time), -1)
        theirs = other._read(name, rows).reshape(len(known), -1)
        if selection.first.family != "real":
            held = theirs[np.searchsorted(known, time, side="right") - 1]
            differs = (
                np.frompyfunc(np.array_equal, 2, 1)(held, own) == 0
                if own.dtype == object
                else held != own
            )
            yield time, own, differs.astype(np.float64)
            continue
        if not np.array_equal(known, time):
            theirs = np.column_stack([np.interp(time, known, column) for column in theirs.T])
        with np.errstate(invalid="ignore"):
            same = (theirs == own) | (np.isnan(theirs) & np.isnan(own))
            yield time, own, np.where(same, 0.0, theirs - own)


def worst_first(differences: Sequence[Difference]) -> list[Difference]:
    """Those that differ at all: the failed first, then the missing, then by relative size."""
    changed = (each for each in differences if each.largest != 0)
    return sorted(
        changed, key=lambda d: (d.passed is not False, -np.nan_to_num(d.relative, nan=math.inf))
    )
