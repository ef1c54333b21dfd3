"""What a system diagram shows: the components and their links, reduced until they are legible."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

from pycosim.report.layering import Edge
from pycosim.support.errors import InputError
from pycosim.system.spec import ComponentSpec
from pycosim.system.system import System
from pycosim.system.variables import split_reference

_MOST_NODES, _MOST_EDGES = 24, 70


class Node(NamedTuple):
    """`kind` is "model", "FMU", "block" or "table"."""

    kind: str
    source: str
    faults: list[str]
    size: int = 1


class Wire(NamedTuple):
    output: str
    text: str


class Graph(NamedTuple):
    nodes: dict[str, Node]
    edges: dict[Edge, list[Wire]]
    notes: list[str]

    @property
    def is_legible(self) -> bool:
        return len(self.nodes) <= _MOST_NODES and len(self.edges) <= _MOST_EDGES


def graph_of(system: System) -> Graph:
    graph = _whole(system)
    if not graph.is_legible:
        graph = _grouped(graph, lambda name: re.sub(r"\d+", "#", name), "differ only in a number")
    if not graph.is_legible:
        graph = _grouped(graph, lambda name: name.partition(".")[0], "agree up to the first dot")
    return graph if graph.is_legible else _busiest(graph)


def source_of(spec: ComponentSpec) -> tuple[str, str]:
    """What kind of component it is, and a short name for what it is made from."""
    if spec.block is not None:
        return "block", getattr(spec.block, "__name__", str(spec.block).rpartition(":")[2])
    if spec.model is not None:
        return "model", spec.model.rpartition(":")[2] + (f", {spec.fidelity}" * bool(spec.fidelity))
    return "FMU" if spec.fmu else "table", PurePath(spec.fmu or spec.table or "").name


def _whole(system: System) -> Graph:
    """A system that is still being built may name components that it lacks."""

    def split(reference: str) -> tuple[str | None, str]:
        try:
            return split_reference(reference, system.components)
        except InputError:
            return None, reference

    nodes = {name: Node(*source_of(spec), []) for name, spec in system.components.items()}
    for fault in system.faults:
        if owner := split(fault.target)[0]:
            nodes[owner].faults.append(f"{fault.kind} on {fault.target}")
    edges = defaultdict(list)
    for target, connection in system.connections.items():
        (writer, output), (reader, _) = split(connection.source), split(target)
        if writer and reader:
            edges[writer, reader].append(Wire(output, f"{connection.source} → {target}"))
    return Graph(nodes, dict(edges), [])


def _grouped(graph: Graph, key: Callable[[str], str], likeness: str) -> Graph:
    members = defaultdict(list)
    for name in graph.nodes:
        members[key(name)].append(name)
    if len(members) == len(graph.nodes):
        return graph
    renamed: dict[str, str] = {}
    nodes = {}
    for shared, names in members.items():
        group = shared if len(names) > 1 else names[0]
        renamed |= dict.fromkeys(names, group)
        alike = [graph.nodes[name] for name in names]
        source = alike[0].source if len({node.source for node in alike}) == 1 else "various"
        faults = [fault for node in alike for fault in node.faults]
        nodes[group] = Node(alike[0].kind, source, faults, sum(node.size for node in alike))
    edges: dict[Edge, list[Wire]] = defaultdict(list)
    for (writer, reader), wires in graph.edges.items():
        edges[renamed[writer], renamed[reader]] += wires
    remark = f"Components whose names {likeness} are drawn as one."
    return Graph(nodes, dict(edges), [*graph.notes, remark])


def _busiest(graph: Graph) -> Graph:
    """The faulty components, and those most linked to them and to one another."""
    links = Counter(name for edge in graph.edges for name in edge)
    nearby: Counter[str] = Counter()
    ranked: list[str] = []
    for _ in range(min(_MOST_NODES, len(graph.nodes))):
        others = (name for name in graph.nodes if name not in ranked)
        ranked.append(max(others, key=lambda n: (bool(graph.nodes[n].faults), nearby[n], links[n])))
        nearby.update(name for edge in graph.edges if ranked[-1] in edge for name in edge)
    total = sum(node.size for node in graph.nodes.values())
    size = len(ranked)
    while not graph.is_legible:
        kept = set(ranked[:size])
        nodes = {name: node for name, node in graph.nodes.items() if name in kept}
        edges = {edge: wires for edge, wires in graph.edges.items() if kept.issuperset(edge)}
        graph, size = Graph(nodes, edges, graph.notes), size - 1
    shown = sum(node.size for node in graph.nodes.values())
    remark = f"Only {shown:,} of {total:,} components are drawn: the faulty and the most connected."
    return graph._replace(notes=[*graph.notes, remark])
