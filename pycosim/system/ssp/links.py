"""One connection of an SSD, turned the way that its value flows."""

from typing import NamedTuple

from pycosim.support.errors import InputError, suggest
from pycosim.support.xml import Element
from pycosim.system.ssp.elements import attribute
from pycosim.system.ssp.nodes import Node
from pycosim.system.ssp.quantities import Transformation, read_transformation
from pycosim.system.ssp.terminals import Terminal

_GIVING = ("output", "local", "internal", "constant", "calculatedParameter", "independent")
_TAKING = ("input", "parameter", "structuralParameter")


class End(NamedTuple):
    terminal: Terminal
    indices: tuple[int, ...] = ()


class Link(NamedTuple):
    source: End
    target: End
    transformation: Transformation


def read_link(connection: Element, system: Node) -> Link:
    """Start and end say nothing of direction: the kinds of the connectors do."""
    (start, start_gives), (end, end_gives) = (
        _end(connection, side, system) for side in ("start", "end")
    )
    if start_gives is not None and start_gives == end_gives:
        raise InputError(
            f"'{start.terminal}' and '{end.terminal}' both {'give' if start_gives else 'take'} a "
            "value. Connect an output to an input."
        )
    source, target = (end, start) if end_gives or start_gives is False else (start, end)
    return Link(source, target, read_transformation(connection))


def _end(connection: Element, side: str, system: Node) -> tuple[End, bool | None]:
    """One end of a connection, and whether it gives the value; None if it could do either."""
    owner = connection.get(f"{side}Element")
    name = attribute(connection, f"{side}Connector", str)
    if owner and owner not in system.children:
        raise InputError(f"there is no element '{owner}'. {suggest(owner, system.children)}")
    node = system.children[owner] if owner else system
    if (terminal := node.terminal(name)) is None:
        known = suggest(name, node.declarations or node.terminals)
        raise InputError(f"'{node.name or 'the system'}' has no connector '{name}'. {known}")
    index = attribute(connection, f"{side}Indices", lambda text: tuple(map(int, text.split())), " ")
    kind = terminal.declaration.variable.causality if terminal.declaration else node.kinds.get(name)
    # Seen from within, a system's input gives a value.
    gives = (kind in _GIVING) == bool(owner) if kind in _GIVING + _TAKING else None
    return End(terminal, index), gives
