"""Writing XML from Python values. An attribute that is None or empty is left out."""

import math
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def add(parent: Element, tag: str, /, **attributes: object) -> Element:
    element = SubElement(parent, tag)
    set_attributes(element, **attributes)
    return element


def set_attributes(element: Element, /, **attributes: object) -> None:
    for name, value in attributes.items():
        if value is not None and value != "":
            element.set(name, as_text(value))


def as_text(value: object) -> str:
    if isinstance(value, str):
        return _NOT_IN_XML.sub(" ", value)
    if isinstance(value, Iterable):
        return " ".join(map(as_text, value))
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else str(value).upper()
    return str(value).lower()


def document(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"
