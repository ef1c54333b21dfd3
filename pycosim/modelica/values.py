"""Values during compilation: NumPy object arrays, a scalar being one with no dimensions.

An element is a Python number or string if it is known, a CasADi `SX` scalar if it is not, or for a
record a mapping of values.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

Value = NDArray[np.object_]
Element = Any
Symbolic = Any
"""A `casadi.SX`."""


class EvaluationError(Exception):
    """A fault in an expression. Whoever knows the line reports it."""


class NotConstantError(EvaluationError):
    """A value that must be known at compile time is not."""

    def __init__(self, element: Symbolic, purpose: str) -> None:
        super().__init__(f"{purpose} must not vary during the simulation. Make it a parameter.")
        self.element = element


def is_symbolic(element: Element) -> bool:
    return isinstance(element, casadi.SX)


def array(elements: Iterable[Element], shape: Sequence[int] = (-1,)) -> Value:
    # One by one, or NumPy would look inside each SX.
    return np.fromiter(elements, dtype=object).reshape(shape)


def scalar(element: Element) -> Value:
    return array([element], ())


def only(value: Value) -> Element:
    if value.ndim:
        raise EvaluationError(f"a scalar is needed, not an array of size {list(value.shape)}.")
    return value.item()


def known(element: Element, purpose: str) -> Element:
    if not is_symbolic(element):
        return element
    if element.is_constant():
        return float(element)
    raise NotConstantError(element, purpose)


def known_integer(value: Value, purpose: str) -> int:
    return int(known(only(value), purpose))


def elementwise(function: Callable[..., Element], *values: Value) -> Value:
    """`function` of corresponding elements. A scalar corresponds to every element."""
    shapes = list(dict.fromkeys(value.shape for value in values if value.ndim))
    if len(shapes) > 1:
        raise EvaluationError(f"the sizes {list(shapes[0])} and {list(shapes[1])} do not match.")
    shape = shapes[0] if shapes else ()
    columns = (np.broadcast_to(value, shape).flat for value in values)
    return array(map(function, *columns), shape)


def leaves(value: Value) -> list[Element]:
    """Every number in `value`, records included."""
    found = []
    for element in value.flat:
        if isinstance(element, Mapping):
            found += [leaf for field in element.values() for leaf in leaves(field)]
        else:
            found.append(element)
    return found


def choose(condition: Element, then: Element, otherwise: Element) -> Element:
    """`None` is a function's variable that has no value yet. Other tools read it as zero."""
    if not is_symbolic(condition):
        return then if condition else otherwise
    if then is otherwise or (isinstance(then, str) and otherwise is None):
        return then
    then, otherwise = (0 if side is None else side for side in (then, otherwise))
    if isinstance(then, Mapping):
        return {
            name: choose_values(condition, then.get(name), otherwise.get(name))
            for name in {**then, **otherwise}
        }
    if isinstance(then, str):
        raise NotConstantError(condition, "The choice of a string")
    return casadi.if_else(condition, then, otherwise)


def choose_values(condition: Element, then: Value | None, otherwise: Value | None) -> Any:
    if then is None or otherwise is None:
        return otherwise if then is None else then
    if then.shape != otherwise.shape:
        raise NotConstantError(condition, "The choice between arrays of different sizes")
    return elementwise(lambda a, b: choose(condition, a, b), then, otherwise)


def both(first: Element, second: Element) -> Element:
    if is_symbolic(first) and is_symbolic(second):
        return casadi.logic_and(first, second)
    return (first and second) if is_symbolic(second) else (second and first)


def negation(element: Element) -> Element:
    return casadi.logic_not(element) if is_symbolic(element) else not element


def split(vector: Symbolic) -> list[Symbolic]:
    return list(casadi.vertsplit(vector)) if vector.numel() else []


def column(elements: Iterable[Element]) -> Symbolic:
    return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *elements))
