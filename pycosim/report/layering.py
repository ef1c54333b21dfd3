"""Laying a directed graph out in rows, by the method of Sugiyama, Tagawa and Toda (1981).

Nodes take the even rows. An edge has a point of its own in each row that it crosses, and one of
those is as wide as its label, so that nothing is ever drawn over anything else.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import inf
from random import Random
from statistics import fmean, median_low

import numpy as np

Edge = tuple[str, str]

_GAP, _LEAST_GAP = 18.0, 10.0
_LOOSE_IN_A_ROW = 6
_ATTEMPTS, _SWEEPS, _RELAXATIONS = 12, 6, 60
_MOST_POINTS_TO_RETRY = 300


@dataclass(eq=False)
class Point:
    """A node, or where an edge crosses a row. `x` is its middle."""

    row: int
    width: float = 0.0
    x: float = 0.0
    above: list["Point"] = field(default_factory=list)
    below: list["Point"] = field(default_factory=list)


def lay_out(
    widths: Mapping[str, float], label_widths: Mapping[Edge, float]
) -> tuple[dict[str, Point], dict[Edge, list[Point]]]:
    """Each node's point, and each edge's points from its top to its bottom. No edge is a loop."""
    levels = _levels(list(widths), list(label_widths))
    nodes = {name: Point(2 * levels[name], width) for name, width in widths.items()}
    routes = {}
    for edge, label_width in label_widths.items():
        top, bottom = sorted((nodes[name] for name in edge), key=lambda point: point.row)
        route = routes[edge] = [top, *map(Point, range(top.row + 1, bottom.row)), bottom]
        route[1 if top is nodes[edge[0]] else -2].width = label_width
        for upper, lower in pairwise(route):
            upper.below.append(lower)
            lower.above.append(upper)
    rows: list[list[Point]] = [[] for _ in range(2 * max(levels.values(), default=0) + 1)]
    for point in [*nodes.values(), *(point for route in routes.values() for point in route[1:-1])]:
        rows[point.row].append(point)
    rows = [row for row in _untangled(rows) if row]
    _spread(rows, set(nodes.values()))
    _straighten(rows, list(routes.values()))
    return nodes, routes


def _levels(names: list[str], edges: list[Edge]) -> dict[str, int]:
    """Most edges point down, and are as short as moving one node at a time can make them."""
    linked = {name for edge in edges for name in edge}
    order = _flow_order([name for name in names if name in linked], edges)
    uppers, lowers = defaultdict(list), defaultdict(list)
    for edge in edges:
        upper, lower = sorted(edge, key=order.index)
        uppers[lower].append(upper)
        lowers[upper].append(lower)
    levels: dict[str, int] = {}
    for name in order:
        levels[name] = max((levels[upper] + 1 for upper in uppers[name]), default=0)
    for name in order[::-1] * 3:
        wanted = median_low(levels[other] for other in uppers[name] + lowers[name])
        room = min((levels[lower] - 1 for lower in lowers[name]), default=levels[name])
        levels[name] = max(levels[name], min(wanted, room))
    free = max(levels.values(), default=-1) + 1
    loose = [name for name in names if name not in linked]
    return levels | {name: free + index // _LOOSE_IN_A_ROW for index, name in enumerate(loose)}


def _flow_order(names: list[str], edges: list[Edge]) -> list[str]:
    """Follow the signals from the first node: only the edge that closes a loop runs backwards."""
    seen: set[str] = set()
    finished: list[str] = []

    def visit(name: str) -> None:
        if name not in seen:
            seen.add(name)
            for reader in names:
                if (name, reader) in edges:
                    visit(reader)
            finished.append(name)

    for name in names:
        visit(name)
    return finished[::-1]


def _untangled(rows: list[list[Point]]) -> list[list[Point]]:
    """The order with the fewest crossings that sorting rows by their neighbours comes upon."""
    best, fewest = rows, inf
    chance = Random(0)
    for _ in range(_ATTEMPTS if sum(map(len, rows)) <= _MOST_POINTS_TO_RETRY else 1):
        for row in rows:
            _number(row)
        for sweep in range(_SWEEPS):
            down = sweep % 2 == 0
            for row in rows if down else rows[::-1]:
                row.sort(key=lambda p: fmean(q.x for q in (p.above if down else p.below) or [p]))
                _number(row)
            if (crossings := sum(map(_crossings, rows))) < fewest:
                best, fewest = [list(row) for row in rows], crossings
        for row in rows:
            chance.shuffle(row)
    return best


def _number(row: list[Point]) -> None:
    for place, point in enumerate(row):
        point.x = place


def _crossings(row: list[Point]) -> int:
    ends = [(point.x, lower.x) for point in row for lower in point.below]
    return sum((a[0] - b[0]) * (a[1] - b[1]) < 0 for a, b in combinations(ends, 2))


def _spread(rows: list[list[Point]], nodes: set[Point]) -> None:
    """Move each point as near to its neighbours as the order and widths in its row allow."""
    from scipy.optimize import isotonic_regression

    def pull(a: Point, b: Point) -> float:
        return 1.0 if a in nodes or b in nodes else 12.0  # Long edges should run straight.

    packed = []
    for row in rows:
        widths = np.array([point.width for point in row]) + _GAP
        packed.append(np.cumsum(widths) - widths / 2 - widths.sum() / 2)
        for point, x in zip(row, packed[-1], strict=True):
            point.x = x
    for _ in range(_RELAXATIONS):
        for row, offsets in zip(rows, packed, strict=True):
            pulls = [[(pull(p, q), q.x) for q in p.above + p.below or [p]] for p in row]
            weights = np.array([sum(weight for weight, _ in each) for each in pulls])
            wanted = np.array([sum(weight * x for weight, x in each) for each in pulls]) / weights
            shifts = isotonic_regression(wanted - offsets, weights=weights).x
            for point, x in zip(row, (offsets + shifts).tolist(), strict=True):
                point.x = x


def _straighten(rows: list[list[Point]], routes: list[list[Point]]) -> None:
    """Line up each stretch of an edge that has room for it between its neighbours."""
    neighbours = [pair for row in rows for pair in pairwise(row)]
    lefts = {right: left for left, right in neighbours}
    rights = dict(neighbours)

    def limit(point: Point, other: Point | None, side: int) -> float:
        if other is None:
            return side * inf
        return other.x - side * ((point.width + other.width) / 2 + _LEAST_GAP)

    for route in sorted(routes, key=len, reverse=True) * 3:
        stretch: list[Point] = []
        low, high = -inf, inf
        for point in route[1:-1]:
            left, right = limit(point, lefts.get(point), -1), limit(point, rights.get(point), 1)
            if max(low, left) > min(high, right):
                stretch, low, high = [], -inf, inf
            stretch.append(point)
            low, high = max(low, left), min(high, right)
            x = min(max(fmean(each.x for each in stretch), low), high)
            for each in stretch:
                each.x = x
