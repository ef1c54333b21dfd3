"""The ends of connections and the targets of values: connectors, and the variables of FMUs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pycosim.support.xml import Element, read_xml
from pycosim.system.ssp.elements import children, first, tag
from pycosim.system.ssp.quantities import Definitions, Unit, items_of
from pycosim.system.variables import Variable

_TYPES = {"Real": "float64", "Integer": "int32", "Boolean": "bool", "Enumeration": "int64"}


class Declaration(NamedTuple):
    """What reading a system needs to know of a variable. `kind` is as for a connector."""

    variable: Variable
    kind: str
    items: Mapping[str, int] = {}
    tunable: bool = False
    relative: bool = False  # A difference, to which the offset of a unit does not apply.

    @property
    def unit(self) -> Unit:
        return Unit(self.variable.unit, self.variable.base_unit)


@dataclass(eq=False)
class Terminal:
    """A connector. That of a component has a `declaration`; that of a system only passes on."""

    owner: str
    name: str
    unit: Unit = field(default_factory=Unit)
    items: Mapping[str, int] = field(default_factory=dict)
    declaration: Declaration | None = None

    def __str__(self) -> str:
        return f"{self.owner}.{self.name}" if self.owner else self.name


def read_declarations(description: Path) -> dict[str, Declaration]:
    """The variables in a model description of FMI 1, 2 or 3, by name and by alias."""
    root = read_xml(description)
    definitions = Definitions(root)
    # FMI 3 states a type on the element itself; FMI 1 and 2 on its first child.
    modern = root.get("fmiVersion", "").startswith("3")
    types = {
        each.get("name"): each if modern else first(each, "*")
        for each in children(root, "TypeDefinitions", "*")
    }
    declarations = {}
    for element in children(root, "ModelVariables", "*"):
        typed = element if modern else first(element, "*")
        if typed is None:
            continue
        declared = types.get(typed.get("declaredType"))
        facts = {**({} if declared is None else declared.attrib), **typed.attrib}
        unit = definitions.unit(facts.get("unit", ""))
        kind = _kind(element)
        has_start = typed.get("start") is not None or first(typed, "Start") is not None
        variable = Variable(
            element.get("name", ""),
            "local",
            _TYPES.get(tag(typed), tag(typed).lower()),
            unit=unit.name,
            base_unit=unit.base,
            start=typed.get("start"),
            settable=kind in ("input", "parameter") or (has_start and kind != "constant"),
        )
        declaration = Declaration(
            variable,
            kind,
            items={} if declared is None else items_of(declared),
            tunable=element.get("variability") == "tunable",
            relative=facts.get("relativeQuantity") in ("true", "1"),
        )
        for named in (element, *children(element, "Alias")):
            declarations[named.get("name")] = declaration
    return declarations


def _kind(element: Element) -> str:
    causality = element.get("causality", "local")
    variability = element.get("variability")
    if variability == "constant":
        return "constant"
    if variability == "parameter":  # FMI 1
        settable = causality != "output" and element[0].get("start") is not None
        return "parameter" if settable else "calculatedParameter"
    return "parameter" if causality == "structuralParameter" else str(causality)
