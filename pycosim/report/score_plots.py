"""A campaign's scores as plots in a page."""

from collections.abc import Sequence

from markupsafe import Markup

from pycosim.report.plots import AXIS, Json, Plot, literal, named_rows, plot_group
from pycosim.report.scores import Row, Score
from pycosim.report.style import ALARM, INK, MUTED, PUBLISHED, colour

_ROW_HEIGHT = 30


def score_plots(scores: Sequence[Score]) -> Markup:
    return plot_group(list(map(_plot, scores)), linked=False)


def _plot(score: Score) -> Plot:
    rows = score.shown
    beside = {"xref": "paper", "x": 1.01, "xanchor": "left", "showarrow": False}
    remarks = [
        beside
        | {"y": -index, "text": literal(row.remark)}
        | {"font": {"size": 11, "color": ALARM if row.failed else MUTED}}
        for index, row in enumerate(rows)
        if row.remark
    ]
    layout = {
        "height": _ROW_HEIGHT * len(rows) + 58,
        "margin": {"l": 90, "r": 16 + 7 * max(len(row.remark) for row in rows), "t": 22, "b": 30},
        "xaxis": AXIS | {"type": "log" if score.log else "linear", "showline": True},
        "yaxis": named_rows([row.label for row in rows]) | {"automargin": True},
        "annotations": remarks,
        "hovermode": "closest",
    }
    traces = [trace for index, row in enumerate(rows) for trace in _traces(row, -index)]
    return Plot(score.title, traces, layout)


def _traces(row: Row, level: int) -> list[Json]:
    def marks(values: Sequence[float], name: str, **marker: object) -> Json:
        hover = {"hovertemplate": f"{name}: %{{x:.5~g}}<extra></extra>"}
        return {
            "x": values,
            "y": [level] * len(values),
            "mode": "markers",
            "marker": marker,
        } | hover

    shade = ALARM if row.failed else colour(0)
    traces = []
    if row.box:
        low, first, median, third, high = row.box
        top, bottom = level + 0.3, level - 0.3
        dots = {
            "x": row.values,
            "y": level + row.jitter,
            "customdata": row.runs,
            "mode": "markers",
            "marker": {"color": shade, "size": 5, "opacity": 0.6 if len(row.values) < 50 else 0.3},
            "hovertemplate": "run %{customdata:d}: %{x:.5~g}<extra></extra>",
        }
        outline = {
            "x": [low, high, None, first, third, third, first, first],
            "y": [level, level, None, top, top, bottom, bottom, top],
            "mode": "lines",
            "line": {"color": INK, "width": 1},
            "hoverinfo": "skip",
        }
        middle = marks(
            [median], "median", symbol="line-ns", size=13, line={"color": INK, "width": 2}
        )
        traces += [dots, outline, middle]
    traces += [
        marks(row.interval, "limit", size=1) | {"mode": "lines+markers", "line": {"color": shade}},
        marks(row.estimate, "value", color=shade, size=8),
        marks(row.bounds, "bound", symbol="line-ns", size=18, line={"color": ALARM, "width": 1.5}),
        marks(row.published, "published", symbol="diamond-open", color=PUBLISHED, size=9),
    ]
    return [trace for trace in traces if len(trace["x"])]
