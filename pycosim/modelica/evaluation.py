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
from pycosim.modelica.values import (
    Element,
    EvaluationError,
    NotConstantError,
    Value,
    array,
    both,
    choose,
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
                    value = self._select(_field(value, name) if position else value, subscripts)
                return value
            case syntax.Selection(base, str(name)):
                return _field(self.evaluate(base), name)
            case syntax.Selection(base, tuple(subscripts)):
                return self._select(self.evaluate(base), subscripts)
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
            if self._guard() is not False:
                with self._scope.at(statement.where):
                    self._execute(statement)

    def assign(self, target: syntax.Reference, value: Value) -> None:
        updated = self._assigned(self._look_up(target), target.parts, value)
        self.variables.maps[-1][target.parts[0][0]] = updated

    def _look_up(self, reference: syntax.Reference) -> Value:
        """The value of the first part. In `k.x`, `k` is a component even inside a loop over `k`."""
        name = reference.parts[0][0]
        value = self.variables.get(name)
        is_index = value is not None and not all(isinstance(e, Mapping) for e in value.flat[:1])
        if value is None or (is_index and len(reference.parts) > 1):
            return self._scope.look_up(name)
        return value

    def _guard(self) -> Element:
        return both(self._branch_guard, both(self._has_not_returned, self._has_not_left_loop))

    def _require(self, condition: Element, message: str, is_warning: bool = False) -> None:
        is_reached = both(self._caller_guard, self._guard())
        self._scope.require(negation(both(is_reached, negation(condition))), message, is_warning)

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
        self._scope.note_jump([scalar(condition)])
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

    def _positions(self, subscript: Element, size: int) -> list[tuple[int, Element]]:
        """Each position that `subscript` may mean, and the condition under which it does."""
        if is_symbolic(subscript) and not subscript.is_constant():
            self._scope.note_jump([scalar(subscript)])
            self._require(both(subscript >= 1, subscript <= size), "a subscript is out of range")
            return [(position, subscript == position + 1) for position in range(size)]
        # A Boolean subscript counts false, true.
        position = int(subscript) - (not isinstance(subscript, bool))
        if 0 <= position < size:
            return [(position, True)]
        problem = f"the subscript {position + 1} is outside the range 1:{size}"
        if not (size and is_symbolic(both(self._caller_guard, self._guard()))):
            raise EvaluationError(f"{problem}.")
        self._require(False, problem)
        return [(0, False)]

    def _select(self, value: Value, subscripts: syntax.Subscripts) -> Value:
        if len(subscripts) > value.ndim:
            raise EvaluationError(f"an array of size {list(value.shape)} has too many subscripts.")
        for axis, subscript in reversed(list(enumerate(subscripts))):
            if subscript is not None:
                wanted = self.evaluate(subscript)
                picks = [self._pick(value, axis, element) for element in wanted.flat]
                value = np.concatenate(picks or [value.take([], axis)], axis)
                value = value if wanted.ndim else value.squeeze(axis)
        return value

    def _pick(self, value: Value, axis: int, subscript: Element) -> Value:
        result = None
        for position, condition in self._positions(subscript, value.shape[axis]):
            result = choose_values(condition, value.take([position], axis), result)
        if result is None:
            raise EvaluationError("an empty array has no elements to select.")
        return np.asarray(result)

    def _execute(self, statement: syntax.Statement) -> None:
        match statement:
            case syntax.Assignment(targets, value):
                for target, result in zip(targets, self.outputs(value), strict=False):
                    if target is not None:
                        self.assign(target, result)
            case syntax.Assertion(condition, message, is_warning):
                self._require(only(self.evaluate(condition)), message, is_warning)
            case syntax.Branch(expression, then, otherwise):
                condition = self._condition(expression)
                self._scope.note_jump([scalar(condition)])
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
                self._leave_loop_if(self._guard())
            case syntax.Return():
                self._has_not_returned = both(self._has_not_returned, negation(self._guard()))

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
            self._scope.note_jump([scalar(condition)])
            self._leave_loop_if(negation(condition))
            if passes >= (_MOST_PASSES if is_symbolic(self._guard()) else _MOST_KNOWN_PASSES):
                self._require(False, f"the while loop has not ended after {passes} passes")
                return
            self.run(loop.body)
            if self._guard() is False:
                return

    def _assigned(
        self, old: Value | None, parts: Sequence[tuple[str, syntax.Subscripts]], new: Value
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
            wanted = array(range(1, size + 1)) if subscript is None else self.evaluate(subscript)
            axes.append([self._positions(element, size) for element in wanted.flat])
            shape += wanted.shape
        if tuple(shape) != (() if inner else new.shape):
            raise EvaluationError(f"the sizes {shape} and {list(new.shape)} do not match.")
        result = old.copy()
        for number, candidates in enumerate(itertools.product(*axes)):
            for place in itertools.product(*candidates):
                at = tuple(position for position, _ in place)
                guard = functools.reduce(both, (condition for _, condition in place), self._guard())
                element: Element
                if inner:
                    field = self._assigned(old[at].get(inner[0][0]), inner, new)
                    element = {**old[at], inner[0][0]: field}
                else:
                    element = new.flat[number]
                result.reshape(-1)[np.ravel_multi_index(at, old.shape) if at else 0] = choose(
                    guard, element, result[at]
                )
        return result

    def _call(self, function: syntax.Function, arguments: dict[str, Value]) -> list[Value]:
        ranks = {variable.name: len(variable.shape) for variable in function.inputs}
        if spread := [name for name, value in arguments.items() if value.ndim > ranks[name]]:
            calls = (
                self._call(function, arguments | {n: arguments[n][row, ...] for n in spread})[0]
                for row in range(len(arguments[spread[0]]))
            )
            return [OPERATORS["{}"](*calls)]
        guard = both(self._caller_guard, self._guard())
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
