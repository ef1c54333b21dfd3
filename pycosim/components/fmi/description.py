"""Reading modelDescription.xml. It asks only for what a run needs, so invalid FMUs still run."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from pycosim.components.protocol import Defaults
from pycosim.support.xml import Element, read_xml
from pycosim.system.declarations import (
    Declaration,
    fmi_version,
    is_true,
    number,
    positive,
    read_declarations,
)
from pycosim.system.variables import Capability

ModeName = Literal["cs", "me"]

_MODES: dict[ModeName, str] = {"cs": "CoSimulation", "me": "ModelExchange"}
_TROUBLE = re.compile("warning|discard|error|fatal", re.IGNORECASE)
# In lower case, because FMI 2 and 3 differ in it.
_CAPABILITIES = {
    "canhandlevariablecommunicationstepsize": Capability.VARIABLE_STEP,
    "cangetandsetfmustate": Capability.SAVE_STATE,
    "canserializefmustate": Capability.SERIALIZE_STATE,
    "providesdirectionalderivative": Capability.DIRECTIONAL_DERIVATIVES,
    "providesdirectionalderivatives": Capability.DIRECTIONAL_DERIVATIVES,
    "caninterpolateinputs": Capability.INPUT_DERIVATIVES,
    "providesintermediateupdate": Capability.INPUT_DERIVATIVES,
}


class Mode(NamedTuple):
    """One way to run an FMU: Co-Simulation or Model Exchange."""

    name: ModeName
    identifier: str
    capabilities: Capability
    once_per_process: bool
    needs_tool: bool
    has_event_mode: bool
    fixed_step: float | None
    sources: tuple[str, ...]


class Description(NamedTuple):
    version: int
    version_text: str
    model_name: str
    token: str
    tool: str
    summary: str
    modes: Mapping[ModeName, Mode]
    defaults: Defaults
    tolerance: float | None
    declarations: Mapping[str, Declaration]
    #: The log categories that tell what went wrong.
    trouble_categories: tuple[str, ...]
    #: FMI 3 leaves these two counts to the instance, since its arrays can change size.
    states: int
    event_indicators: int
    #: As in `Interface`. An exported block states them, so that it is stepped as the block is.
    timing: Literal["continuous", "sampled"]
    periodic: bool

    @property
    def has_clocks(self) -> bool:
        return self.version == 3 and any(d.kind == "Clock" for d in self.declarations.values())


def read_description(path: Path) -> Description:
    root = read_xml(path, path.name)
    version = fmi_version(root, str(path))
    experiment: Mapping[str, str] = next((e.attrib for e in root.iterfind("DefaultExperiment")), {})
    categories = (element.get("name", "") for element in root.iterfind("LogCategories/Category"))
    derivatives = len(root.findall("ModelStructure/Derivatives/Unknown"))
    block: Mapping[str, str] = next((e.attrib for e in root.iterfind("*/*/{urn:pycosim}Block")), {})
    return Description(
        version,
        version_text=root.get("fmiVersion").strip(),
        model_name=root.get("modelName", ""),
        token=root.get("instantiationToken" if version == 3 else "guid", ""),
        tool=root.get("generationTool", ""),
        summary=root.get("description", ""),
        modes=_read_modes(root, version),
        defaults=Defaults(
            number(experiment.get("startTime")),
            number(experiment.get("stopTime")),
            positive(experiment.get("stepSize")),
        ),
        tolerance=positive(experiment.get("tolerance")),
        declarations=read_declarations(root, str(path)),
        trouble_categories=tuple(filter(_TROUBLE.search, categories)),
        states=int(positive(root.get("numberOfContinuousStates")) or 0)
        if version == 1
        else derivatives,
        event_indicators=int(positive(root.get("numberOfEventIndicators")) or 0),
        timing="sampled" if block.get("timing") == "sampled" else "continuous",
        periodic=block.get("periodic") == "true",
    )


def _read_modes(root: Element, version: int) -> dict[ModeName, Mode]:
    if version > 1:
        found = {name: root.find(tag) for name, tag in _MODES.items()}
    elif root.find("Implementation") is None:
        found = {"me": root}
    else:
        found = {"cs": next(root.iterfind("Implementation/*/Capabilities"), root)}
    return {
        name: _read_mode(name, element, root, version)
        for name, element in found.items()
        if element is not None
    }


def _read_mode(name: ModeName, element: Element, root: Element, version: int) -> Mode:
    flags = {key.lower() for key, value in element.attrib.items() if is_true(value)}
    capabilities = Capability.VARIABLE_STEP if name == "me" else Capability.NONE
    for flag in flags & _CAPABILITIES.keys():
        capabilities |= _CAPABILITIES[flag]
    # The standard lets a Co-Simulation FMU wait for a step before its outputs follow its inputs.
    if name == "me" or root.get("generationTool", "").startswith("pycosim "):
        capabilities |= Capability.INSTANT_OUTPUTS
    if Capability.SAVE_STATE not in capabilities:
        capabilities &= ~Capability.SERIALIZE_STATE
    if name == "me":
        capabilities &= ~Capability.INPUT_DERIVATIVES
    return Mode(
        name,
        identifier=(root if version == 1 else element).get("modelIdentifier", ""),
        capabilities=capabilities,
        # Most FMI 1 exports keep their state in globals, and Model Exchange has no flag to say so.
        once_per_process=version == 1 or "canbeinstantiatedonlyonceperprocess" in flags,
        needs_tool="needsexecutiontool" in flags
        or (element.getparent() is not None and element.getparent().tag == "CoSimulation_Tool"),
        has_event_mode="haseventmode" in flags,
        fixed_step=positive(element.get("fixedInternalStepSize")),
        sources=tuple(file.get("name") for file in element.iterfind("SourceFiles/File[@name]")),
    )
