"""The tree of systems and components that an SSD describes, with the links within each system."""

from collections import Counter
from functools import cache
from pathlib import Path

from pycosim.support.errors import InputError, Problems, suggest
from pycosim.support.xml import Element, read_xml
from pycosim.system.declarations import Declaration, read_declarations
from pycosim.system.spec import ComponentSpec
from pycosim.system.ssp.elements import attribute, children, first, tag
from pycosim.system.ssp.links import Link, read_link
from pycosim.system.ssp.nodes import Description, Node
from pycosim.system.ssp.notes import Notes
from pycosim.system.ssp.package import Document, Location, open_structure
from pycosim.system.ssp.terminals import Terminal
from pycosim.system.variables import Variable

MAX_DEPTH = 50
MAX_ELEMENTS = 100_000

_FMU = "application/x-fmu-sharedlibrary"
_SYSTEMS = ("application/x-ssp-definition", "application/x-ssp-package")
_TABLES = ("application/table", "text/csv")

_Dictionaries = dict[str, dict[str, Terminal]]


class Hierarchy:
    """Reads the tree under `root`, and gathers its `links`. What it ignores goes into `notes`."""

    def __init__(self, document: Document, notes: Notes) -> None:
        self.links: list[Link] = []
        self._notes = notes
        self._problems = Problems()
        self._names: set[str] = set()
        self._read_declarations = cache(_read_variables)
        self._open_structure = cache(open_structure)
        self.root = Node("", [_root_system(document)])
        self._fill_system(self.root, {}, depth=0)
        self._problems.raise_any()

    def _fill_system(self, node: Node, outer: _Dictionaries, depth: int) -> None:
        element, document, _ = node.descriptions[0]
        if depth > MAX_DEPTH or len(self._names) > MAX_ELEMENTS:
            raise _TooLargeError(
                f"{document.location.label}: systems nest more than {MAX_DEPTH} deep, or hold more "
                f"than {MAX_ELEMENTS} elements. Does a system contain itself?"
            )
        with document.about():
            self._read_connectors(node)
            dictionaries = outer | _read_dictionaries(node)
            listed = children(element, "Elements", "*")
            names = [attribute(child, "name", str) for child in listed]
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise InputError(f"one system has two elements named '{twice[0]}'. Rename one.")
        for name, child in zip(names, listed, strict=True):
            inner = Node(self._flat_name(node, name), [Description(child, document)])
            with self._problems.about(), document.about(inner.name):
                self._fill(inner, dictionaries, depth)
                node.children[name] = inner
        broken = set(names) - node.children.keys()
        for connection in children(element, "Connections", "Connection"):
            # The connections of a broken element would only repeat its problem.
            if broken.isdisjoint(map(connection.get, ("startElement", "endElement"))):
                with self._problems.about(), document.about(f"line {connection.sourceline}"):
                    self.links.append(read_link(connection, node))

    def _flat_name(self, parent: Node, name: str) -> str:
        wanted = flat = f"{parent.name}.{name}" if parent.name else name
        while flat in self._names:
            flat += "_"
        if flat != wanted:
            self._notes.add("renamed, as another element has the same full name", flat)
        self._names.add(flat)
        return flat

    def _fill(self, node: Node, dictionaries: _Dictionaries, depth: int) -> None:
        element, document, _ = node.descriptions[0]
        media_type = element.get("type", _FMU).partition(";")[0].strip()
        if tag(element) == "System":
            self._fill_system(node, dictionaries, depth + 1)
        elif tag(element) == "SignalDictionaryReference":
            name = attribute(element, "dictionary", str)
            if name not in dictionaries:
                raise InputError(f"there is no dictionary '{name}'. {suggest(name, dictionaries)}")
            node.terminals = dictionaries[name]
            self._read_connectors(node)
        elif (uri := element.get("source")) is None:
            self._notes.add("components left out, as they have no source", node.name)
            self._read_connectors(node)
        elif media_type in _SYSTEMS or uri.partition("#")[0].lower().endswith((".ssp", ".ssd")):
            inner = self._referenced_system(uri, document)
            node.descriptions = [inner, Description(element, document, inner.source)]
            self._fill_system(node, dictionaries, depth + 1)
        else:
            self._fill_component(node, media_type, uri)

    def _referenced_system(self, uri: str, document: Document) -> Description:
        file, _, fragment = uri.partition("#")
        if file:
            source = document.location.follow(file)
            if source.path.suffix.lower() != ".ssd":
                return _root_system(self._open_structure(source, fragment), source.inside())
            document = self._open_structure(source, None)
            if not fragment:
                return _root_system(document, source)
        for element in document.root.xpath("//*[@id=$id]", id=fragment):
            if tag(element) == "System":
                return Description(element, document, document.location)
        raise InputError(f"'{uri}' refers to no system: none has the id '{fragment}'.")

    def _fill_component(self, node: Node, media_type: str, uri: str) -> None:
        element, document, _ = node.descriptions[0]
        is_table = media_type in _TABLES and not uri.lower().endswith(".mat")
        implementation = element.get("implementation", "any")
        if not (is_table or media_type == _FMU or uri.lower().endswith(".fmu")):
            raise InputError(
                f"'{uri}', of type {media_type}, cannot be run. Replace it by an FMU or a CSV file."
            )
        if implementation not in ("any", "CoSimulation", "ModelExchange"):
            raise InputError(f"{implementation} cannot be run. Use CoSimulation or ModelExchange.")
        source = document.location.follow(uri)
        if is_table:
            node.spec = ComponentSpec(table=str(source.path))
            for connector in children(element, "Connectors", "Connector"):
                name = attribute(connector, "name", str)
                node.declarations[name] = Declaration(Variable(name, "output"), 0, "Real")
        else:
            node.spec = ComponentSpec(fmu=str(source.path))
            if implementation != "any":
                node.spec.interface = "cs" if implementation == "CoSimulation" else "me"
            source = source.inside()
            node.declarations = self._read_declarations(
                source.follow("modelDescription.xml").path, uri
            )
        node.descriptions = [Description(element, document, source)]
        self._read_connectors(node)

    def _read_connectors(self, node: Node) -> None:
        element, document, _ = node.descriptions[0]
        for connector in children(element, "Connectors", "Connector"):
            name = attribute(connector, "name", str)
            node.kinds[name] = connector.get("kind", "unspecified")
            if node.spec is None:
                node.terminals.setdefault(name, Terminal(node.name, name))
            if terminal := node.terminal(name):
                _describe(terminal, connector, document)
            else:
                self._notes.add("connectors that their FMU lacks", f"{node.name}.{name}")


class _TooLargeError(Exception):
    """Passes every handler of `InputError`, so that the reading stops at once."""


def read_hierarchy(document: Document, notes: Notes) -> Hierarchy:
    try:
        return Hierarchy(document, notes)
    except _TooLargeError as error:
        raise InputError(str(error)) from None


def _root_system(document: Document, source: Location | None = None) -> Description:
    if (system := first(document.root, "System")) is None:
        raise InputError(f"{document.location.label} holds no <System>. Export it again.")
    return Description(system, document, source)


def _describe(terminal: Terminal, connector: Element, document: Document) -> None:
    """A unit stated in the SSD says what the numbers mean there, whatever the FMU says."""
    for typed in connector:
        unit = document.definitions.unit(typed.get("unit", ""))
        if unit.name and unit.name != terminal.unit.name:
            terminal.unit = unit
        if tag(typed) == "Enumeration" and not terminal.items:
            terminal.items = document.definitions.enumerations.get(typed.get("name"), {})


def _read_dictionaries(system: Node) -> _Dictionaries:
    element, document, _ = system.descriptions[0]
    dictionaries: _Dictionaries = {}
    for dictionary in children(element, "SignalDictionaries", "SignalDictionary"):
        name = attribute(dictionary, "name", str)
        content = document.content(dictionary, "SignalDictionary")
        entries = dictionaries[name] = {}
        for entry in children(content.root, "DictionaryEntry"):
            signal = attribute(entry, "name", str)
            entries[signal] = Terminal(name, signal)
            _describe(entries[signal], entry, content)
    return dictionaries


def _read_variables(description: Path, fmu: str) -> dict[str, Declaration]:
    label = f"{fmu}: {description.name}"
    return read_declarations(read_xml(description, label), label)
