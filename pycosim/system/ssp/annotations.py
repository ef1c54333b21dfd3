"""What SSP leaves to annotations: the step, and pycosim's own settings."""

import math
import tomllib
from typing import Any

from pycosim.support.errors import InputError
from pycosim.support.xml import Element
from pycosim.system.ssp.elements import attribute, children, tag
from pycosim.system.ssp.notes import Notes

#: The type of the annotation that holds, as TOML, the tables of a system file that SSP lacks.
OWN_ANNOTATION = "pycosim"
OWN_TABLES = ("experiment", "faults", "metrics", "panels", "bonds")
OWN_COMPONENT_KEYS = ("step", "tolerance", "loader", "isolate", "allow_nan")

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


def read_own_tables(root: Element) -> dict[str, Any]:
    """The tables in pycosim's annotation. They cannot add a component or change its source."""
    for annotation in children(root, "Annotations", "Annotation"):
        if annotation.get("type") == OWN_ANNOTATION:
            try:
                tables = tomllib.loads("".join(annotation.itertext()))
                components = {
                    name: {key: keys[key] for key in OWN_COMPONENT_KEYS if key in keys}
                    for name, keys in tables.get("components", {}).items()
                }
            except (ValueError, TypeError, AttributeError, RecursionError) as error:
                raise InputError(
                    f"line {annotation.sourceline}: pycosim's annotation is damaged ({error}). "
                    "Remove it, or write the package again."
                ) from None
            known = {key: tables[key] for key in OWN_TABLES if key in tables}
            return known | {"components": components}
    return {}
