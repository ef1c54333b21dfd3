"""What SSP leaves to annotations: the step, and pycosim's own settings."""

import math
import tomllib

from pycosim.support.errors import InputError, Problems
from pycosim.support.xml import Element
from pycosim.system.files import overlay, system_from_tables
from pycosim.system.spec import Connection
from pycosim.system.ssp.elements import attribute, children, tag
from pycosim.system.ssp.notes import Notes
from pycosim.system.system import System

#: The type of the annotation that holds, as TOML, the tables of a system file that SSP lacks.
OWN_ANNOTATION = "pycosim"
OWN_TABLES = ("experiment", "faults", "metrics", "panels", "bonds")
OWN_COMPONENT_KEYS = ("tolerance", "loader", "isolate", "allow_nan")

# As libcosim, OMSimulator and Ecos write it.
_STEP_ATTRIBUTES = {
    "FixedStepAlgorithm": "baseStepSize",
    "FixedStepMaster": "stepSize",
    "StepSizeHint": "value",
}


def read_step(element: Element, notes: Notes) -> float | None:
    """The step that the annotations of `element` give. Their other content is noted as ignored."""
    step = None
    for annotation in children(element, "Annotations", "Annotation"):
        if (tool := annotation.get("type")) == OWN_ANNOTATION:
            continue
        for entry in annotation.iterdescendants():
            if (name := _STEP_ATTRIBUTES.get(tag(entry))) and name in entry.attrib:
                step = attribute(entry, name, _positive)
            elif entry.attrib or (entry.text or "").strip():
                notes.add("annotations ignored", f"{tag(entry)} of {tool}")
    return step


def _positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise ValueError(text)
    return number


def restore_own_settings(system: System, root: Element, problems: Problems) -> System:
    """Apply pycosim's annotation. It can neither add a component nor change the source of one."""
    for annotation in children(root, "Annotations", "Annotation"):
        if annotation.get("type") != OWN_ANNOTATION:
            continue
        try:
            tables = tomllib.loads("".join(annotation.itertext()))
            for name in tables.get("injectors", []):
                _bypass(system, name)
            own = {key: tables[key] for key in OWN_TABLES if key in tables}
            own["components"] = {
                name: {key: keys[key] for key in OWN_COMPONENT_KEYS if key in keys}
                for name, keys in tables.get("components", {}).items()
                if name in system.components
            }
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"line {annotation.sourceline}: pycosim's annotation is damaged ({error}). "
                "Remove it, or write the package again."
            ) from None
        return system_from_tables(overlay(system.to_tables(), own), problems)
    return system


def _bypass(system: System, injector: str) -> None:
    """Take out an FMU that stands in for a fault in other masters: here the fault itself acts."""
    system.components.pop(injector, None)
    feed = system.connections.pop(f"{injector}.u", None)
    for target, onward in list(system.connections.items()):
        if onward.source != f"{injector}.y":
            continue
        if feed is None:
            del system.connections[target]
        else:
            system.connections[target] = Connection(
                source=feed.source,
                gain=onward.gain * feed.gain,
                offset=onward.gain * feed.offset + onward.offset,
                convert=onward.convert and feed.convert,
            )
