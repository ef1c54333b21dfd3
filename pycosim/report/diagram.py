"""A system as an SVG block diagram."""

from collections import defaultdict
from itertools import accumulate, pairwise
from operator import add

from markupsafe import Markup

from pycosim.report.graph import Graph, Node, Wire, graph_of
from pycosim.report.layering import Edge, Point, lay_out
from pycosim.report.markup import joined, note, tag
from pycosim.report.style import FAULT, INK, MUTED, shorten
from pycosim.system.system import System
from pycosim.system.variables import split_index

#: Fill and outline.
_SHADES = {
    "model": ("#e1eefa", "#2f74b5"),
    "FMU": ("#e1eefa", "#2f74b5"),
    "block": ("#e3f5ed", "#1c8a66"),
    "table": ("#f0f1f3", MUTED),
}
_WIRE = "#7b8794"
# Pixels. Fonts differ, so the widths of letters err on the wide side.
_BOX_HEIGHT, _LINE_HEIGHT, _MARGIN, _ARROW = 42.0, 12.0, 12.0, 7.0
_LEAST_GAP, _WIDEST_GAP = 8.0, 54.0
_NAME_LETTER, _SMALL_LETTER, _PORT_GAP, _LOOP_REACH = 8.6, 6.8, 14.0, 22.0
_MOST_LABEL_LINES, _MOST_TOOLTIP_LINES = 3, 12


def diagram(system: System) -> Markup:
    """Signals flow down, and feedback runs up, dashed. Arrows bear the names of the outputs."""
    graph = graph_of(system)
    if not graph.nodes:
        return note("The system has no components.")
    key = "Blue: models and FMUs. Green: Python blocks. Dashed: feedback."
    if system.faults:
        key += " The mark ! shows where a fault acts."
    picture = tag("div", _Drawing(graph).svg(), class_="diagram")
    return joined([picture, note(" ".join([key, *graph.notes]))])


class _Drawing:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._labels = {e: _label(wires) for e, wires in graph.edges.items() if e[0] != e[1]}
        self._widths = {name: self._box_width(name, node) for name, node in graph.nodes.items()}
        self._nodes, self._routes = lay_out(
            {
                name: width + 2 * _LOOP_REACH * ((name, name) in graph.edges) + _MARGIN
                for name, width in self._widths.items()
            },
            {edge: _SMALL_LETTER * max(map(len, lines)) for edge, lines in self._labels.items()},
        )
        rows = max(point.row for point in self._nodes.values()) + 1
        heights = [0.0 if row % 2 else _BOX_HEIGHT for row in range(rows)]
        for edge, lines in self._labels.items():
            row = self._label_point(edge).row
            heights[row] = max(heights[row], _LINE_HEIGHT * len(lines))
        self._ports = self._place_ports()
        gaps = [_LEAST_GAP] * rows
        for edge, route in self._routes.items():
            for point, (x0, x1) in zip(route, pairwise(self._course(edge)), strict=False):
                # Edges that travel far sideways need height, or they cannot be told apart.
                gaps[point.row] = max(gaps[point.row], min(14 + abs(x1 - x0) / 6, _WIDEST_GAP))
        self._tops = list(accumulate(map(add, heights, gaps), initial=0.0))
        self._bottoms = [top + height for top, height in zip(self._tops, heights, strict=False)]

    def svg(self) -> Markup:
        points = [*self._nodes.values(), *(p for route in self._routes.values() for p in route)]
        left = min(point.x - point.width / 2 for point in points) - _MARGIN
        width = max(point.x + point.width / 2 for point in points) + _MARGIN - left
        height = self._bottoms[-1] + 2 * _MARGIN
        return tag(
            "svg",
            (self._edge(edge, wires) for edge, wires in self._graph.edges.items()),
            (self._box(name, node) for name, node in self._graph.nodes.items()),
            viewBox=f"{left:.0f} {-_MARGIN:.0f} {width:.0f} {height:.0f}",
            width=width,
            style=f"min-width: {0.75 * width:.0f}px",  # It scrolls before it is too small.
            text_anchor="middle",
            role="img",
            aria_label="System diagram",
        )

    def _box_width(self, name: str, node: Node) -> float:
        title, source = _captions(name, node)
        ports = max(sum(edge[end] == name for edge in self._labels) for end in (0, 1))
        return max(_NAME_LETTER * len(title), _SMALL_LETTER * len(source), _PORT_GAP * ports) + 24

    def _label_point(self, edge: Edge) -> Point:
        return next(point for point in self._routes[edge][1:-1] if point.width)

    def _place_ports(self) -> dict[tuple[Edge, str], float]:
        """Where edges meet a box: along its top or bottom, in the order in which they arrive."""
        sides = defaultdict(list)
        for edge, route in self._routes.items():
            for name in edge:
                beside = route[1] if route[0] is self._nodes[name] else route[-2]
                sides[name, beside.row].append((beside.x, edge))
        return {
            (edge, name): self._nodes[name].x + self._widths[name] * (place / (len(ends) + 1) - 0.5)
            for (name, _), ends in sides.items()
            for place, (_, edge) in enumerate(sorted(ends), 1)
        }

    def _course(self, edge: Edge) -> list[float]:
        """Where an edge is in each of its rows, from the top."""
        upper, lower = sorted(edge, key=lambda name: self._nodes[name].row)
        between = (point.x for point in self._routes[edge][1:-1])
        return [self._ports[edge, upper], *between, self._ports[edge, lower]]

    def _box(self, name: str, node: Node) -> Markup:
        x, top, width = self._nodes[name].x, self._tops[self._nodes[name].row], self._widths[name]
        fill, outline = _SHADES[node.kind]
        title, source = _captions(name, node)
        place = {"x": x - width / 2, "y": top, "width": width, "height": _BOX_HEIGHT}
        fault = (
            tag("circle", cx=x + width / 2 - 2, cy=top + 2, r=8, fill=FAULT),
            tag("text", "!", x=x + width / 2 - 2, y=top + 6, font_size=12, font_weight="bold"),
        )
        return tag(
            "g",
            _tooltip([f"{name}: {node.kind} {node.source}", *node.faults]),
            tag("rect", **place, rx=6, fill=fill, stroke=outline),
            tag("text", title, x=x, y=top + 18, font_size=13, font_weight=600, fill=INK),
            tag("text", source, x=x, y=top + 33, font_size=10.5, fill=MUTED),
            fault if node.faults else None,
            class_="node",
            data_node=name,
        )

    def _edge(self, edge: Edge, wires: list[Wire]) -> Markup:
        writer, reader = edge
        return tag(
            "g",
            _tooltip([wire.text for wire in wires]),
            self._loop(writer) if writer == reader else self._arrow(edge),
            class_="edge",
            color=_WIRE,
            data_from=writer,
            data_to=reader,
        )

    def _arrow(self, edge: Edge) -> list[Markup]:
        route = self._routes[edge]
        down = route[0] is self._nodes[edge[0]]
        xs = self._course(edge)
        start, end = self._bottoms[route[0].row], self._tops[route[-1].row]
        first, last = (start, end - _ARROW) if down else (start + _ARROW, end)
        path = f"M{xs[0]:.1f} {first:.1f}"
        for (x0, above), (x1, below) in pairwise(zip(xs, route, strict=True)):
            y0, y1 = max(self._bottoms[above.row], first), min(self._tops[below.row], last)
            bend = (y0 + y1) / 2
            path += f"V{y0:.1f}C{x0:.1f} {bend:.1f} {x1:.1f} {bend:.1f} {x1:.1f} {y1:.1f}"
        x, tip, back = (xs[-1], end, -_ARROW) if down else (xs[0], start, _ARROW)
        at, lines = self._label_point(edge), self._labels[edge]
        top = (self._tops[at.row] + self._bottoms[at.row] - _LINE_HEIGHT * len(lines)) / 2
        return [
            _line(path, dashed=not down),
            tag("path", d=f"M{x:.1f} {tip:.1f}l-3.5 {back}h7z", fill="currentColor"),
            tag("rect", x=at.x - 3, y=top, width=6, height=_LINE_HEIGHT * len(lines), fill="white"),
            *(
                tag("text", line, x=at.x, y=top + 9 + _LINE_HEIGHT * row, font_size=10.5, fill=INK)
                for row, line in enumerate(lines)
            ),
        ]

    def _loop(self, name: str) -> list[Markup]:
        x, top = self._nodes[name].x + self._widths[name] / 2, self._tops[self._nodes[name].row]
        path = f"M{x:.1f} {top + 32:.1f}c{_LOOP_REACH} 0 {_LOOP_REACH + 4} -16 {_ARROW} -16"
        head = f"M{x:.1f} {top + 16:.1f}l{_ARROW} -3.5v7z"
        return [_line(path, dashed=False), tag("path", d=head, fill="currentColor")]


def _line(path: str, dashed: bool) -> Markup:
    dashes = "5 3" if dashed else None
    return tag(
        "path",
        d=path,
        fill="none",
        stroke="currentColor",
        stroke_width=1.2,
        stroke_dasharray=dashes,
    )


def _captions(name: str, node: Node) -> tuple[str, str]:
    return shorten(name, 26) + f" ×{node.size:,}" * (node.size > 1), shorten(node.source, 30)


def _label(wires: list[Wire]) -> list[str]:
    names = list(dict.fromkeys(split_index(wire.output)[0] for wire in wires))
    if len(names) > _MOST_LABEL_LINES:
        names[_MOST_LABEL_LINES - 1 :] = [f"and {len(names) - _MOST_LABEL_LINES + 1} more"]
    return [shorten(name, 20) or " " for name in names]


def _tooltip(lines: list[str]) -> Markup:
    rest = len(lines) - _MOST_TOOLTIP_LINES
    return tag(
        "title", "\n".join(lines[:_MOST_TOOLTIP_LINES] + [f"and {rest:,} more"] * (rest > 0))
    )
