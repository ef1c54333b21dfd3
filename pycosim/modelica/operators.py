"""Modelica's operators and built-in functions (specification 3.6, chapters 3 and 10)."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping

import casadi
import numpy as np

from pycosim.modelica.values import (
    Element,
    EvaluationError,
    Value,
    array,
    both,
    choose,
    elementwise,
    is_symbolic,
    known,
    known_integer,
    negation,
    only,
    scalar,
)

_RELATIONS = ("<", "<=", ">", ">=", "==", "<>")
DISCONTINUOUS = (*_RELATIONS, "sign", "floor", "ceil", "integer", "div", "mod", "rem")
"""Their derivatives do not show that they are nonlinear."""


def _either(on_numbers: Callable[..., Element], on_symbols: Callable[..., Element]) -> Element:
    """Numbers stay numbers, so that sizes and subscripts can be computed."""

    def apply(*elements: Element) -> Element:
        if any(map(is_symbolic, elements)):
            return on_symbols(*elements)
        try:
            return on_numbers(*elements)
        except (ArithmeticError, ValueError):
            # As at run time: the NaN or infinity may well be in a branch that is never taken.
            return on_symbols(*map(casadi.SX, elements))

    return apply


def _subtract(left: Element, right: Element) -> Element:
    if not isinstance(left, Mapping):
        return left - right
    return {name: _same_size(_subtract, left[name], right[name]) for name in left}


def _same_size(function: Callable[..., Element], left: Value, right: Value) -> Value:
    if left.shape != right.shape:
        raise EvaluationError(f"the sizes {list(left.shape)} and {list(right.shape)} do not match.")
    return elementwise(function, left, right)


_divide = _either(operator.truediv, operator.truediv)
_floor = _either(math.floor, casadi.floor)
_truncate = _either(math.trunc, lambda x: casadi.sign(x) * casadi.floor(casadi.fabs(x)))
_minimum, _maximum = _either(min, casadi.fmin), _either(max, casadi.fmax)
_power = _either(math.pow, operator.pow)

_ELEMENTWISE: dict[str, Callable[..., Element]] = {
    ".+": operator.add,
    ".-": operator.sub,
    ".*": operator.mul,
    "./": _divide,
    ".^": _power,
    "negative": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "<>": operator.ne,
    "and": both,
    "or": lambda left, right: negation(both(negation(left), negation(right))),
    "not": negation,
    "abs": _either(abs, casadi.fabs),
    "sign": _either(lambda x: (x > 0) - (x < 0), casadi.sign),
    "floor": _floor,
    "integer": _floor,
    "Integer": _floor,
    "ceil": _either(math.ceil, casadi.ceil),
    "div": lambda x, y: _truncate(_divide(x, y)),
    "mod": lambda x, y: x - _floor(_divide(x, y)) * y,
    "rem": lambda x, y: x - _truncate(_divide(x, y)) * y,
    "semiLinear": lambda x, positive, negative: x * choose(x >= 0, positive, negative),
    **{
        name: _either(getattr(math, name), getattr(casadi, name))
        for name in (
            *("sqrt", "exp", "log", "log10", "sin", "cos", "tan"),
            *("asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
        )
    },
}


def _multiply(left: Value, right: Value) -> Value:
    if left.ndim == 0 or right.ndim == 0:
        return elementwise(operator.mul, left, right)
    if max(left.ndim, right.ndim) > 2 or left.shape[-1] != right.shape[0]:
        raise EvaluationError(
            f"arrays of the sizes {list(left.shape)} and {list(right.shape)} cannot be multiplied."
        )
    pairs = itertools.product(np.atleast_2d(left), np.atleast_2d(right.T))
    products = (sum(map(operator.mul, row, column)) for row, column in pairs)
    return array(products, left.shape[:-1] + right.shape[1:])


def _raise(base: Value, exponent: Value) -> Value:
    if base.ndim == 0:
        return scalar(_power(only(base), only(exponent)))
    count = known_integer(exponent, "The power of a matrix")
    if count < 0 or count != exponent.item():
        raise EvaluationError("the power of a matrix must be a whole number, zero or more.")
    return functools.reduce(_multiply, [base] * count, _diagonal(array([1] * len(base))))


def _range(start: Value, stop: Value, step: Value | None = None) -> Value:
    first, last = (known(only(bound), "A range") for bound in (start, stop))
    stride = 1 if step is None else known(only(step), "A range")
    # 0:0.1:0.3 has four elements, though the quotient falls just short of three.
    count = math.floor((last - first) / stride + 1e-12) + 1
    return array(first + stride * position for position in range(count))


def _stack(*values: Value) -> Value:
    return np.stack(values) if values else array([])


def _promoted(values: tuple[Value, ...]) -> list[Value]:
    """With trailing dimensions of size one, as `[a, b]` and `[a; b]` see them."""
    rank = max(2, *(value.ndim for value in values))
    return [value.reshape(value.shape + (1,) * (rank - value.ndim)) for value in values]


def _extreme(pick: Callable[..., Element], of_none: float, *values: Value) -> Value:
    if len(values) == 2:
        return elementwise(pick, *values)
    return scalar(functools.reduce(pick, values[0].flat) if values[0].size else of_none)


def _fill(value: Value, *sizes: Value) -> Value:
    shape = tuple(known_integer(size, "The size of an array") for size in sizes)
    return np.broadcast_to(value, shape + value.shape)


def _size(value: Value, axis: Value | None = None) -> Value:
    if axis is None:
        return array(value.shape)
    return scalar(value.shape[known_integer(axis, "The dimension") - 1])


def _diagonal(vector: Value) -> Value:
    positions = itertools.product(range(len(vector)), repeat=2)
    return array((vector[i] if i == j else 0 for i, j in positions), vector.shape * 2)


def _skew(vector: Value) -> Value:
    x, y, z = vector
    return array([0, -z, y, z, 0, -x, -y, x, 0], (3, 3))


def _symmetric(matrix: Value) -> Value:
    return array((matrix[min(at), max(at)] for at in np.ndindex(matrix.shape)), matrix.shape)


def _linspace(start: Value, stop: Value, count: Value) -> Value:
    last = known_integer(count, "The size of an array") - 1
    return array(only(start) + (only(stop) - only(start)) * i / last for i in range(last + 1))


OPERATORS: dict[str, Callable[..., Value]] = {
    **{name: functools.partial(elementwise, function) for name, function in _ELEMENTWISE.items()},
    "+": functools.partial(_same_size, operator.add),
    "-": functools.partial(_same_size, _subtract),
    "*": _multiply,
    "/": lambda left, right: elementwise(_divide, left, scalar(only(right))),
    "^": _raise,
    ":": _range,
    "{}": _stack,
    "[,]": lambda *values: np.concatenate(_promoted(values), axis=1),
    "[;]": lambda *values: np.concatenate(_promoted(values), axis=0),
    "cat": lambda axis, *values: np.concatenate(values, known_integer(axis, "The dimension") - 1),
    "positive": lambda value: value,
    "noEvent": lambda value: value,
    "smooth": lambda _order, value: value,
    "homotopy": lambda actual, _simplified: actual,
    "min": functools.partial(_extreme, _minimum, math.inf),
    "max": functools.partial(_extreme, _maximum, -math.inf),
    "sum": lambda value: scalar(sum(value.flat)),
    "product": lambda value: scalar(functools.reduce(operator.mul, value.flat, 1)),
    "ndims": lambda value: scalar(value.ndim),
    "size": _size,
    "scalar": lambda value: value.reshape(()),
    "vector": lambda value: value.reshape(-1),
    "matrix": lambda value: value.reshape(_promoted((value,))[0].shape[:2]),
    "fill": _fill,
    "zeros": functools.partial(_fill, scalar(0)),
    "ones": functools.partial(_fill, scalar(1)),
    "identity": lambda size: _diagonal(_fill(scalar(1), size)),
    "diagonal": _diagonal,
    "linspace": _linspace,
    "transpose": lambda value: np.swapaxes(value, 0, 1),
    "outerProduct": lambda left, right: _multiply(left[:, None], right[None, :]),
    "symmetric": _symmetric,
    "skew": _skew,
    "cross": lambda left, right: _multiply(_skew(left), right),
}
