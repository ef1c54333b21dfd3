"""The systems and components of an SSD, as a tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pycosim.support.xml import Element
from pycosim.system.declarations import Declaration
from pycosim.system.spec import ComponentSpec
from pycosim.system.ssp.package import Document, Location
from pycosim.system.ssp.terminals import Terminal, unit_of
from pycosim.system.variables import split_index


class Description(NamedTuple):
    """The XML that describes a node, and the file that a component refers to."""

    element: Element
    document: Document
    source: Location | None = None


@dataclass(eq=False)
class Node:
    """A system, a reference to a signal dictionary, or with a `spec`, a component.

    `descriptions` come in rising precedence: a system from another file, then the component that
    refers to it.
    """

    name: str
    descriptions: list[Description]
    spec: ComponentSpec | None = None
    declarations: dict[str, Declaration] = field(default_factory=dict)
    terminals: dict[str, Terminal] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    children: dict[str, "Node"] = field(default_factory=dict)

    def walk(self) -> Iterator["Node"]:
        """Inner nodes before the ones around them."""
        for child in self.children.values():
            yield from child.walk()
        yield self

    def terminal(self, name: str) -> Terminal | None:
        """A connector or variable. An array is known by its elements, and they by it."""
        if name in self.terminals:
            return self.terminals[name]
        if declaration := self.declarations.get(name):
            name = declaration.alias_of or name
        else:
            spellings = (split_index(name)[0], f"{name}[1]", f"{name}[1,1]", f"{name}[1,1,1]")
            declaration = next(filter(None, map(self.declarations.get, spellings)), None)
        if declaration is None:
            return None
        terminal = Terminal(self.name, name, unit_of(declaration), declaration.items, declaration)
        return self.terminals.setdefault(name, terminal)

    def find(self, name: str) -> Iterator[Terminal]:
        """Everything that a hierarchical name stands for. Names with dots can make it several."""
        if terminal := self.terminal(name):
            yield terminal
        for dot in (i for i, letter in enumerate(name) if letter == "."):
            if child := self.children.get(name[:dot]):
                yield from child.find(name[dot + 1 :])
