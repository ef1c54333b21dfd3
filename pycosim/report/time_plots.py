"""Charts and a timeline as zoomable plots on one time axis."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from pycosim.report.charts import LANE_FILL, Chart, Curve, Window
from pycosim.report.envelope import Envelope
from pycosim.report.markup import joined, note
from pycosim.report.plots import AXIS, Json, Plot, literal, named_rows, plot_group
from pycosim.report.style import ALARM, FAULT, FAULT_OPACITY, INK, colour, typeset_unit
from pycosim.report.timeline import Lane, Timeline

#: The most samples worth reading for one curve, and the most in a whole page.
CURVE_POINTS, _PAGE_POINTS = 20_000, 200_000
_FEWEST_POINTS = 100
# Pixels. Every plot has the same margins, so that their time axes line up.
_MARGIN = {"l": 150, "r": 170, "t": 8, "b": 26, "autoexpand": False}
_PLOT_HEIGHT, _LANE_HEIGHT = 180, 22


def time_plots(charts: Sequence[Chart], timeline: Timeline) -> Markup:
    charts = _within_budget(charts, timeline.window)
    plots = [_timeline_plot(timeline)] if timeline.lanes else []
    plots += [_chart_plot(chart, timeline) for chart in charts]
    if not plots:
        return Markup()
    advice = "Drag to zoom every plot, and double-click to zoom out."
    if timeline.faults and charts:
        advice += " Shading marks a fault."
    if timeline.alarms and charts:
        advice += " A dotted line marks a first alarm."
    if any(curve.thinned for chart in charts for curve in (*chart.curves, *chart.thresholds)):
        advice += (
            " Long signals are thinned to their extremes:"
            " for every sample of a stretch, make a report with --start and --end."
        )
    return joined([note(advice), plot_group(plots, linked=True)])


def _within_budget(charts: Sequence[Chart], window: Window) -> list[Chart]:
    """Thin the longest curves until all fit in a page."""
    sizes = [len(curve.time) for chart in charts for curve in (*chart.curves, *chart.thresholds)]
    limit = CURVE_POINTS
    while sum(min(size, limit) for size in sizes) > _PAGE_POINTS and limit > _FEWEST_POINTS:
        limit = limit * 9 // 10

    def thin(curve: Curve) -> Curve:
        if len(curve.time) <= limit:
            return curve
        envelope = Envelope(*window, limit)
        envelope.add(curve.time, curve.values)
        return replace(curve, time=envelope.time, values=envelope.values, thinned=True)

    return [
        replace(c, curves=list(map(thin, c.curves)), thresholds=list(map(thin, c.thresholds)))
        for c in charts
    ]


def _layout(window: Window, height: float, vertical: Json) -> Json:
    time = {"range": list(window), "ticksuffix": " s", "hoverformat": ".10~g", "showline": True}
    return {
        "height": round(height) + 34,
        "margin": _MARGIN,
        "xaxis": AXIS | time | {"exponentformat": "none"},
        "yaxis": vertical,
    }


def _timeline_plot(timeline: Timeline) -> Plot:
    labels = [lane.label for lane in timeline.lanes]
    layout = _layout(timeline.window, _LANE_HEIGHT * len(labels), named_rows(labels))
    traces = [_lane_trace(lane, -row) for row, lane in enumerate(timeline.lanes)]
    return Plot("Faults and events", traces, layout | {"barmode": "overlay"})


def _lane_trace(lane: Lane, level: int) -> Json:
    starts = [span.start for span in lane.spans]
    texts = [literal(f"{span.start:.9g} s: {span.text}", 120) for span in lane.spans]
    trace = {"y": [level] * len(starts), "hovertext": texts, "hoverinfo": "text"}
    if not lane.is_fault:
        marker = {"color": lane.colour, "symbol": "diamond-tall", "size": 9}
        return trace | {"x": starts, "mode": "markers", "marker": marker, "cliponaxis": False}
    return trace | {
        "type": "bar",
        "orientation": "h",
        "base": starts,
        "x": [span.end - span.start for span in lane.spans],
        "width": 0.5,
        "marker": {
            "color": lane.colour,
            "opacity": 0.6,
            "line": {"color": lane.colour, "width": 1},
        },
    }


def _chart_plot(chart: Chart, timeline: Timeline) -> Plot:
    if chart.has_lanes:
        traces = [trace for row, curve in enumerate(chart.curves) for trace in _flag(curve, row)]
        rows = named_rows([curve.label for curve in chart.curves])
        layout = _layout(timeline.window, _LANE_HEIGHT * (len(chart.curves) + 0.2), rows)
    else:
        traces = _curve_traces(chart)
        height = _LANE_HEIGHT * (len(chart.texts) + 1) if chart.texts else _PLOT_HEIGHT
        layout = _layout(timeline.window, height, _value_axis(chart))
        layout["showlegend"] = chart.needs_legend
        layout["legend"] = {"x": 1.01, "y": 1, "itemsizing": "constant", "tracegroupgap": 0}
    across = {"yref": "paper", "y0": 0, "y1": 1}
    shade = {"fillcolor": FAULT, "opacity": FAULT_OPACITY, "line": {"width": 0}, "layer": "below"}
    dotted = {"type": "line", "line": {"color": ALARM, "width": 1, "dash": "2px,3px"}}
    shapes = [across | shade | {"x0": start, "x1": end} for start, end in timeline.faults]
    shapes += [across | dotted | {"x0": time, "x1": time} for time in timeline.alarms]
    return Plot(chart.title, traces, layout | {"shapes": shapes, "hovermode": "x unified"})


def _value_axis(chart: Chart) -> Json:
    title = {"text": literal(typeset_unit(chart.unit)), "standoff": 8}
    axis = AXIS | {"title": title, "fixedrange": True}
    if span := chart.log_range:
        return axis | {"type": "log", "range": [math.log10(end) for end in span], "minexponent": 3}
    if chart.texts:
        levels = list(range(len(chart.texts)))
        texts = [literal(text, 22) for text in chart.texts]
        return axis | {"tickvals": levels, "ticktext": texts, "range": [-0.5, len(texts) - 0.5]}
    return axis


def _curve_traces(chart: Chart) -> list[Json]:
    traces = [
        _trace(curve, {"color": colour(index), "width": 1.5 * width})
        for index, (curve, width) in enumerate(zip(chart.curves, chart.line_widths, strict=True))
    ]
    for index, curve in enumerate(chart.thresholds):
        shared = {"name": "threshold", "legendgroup": "threshold", "showlegend": index == 0}
        traces.append(_trace(curve, {"color": INK, "width": 1.1, "dash": "5px,3px"}) | shared)
    return traces


def _trace(curve: Curve, line: Json) -> Json:
    trace = {
        "name": literal(curve.label, 20),
        "x": curve.time,
        "y": _compact(curve.values),
        "mode": "lines",
        "line": line | {"shape": "linear" if curve.kind == "f" else "hv"},
    }
    if (lone := curve.lone_points).any():
        trace |= {"mode": "lines+markers", "marker": {"size": 5 * lone.astype(np.float32)}}
    return trace


def _flag(curve: Curve, row: int) -> list[Json]:
    """An unseen floor, and the flag filled down to it."""
    base = -row - LANE_FILL / 2
    floor = replace(curve, values=np.full_like(curve.values, base))
    flag = replace(curve, values=base + LANE_FILL * curve.values)
    filled = {"fill": "tonexty", "fillcolor": f"{colour(row)}40", "hoverinfo": "skip"}
    return [
        _trace(floor, {"width": 0}) | {"hoverinfo": "skip"},
        _trace(flag, {"color": colour(row), "width": 1.5}) | filled,
    ]


def _compact(values: np.ndarray) -> np.ndarray:
    """Single precision, unless that would show: a ripple on a large value, or a value too small."""
    finite = values[np.isfinite(values)]
    with np.errstate(over="ignore"):
        error = np.abs(finite.astype(np.float32) - finite)
        allowed = 1e-6 * np.minimum(np.ptp(finite) if len(finite) else 0, np.abs(finite))
    return values.astype(np.float32) if (error <= allowed).all() else values
