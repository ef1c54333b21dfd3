"""Parameter bindings: values from .ssv files, renamed and transformed by .ssm files."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pycosim.support.errors import InputError
from pycosim.support.xml import Element
from pycosim.system.ssp.elements import attribute, boolean, children, first, tag
from pycosim.system.ssp.nodes import Description, Node
from pycosim.system.ssp.notes import Notes
from pycosim.system.ssp.package import Document
from pycosim.system.ssp.quantities import Transformation, Unit, read_transformation
from pycosim.system.ssp.terminals import Terminal

_MEDIA_TYPES = {
    "ParameterSet": "application/x-ssp-parameter-set",
    "ParameterMapping": "application/x-ssp-parameter-mapping",
}
_TEXT_TYPES = ("String", "Enumeration", "Binary")
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("Real", "Float64", "Float32"), float),
    **{f"{sign}Int{bits}": int for sign in ("", "U") for bits in (8, 16, 32, 64)},
    **dict.fromkeys(_TEXT_TYPES, str),
    "Integer": int,
    "Boolean": boolean,
}


class Value(NamedTuple):
    """A scalar or array as an array of objects, with what is to be done to it on its way in."""

    name: str
    data: np.ndarray
    unit: Unit
    transformation: Transformation = Transformation()


def bind_values(root: Node, notes: Notes) -> dict[Terminal, Value]:
    """The value that wins at each terminal: an outer binding, and among equals a later one."""
    values: dict[Terminal, Value] = {}
    for node in root.walk():
        for description in node.descriptions:
            for binding in children(description.element, "ParameterBindings", "ParameterBinding"):
                with description.document.about(node.name):
                    bound = list(_read_binding(binding, description, notes))
                for target, value in bound:
                    terminals = list(node.find(target))
                    if not terminals:
                        full_name = f"{node.name}.{target}" if node.name else target
                        notes.add("values not applied, as nothing has their name", full_name)
                    for terminal in terminals:
                        values.pop(terminal, None)  # An array and its elements apply in order.
                        values[terminal] = value
    return values


def _read_binding(
    binding: Element, description: Description, notes: Notes
) -> Iterator[tuple[str, Value]]:
    content = _content(binding, "ParameterSet", description)
    prefix = binding.get("prefix", "")
    values = {}
    with content.about():
        for parameter in children(content.root, "Parameters", "Parameter"):
            name = prefix + attribute(parameter, "name", str)
            if value := _read_value(name, parameter, content):
                values[name] = value
            else:
                notes.add("parameters that hold no value", name)
    if (holder := first(binding, "ParameterMapping")) is None:
        yield from values.items()
        return
    mapping = _content(holder, "ParameterMapping", description)
    unmapped = dict.fromkeys(values)
    with mapping.about():
        for entry in children(mapping.root, "MappingEntry"):
            source, target = attribute(entry, "source", str), attribute(entry, "target", str)
            if source in values:
                unmapped.pop(source, None)
                yield target, values[source]._replace(transformation=read_transformation(entry))
            elif source:
                notes.add("mapping entries whose source has no value", source)
    for name in unmapped:
        notes.add("values not applied, as their mapping leaves them out", name, brief=True)


def _content(holder: Element, kind: str, description: Description) -> Document:
    if (media_type := holder.get("type", _MEDIA_TYPES[kind])) != _MEDIA_TYPES[kind]:
        raise InputError(
            f"line {holder.sourceline}: parameters of type {media_type} cannot be read. "
            "Convert them to .ssv and .ssm files."
        )
    in_component = holder.get("sourceBase") == "component"
    return description.document.content(holder, kind, description.source if in_component else None)


def _read_value(name: str, parameter: Element, document: Document) -> Value | None:
    typed = next((child for child in parameter if tag(child) in _PARSERS), None)
    if typed is None or (typed.get("value") is None and not children(typed, "Value")):
        return None
    parse = _PARSERS[tag(typed)]
    if tag(typed) in _TEXT_TYPES:
        items = [attribute(each, "value", str) for each in children(typed, "Value") or [typed]]
    else:
        items = attribute(typed, "value", lambda text: [parse(word) for word in text.split()])
    sizes = [attribute(each, "size", int) for each in children(parameter, "Dimension")]
    shape = sizes or ([len(items)] if len(items) > 1 else [])
    if math.prod(shape) != len(items) or min(shape, default=0) < 0 or len(shape) > 32:
        raise InputError(
            f"line {typed.sourceline}: '{name}' has {len(items)} values, not {math.prod(shape)}."
        )
    unit = document.definitions.unit(typed.get("unit", ""))
    return Value(name, np.array(items, dtype=object).reshape(shape), unit)
