"""Packs the C model of probe.h as an FMU of any version, sound or with a chosen flaw."""

import re
import zipfile
from enum import IntEnum
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import fmpy

from pycosim import System
from pycosim.support.cache import cached_folder, digest
from pycosim.support.toolchain import LIBRARY_SUFFIX, compile_library, extra_flags

HERE = Path(__file__).parent
HEADER = (HERE / "probe.h").read_text()


def _c_enum(name, first):
    members = re.search(rf"enum {{ ({first},[A-Z0-9_,\s]+?)(?: }}|,\s+ECHOES)", HEADER)[1]
    return IntEnum(name, members.replace(",", " "), start=0)


Fault = _c_enum("Fault", "NO_FAULT")
Reference = _c_enum("Reference", "U")
FIRST_ECHO = 40

#: The types that come as a pair: the output `boolean_out` repeats the input `boolean_in`.
ECHOED = dict.fromkeys((1, 2), ("Integer", "Boolean", "Enumeration"))
ECHOED[3] = (
    *("Boolean", "Enumeration", "Float32", "Binary"),
    *(f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)),
)
PARAMETERS = {
    "offset": 0, "rate": 0, "x0": 0, "ceiling": 1e9, "period": 0, "longest_step": 1e9,
    "fault_time": 0,
}  # fmt: skip


@cache
def library(version, *flags):
    source = HERE / f"fmi{version}.c"
    name = f"Probe{LIBRARY_SUFFIX}"
    key = digest(HEADER, source.read_text(), *flags, extra_flags())

    def build(folder):
        compile_library([source], folder / name, flags=["-O0", "-std=gnu11", *flags])

    return (cached_folder("probe", key, build) / name).read_bytes()


def files(version=2, *, interface="cs", defines=(), **options):
    """The FMU's contents by path. Only FMI 1 needs `interface`: the others offer both."""
    platform = fmpy.platform_tuple if version == 3 else fmpy.platform
    return {
        "modelDescription.xml": tostring(describe(version, interface, **options), "unicode"),
        f"binaries/{platform}/Probe{LIBRARY_SUFFIX}": library(version, *defines),
        "resources/value.txt": "42",
    }


def pack(path, contents):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in contents.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return path


def probe(folder, version=2, *, name="probe", **options):
    return pack(folder / f"{name}.fmu", files(version, **options))


def new_system():
    """An empty system that runs for one second."""
    return System().configure(stop_time=1.0, step=0.1)


def alone(fmu, *, interface=None, isolate=False, **parameters):
    """A system of one component, "probe"."""
    keys = {"fmu": str(fmu), "interface": interface, "isolate": isolate}
    return new_system().add("probe", parameters=parameters, **keys)


def describe(version, interface, *, flags=(), units=(), names=(), clock=None):
    """`flags` change capabilities, `units` and `names` variables; `clock` times SAMPLE."""
    token = "instantiationToken" if version == 3 else "guid"
    root = Element("fmiModelDescription", {"fmiVersion": f"{version}.0", token: "probe"})
    root.attrib.update(modelName="Probe", generationTool="by hand")
    capabilities = {"canHandleVariableCommunicationStepSize": "true"}
    if version > 1:
        state, plural = ("FMUState", "s") if version == 3 else ("FMUstate", "")
        names_of_flags = f"canGetAndSet{state} canSerialize{state} providesDirectionalDerivative"
        common = dict.fromkeys(f"{names_of_flags}{plural}".split(), "true")
        capabilities["hasEventMode" if version == 3 else "canInterpolateInputs"] = "true"
        SubElement(root, "ModelExchange", common, modelIdentifier="Probe")
        SubElement(
            root, "CoSimulation", common | capabilities | dict(flags), modelIdentifier="Probe"
        )
    if version > 1 and units:
        definitions = SubElement(root, "UnitDefinitions")
        for unit in sorted({*dict(units).values()}):
            SubElement(definitions, "Unit", name=unit)
    _add_enumeration(SubElement(root, "TypeDefinitions"), version)
    if version > 1:
        categories = SubElement(root, "LogCategories")
        for name in ("logAll", "logStatusError"):
            SubElement(categories, "Category", name=name)
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="1")
    variables = _variables(version, clock)
    listing = SubElement(root, "ModelVariables")
    for name, (kind, attributes) in variables.items():
        unit = {"unit": dict(units)[name]} if name in dict(units) else {}
        _add_variable(listing, version, dict(names).get(name, name), kind, attributes | unit)
    if version < 3:
        root.set("numberOfEventIndicators", "1")
    if version > 1:
        _add_structure(SubElement(root, "ModelStructure"), version, variables)
    else:
        root.attrib.update(modelIdentifier="Probe", numberOfContinuousStates="1")
        if interface == "cs":
            tool = SubElement(SubElement(root, "Implementation"), "CoSimulation_StandAlone")
            SubElement(tool, "Capabilities", capabilities | dict(flags))
    return root


def _variables(version, clock):
    real, integer = ("Float64", "Int32") if version == 3 else ("Real", "Integer")
    variables = {}

    def add(name, kind, causality, variability="discrete", reference=None, **more):
        reference = int(Reference[name.upper()]) if reference is None else reference
        facts = {"valueReference": reference, "causality": causality, "variability": variability}
        variables[name] = kind, facts | more

    add("u", real, "input", "continuous", start=0)
    add("y", real, "output", "continuous", follows="u")
    for name in ("x", "shared", "resource", "held"):
        add(name, real, "output", "continuous")
    add("der_x", real, "local", "continuous", derivative=Reference.X.value + (version == 2))
    for name in ("resets", "ticks", "step_events"):
        add(name, integer, "output")
    add("gain", real, "parameter", "tunable", start=1)
    for name, start in PARAMETERS.items():
        add(name, real, "parameter", "fixed", start=start)
    add("fault", integer, "parameter", "fixed", start=0)
    add("label", "String", "parameter", "fixed", start="")
    add("text_in", "String", "input", start="")
    add("text_out", "String", "output", follows="text_in")
    for index, kind in enumerate(ECHOED[version]):
        name, reference = kind.lower(), FIRST_ECHO + 2 * index
        typed = {"declaredType": "Gear"} if kind == "Enumeration" else {}
        start = {"Binary": "", "Enumeration": 1}.get(kind, 0)
        add(f"{name}_in", kind, "input", reference=reference, start=start, **typed)
        add(f"{name}_out", kind, "output", reference=reference + 1, follows=f"{name}_in", **typed)
    if version == 3:
        add("time", real, "independent", "continuous")
        add("size", "UInt64", "structuralParameter", "fixed", start=3)
        add("vector_in", real, "input", "continuous", start=0)
        add("vector_out", real, "output", "continuous", follows="vector_in")
    if clock is not None:
        add("sample", "Clock", "input", **clock)
        add("trigger", "Clock", "input", intervalVariability="triggered")
        add("overflow", "Clock", "output", intervalVariability="triggered")
        add("samples", integer, "output", clocks=Reference.SAMPLE.value)
        add("triggers", integer, "output", clocks=Reference.TRIGGER.value)
    return variables


def _add_enumeration(types, version):
    if version < 3:
        types = SubElement(types, "Type" if version == 1 else "SimpleType", name="Gear")
    named = {"name": "Gear"} if version == 3 else {}
    gear = SubElement(types, "Enumeration" if version == 2 else "EnumerationType", named)
    for value, name in enumerate(("low", "high"), 1):
        SubElement(gear, "Item", {"name": name} | ({"value": str(value)} if version > 1 else {}))


def _add_variable(listing, version, name, kind, attributes):
    attributes = {key: str(value) for key, value in attributes.items()} | {"name": name}
    follows = attributes.pop("follows", None)
    if version == 3:
        listed = kind in ("String", "Binary") and "start" in attributes
        start = attributes.pop("start") if listed else None
        element = SubElement(listing, kind, attributes)
        if name.startswith("vector"):
            SubElement(element, "Dimension", valueReference=str(Reference.SIZE.value))
        if listed:
            SubElement(element, "Start", value=start)
        return
    inner = ("start", "unit", "declaredType", "derivative")
    typed = {key: attributes.pop(key) for key in inner if key in attributes}
    if version == 1:
        typed.pop("derivative", None)
        if attributes["causality"] == "parameter":
            attributes["variability"] = "parameter"
        if attributes["causality"] in ("parameter", "local"):
            attributes["causality"] = "internal"
    element = SubElement(listing, "ScalarVariable", attributes)
    SubElement(element, kind, typed)
    if version == 1 and attributes["causality"] == "output":
        dependency = SubElement(element, "DirectDependency")
        if follows:
            SubElement(dependency, "Name").text = follows


def _add_structure(structure, version, variables):
    keys = {
        name: str(index if version == 2 else facts["valueReference"])
        for index, (name, (_, facts)) in enumerate(variables.items(), 1)
    }
    outputs = [name for name, (_, facts) in variables.items() if facts["causality"] == "output"]
    unclocked = [n for n in outputs if n not in ("overflow", "samples", "triggers")]
    sections = (
        ("Outputs", "Output", outputs),
        ("Derivatives", "ContinuousStateDerivative", ["der_x"]),
        ("InitialUnknowns", "InitialUnknown", sorted([*unclocked, "der_x"], key=list(keys).index)),
    )
    for group, tag, names in sections:
        parent = SubElement(structure, group) if version == 2 else structure
        for name in names:
            key = {"index" if version == 2 else "valueReference": keys[name]}
            unknown = SubElement(parent, "Unknown" if version == 2 else tag, key)
            if group == "Outputs":
                unknown.set("dependencies", keys.get(variables[name][1].get("follows"), ""))
