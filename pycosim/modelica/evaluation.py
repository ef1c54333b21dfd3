"""Evaluating expressions and running statements on symbols.

Functions are inlined and loops unrolled. Both sides of a branch run, each under a guard, and an
assignment takes effect only where the guard holds.
"""

import functools
import itertools
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

import numpy as np

from pycosim.modelica import syntax
from pycosim.modelica.operators import DISCONTINUOUS, OPERATORS
from pycosim.modelica.refusals import unsupported
from pycosim.modelica.subscripts import assigned, select
from pycosim.modelica.values import (
    Element,
    EvaluationError,
    NotConstantError,
    Value,
    both,
    choose_values,
    is_symbolic,
    known_integer,
    negation,
    only,
    scalar,
)

_DEEPEST_CALL = 40
_MOST_PASSES = 64
"""Of a `while` loop whose condition varies. Bisection needs fewer to exhaust a Real's digits."""
_MOST_KNOWN_PASSES = 10_000


class Scope(Protocol):
    """The model around an expression."""

    model: syntax.FlatModel

    def look_up(self, name: str) -> Value: ...
    def differentiate(self, value: Value) -> Value: ...
    def note_jump(self, operands: Sequence[Value]) -> None: ...
    def note_crossings(
        self, operator: str, operands: Sequence[Value], has_events: bool
    ) -> None: ...
    def require(self, condition: Element, message: str, is_warning: bool = False) -> None: ...
    def at(self, where: syntax.Location) -> AbstractContextManager[None]: ...


class Evaluator:
    """One equation, algorithm section or function call."""

    def __init__(self, scope: Scope, guard: Element = True, depth: int = 0) -> None:
        self.variables: ChainMap[str, Value] = ChainMap()
        self._scope = scope
        self._depth = depth
        self._caller_guard = guard
        self._branch_guard: Element = True
        self._has_not_returned: Element = True
        self._has_not_left_loop: Element = True
        self._has_events = depth == 0

    def evaluate(self, expression: syntax.Expression) -> Value:
        match expression:
            case syntax.Literal(constant):
                return scalar(constant)
            case syntax.Reference(parts):
                value = self._look_up(expression)
                for position, (name, subscripts) in enumerate(parts):
                    value = select(self, _field(value, name) if position else value, subscripts)
                return value
            case syntax.Selection(base, str(name)):
                return _field(self.evaluate(base), name)
            case syntax.Selection(base, tuple(subscripts)):
                return select(self, self.evaluate(base), subscripts)
            case syntax.Operation():
                return self._operate(expression)
            case syntax.Call():
                return self.outputs(expression)[0]
            case syntax.Choice():
                return self._choose(expression)
            case syntax.Comprehension(element, index, values):
                return OPERATORS["{}"](*(self.evaluate(element) for _ in self._each(index, values)))
        raise AssertionError(expression)

    def outputs(self, expression: syntax.Expression) -> list[Value]:
        """Every output of a call. A function of scalars applies to each element of arrays."""
        if not isinstance(expression, syntax.Call):
            return [self.evaluate(expression)]
        function = self._scope.model.functions[expression.function]
        given = dict(zip((v.name for v in function.inputs), expression.arguments, strict=False))
        arguments = {n: self.evaluate(e) for n, e in (*given.items(), *expression.named)}
        return self._call(function, arguments)

    def run(self, statements: Sequence[syntax.Statement]) -> None:
        for statement in statements:
            if self.guard() is not False:
                with self._scope.at(statement.where):
                    self._execute(statement)

    def assign(self, target: syntax.Reference, value: Value) -> None:
        updated = assigned(self, self._look_up(target), target.parts, value)
        self.variables.maps[-1][target.parts[0][0]] = updated

    def _look_up(self, reference: syntax.Reference) -> Value:
        """The value of the first part. In `k.x`, `k` is a component even inside a loop over `k`."""
        name = reference.parts[0][0]
        value = self.variables.get(name)
        is_index = value is not None and not all(isinstance(e, Mapping) for e in value.flat[:1])
        if value is None or (is_index and len(reference.parts) > 1):
            return self._scope.look_up(name)
        return value

    def guard(self) -> Element:
        """Whether the current statement runs, given that its function does."""
        return both(self._branch_guard, both(self._has_not_returned, self._has_not_left_loop))

    def is_reached(self) -> Element:
        return both(self._caller_guard, self.guard())

    def require(self, condition: Element, message: str, is_warning: bool = False) -> None:
        fails = both(self.is_reached(), negation(condition))
        self._scope.require(negation(fails), message, is_warning)

    def note_jump(self, element: Element) -> None:
        self._scope.note_jump([scalar(element)])

    @contextmanager
    def _under(self, condition: Element) -> Iterator[None]:
        outer = self._branch_guard
        self._branch_guard = both(outer, condition)
        yield
        self._branch_guard = outer

    def _condition(self, expression: syntax.Expression) -> Element:
        condition = only(self.evaluate(expression))
        return (
            condition if is_symbolic(condition) and not condition.is_constant() else bool(condition)
        )

    def _each(self, index: str, values: syntax.Expression) -> Iterator[None]:
        for element in self.evaluate(values).flat:
            self.variables = self.variables.new_child({index: scalar(element)})
            yield
            self.variables = self.variables.parents

    def _choose(self, choice: syntax.Choice) -> Value:
        condition = self._condition(choice.condition)
        if not is_symbolic(condition):
            return self.evaluate(choice.then if condition else choice.otherwise)
        self.note_jump(condition)
        with self._under(condition):
            then = self.evaluate(choice.then)
        with self._under(negation(condition)):
            otherwise = self.evaluate(choice.otherwise)
        result: Value = choose_values(condition, then, otherwise)
        return result

    def _operate(self, operation: syntax.Operation) -> Value:
        name = operation.operator
        if name != "der" and name not in OPERATORS:
            raise EvaluationError(unsupported(name))
        had_events = self._has_events
        self._has_events = had_events and name != "noEvent"
        operands = self._operands(operation)
        self._has_events = had_events
        if name == "der":
            return self._scope.differentiate(operands[0])
        if name in ("sum", "product") and isinstance(operation.operands[0], syntax.Comprehension):
            return _reduce(name, operation.operands[0], operands[0])
        try:
            result = OPERATORS[name](*operands)
        except (ArithmeticError, LookupError, NotImplementedError, TypeError, ValueError) as error:
            if any(element is None for operand in operands for element in operand.flat):
                raise EvaluationError("a variable is used before it has a value.") from error
            sizes = ", ".join(str(list(operand.shape)) for operand in operands)
            raise EvaluationError(
                f"'{name}' cannot be applied to these operands (sizes {sizes})."
            ) from error
        if name in DISCONTINUOUS:
            self._scope.note_jump(operands)
        self._scope.note_crossings(name, operands, had_events)
        return result

    def _operands(self, operation: syntax.Operation) -> list[Value]:
        """In `i < n and x > t[i + 1]`, the first half guards the second."""
        if operation.operator not in ("and", "or"):
            return [self.evaluate(operand) for operand in operation.operands]
        first = self.evaluate(operation.operands[0])
        matters: Element = True
        if first.ndim == 0:
            matters = first.item() if operation.operator == "and" else negation(first.item())
        if matters is False:
            return [first, first]
        with self._under(matters):
            return [first, self.evaluate(operation.operands[1])]

    def _execute(self, statement: syntax.Statement) -> None:
        match statement:
            case syntax.Assignment(targets, value):
                for target, result in zip(targets, self.outputs(value), strict=False):
                    if target is not None:
                        self.assign(target, result)
            case syntax.Assertion(condition, message, is_warning):
                self.require(only(self.evaluate(condition)), message, is_warning)
            case syntax.Branch(expression, then, otherwise):
                condition = self._condition(expression)
                self.note_jump(condition)
                with self._under(condition):
                    self.run(then)
                with self._under(negation(condition)):
                    self.run(otherwise)
            case syntax.Loop(index, values, body):
                with self._loop():
                    for _ in self._each(index, values):
                        self.run(body)
            case syntax.While():
                with self._loop():
                    self._repeat(statement)
            case syntax.Break():
                self._leave_loop_if(self.guard())
            case syntax.Return():
                self._has_not_returned = both(self._has_not_returned, negation(self.guard()))

    @contextmanager
    def _loop(self) -> Iterator[None]:
        outer = self._has_not_left_loop
        yield
        self._has_not_left_loop = outer

    def _leave_loop_if(self, condition: Element) -> None:
        self._has_not_left_loop = both(self._has_not_left_loop, negation(condition))

    def _repeat(self, loop: syntax.While) -> None:
        for passes in itertools.count():
            condition = self._condition(loop.condition)
            self.note_jump(condition)
            self._leave_loop_if(negation(condition))
            if passes >= (_MOST_PASSES if is_symbolic(self.guard()) else _MOST_KNOWN_PASSES):
                self.require(False, f"the while loop has not ended after {passes} passes")
                return
            self.run(loop.body)
            if self.guard() is False:
                return

    def _call(self, function: syntax.Function, arguments: dict[str, Value]) -> list[Value]:
        ranks = {variable.name: len(variable.shape) for variable in function.inputs}
        if spread := [name for name, value in arguments.items() if value.ndim > ranks[name]]:
            calls = (
                self._call(function, arguments | {n: arguments[n][row, ...] for n in spread})[0]
                for row in range(len(arguments[spread[0]]))
            )
            return [OPERATORS["{}"](*calls)]
        guard = self.is_reached()
        if self._depth > _DEEPEST_CALL:
            purpose = f"The depth of the recursion of '{function.name}'"
            if is_symbolic(guard):
                raise NotConstantError(guard, purpose)
            raise EvaluationError(f"{purpose} is over {_DEEPEST_CALL}. Use a for loop.")
        frame = Evaluator(self._scope, guard, self._depth + 1)
        frame.variables.update(arguments)
        frame._declare((*function.inputs, *function.outputs, *function.locals))
        if function.is_constructor:
            return [scalar(dict(frame.variables))]
        frame.run(function.body)
        results = [frame.variables[variable.name] for variable in function.outputs]
        if any(element is None for result in results for element in result.flat):
            raise EvaluationError(f"'{function.name}' leaves an output without a value. Assign it.")
        return results

    def _declare(self, variables: Sequence[syntax.FunctionVariable]) -> None:
        """Give each variable its default, after those that the default or the size refers to."""
        pending = {v.name: v for v in variables if v.name not in self.variables}
        while pending:
            ready = (v for v in pending.values() if not pending.keys() & syntax.names_in(v))
            variable = pending.pop(next(ready, next(iter(pending.values()))).name)
            if variable.default is not None:
                self.variables[variable.name] = self.evaluate(variable.default)
                continue
            shape = [
                0 if size is None else known_integer(self.evaluate(size), "The size of an array")
                for size in variable.shape
            ]
            blank = scalar({} if variable.is_record else None)
            self.variables[variable.name] = np.broadcast_to(blank, shape)


def _field(value: Value, name: str) -> Value:
    records: list[Element] = list(value.flat)
    if not all(isinstance(record, Mapping) and name in record for record in records):
        raise EvaluationError(f"'{name}' has no value here.")
    stacked = OPERATORS["{}"](*(record[name] for record in records))
    return stacked.reshape(value.shape + stacked.shape[1:])


def _reduce(name: str, comprehension: syntax.Expression, terms: Value) -> Value:
    """`sum(term for i in ...)` adds whole terms, which may be arrays."""
    while isinstance(comprehension, syntax.Comprehension) and terms.ndim:
        combine, neutral = (OPERATORS[".+"], 0) if name == "sum" else (OPERATORS[".*"], 1)
        rows = (terms[row, ...] for row in range(len(terms)))
        terms, comprehension = (
            functools.reduce(combine, rows, scalar(neutral)),
            comprehension.element,
        )
    return terms
