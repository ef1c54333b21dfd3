"""Reading and writing parts of arrays and records, at subscripts that may vary."""

import functools
import itertools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pycosim.modelica import syntax
from pycosim.modelica.values import (
    Element,
    EvaluationError,
    Value,
    array,
    both,
    choose,
    choose_values,
    is_symbolic,
)


class Context(Protocol):
    """The code in which a subscript stands."""

    def evaluate(self, expression: syntax.Expression) -> Value: ...
    def guard(self) -> Element: ...
    def is_reached(self) -> Element: ...
    def require(self, condition: Element, message: str) -> None: ...
    def note_jump(self, element: Element) -> None: ...


def _positions(context: Context, subscript: Element, size: int) -> list[tuple[int, Element]]:
    """Each position that `subscript` may mean, and the condition under which it does."""
    if is_symbolic(subscript) and not subscript.is_constant():
        context.note_jump(subscript)
        context.require(both(subscript >= 1, subscript <= size), "a subscript is out of range")
        return [(position, subscript == position + 1) for position in range(size)]
    # A Boolean subscript counts false, true.
    position = int(subscript) - (not isinstance(subscript, bool))
    if 0 <= position < size:
        return [(position, True)]
    problem = f"the subscript {position + 1} is outside the range 1:{size}"
    if not (size and is_symbolic(context.is_reached())):
        raise EvaluationError(f"{problem}.")
    context.require(False, problem)
    return [(0, False)]


def select(context: Context, value: Value, subscripts: syntax.Subscripts) -> Value:
    if len(subscripts) > value.ndim:
        raise EvaluationError(f"an array of size {list(value.shape)} has too many subscripts.")
    for axis, subscript in reversed(list(enumerate(subscripts))):
        if subscript is not None:
            wanted = context.evaluate(subscript)
            picks = [_pick(context, value, axis, element) for element in wanted.flat]
            value = np.concatenate(picks or [value.take([], axis)], axis)
            value = value if wanted.ndim else value.squeeze(axis)
    return value


def _pick(context: Context, value: Value, axis: int, subscript: Element) -> Value:
    result = None
    for position, condition in _positions(context, subscript, value.shape[axis]):
        result = choose_values(condition, value.take([position], axis), result)
    if result is None:
        raise EvaluationError("an empty array has no elements to select.")
    return np.asarray(result)


def assigned(
    context: Context, old: Value | None, parts: Sequence[tuple[str, syntax.Subscripts]], new: Value
) -> Value:
    """A copy of `old` with `new` at the place that `parts` name."""
    subscripts, inner = parts[0][1], parts[1:]
    # An array declared with a colon takes the size of what it is given.
    if old is None or (old.size == 0 and not subscripts):
        if subscripts or inner:
            raise EvaluationError("assign this field whole before assigning parts of it.")
        return new
    axes = []
    shape: list[int] = []
    for size, subscript in itertools.zip_longest(old.shape, subscripts):
        wanted = array(range(1, size + 1)) if subscript is None else context.evaluate(subscript)
        axes.append([_positions(context, element, size) for element in wanted.flat])
        shape += wanted.shape
    if tuple(shape) != (() if inner else new.shape):
        raise EvaluationError(f"the sizes {shape} and {list(new.shape)} do not match.")
    result = old.copy()
    for number, candidates in enumerate(itertools.product(*axes)):
        for place in itertools.product(*candidates):
            at = tuple(position for position, _ in place)
            guard = functools.reduce(both, (condition for _, condition in place), context.guard())
            element: Element
            if inner:
                field = assigned(context, old[at].get(inner[0][0]), inner, new)
                element = {**old[at], inner[0][0]: field}
            else:
                element = new.flat[number]
            result.reshape(-1)[np.ravel_multi_index(at, old.shape) if at else 0] = choose(
                guard, element, result[at]
            )
    return result
