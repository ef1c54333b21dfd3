"""modelDescription.xml of an exported block or system, for FMI 2.0 and 3.0."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pycosim.components.protocol import Defaults
from pycosim.export.runtime.manifest import Slot
from pycosim.modelica.description import model_identifier
from pycosim.modelica.units import base_unit
from pycosim.support.version import __version__
from pycosim.support.xml_writing import add, as_text, document, set_attributes
from pycosim.system.names import element_name
from pycosim.system.variables import Capability, Interface, Variable

_FMI2_TYPES = {"real": "Real", "integer": "Integer", "bool": "Boolean", "string": "String"}
_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
_PART = r"[A-Za-z_]\w*(\[\d+(,\d+)*\])?"
_STRUCTURED = re.compile(rf"{_PART}(\.{_PART})*", re.ASCII)


class Facade(NamedTuple):
    """What a host is to see. Variables hold their start values.

    `hidden` lists, of an array that is connected in part, the flat positions that are.
    """

    name: str
    interface: Interface
    defaults: Defaults
    hidden: dict[str, set[int]]


class Entry(NamedTuple):
    """One FMI variable. FMI 2 has no arrays, so there each element is one."""

    name: str
    slot: Slot
    variable: Variable

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variable.shape if self.slot.position is None else ()

    @property
    def start(self) -> list[Any]:
        items: list[Any] = np.ravel(self.variable.start).tolist()
        return items if self.slot.position is None else [items[self.slot.position]]


def list_entries(facade: Facade, fmi_version: int) -> Iterator[Entry]:
    for name, variable in facade.interface.variables.items():
        kind = _FMI2_TYPES[variable.family]
        if fmi_version == 3 and variable.family in ("real", "integer"):
            kind = variable.type.capitalize().replace("Ui", "UI")
        if not variable.shape or (fmi_version == 3 and name not in facade.hidden):
            yield Entry(name, Slot(name, kind), variable)
            continue
        for position, index in enumerate(np.ndindex(variable.shape)):
            if position not in facade.hidden.get(name, ()):
                element = element_name(name, tuple(i + 1 for i in index))
                yield Entry(element, Slot(name, kind, position), variable)


def model_description(
    facade: Facade, entries: Sequence[Entry], fmi_version: int, token: str
) -> bytes:
    is_fmi3, interface = fmi_version == 3, facade.interface
    structured = all(_STRUCTURED.fullmatch(entry.name) for entry in entries)
    root = Element("fmiModelDescription")
    set_attributes(
        root,
        fmiVersion=f"{fmi_version}.0",
        modelName=facade.name,
        **{"instantiationToken" if is_fmi3 else "guid": token},
        description=interface.description,
        generationTool=f"pycosim-export {__version__}",
        variableNamingConvention="structured" if structured else "flat",
    )
    state = "FMUState" if is_fmi3 else "FMUstate"
    saves = Capability.SERIALIZE_STATE in interface.capabilities
    add(
        root,
        "CoSimulation",
        modelIdentifier=identifier_of(facade),
        needsExecutionTool=True,
        canHandleVariableCommunicationStepSize=True,
        canNotUseMemoryManagementFunctions=None if is_fmi3 else True,
        **{f"canGetAndSet{state}": saves, f"canSerialize{state}": saves},
    )
    _add_units(root, entries)
    start, stop, step = facade.defaults
    add(root, "DefaultExperiment", startTime=start, stopTime=stop, stepSize=step)
    if not is_fmi3:
        _add_timing(add(add(root, "VendorAnnotations"), "Tool", name="pycosim"), interface)
    listing = add(root, "ModelVariables")
    for reference, entry in enumerate(entries):
        _add_variable(listing, entry, reference, is_fmi3)
    if is_fmi3:
        time = "time"
        while time in interface.variables:
            time += "_"
        role = {"causality": "independent", "variability": "continuous"}
        add(listing, "Float64", name=time, valueReference=len(entries), **role)
    _add_structure(add(root, "ModelStructure"), entries, is_fmi3)
    if is_fmi3:
        _add_timing(add(add(root, "Annotations"), "Annotation", type="pycosim"), interface)
    return document(root)


def identifier_of(facade: Facade) -> str:
    return re.sub(r"^(?=\d|$)", "_", model_identifier(facade.name))


def _add_timing(annotation: Element, interface: Interface) -> None:
    """Lets pycosim schedule an exported block as it would the block itself."""
    timing = {"timing": interface.timing, "periodic": interface.periodic}
    add(annotation, "Block", xmlns="urn:pycosim", **timing)


def _add_units(root: Element, entries: Sequence[Entry]) -> None:
    reals = (entry.variable for entry in entries if entry.variable.family == "real")
    if not (units := {v.unit: v.base_unit for v in reals if v.unit}):
        return
    definitions = add(root, "UnitDefinitions")
    for name, stated in sorted(units.items()):
        unit, known = add(definitions, "Unit", name=name), base_unit(name)
        if stated and not (known and np.allclose(stated[1:], (known.factor, known.offset))):
            exponents = {n: int(e) for n, e in zip(_BASE_UNITS, stated.exponents, strict=True) if e}
            add(unit, "BaseUnit", **exponents, factor=stated.factor, offset=stated.offset or None)
        elif known:
            add(
                unit,
                "BaseUnit",
                **known.exponents,
                factor=known.factor,
                offset=known.offset or None,
            )


def _add_variable(parent: Element, entry: Entry, reference: int, is_fmi3: bool) -> None:
    variable, kind = entry.variable, entry.slot.fmi_type
    element = add(
        parent,
        kind if is_fmi3 else "ScalarVariable",
        name=entry.name,
        valueReference=reference,
        description=variable.description,
        causality=variable.causality,
        variability=variable.variability,
    )
    typed = element if is_fmi3 else add(element, kind)
    if variable.family == "real":
        nominal = None if variable.nominal == 1 else variable.nominal
        set_attributes(typed, unit=variable.unit, nominal=nominal)
    for size in entry.shape:
        add(element, "Dimension", start=size)
    if variable.causality == "output":
        return
    if is_fmi3 and kind == "String":
        for item in entry.start:
            add(element, "Start").set("value", as_text(item))
    else:
        typed.set("start", as_text(entry.start))


def _add_structure(structure: Element, entries: Sequence[Entry], is_fmi3: bool) -> None:
    # FMI 3 refers to a variable by its value reference, FMI 2 by its place counted from one.
    numbered = list(enumerate(entries, 0 if is_fmi3 else 1))
    key = "valueReference" if is_fmi3 else "index"
    inputs = defaultdict(list)
    for number, entry in numbered:
        if entry.variable.causality == "input":
            inputs[entry.slot.name].append(number)
    outputs = [(n, entry.variable) for n, entry in numbered if entry.variable.causality == "output"]
    if not outputs:
        return
    group = structure if is_fmi3 else add(structure, "Outputs")
    for number, output in outputs:
        names = inputs if output.depends_on is None else output.depends_on
        element = add(group, "Output" if is_fmi3 else "Unknown", **{key: number})
        element.set(
            "dependencies", as_text(sorted(n for name in names for n in inputs.get(name, ())))
        )
    group = structure if is_fmi3 else add(structure, "InitialUnknowns")
    for number, _ in outputs:  # A first value may follow from anything.
        add(group, "InitialUnknown" if is_fmi3 else "Unknown", **{key: number})
