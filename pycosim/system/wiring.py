"""Checking a system against its components, which resolves every name in it to scalars."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pycosim.support.errors import InputError, Problems
from pycosim.system.names import fits
from pycosim.system.spec import Connection
from pycosim.system.system import System
from pycosim.system.units import Conversion, conversion
from pycosim.system.values import assign
from pycosim.system.variables import (
    Interface,
    Selection,
    Variable,
    check_size,
    describe_shape,
    split_reference,
)


class Element(NamedTuple):
    """One scalar of the system: `position` counts through the variable in row order, from 0."""

    component: str
    variable: str
    position: int

    @property
    def owner(self) -> tuple[str, str]:
        return self.component, self.variable


class Link(NamedTuple):
    """One scalar connection: target = gain × source + offset, or `mapping`'s entry for source."""

    source: Element
    target: Element
    gain: float = 1.0
    offset: float = 0.0
    mapping: tuple[tuple[float, float], ...] = ()


class Reference(NamedTuple):
    """What a name such as "plant.y[2]" stands for."""

    component: str
    selection: Selection

    @property
    def elements(self) -> list[Element]:
        return [Element(self.component, v.name, index) for v, index in self.selection.elements]


@dataclass
class Wiring:
    """A system with its names resolved. It is sound only if no problem was reported."""

    system: System
    interfaces: Mapping[str, Interface]
    links: list[Link] = field(default_factory=list)
    start_values: dict[str, dict[str, Any]] = field(default_factory=dict)
    recorded: dict[str, dict[str, Variable]] = field(default_factory=dict)

    def resolve(self, name: str) -> Reference:
        component, variable = split_reference(name, self.system.components)
        if component not in self.interfaces:
            raise InputError  # No sentence: the component's own problem has been reported.
        selection = self.interfaces[component].select(variable)
        if not selection.elements:
            raise InputError(f"'{name}' is an array with no elements.")
        return Reference(component, selection)

    def has_sample_time(self, component: str) -> bool:
        """Whether its step is its own, and not one for the master to refine or vary."""
        own_step = self.system.components[component].step
        return own_step is not None or self.interfaces[component].periodic

    def variable(self, element: Element) -> Variable:
        return self.interfaces[element.component].variables[element.variable]


def wire(system: System, interfaces: Mapping[str, Interface], problems: Problems) -> Wiring:
    wiring = Wiring(system, interfaces)
    for name, interface in interfaces.items():
        values = wiring.start_values[name] = {}
        for variable, value in system.components[name].parameters.items():
            with problems.about(f"{name}.{variable}"):
                assign(values, interface, variable, value)
    fed_by: dict[Element, str] = {}
    for target, connection in sorted(system.connections.items()):
        with problems.about(f'connection "{target}" = "{connection.source}"'):
            for link in _links(wiring, target, connection):
                if (other := fed_by.setdefault(link.target, target)) != target:
                    raise InputError(f"the input is also connected as '{other}'. Keep one.")
                wiring.links.append(link)
    _choose_recorded(wiring, problems)
    with problems.about("experiment.record"):
        check_size("a row", sum(v.size for each in wiring.recorded.values() for v in each.values()))
    return wiring


def _links(wiring: Wiring, target_name: str, connection: Connection) -> list[Link]:
    problems = Problems()
    with problems.about():
        target = wiring.resolve(target_name)
    with problems.about():
        source = wiring.resolve(connection.source)
    problems.raise_any()

    output, input = source.selection.first, target.selection.first
    if output.causality == "input" and input.causality == "output":
        raise InputError("it is written backwards. Write input = output.")
    if output.causality not in ("output", "local"):
        problems.add(f"'{connection.source}' is {_role(output)}, not an output.")
    if input.causality != "input" and input.variability != "tunable":
        problems.add(f"'{target_name}' is {_role(input)}, not an input.")
    if source.selection.shape != target.selection.shape:
        problems.add(
            f"the shapes differ: '{connection.source}' is {describe_shape(source.selection.shape)} "
            f"and '{target_name}' is {describe_shape(target.selection.shape)}."
        )
    if not _types_fit(output, input, connection):
        problems.add(
            f"the types differ: '{connection.source}' is {output.type} "
            f"and '{target_name}' is {input.type}."
        )
    if output.family != "real" and (connection.gain, connection.offset) != (1, 0):
        problems.add("`gain` and `offset` apply to real signals only.")
    if connection.map and output.family not in ("integer", "bool"):
        problems.add("`map` applies to integers and Booleans only.")
    pairs = list(zip(source.elements, target.elements, strict=False))
    try:
        units = [_conversion(wiring.variable(a), wiring.variable(b), connection) for a, b in pairs]
    except InputError as error:
        problems.add(
            f"the units differ: '{connection.source}' is in {output.unit} and '{target_name}' is "
            f"in {input.unit}, and {error}. To pass the number as it is, write "
            f'{{ from = "{connection.source}", convert = false }}.'
        )
    problems.raise_any()
    gain, offset = connection.gain, connection.offset
    mapping = tuple((float(old), float(new)) for old, new in connection.map)
    return [
        Link(*pair, gain * unit.gain, gain * unit.offset + offset, mapping)
        for pair, unit in zip(pairs, units, strict=True)
    ]


def _role(variable: Variable) -> str:
    return {"local": "a local variable", "parameter": "a parameter"}.get(
        variable.causality, f"an {variable.causality}"
    )


def _types_fit(output: Variable, input: Variable, connection: Connection) -> bool:
    if connection.map and {output.family, input.family} <= {"integer", "bool"}:
        return True
    if output.family == input.family == "integer" and connection.convert:
        return bool(np.can_cast(output.dtype, input.dtype))
    return output.family == input.family


def _conversion(output: Variable, input: Variable, connection: Connection) -> Conversion:
    if not connection.convert or not output.family == input.family == "real":
        return Conversion()
    return conversion(output.unit, input.unit, output.base_unit, input.base_unit)


def _choose_recorded(wiring: Wiring, problems: Problems) -> None:
    patterns = wiring.system.experiment.record
    wiring.recorded = {name: {} for name in wiring.interfaces}
    for pattern in ["*"] if patterns is None else patterns:
        with problems.about(f"experiment.record '{pattern}'"):
            if "*" not in pattern and "?" not in pattern:
                record(wiring, pattern)
                continue
            matches = [
                (name, output)
                for name, interface in wiring.interfaces.items()
                for output in interface.with_causality("output")
                if output.size and fits(f"{name}.{output.name}", pattern)
            ]
            for name, output in matches:
                wiring.recorded[name][output.name] = output
            complete = len(wiring.interfaces) == len(wiring.system.components)
            if not matches and pattern != "*" and complete:
                raise InputError("no output matches it. A pattern reads like 'plant.*'.")


def record(wiring: Wiring, name: str) -> Reference:
    """Make sure that the variable or variables behind `name` are recorded."""
    reference = wiring.resolve(name)
    for variable in reference.selection.variables:
        wiring.recorded[reference.component][variable.name] = variable
    return reference
