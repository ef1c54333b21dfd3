"""The expressions of metrics and panels: arithmetic on signals, and nothing else of Python."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from pycosim.support.errors import InputError, suggest

MAX_LENGTH = 2000

#: Signals by name, with time along the last axis, so that scalars broadcast against arrays.
Values = Mapping[str, np.ndarray]
_Term = Callable[[Values], Any]


def over_elements(function: Callable[..., Any], values: Any) -> Any:
    """Reduce every axis but time."""
    return function(values, axis=tuple(range(np.ndim(values) - 1)))


def _extreme(of_elements: Any, of_two: Any) -> Callable[..., Any]:
    return lambda x, y=None: over_elements(of_elements, x) if y is None else of_two(x, y)


_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.Mod: np.mod, ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Not: np.logical_not, ast.And: np.logical_and, ast.Or: np.logical_or,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
    ast.Eq: np.equal, ast.NotEq: np.not_equal,
}  # fmt: skip
_FUNCTIONS: dict[str, Any] = {
    "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2,
    "degrees": np.degrees, "radians": np.radians,
    "norm": lambda x: np.sqrt(over_elements(np.sum, np.square(x))),
    "sum": lambda x: over_elements(np.sum, x),
    "any": lambda x: over_elements(np.any, x),
    "all": lambda x: over_elements(np.all, x),
    "min": _extreme(np.min, np.minimum),
    "max": _extreme(np.max, np.maximum),
}  # fmt: skip
_ARGUMENT_COUNTS = {"atan2": (2,), "min": (1, 2), "max": (1, 2)}


class Expression:
    """`signals` lists the names that it reads. `lone` is the name if it is nothing but one.

    `is_signal` lets a lone name stand unquoted, whatever characters it holds.
    """

    def __init__(self, text: str, is_signal: Callable[[str], bool]) -> None:
        self.text = text = text.strip()
        self.signals: list[str] = []
        if len(text) > MAX_LENGTH:
            raise InputError(f"the expression is longer than {MAX_LENGTH} characters.")
        self._quoted = [text] if is_signal(text) else re.findall("`([^`]*)`", text)
        source = "_0"
        if self._quoted != [text]:
            source = re.sub("`([^`]*)`", lambda name: f"_{self._quoted.index(name[1])}", text)
        try:
            tree = ast.parse(" ".join(source.split()), mode="eval").body
            self._term = self._compile(tree)
        except (SyntaxError, ValueError, RecursionError, OverflowError):
            raise InputError(f"cannot read the expression '{text}'.") from None
        self.lone = self.signals[0] if self.signals == [self._name(tree)] else None

    def __call__(self, time: np.ndarray, signals: Values) -> np.ndarray:
        """Evaluate for these times. Signals and the result have one row for each."""
        values = {name: np.moveaxis(signals[name], 0, -1) for name in self.signals}
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self._term({**values, "time": time}))
        except (ValueError, TypeError):
            raise InputError(f"the shapes or types in '{self.text}' do not fit together.") from None
        return np.moveaxis(np.broadcast_to(result, (*result.shape[:-1], len(time))), -1, 0)

    def _name(self, node: ast.expr) -> str | None:
        match node:
            case ast.Name(name):
                return self._quoted[int(name[1:])] if self._is_quoted(name) else name
            case ast.Attribute(value, attribute) if owner := self._name(value):
                return f"{owner}.{attribute}"
            case ast.Subscript(value, index) if owner := self._name(value):
                return f"{owner}[{ast.unparse(index).strip('()').replace(' ', '')}]"
        return None

    def _is_quoted(self, name: str) -> bool:
        return name in (f"_{index}" for index in range(len(self._quoted)))

    def _compile(self, node: ast.expr) -> _Term:
        if (name := self._name(node)) is not None:
            if name in _CONSTANTS:
                return lambda values: _CONSTANTS[name]
            if name != "time" and name not in self.signals:
                self.signals.append(name)
            return lambda values: values[name]
        match node:
            case ast.Constant(int() | float() as number):
                constant = float(number)
                return lambda values: constant
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], [operand])
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], [left, right])
            case ast.BoolOp(operator, operands):
                return self._apply(lambda *all: reduce(_OPERATORS[type(operator)], all), operands)
            case ast.Compare(left, operators, others) if {*map(type, operators)} <= {*_OPERATORS}:
                tests = [_OPERATORS[type(operator)] for operator in operators]

                def compare(*sides: Any) -> Any:
                    pairs = zip(tests, sides, sides[1:], strict=False)
                    return reduce(np.logical_and, (test(a, b) for test, a, b in pairs))

                return self._apply(compare, [left, *others])
            case ast.Call(ast.Name(function), arguments, []):
                if function not in _FUNCTIONS:
                    raise InputError(
                        f"there is no function '{function}'. {suggest(function, _FUNCTIONS)}"
                    )
                if len(arguments) not in _ARGUMENT_COUNTS.get(function, (1,)):
                    raise InputError(f"'{function}' does not take {len(arguments)} arguments.")
                return self._apply(_FUNCTIONS[function], arguments)
        hint = " Write a power with '**'." if "^" in self.text else ""
        raise InputError(f"'{ast.unparse(node)}' is not allowed in an expression.{hint}")

    def _apply(self, function: Callable[..., Any], operands: list[ast.expr]) -> _Term:
        terms = [self._compile(operand) for operand in operands]
        # As floats, Booleans can be added and integers do not wrap.
        return lambda values: function(*(np.asarray(term(values), np.float64) for term in terms))
