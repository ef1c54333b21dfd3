"""Writing modelDescription.xml for FMI 2.0 and 3.0."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from pycosim.modelica.interface import Interface, Variable
from pycosim.modelica.syntax import Expression, FlatModel, Literal, Operation
from pycosim.modelica.units import base_unit
from pycosim.support.version import __version__
from pycosim.support.xml_writing import add, as_text, document, set_attributes

_FMI3_TYPES = {"Real": "Float64", "Integer": "Int32"}
_EXPERIMENT = {
    "StartTime": "startTime",
    "StopTime": "stopTime",
    "Tolerance": "tolerance",
    "Interval": "stepSize",
}
_FOUND_AT_START = ("STATE", "CALCULATED")


def model_identifier(model_name: str) -> str:
    """The name of the library, which must be a C identifier."""
    return re.sub(r"\W", "_", model_name, flags=re.ASCII)


def model_description(
    model: FlatModel, interface: Interface, fmi_version: int, token: str, sources: Sequence[str]
) -> bytes:
    is_fmi3 = fmi_version == 3
    variables = interface.variables
    root = Element("fmiModelDescription")
    set_attributes(
        root,
        fmiVersion=f"{fmi_version}.0",
        modelName=model.name,
        **{"instantiationToken" if is_fmi3 else "guid": token},
        description=model.description,
        generationTool=f"pycosim {__version__}",
        variableNamingConvention="structured",
        numberOfEventIndicators=None if is_fmi3 else interface.indicator_count,
    )
    _add_interfaces(root, model_identifier(model.name), is_fmi3, sources)
    _add_units(root, variables)
    _add_enumerations(root, variables, is_fmi3)
    categories = add(root, "LogCategories")
    for category in ("logStatusWarning", "logStatusError"):
        add(categories, "Category", name=category)
    if settings := {_EXPERIMENT[k]: v for k, v in model.experiment.items() if k in _EXPERIMENT}:
        add(root, "DefaultExperiment", **settings)
    # FMI 3 refers to a variable by its value reference, FMI 2 by its place counted from one.
    numbers = {variable: n for n, variable in enumerate(variables, 0 if is_fmi3 else 1)}
    listing = add(root, "ModelVariables")
    for reference, variable in enumerate(variables):
        _add_variable(listing, variable, reference, numbers, is_fmi3)
    _add_structure(add(root, "ModelStructure"), numbers, is_fmi3)
    return document(root)


def build_description(model: FlatModel, sources: Sequence[str]) -> bytes:
    """FMI 3's sources/buildDescription.xml."""
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = add(root, "BuildConfiguration", modelIdentifier=model_identifier(model.name))
    file_set = add(configuration, "SourceFileSet", language="C99")
    for name in sources:
        add(file_set, "SourceFile", name=name)
    return document(root)


def _add_interfaces(root: Element, identifier: str, is_fmi3: bool, sources: Sequence[str]) -> None:
    state = "FMUState" if is_fmi3 else "FMUstate"
    common = {
        "modelIdentifier": identifier,
        f"canGetAndSet{state}": True,
        f"canSerialize{state}": True,
        "providesDirectionalDerivative" + "s" * is_fmi3: True,
        "canNotUseMemoryManagementFunctions": None if is_fmi3 else True,
    }
    stepping = {
        "canHandleVariableCommunicationStepSize": True,
        "maxOutputDerivativeOrder": 1,
        "providesIntermediateUpdate" if is_fmi3 else "canInterpolateInputs": True,
    }
    exchange = {"needsCompletedIntegratorStep": True} if is_fmi3 else {}
    for tag, own in (("ModelExchange", exchange), ("CoSimulation", stepping)):
        element = add(root, tag, **common, **own)
        if not is_fmi3:
            files = add(element, "SourceFiles")
            for name in sources:
                add(files, "File", name=name)


def _add_units(root: Element, variables: Sequence[Variable]) -> None:
    definitions = add(root, "UnitDefinitions")
    for name in sorted({variable.unit for variable in variables} - {""}):
        unit = add(definitions, "Unit", name=name)
        if base := base_unit(name):
            factor = None if base.factor == 1 else base.factor
            add(unit, "BaseUnit", **base.exponents, factor=factor, offset=base.offset or None)
            for shown in sorted({_display_unit(v) for v in variables if v.unit == name} - {""}):
                display = base_unit(shown)
                assert display
                offset = (base.offset - display.offset) / display.factor
                factor = base.factor / display.factor
                add(unit, "DisplayUnit", name=shown, factor=factor, offset=offset or None)


def _display_unit(variable: Variable) -> str:
    """Empty unless there is a known conversion to it."""
    shown = variable.declaration.display_unit if variable.declaration else ""
    unit, display = base_unit(variable.unit), base_unit(shown)
    return shown if unit and display and unit.exponents == display.exponents else ""


def _add_enumerations(root: Element, variables: Sequence[Variable], is_fmi3: bool) -> None:
    declarations = (variable.declaration for variable in variables if variable.declaration)
    if enumerations := dict.fromkeys(d.enumeration for d in declarations if d.enumeration):
        definitions = add(root, "TypeDefinitions")
        for enumeration in enumerations:
            tag = "EnumerationType" if is_fmi3 else "SimpleType"
            element = add(definitions, tag, name=enumeration.name)
            items = element if is_fmi3 else add(element, "Enumeration")
            for value, literal in enumerate(enumeration.literals, 1):
                add(items, "Item", name=literal, value=value)


def _add_variable(
    parent: Element, variable: Variable, reference: int, numbers: dict[Variable, int], is_fmi3: bool
) -> None:
    has_initial = variable.causality not in ("input", "independent")
    element = add(
        parent,
        _FMI3_TYPES.get(variable.type, variable.type) if is_fmi3 else "ScalarVariable",
        name=variable.name,
        valueReference=reference,
        description=variable.description,
        causality=variable.causality,
        variability=variable.variability,
        initial=("exact" if variable.start else "calculated") if has_initial else None,
    )
    typed = element if is_fmi3 else add(element, variable.type)
    convert = {"Real": float, "Boolean": bool}.get(variable.type, int)
    set_attributes(
        typed,
        unit=variable.unit,
        displayUnit=_display_unit(variable),
        start=variable.start and [convert(value) for value in variable.start],
        derivative=numbers[variable.state] if variable.state else None,
    )
    if declaration := variable.declaration:
        if declaration.enumeration:
            set_attributes(typed, declaredType=declaration.enumeration.name)
        elif variable.type != "Boolean":
            bounds = {"min": _number(declaration.minimum), "max": _number(declaration.maximum)}
            set_attributes(typed, quantity=declaration.quantity)
            set_attributes(
                typed, **{k: convert(bound) for k, bound in bounds.items() if bound is not None}
            )
        if variable.type == "Real" and variable.scalars[0].nominal != 1:
            set_attributes(typed, nominal=variable.scalars[0].nominal)
    if is_fmi3 and variable.access == "INPUT" and variable.type == "Real":
        set_attributes(element, intermediateUpdate=True)
    for size in variable.shape:
        add(element, "Dimension", start=size)


def _add_structure(structure: Element, numbers: dict[Variable, int], is_fmi3: bool) -> None:
    outputs = [variable for variable in numbers if variable.causality == "output"]
    derivatives = [variable for variable in numbers if variable.state]
    initial_unknowns = [
        variable
        for variable in numbers
        if variable.start is None
        and (variable.causality == "output" or variable.state or variable.access in _FOUND_AT_START)
    ]
    for fmi3_tag, fmi2_tag, unknowns in (
        ("Output", "Outputs", outputs),
        ("ContinuousStateDerivative", "Derivatives", derivatives),
        ("InitialUnknown", "InitialUnknowns", initial_unknowns),
    ):
        group = add(structure, fmi2_tag) if unknowns and not is_fmi3 else structure
        for unknown in unknowns:
            element = add(group, fmi3_tag if is_fmi3 else "Unknown")
            element.set("valueReference" if is_fmi3 else "index", str(numbers[unknown]))
            sources = unknown.initially_reads if unknowns is initial_unknowns else unknown.reads
            element.set("dependencies", as_text([numbers[source] for source in sources]))
    for variable in numbers:
        if variable.access == "INDICATOR":
            add(structure, "EventIndicator", valueReference=numbers[variable])


def _number(expression: Expression | None) -> float | None:
    """The value of a bound that is written as a plain number."""
    match expression:
        case Literal(int(value) | float(value)):
            return value
        case Operation("negative", (Literal(int(value) | float(value)),)):
            return -value
    return None
