"""A confusion matrix made ready to show, and as HTML."""

from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from pycosim.campaign import CampaignResult, Confusion
from pycosim.report.markup import joined, tag

_RIGHT, _WRONG, _EMPTY = "#1c9a6c", "#e03131", "#f5f7fa"


class Matrix(NamedTuple):
    """`counts[i, j]` runs should have had the verdict `expected[i]`, and had `given[j]`."""

    title: str
    expected: list[str]
    given: list[str]
    counts: np.ndarray

    def shade(self, row: int, column: int) -> str:
        """Green if right and red if wrong, deeper with the share. A single mistake still shows."""
        if not (count := self.counts[row, column]):
            return _EMPTY
        opacity = 0.2 + 0.45 * count / self.counts[row].sum()
        hue = _RIGHT if self.expected[row] == self.given[column] else _WRONG
        return f"{hue}{round(255 * opacity):02x}"


def matrices_of(result: CampaignResult) -> list[Matrix]:
    return [_matrix(name, each) for name, each in result.confusions.items() if each.counts.any()]


def _matrix(name: str, confusion: Confusion) -> Matrix:
    """Verdicts that were never right have no row, and their columns come last."""
    labels, counts = confusion
    rows = np.flatnonzero(counts.any(axis=1)).tolist()
    columns = rows + [index for index in range(len(labels)) if index not in rows]
    expected, given = ([labels[index] for index in chosen] for chosen in (rows, columns))
    return Matrix(f"Verdicts of {name}", expected, given, counts[np.ix_(rows, columns)])


def matrix_table(matrix: Matrix) -> Markup:
    head = tag("tr", tag("th", "right ↓ given →"), (tag("th", label) for label in matrix.given))
    rows = (
        tag(
            "tr",
            tag("th", label),
            (
                tag("td", str(count or ""), style=f"background: {matrix.shade(row, column)}")
                for column, count in enumerate(matrix.counts[row].tolist())
            ),
        )
        for row, label in enumerate(matrix.expected)
    )
    grid = tag("table", tag("thead", head), tag("tbody", rows), class_="confusion")
    return joined([tag("h3", matrix.title), tag("div", grid, class_="table")])
