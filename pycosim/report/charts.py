"""Panels evaluated on a result: curves thin enough to draw, whatever draws them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from pycosim.report.envelope import Envelope
from pycosim.report.panels import MOST_PANELS, default_panels
from pycosim.report.style import counted
from pycosim.results.columns import element_names
from pycosim.results.reader import Result
from pycosim.support.errors import InputError
from pycosim.system.expressions import Expression
from pycosim.system.spec import Panel
from pycosim.system.units import Conversion, conversion

_MOST_ELEMENTS = 24
_MOST_TEXTS = 16
_LOG_LIMITS = 1e-150, 1e150  # Beyond these, placing the ticks overflows.
#: How much of its lane a flag fills when it is true.
LANE_FILL = 0.7


class Window(NamedTuple):
    """The stretch of time to show."""

    start: float
    end: float

    @classmethod
    def of(cls, result: Result, start: float | None = None, end: float | None = None) -> "Window":
        first, last = result._span
        window = cls(
            first if start is None else max(start, first), min(last, last if end is None else end)
        )
        if (start, end) == (None, None):
            return window if first < last else cls(first, first + 1)
        if not window.start < window.end or (end is not None and np.isnan(end)):
            raise InputError(
                f"{result.path} runs from {first:g} s to {last:g} s. "
                "Choose a start before the end, and within that time."
            )
        return window


@dataclass(frozen=True)
class Curve:
    """`kind` is NumPy's: "f" is drawn as a line, and the others as steps. NaN is a gap."""

    label: str
    time: np.ndarray
    values: np.ndarray
    kind: str = "f"
    thinned: bool = False

    @property
    def lone_points(self) -> np.ndarray:
        """Which samples have no neighbour to draw a line to."""
        finite = np.pad(np.isfinite(self.values), 1)
        return np.asarray(finite[1:-1] & ~finite[:-2] & ~finite[2:])


@dataclass(frozen=True)
class Chart:
    """One plot against time. `texts` names the values 0, 1, ... of a string signal."""

    title: str
    curves: list[Curve]
    unit: str = ""
    thresholds: list[Curve] = field(default_factory=list)
    log: bool = False
    texts: list[str] = field(default_factory=list)

    @property
    def has_lanes(self) -> bool:
        """Flags are drawn one under another, as by a logic analyser."""
        return not self.thresholds and all(curve.kind == "b" for curve in self.curves)

    @property
    def needs_legend(self) -> bool:
        return bool(self.thresholds) or [curve.label for curve in self.curves] != [self.title]

    @property
    def is_flat(self) -> bool:
        return all(len(np.unique(curve.values)) <= 1 for curve in self.curves)

    @property
    def line_widths(self) -> list[float]:
        """Relative widths. Steps often coincide, so each shows around those drawn over it."""
        if 1 < len(self.curves) <= 4 and all(curve.kind != "f" for curve in self.curves):
            return [1 + 0.8 * later for later in reversed(range(len(self.curves)))]
        return [0.8 if len(curve.time) > 1000 else 1.0 for curve in self.curves]

    @property
    def log_range(self) -> tuple[float, float] | None:
        """The limits of a logarithmic axis, which rounding noise near zero must not stretch."""
        positive = [curve.values[curve.values > 0] for curve in (*self.curves, *self.thresholds)]
        if not self.log or not (positive := [values for values in positive if len(values)]):
            return None
        lowest = min(np.quantile(values, 0.005) for values in positive)
        highest = max(values.max() for values in positive)
        low, high = np.clip([lowest, highest], *_LOG_LIMITS)
        return float(low / 3), float(high * 2)


def charts_of(
    result: Result, panels: Sequence[Panel], window: Window, points: int
) -> tuple[list[Chart], list[str]]:
    """A chart for each of `panels`, or else for the system's or the default ones, and notes.

    A curve keeps at most `points` samples. What the user named must be drawn or refused; the rest
    is skipped with a note.
    """
    notes: list[str] = []

    def drawable(candidates: Sequence[Panel]) -> Iterator[Chart]:
        for panel in candidates:
            try:
                yield _ChartReader(result, window, points, notes).read(panel)
            except InputError as error:
                if panels:
                    raise InputError(
                        f"{result.path}: cannot plot '{panel.title}': {error}"
                    ) from None
                notes.append(f"The panel '{panel.title}' is left out: {error}")

    if len(panels) > 2 * MOST_PANELS:
        notes.append(f"Only the first {2 * MOST_PANELS} of {len(panels):,} panels are drawn.")
    if charts := list(drawable(panels[: 2 * MOST_PANELS] or result.system.panels)):
        return charts, notes
    defaults = default_panels(result)
    charts = list(drawable(defaults)) if len(defaults) <= MOST_PANELS else []
    if not charts:
        changing = (chart for chart in drawable(defaults) if not chart.is_flat)
        charts = list(islice(changing, MOST_PANELS)) or list(drawable(defaults[:MOST_PANELS]))
    if len(defaults) > MOST_PANELS:
        notes.append(
            f"{len(charts)} of {len(defaults):,} default panels are drawn. "
            "Name the signals that you want, or add [[panels]] to the system file."
        )
    return charts, notes if charts else [*notes, "No signal that can be drawn was recorded."]


class _ChartReader:
    def __init__(self, result: Result, window: Window, points: int, notes: list[str]) -> None:
        self._result, self._window, self._points, self._notes = result, window, points, notes
        self._codes: dict[str, int] = defaultdict(count().__next__)

    def read(self, panel: Panel) -> Chart:
        signals = [Expression(text, self._result.__contains__) for text in panel.signals]
        if not signals:
            raise InputError("it names no signal.")
        unit = panel.unit or self._common_unit(signals)
        curves = [curve for signal in signals for curve in self._curves(signal, unit)]
        if len(signals) == 1 and signals[0].text == panel.title:
            curves = [
                replace(c, label=c.label.removeprefix(panel.title) or c.label) for c in curves
            ]
        for index, label in enumerate(panel.labels[: len(curves)]):
            curves[index] = replace(curves[index], label=label)
        thresholds = []
        for threshold in panel.thresholds:
            if isinstance(threshold, str):
                thresholds += self._curves(Expression(threshold, self._result.__contains__), unit)
            else:
                thresholds.append(Curve("threshold", np.array(self._window), np.full(2, threshold)))
        unit = "" if unit == "1" else unit
        return Chart(panel.title, curves, unit, thresholds, panel.log, list(self._codes))

    def _unit(self, signal: Expression) -> str:
        return self._result.unit(signal.lone) if signal.lone else ""

    def _common_unit(self, signals: list[Expression]) -> str:
        """The unit of the first signal that has one, if all the others convert to it."""
        units = [unit for signal in signals if (unit := self._unit(signal))]
        try:
            for unit in units[1:]:
                conversion(unit, units[0])
        except InputError:
            return ""
        return units[0] if units else ""

    def _curves(self, signal: Expression, unit: str) -> list[Curve]:
        own = self._unit(signal)
        try:
            scale = conversion(own, unit)
        except InputError as error:
            raise InputError(f"cannot show '{signal.text}' in {unit}: {error}.") from None
        if signal.lone and self._result._find(signal.lone)[1].first.family == "binary":
            raise InputError(f"'{signal.text}' is binary data.")
        envelopes = [Envelope(*self._window, self._points) for _ in range(_MOST_ELEMENTS)]
        shape: tuple[int, ...] = ()
        kind = "f"
        for time, values in self._result._chunks(
            signal, *self._result._rows_around(signal, *self._window)
        ):
            shape, kind = values.shape[1:], values.dtype.kind
            columns = values.reshape(len(time), -1).T
            for envelope, column in zip(envelopes, columns, strict=False):
                envelope.add(time, self._numbers(column, scale))
        if (size := int(np.prod(shape))) > _MOST_ELEMENTS:
            self._notes.append(
                f"Only the first {_MOST_ELEMENTS} of the {counted(size, 'element')} of "
                f"'{signal.text}' are drawn."
            )
        suffix = f" ({own})" if own and not unit else ""
        return [
            Curve(name + suffix, e.time, e.values, kind, e.thinned)
            for name, e in zip(element_names(signal.text, shape), envelopes, strict=False)
        ]

    def _numbers(self, column: np.ndarray, scale: Conversion) -> np.ndarray:
        if column.dtype.kind not in "OT":
            return scale.gain * column.astype(np.float64) + scale.offset
        codes = np.array([self._codes[text] for text in column], np.float64)
        if len(self._codes) > _MOST_TEXTS:
            raise InputError(f"it takes more than {_MOST_TEXTS} different texts.")
        return codes
