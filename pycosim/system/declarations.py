"""The variables of a model description, in one form for FMI 1, 2 and 3."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from pycosim.support.errors import InputError
from pycosim.support.xml import Element
from pycosim.system.units import base_unit
from pycosim.system.variables import (
    INTEGER_TYPES,
    REAL_TYPES,
    BaseUnit,
    Causality,
    Variability,
    Variable,
)

_TYPES = {
    **{name.capitalize().replace("Ui", "UI"): name for name in (*REAL_TYPES, *INTEGER_TYPES)},
    "Real": "float64", "Integer": "int32", "Enumeration": "int32", "Boolean": "bool",
    "String": "string", "Binary": "binary", "Clock": "clock",
}  # fmt: skip
_VARIABILITIES: dict[str, Variability] = {
    "constant": "constant", "fixed": "fixed", "parameter": "fixed", "tunable": "tunable",
    "discrete": "discrete",
}  # fmt: skip


class Schedule(NamedTuple):
    """When an input clock that is driven by time ticks. What is None, the instance tells."""

    variability: str
    interval: float | None
    shift: float


class Declaration(NamedTuple):
    """A variable, and how to reach it in the FMU. `kind` is the "Real" of fmi2GetReal.

    Each of `dimensions` is a size, or the value reference of the variable that holds the size.
    """

    variable: Variable
    reference: int
    kind: str
    negated: bool = False
    structural: bool = False
    dimensions: tuple[tuple[str, int], ...] = ()
    clocks: tuple[int, ...] = ()
    schedule: Schedule | None = None
    intermediate: bool = False
    relative: bool = False  # A difference, to which the offset of a unit does not apply.
    items: Mapping[str, int] = {}  # Of an enumeration.
    alias_of: str | None = None


def is_true(text: str | None) -> bool:
    return text is not None and text.strip().lower() in ("true", "1")


def number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def positive(text: str | None) -> float | None:
    value = number(text)
    return value if value is not None and value > 0 else None


def fmi_version(root: Element, file: str) -> int:
    if root.tag != "fmiModelDescription":
        raise InputError(f"{file} holds <{root.tag}>, not <fmiModelDescription>. Export it again.")
    text = root.get("fmiVersion", "").strip()
    if text.partition(".")[0] not in ("1", "2", "3"):
        raise InputError(f"{file} gives the FMI version '{text}'; 1, 2 and 3 are known.")
    return int(text[0])


def read_declarations(root: Element, file: str) -> dict[str, Declaration]:
    """Every variable by name, with the inputs that it depends on. Arrays have no shape yet.

    `file` is what an error calls the description.
    """
    version = fmi_version(root, file)
    units = dict(_read_units(root))
    types = {
        element.get("name"): element if version == 3 or not len(element) else element[0]
        for element in root.iterfind("TypeDefinitions/*")
    }
    elements = root.findall("ModelVariables/*")
    listed = []
    for element in elements:
        try:
            listed.append(_declare(element, version, types, units))
        except (KeyError, ValueError, StopIteration):
            raise InputError(
                f"{file}, line {element.sourceline}: the variable '{element.get('name', '')}' "
                "lacks a name, a type, a value reference or a size. Export the FMU again."
            ) from None
    dependencies = dict(_read_dependencies(root, version, elements, listed))
    states = {
        element.get("derivative") for element in root.iterfind("ModelVariables//*[@derivative]")
    }
    declarations: dict[str, Declaration] = {}
    for index, (element, declared) in enumerate(zip(elements, listed, strict=True), 1):
        variable = declared.variable
        if str(index if version == 2 else declared.reference) in states:
            variable = replace(variable, is_state=True)
        if variable.name in dependencies:
            variable = replace(variable, depends_on=dependencies[variable.name])
        declarations.setdefault(variable.name, declared._replace(variable=variable))
        for alias in element.iterfind("Alias[@name]") if version == 3 else ():
            causality: Causality = "parameter" if variable.causality == "parameter" else "local"
            other = replace(variable, name=alias.get("name"), causality=causality, is_state=False)
            declarations.setdefault(
                other.name, declared._replace(variable=other, alias_of=variable.name)
            )
    return declarations


def continuous_inputs(declarations: Mapping[str, Declaration]) -> list[Declaration]:
    return [
        declared
        for declared in declarations.values()
        if (declared.variable.causality, declared.variable.variability) == ("input", "continuous")
    ]


def _read_units(root: Element) -> Iterator[tuple[str, BaseUnit]]:
    for element in root.iterfind("UnitDefinitions/Unit/BaseUnit"):
        # Some tools write an empty definition for every unit, which says nothing.
        if element.attrib:
            with suppress(ValueError):
                powers = ("kg", "m", "s", "A", "K", "mol", "cd")
                exponents = tuple(float(element.get(name, 0)) for name in powers)
                factor, offset = float(element.get("factor", 1)), float(element.get("offset", 0))
                if factor:
                    yield element.getparent().get("name"), BaseUnit(exponents, factor, offset)


def _declare(
    element: Element,
    version: int,
    types: Mapping[str, Element],
    units: Mapping[str, BaseUnit],
) -> Declaration:
    typed = element if version == 3 else next(child for child in element if child.tag in _TYPES)
    definition = types.get(typed.get("declaredType"), typed)
    facts = {**definition.attrib, **typed.attrib}
    type_name = _TYPES[typed.tag]
    dimensions = tuple(
        (source, int(dimension.attrib[source]))
        for dimension in element.iterfind("Dimension")
        for source in ["start" if "start" in dimension.attrib else "valueReference"]
    )
    start = _read_start(typed, type_name, bool(dimensions))
    schedule = _read_schedule(facts) if type_name == "clock" else None
    # pycosim ticks a clock that is driven by time, so nothing connects to it.
    causality = "local" if schedule else _read_causality(element, version, start is not None)
    structural = element.get("causality") == "structuralParameter"
    usual: Variability = "continuous" if type_name in REAL_TYPES else "discrete"
    variability = _VARIABILITIES.get(element.get("variability"), usual)
    if causality == "parameter" and (structural or variability != "tunable"):
        variability = "fixed"
    has_start = start is not None and element.get("initial") != "calculated"
    settable = causality in ("input", "parameter") or (has_start and variability != "constant")
    unit, relative = facts.get("unit", ""), is_true(facts.get("relativeQuantity"))
    variable = Variable(
        element.attrib["name"],
        causality,
        type_name,
        unit=unit,
        description=element.get("description", ""),
        start=start,
        variability=variability,
        settable=settable and type_name != "clock",
        base_unit=_base_unit(unit, units, relative),
        nominal=positive(facts.get("nominal", "").lstrip("-")) or 1.0,
    )
    enumeration = "Int64" if version == 3 else "Integer"
    return Declaration(
        variable,
        reference=int(element.attrib["valueReference"]) % 2**32,
        kind=enumeration if typed.tag == "Enumeration" else typed.tag,
        negated=element.get("alias") == "negatedAlias",
        structural=structural,
        dimensions=dimensions,
        clocks=tuple(map(int, element.get("clocks", "").split())),
        schedule=schedule,
        intermediate=is_true(element.get("intermediateUpdate")),
        relative=relative,
        items=_read_items(definition) if typed.tag == "Enumeration" else {},
    )


def _read_items(enumeration: Element) -> dict[str, int]:
    """FMI 1 numbers the items from 1, and the others state each value."""
    items = {}
    for position, item in enumerate(enumeration.iterfind("Item"), 1):
        with suppress(ValueError):
            items[item.get("name")] = int(item.get("value", position))
    return items


def _read_causality(element: Element, version: int, has_start: bool) -> Causality:
    causality = element.get("causality")
    if version == 1 and element.get("variability") == "parameter" and causality != "output":
        return "parameter" if has_start else "local"
    if causality in ("parameter", "structuralParameter"):
        return "local" if element.get("variability") == "constant" else "parameter"
    if causality == "input":
        return "input"
    return "output" if causality == "output" else "local"


def _read_start(typed: Element, type_name: str, is_array: bool) -> Any:
    """The start value, a list for an array, or None where there is none that can be read."""
    texts = [child.get("value", "") for child in typed.iterfind("Start")]
    if (text := typed.get("start")) is not None:
        texts = [text] if type_name == "string" else text.split()
    parsers: dict[str, Any] = {"bool": is_true, "string": str, "binary": bytes.fromhex}
    parse = parsers.get(type_name, float if type_name in REAL_TYPES else int)
    try:
        values = [parse(text) for text in texts]
    except ValueError:
        return None
    if not values:
        return None
    return values if is_array else values[0]


def _read_schedule(facts: Mapping[str, str]) -> Schedule | None:
    variability = facts.get("intervalVariability", "triggered")
    if facts.get("causality") != "input" or variability == "triggered":
        return None

    def seconds(name: str) -> float | None:
        if f"{name}Counter" in facts and float(facts.get("resolution", 0)):
            return float(facts[f"{name}Counter"]) / float(facts["resolution"])
        return float(facts[f"{name}Decimal"]) if f"{name}Decimal" in facts else None

    return Schedule(variability, seconds("interval"), seconds("shift") or 0.0)


def _base_unit(unit: str, units: Mapping[str, BaseUnit], relative: bool) -> BaseUnit | None:
    base = units.get(unit)
    if relative and base is None and unit in ("degC", "degF", "°C", "°F"):
        base = base_unit(unit)
    return base._replace(offset=0.0) if base and relative else base


def _read_dependencies(
    root: Element, version: int, elements: list[Element], listed: list[Declaration]
) -> Iterator[tuple[str, frozenset[str]]]:
    """The outputs that say which inputs reach them directly, with those inputs."""
    # An output may name an alias of an input, so inputs are found by their address.
    inputs: dict[tuple[str, int], list[str]] = {}
    for declared in listed:
        if declared.variable.causality == "input":
            inputs.setdefault((declared.kind, declared.reference), []).append(
                declared.variable.name
            )
    if version == 1:
        by_key = {declared.variable.name: declared for declared in listed}
        stated = [
            (element.get("name"), [name.text for name in dependency])
            for element in elements
            for dependency in element.iterfind("DirectDependency")
        ]
    else:
        path, key = ("Outputs/Unknown", "index") if version == 2 else ("Output", "valueReference")
        by_key = {
            str(index if version == 2 else declared.reference): declared
            for index, declared in enumerate(listed, 1)
        }
        stated = [
            (unknown.get(key), unknown.get("dependencies").split())
            for unknown in root.iterfind(f"ModelStructure/{path}[@dependencies]")
        ]
    for output, keys in stated:
        if output in by_key and all(key in by_key for key in keys):
            addresses = [(by_key[key].kind, by_key[key].reference) for key in keys]
            names = frozenset(name for address in addresses for name in inputs.get(address, ()))
            yield by_key[output].variable.name, names
