"""The arithmetic of a design file: numbers, and sums of signals with constant factors."""

import ast
import math
from collections.abc import Mapping

from pycosim.design.spec import Number
from pycosim.support.errors import InputError, suggest

Sum = dict[str, float]  # Each signal with its factor.


class Constants:
    """The named numbers of a design. Each may use those before it."""

    def __init__(self, table: Mapping[str, Number]) -> None:
        self.values = {"pi": math.pi}
        for name, value in table.items():
            self.values[name] = self.number(value)

    def number(self, written: Number) -> float:
        value = self._read(written)
        if isinstance(value, dict):
            name = next(iter(value))
            raise InputError(f"there is no constant '{name}'. {suggest(name, self.values)}")
        return value

    def sum(self, written: Number) -> Sum:
        value = self._read(written)
        if isinstance(value, dict):
            return value
        if value:
            raise InputError(f"'{written}' holds no signal. Put it under [constants].")
        return {}

    def _read(self, written: Number) -> float | Sum:
        try:
            value = self._evaluate(ast.parse(" ".join(str(written).split()), mode="eval").body)
        except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError) as error:
            cause = error.msg if isinstance(error, SyntaxError) else error
            raise InputError(f"cannot work out '{written}': {cause}.") from None
        if not all(map(math.isfinite, value.values() if isinstance(value, dict) else [value])):
            raise InputError(f"'{written}' is not finite.")
        return value

    def _evaluate(self, node: ast.expr) -> float | Sum:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name() | ast.Attribute() | ast.Subscript():
                name = ast.unparse(node).replace(" ", "")
                return self.values.get(name, {name: 1.0})
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                factor = -1.0 if isinstance(sign, ast.USub) else 1.0
                return _scaled(self._evaluate(node.operand), factor)
            case ast.BinOp():
                return _combine(self._evaluate(node.left), node.op, self._evaluate(node.right))
        raise ValueError("use numbers, names, brackets and + - * / **")


def _combine(left: float | Sum, operator: ast.operator, right: float | Sum) -> float | Sum:
    match left, operator, right:
        case _, ast.Sub(), _:
            return _combine(left, ast.Add(), _scaled(right, -1.0))
        case float(), ast.Add(), float():
            return left + right
        case dict(), ast.Add(), dict():
            return {name: left.get(name, 0.0) + right.get(name, 0.0) for name in left | right}
        case _, ast.Add(), _:
            raise ValueError("signals are deviations, so a number cannot be added to one")
        case float(), ast.Mult(), _:
            return _scaled(right, left)
        case _, ast.Mult(), float():
            return _scaled(left, right)
        case _, ast.Div(), float():
            return _scaled(left, 1 / right)
        case float(), ast.Pow(), float():
            return math.pow(left, right)
        case _, ast.Mult() | ast.Div() | ast.Pow(), _:
            names = [name for side in (left, right) if isinstance(side, dict) for name in side]
            raise ValueError(f"it is not linear, as none of {', '.join(names)} is a constant")
    raise ValueError("the operators are + - * / and ** for a power")


def _scaled(value: float | Sum, factor: float) -> float | Sum:
    if isinstance(value, dict):
        return {name: factor * each for name, each in value.items()}
    return factor * value
