"""A run as a matplotlib figure."""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pycosim.report.canvas import canvas, column_count, literal, name_rows
from pycosim.report.charts import LANE_FILL, Chart, Curve, Window, charts_of
from pycosim.report.panels import named_panels, signal_panels
from pycosim.report.style import ALARM, FAULT, FAULT_OPACITY, INK, MUTED, colour, typeset_unit
from pycosim.report.timeline import Timeline, timeline_of
from pycosim.results.reader import Result
from pycosim.support.errors import warn

_POINTS = 10_000
_LEGEND_ROWS = 8
_MOST_IN_ONE_COLUMN = 7
# Inches.
_PLOT_HEIGHT, _LANE_HEIGHT, _FRAME_HEIGHT = 1.25, 0.19, 0.32


def plot_run(
    result: Result,
    signals: Sequence[str] = (),
    panels: Sequence[str] = (),
    start: float | None = None,
    end: float | None = None,
    columns: int | None = None,
) -> Figure:
    window = Window.of(result, start, end)
    chosen = named_panels(result, panels)
    chosen += [panel for text in signals for panel in signal_panels(result, text)]
    charts, notes = charts_of(result, chosen, window, _POINTS)
    for note in notes:
        warn(note)
    figure = draw(charts, timeline_of(result, window), columns)
    if result.status != "complete":
        outcome = f"The run {'failed' if result.status == 'failed' else 'was interrupted'}"
        figure.suptitle(literal(f"{outcome}. {result.error}", 120), color=ALARM, fontsize=9)
    return figure


def draw(charts: Sequence[Chart], timeline: Timeline, columns: int | None = None) -> Figure:
    """Charts on one time axis, down each column in turn, under the timeline."""
    columns = column_count(columns, usual=1 if len(charts) <= _MOST_IN_ONE_COLUMN else 2)
    rows = max(math.ceil(len(charts) / columns), 1)
    stacks = [charts[first : first + rows] for first in range(0, max(len(charts), 1), rows)]
    heights = [max(map(_height, charts[row::rows]), default=_PLOT_HEIGHT) for row in range(rows)]
    if timeline.lanes:
        heights.insert(0, _LANE_HEIGHT * (len(timeline.lanes) + 0.3))
    size = 2.5 + 5.5 * len(stacks), sum(heights) + _FRAME_HEIGHT * len(heights) + 0.45
    with canvas(*size) as figure:
        grid = figure.subplots(
            len(heights), len(stacks), sharex=True, squeeze=False, height_ratios=heights
        )
        for stack, column in zip(stacks, grid.T, strict=True):
            _draw_column(list(column), stack, timeline)
    return figure


def _height(chart: Chart) -> float:
    if chart.has_lanes or chart.texts:
        return _LANE_HEIGHT * (len(chart.texts or chart.curves) + 0.6)
    return _PLOT_HEIGHT


def _draw_column(column: list[Axes], charts: Sequence[Chart], timeline: Timeline) -> None:
    if timeline.lanes:
        _draw_timeline(column.pop(0), timeline)
    for axes, chart in zip(column, charts, strict=False):
        axes.set_title(literal(chart.title, 80))
        (_draw_lanes if chart.has_lanes else _draw_curves)(axes, chart)
        for start, end in timeline.faults:
            axes.axvspan(start, end, color=FAULT, alpha=FAULT_OPACITY, linewidth=0, zorder=0)
        for time in timeline.alarms:
            axes.axvline(time, color=ALARM, linewidth=0.8, linestyle=":", zorder=1.8)
    last = column[max(len(charts) - 1, 0)]
    if not charts:
        last.text(0.5, 0.5, "No signals", color=MUTED, ha="center", transform=last.transAxes)
        last.set_yticks([])
    last.set(xlabel="Time (s)", xlim=timeline.window)
    last.tick_params(labelbottom=True)
    for unused in column[column.index(last) + 1 :]:
        unused.remove()


def _draw_timeline(axes: Axes, timeline: Timeline) -> None:
    axes.set_title("Faults and events")
    for row, lane in enumerate(timeline.lanes):
        if lane.is_fault:
            bars = [(span.start, span.end - span.start) for span in lane.spans]
            axes.broken_barh(bars, (-row - 0.25, 0.5), color=lane.colour, alpha=0.6, lw=0.6)
        else:
            times = [span.start for span in lane.spans]
            axes.plot(times, [-row] * len(times), "d", color=lane.colour, ms=4, clip_on=False)
    name_rows(axes, [lane.label for lane in timeline.lanes])


def _draw_lanes(axes: Axes, chart: Chart) -> None:
    for row, curve in enumerate(chart.curves):
        base = -row - LANE_FILL / 2
        level = base + LANE_FILL * curve.values
        axes.step(curve.time, level, where="post", color=colour(row))
        axes.fill_between(curve.time, base, level, step="post", color=colour(row), alpha=0.25, lw=0)
    name_rows(axes, [curve.label for curve in chart.curves])


def _draw_curves(axes: Axes, chart: Chart) -> None:
    entries: list[tuple[Artist, str]] = [
        (_draw_curve(axes, curve, colour(index)), curve.label)
        for index, curve in enumerate(chart.curves)
    ]
    for (line, _), width in zip(entries, chart.line_widths, strict=True):
        line.set(linewidth=1.1 * width)
    limits = [_draw_curve(axes, curve, INK, (4, 2.5)) for curve in chart.thresholds]
    entries += [(limit, "threshold") for limit in limits[:1]]
    axes.set_ylabel(literal(typeset_unit(chart.unit), 20))
    if span := chart.log_range:
        axes.set_ylim(span)
        axes.set_yscale("log", nonpositive="mask")
    elif chart.texts:
        axes.set_yticks(range(len(chart.texts)), [literal(text, 24) for text in chart.texts])
        axes.set_ylim(-0.5, len(chart.texts) - 0.5)
    elif all(curve.kind != "f" for curve in chart.curves):
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    elif max(map(abs, axes.get_ylim())) < 1e-3 or max(map(abs, axes.get_ylim())) >= 1e6:
        # A common factor above the axis would be easy to miss, and would displace the title.
        axes.yaxis.set_major_formatter(FuncFormatter(_scientific))
    if chart.needs_legend:
        _add_legend(axes, entries)


def _scientific(value: float, _: int) -> str:
    digits, _e, exponent = f"{value:.8e}".partition("e")
    return rf"${float(digits):.9g}{{\times}}10^{{{int(exponent)}}}$" if value else "0"


def _draw_curve(axes: Axes, curve: Curve, shade: str, dashes: tuple[float, ...] = ()) -> Artist:
    (line,) = axes.plot(curve.time, curve.values, color=shade)
    line.set_drawstyle("default" if curve.kind == "f" else "steps-post")
    if dashes:
        line.set(dashes=dashes, linewidth=0.9)
    if (lone := curve.lone_points).any():
        axes.plot(curve.time[lone], curve.values[lone], ".", color=shade, ms=3, clip_on=False)
    return line


def _add_legend(axes: Axes, entries: list[tuple[Artist, str]]) -> None:
    """Beside the plot, where it hides nothing."""
    entries = entries[: 4 * _LEGEND_ROWS]
    columns = math.ceil(len(entries) / _LEGEND_ROWS)
    legend = axes.legend(
        [line for line, _ in entries],
        [""] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        borderpad=0,
        ncols=columns,
    )
    # Set afterwards, as some versions leave out a label that starts with an underscore.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(literal(label, 6 + 28 // columns))
    for sample in legend.get_lines():
        sample.set_linewidth(1.2 if sample.is_dashed() else 2)
