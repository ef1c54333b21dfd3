"""A campaign as a matplotlib figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure, SubFigure

from pycosim.campaign import CampaignResult
from pycosim.report.canvas import canvas, column_count, literal, name_rows
from pycosim.report.confusion import Matrix, matrices_of
from pycosim.report.scores import Row, Score, distributions, shares, statistics
from pycosim.report.style import ALARM, INK, MUTED, PUBLISHED, colour
from pycosim.support.errors import InputError, suggest, warn

_MOST_PANELS = 12
# Inches.
_PANEL_WIDTH, _ROW_HEIGHT, _FRAME_HEIGHT = 4.6, 0.24, 0.6
_CELL_WIDTH, _CELL_HEIGHT = 0.42, 0.26


def plot_campaign(
    result: CampaignResult, names: Sequence[str] = (), columns: int | None = None
) -> Figure:
    scores, matrices = _named(result, names) if names else (_usual(result), matrices_of(result))
    if not scores and not matrices:
        raise InputError(
            f"{result.path or 'The campaign'} has no metric of a finished run to draw."
        )
    columns = min(column_count(columns, usual=2 if len(scores) <= 8 else 3), len(scores) or 1)
    lines = [scores[first : first + columns] for first in range(0, len(scores), columns)]
    heights = [_ROW_HEIGHT * (1 + max(len(score.shown) for score in line)) for line in lines]
    parts = [sum(heights) + _FRAME_HEIGHT * len(lines)] if lines else []
    parts += [_CELL_HEIGHT * len(matrix.expected) + 3 * _FRAME_HEIGHT for matrix in matrices]
    widths = [_PANEL_WIDTH * columns, *(_CELL_WIDTH * len(m.given) + 2 for m in matrices)]
    with canvas(max(widths) + 0.6, sum(parts) + _FRAME_HEIGHT) as figure:
        places = list(figure.subfigures(len(parts), height_ratios=parts, squeeze=False).flat)
        if lines:
            place = places.pop(0)
            grid = place.add_gridspec(len(lines), columns, height_ratios=heights)
            for index, score in enumerate(scores):
                _draw_score(place.add_subplot(grid[index]), score)
            _add_key(place)
        for place, matrix in zip(places, matrices, strict=True):
            _draw_matrix(place.add_subplot(), matrix)
        if result.status != "complete":
            figure.suptitle(f"The campaign is not complete: {result.status}", color=ALARM, size=9)
    return figure


def _usual(result: CampaignResult) -> list[Score]:
    scores = [*(score for score in distributions(result) if not score.is_flag), *shares(result)]
    ranked = sorted(scores, key=lambda score: not score.is_judged)
    if left_out := [score.name for score in ranked[_MOST_PANELS:]]:
        warn(f"Not drawn, for want of room: {', '.join(left_out)}. Name those that you want.")
    return [score for score in scores if score.name not in left_out]


def _named(result: CampaignResult, names: Sequence[str]) -> tuple[list[Score], list[Matrix]]:
    scores = {score.name: score for score in (*statistics(result), *distributions(result))}
    matrices = matrices_of(result)
    known = [*scores, "confusion"] if matrices else list(scores)
    for name in names:
        if name not in known:
            origin = result.path or "The campaign"
            raise InputError(f"{origin} has nothing to draw as '{name}'. {suggest(name, known)}")
    chosen = [scores[name] for name in names if name in scores]
    return chosen, matrices if "confusion" in names else []


def _draw_score(axes: Axes, score: Score) -> None:
    axes.set_title(literal(score.title, 80).replace(", judged by", "\njudged by"))
    rows = score.shown
    for index, row in enumerate(rows):
        _draw_row(axes, row, -index)
    if score.log:
        axes.set_xscale("log")
    else:
        axes.ticklabel_format(axis="x", scilimits=(-3, 5), useMathText=True)
        axes.locator_params(axis="x", nbins=6)
    name_rows(axes, [row.label for row in rows])


def _draw_row(axes: Axes, row: Row, level: int) -> None:
    def mark(values: Sequence[float], marker: str, **look: Any) -> None:
        if values:
            axes.plot(values, [level] * len(values), marker, **look)

    shade = ALARM if row.failed else colour(0)
    if row.box:
        low, first, median, third, high = row.box
        opacity = 0.6 if len(row.values) < 50 else 0.3
        axes.plot(row.values, level + row.jitter, ".", color=shade, ms=3.5, mew=0, alpha=opacity)
        mark([low, high], "-", color=INK, linewidth=0.7)
        top, bottom = level + 0.3, level - 0.3
        axes.plot([first, third, third, first, first], [top, top, bottom, bottom, top], INK, lw=0.7)
        mark([median], "|", color=INK, ms=10, mew=1.8, label="median, quartiles, 5–95 %")
    mark(row.interval, "-", color=shade, linewidth=1.4)
    mark(row.estimate, "o", color=shade, ms=4.5)
    mark(row.bounds, "|", color=ALARM, ms=15, mew=1.3, label="bound")
    mark(row.published, "D", color=PUBLISHED, mfc="none", ms=5.5, mew=1.2, label="published")
    axes.text(
        *(1.02, level, row.remark),
        transform=axes.get_yaxis_transform(),
        color=ALARM if row.failed else MUTED,
        va="center",
        size=7.5,
    )


def _draw_matrix(axes: Axes, matrix: Matrix) -> None:
    cells = np.zeros((*matrix.counts.shape, 4))
    for (row, column), count in np.ndenumerate(matrix.counts):
        cells[row, column] = to_rgba(matrix.shade(row, column))
        if count:
            axes.text(column, row, str(count), ha="center", va="center", size=8)
    axes.pcolormesh(*(np.arange(n) for n in matrix.counts.shape[::-1]), cells, ec="white", lw=0.5)
    axes.set_title(literal(matrix.title))
    axes.set_aspect(_CELL_HEIGHT / _CELL_WIDTH)
    given = [literal(label, 20) for label in matrix.given]
    axes.set_xticks(range(len(given)), given, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(matrix.expected)), [literal(label, 20) for label in matrix.expected])
    axes.set(xlabel="Verdict given", ylabel="Right verdict")
    axes.set(xlim=(-0.5, len(given) - 0.5), ylim=(len(matrix.expected) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)


def _add_key(figure: SubFigure) -> None:
    marks = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if marks:
        figure.legend(marks.values(), marks.keys(), loc="outside lower center", ncols=len(marks))
