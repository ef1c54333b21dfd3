"""SystemStructure.ssd: one flat system, in SSP 1.0 unless an FMI 3 FMU needs 2.0."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from lxml import etree
from lxml.builder import ElementMaker

from pycosim.components.fmi.package import open_package
from pycosim.export.ssp.netlist import Netlist, Part, Wire
from pycosim.support.version import __version__
from pycosim.support.xml import Element
from pycosim.system.ssp.annotations import OWN_ANNOTATION
from pycosim.system.system import System
from pycosim.system.variables import Variable

# Some masters match these prefixes, rather than the namespaces.
_NAMESPACES = {
    "ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "own": "urn:pycosim",
}
ssd, ssc, ssv, osp, own = (
    ElementMaker(namespace=uri, nsmap=_NAMESPACES) for uri in _NAMESPACES.values()
)
_TYPES = {"float64": "Real", "int32": "Integer", "bool": "Boolean"}
_IMPLEMENTATIONS = {"cs": "CoSimulation", "me": "ModelExchange"}
# libcosim applies the set of this name, and Ecos's examples use it.
PARAMETER_SET = "initialValues"


def describe(system: System, netlist: Netlist, entries: Mapping[Path, str], settings: str) -> bytes:
    """`entries` gives each file's name in the package, and `settings` is pycosim's own TOML."""
    fmus = [part.file for part in netlist.parts.values() if not part.spec.table]
    version = "2.0" if any(open_package(f).description.version == 3 for f in fmus) else "1.0"
    wired = {end.owner for wire in netlist.wires for end in (wire.link.source, wire.link.target)}
    components = [
        _component(name, part, entries[part.file], wired, version)
        for name, part in netlist.parts.items()
    ]
    name, experiment = system.name or "system", system.experiment
    step = experiment.step and osp.Algorithm(
        osp.FixedStepAlgorithm(baseStepSize=repr(experiment.step))
    )
    root = ssd.SystemStructureDescription(
        _given(version=version, name=name, description=system.description or None),
        ssd.System(
            *_unless_empty(ssd.Elements, components),
            *_unless_empty(ssd.Connections, [_connection(w, netlist) for w in netlist.wires]),
            name=name,
        ),
        ssd.DefaultExperiment(
            _given(startTime=experiment.start_time, stopTime=experiment.stop_time),
            *_annotations("com.opensimulationplatform", step),
        ),
        *_annotations(OWN_ANNOTATION, own.Settings(f"\n{settings}") if settings else None),
        generationTool=f"pycosim {__version__}",
    )
    return bytes(etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True))


def _given(**attributes: Any) -> dict[str, str]:
    return {key: _text(value) for key, value in attributes.items() if value is not None}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(float(value)).replace("inf", "INF").replace("nan", "NaN")
    return value.hex() if isinstance(value, bytes) else str(value)


def _unless_empty(container: Any, items: list[Element]) -> list[Element]:
    return [container(*items)] if items else []


def _annotations(tool: str, content: Element | None) -> list[Element]:
    return [] if content is None else [ssd.Annotations(ssc.Annotation(content, type=tool))]


def _type(variable: Variable) -> str:
    return _TYPES.get(variable.type, variable.type.capitalize().replace("Ui", "UI"))


def _dimensions(variable: Variable) -> list[Element]:
    return [ssc.Dimension(size=str(size)) for size in variable.shape]


def _component(
    name: str, part: Part, entry: str, wired: set[tuple[str, str]], version: str
) -> Element:
    variables = part.interface.variables
    # Connectors state no unit, so each has that of its variable.
    connectors = [
        ssd.Connector(ssc(_type(each)), *_dimensions(each), name=each.name, kind=each.causality)
        for each in variables.values()
        if each.causality in ("input", "output") or (name, each.name) in wired
    ]
    bindings = []
    if part.values:
        parameters = [_parameter(variables[key], value) for key, value in part.values.items()]
        values = ssv.ParameterSet(ssv.Parameters(*parameters), version=version, name=PARAMETER_SET)
        bindings.append(ssd.ParameterBinding(ssd.ParameterValues(values)))
    hint = osp.StepSizeHint(value=repr(part.spec.step)) if part.spec.step else None
    return ssd.Component(
        _given(
            name=name,
            source=quote(entry),
            type="application/table" if part.spec.table else "application/x-fmu-sharedlibrary",
            implementation=_IMPLEMENTATIONS.get(part.spec.interface or ""),
        ),
        *_unless_empty(ssd.Connectors, connectors),
        *_unless_empty(ssd.ParameterBindings, bindings),
        *_annotations("com.opensimulationplatform", hint),
    )


def _parameter(variable: Variable, value: Any) -> Element:
    texts = [_text(item) for item in (value.ravel().tolist() if variable.shape else [value])]
    if variable.shape and variable.type in ("string", "binary"):
        typed = ssv(_type(variable), *(ssv.Value(value=text) for text in texts))
    else:
        typed = ssv(_type(variable), value=" ".join(texts))
    return ssv.Parameter(typed, *_dimensions(variable), name=variable.name)


def _connection(wire: Wire, netlist: Netlist) -> Element:
    link = wire.link
    element = ssd.Connection(_given(suppressUnitConversion=wire.converted or None))
    types = set()
    for side, end in (("start", link.source), ("end", link.target)):
        variable = netlist.parts[end.component].interface.variables[end.variable]
        types.add(variable.type)
        element.set(f"{side}Element", end.component)
        element.set(f"{side}Connector", end.variable)
        if variable.shape:
            index = np.unravel_index(end.position, variable.shape)
            element.set(f"{side}Indices", " ".join(str(i + 1) for i in index))
    if link.mapping:
        kind, cast = ("Boolean", bool) if types == {"bool"} else ("Integer", int)
        pairs = (ssc.MapEntry(_given(source=cast(a), target=cast(b))) for a, b in link.mapping)
        element.append(ssc(f"{kind}MappingTransformation", *pairs))
    elif (link.gain, link.offset) != (1, 0):
        element.append(ssc.LinearTransformation(_given(factor=link.gain, offset=link.offset)))
    return element
