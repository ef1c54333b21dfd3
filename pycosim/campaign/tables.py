"""A campaign's figures as tables of text, laid out as a paper would: ours beside the published."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pycosim.campaign.diagnosis import Confusion
from pycosim.campaign.statistics import Figure

_MOST_GROUPS_ACROSS = 8
_GAP = 3


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def figure_tables(figures: Sequence[Figure], width: int) -> Iterator[Table]:
    """Groups go across if they are few, and down otherwise. What is too wide is split."""
    by_grouping = defaultdict(list)
    for figure in figures:
        by_grouping[figure.by].append(figure)
    for by, alike in sorted(by_grouping.items(), key=lambda item: not item[0]):
        if not by:
            yield _overall(alike)
            continue
        groups = list(dict.fromkeys(figure.group for figure in alike))
        blocks = list(_lines(alike, groups))
        title = f"By {' and '.join(by)}"
        if len(by) == 1 and len(groups) <= _MOST_GROUPS_ACROSS:
            names, *columns = zip(*(line for block in blocks for line in block), strict=True)
            headed = [[[*group, *cells]] for group, cells in zip(groups, columns, strict=True)]
            yield from _split(title, [["", *names]], headed, width)
        else:
            stubs = [[name, *(group[i] for group in groups)] for i, name in enumerate(by)]
            yield from _split(title, stubs, blocks, width)


def confusion_tables(name: str, matrix: Confusion, width: int) -> Iterator[Table]:
    """Rows and columns with no run are left out."""
    rows = np.flatnonzero(matrix.counts.any(axis=1))
    stub = ["right \\ given", *(matrix.labels[row] for row in rows)]
    blocks = [
        [[label, *(str(count or "·") for count in counts)]]
        for label, counts in zip(matrix.labels, matrix.counts[rows].T.tolist(), strict=True)
        if any(counts)
    ]
    if blocks:
        yield from _split(f"Verdicts of {name}", [stub], blocks, width)


def _overall(figures: list[Figure]) -> Table:
    header = ["Statistic", "Value", "Unit", "Interval", "Runs", "Bounds", "Published", "Verdict"]
    rows = [
        [f.name, _value(f), f.unit, _interval(f), str(f.runs), *_expectations(f)]
        for f in figures
        if f.runs or f.bounds
    ]
    return Table("Overall", header, rows)


def _expectations(figure: Figure) -> list[str]:
    return [
        figure.bounds,
        _published(figure),
        {True: "pass", False: "FAIL", None: ""}[figure.passed],
    ]


def _lines(figures: list[Figure], groups: list[tuple[str, ...]]) -> Iterator[list[list[str]]]:
    """For each statistic, its lines: a heading, then a cell for each group."""
    by_name: dict[str, dict[tuple[str, ...], Figure]] = defaultdict(dict)
    for figure in figures:
        by_name[figure.name][figure.group] = figure
    yield [["runs", *(str(max(each[g].runs for each in by_name.values())) for g in groups)]]
    for name, each in by_name.items():
        unit = each[groups[0]].unit
        cells: dict[str, Callable[[Figure], str]] = {
            f"{name} [{unit}]" if unit else name: _judged_value,
            "  interval": _interval,
            "  published": _published,
            "  bounds": lambda figure: figure.bounds,
        }
        lines = [
            [heading, *(cell(each[group]) if each[group].runs else "" for group in groups)]
            for heading, cell in cells.items()
        ]
        if used := [line for line in lines if any(line[1:])]:
            yield used


def _split(
    title: str, stubs: list[list[str]], blocks: list[list[list[str]]], width: int
) -> Iterator[Table]:
    """Tables that each repeat the columns `stubs`, and take as many blocks of columns as fit."""
    pages = [list(stubs)]
    for block in blocks:
        needed = sum(max(map(len, column)) + _GAP for column in pages[-1] + block) - _GAP
        if needed > width and len(pages[-1]) > len(stubs):
            pages.append(list(stubs))
        pages[-1] += block
    for columns in pages:
        header, *rows = map(list, zip(*columns, strict=True))
        yield Table(title, header, [row for row in rows if any(row[len(stubs) :])])


def _number(value: float, is_share: bool) -> str:
    if math.isnan(value):
        return "none"
    if not is_share:
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{100 * value:.{5 if 0.999 < value < 1 else 3}g} %"  # 99.96 % is not 100 %.


def _value(figure: Figure) -> str:
    return _number(figure.value, figure.is_share) if figure.runs else "no runs"


def _judged_value(figure: Figure) -> str:
    return _value(figure) + (" FAIL" if figure.passed is False else "")


def _interval(figure: Figure) -> str:
    if math.isnan(figure.low):
        return ""
    return f"{_number(figure.low, True).removesuffix(' %')}–{_number(figure.high, True)}"


def _published(figure: Figure) -> str:
    if isinstance(figure.published, float):
        return _number(figure.published, figure.is_share)
    return figure.published or ""
