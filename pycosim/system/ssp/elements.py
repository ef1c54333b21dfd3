"""Reading XML elements by their local names, since tools disagree about namespaces."""

from collections.abc import Callable
from typing import TypeVar

from pycosim.support.errors import InputError
from pycosim.support.xml import Element

T = TypeVar("T")


def tag(element: Element) -> str:
    """The name without its namespace, or its undeclared prefix."""
    return str(element.tag).rpartition("}")[2].rpartition(":")[2]


def children(element: Element, *path: str) -> list[Element]:
    """The elements at the end of a path of names, in which "*" is any name."""
    found = [element]
    for name in path:
        found = [child for parent in found for child in parent if name in ("*", tag(child))]
    return found


def first(element: Element, *path: str) -> Element | None:
    return next(iter(children(element, *path)), None)


def attribute(element: Element, name: str, parse: Callable[[str], T], default: str = "") -> T:
    """An attribute as `parse` reads it. Without a `default` it is required."""
    text = element.get(name, default or None)
    if text is None:
        raise InputError(f"line {element.sourceline}: <{tag(element)}> needs a '{name}'.")
    try:
        return parse(text)
    except ValueError:
        raise InputError(
            f"line {element.sourceline}: {name}={text!r:.60} is not valid for <{tag(element)}>."
        ) from None


def boolean(text: str) -> bool:
    return ["false", "0", "true", "1"].index(text.strip().lower()) >= 2
