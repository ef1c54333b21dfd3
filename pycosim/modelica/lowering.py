"""From the flat model's arrays, functions and statements to scalar equations."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import casadi
import numpy as np

from pycosim.modelica import syntax
from pycosim.modelica.components import Component
from pycosim.modelica.equations import (
    Check,
    Crossing,
    EquationSystem,
    Scalar,
    ScalarEquation,
    element_names,
)
from pycosim.modelica.evaluation import Evaluator
from pycosim.modelica.events import crossings_of
from pycosim.modelica.frontend import flatten
from pycosim.modelica.operators import OPERATORS
from pycosim.modelica.sources import SourceFile
from pycosim.modelica.syntax import Declaration, Literal, Location, Operation
from pycosim.modelica.values import (
    Element,
    EvaluationError,
    NotConstantError,
    Value,
    array,
    column,
    elementwise,
    is_symbolic,
    known,
    leaves,
    scalar,
)
from pycosim.support.errors import InputError

_DEEPEST_RECURSION = 8000
"""A sum of n terms is a tree n deep."""


def lower(files: Sequence[SourceFile], name: str) -> EquationSystem:
    """The equations of the model `name`, balanced or not."""
    usual_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual_limit, _DEEPEST_RECURSION))
    try:
        return _lower(flatten(files, name))
    except RecursionError:
        raise InputError(
            f"{files[0].path}: an expression of {name} is too long. Split it, or use sum()."
        ) from None
    finally:
        sys.setrecursionlimit(usual_limit)


def _lower(model: syntax.FlatModel) -> EquationSystem:
    """Parameters stay symbols, so that they can be set, unless their value is needed here."""
    structural = set(model.structural)
    while True:
        try:
            return _Lowering(model, structural).run()
        except _StructuralError as found:
            structural |= found.names


class _StructuralError(Exception):
    def __init__(self, names: set[str]) -> None:
        self.names = names


class _Lowering:
    def __init__(self, model: syntax.FlatModel, structural: set[str]) -> None:
        self.model = model
        self._structural = structural
        self._system = EquationSystem(model)
        self._top = Component(model.declarations.values(), self._value_of)
        self._values: dict[str, Value | None] = {}
        self._where = model.where
        self._switches: set[Scalar] = set()
        self._crossings: list[Crossing] = []
        self._checks = self._system.checks

    def run(self) -> EquationSystem:
        system = self._system
        for declaration in self.model.declarations.values():
            self._value_of(declaration)
        for declaration in self.model.declarations.values():
            with self.at(declaration.where):
                self._read_attributes(declaration)
                self._read_binding(declaration)
        system.equations += self._section(self.model.continuous)
        # A der() that came to nothing, or is in an initial equation only, makes no state.
        used = {scalar for equation in system.equations for scalar in equation.scalars}
        self._checks = system.initial_checks
        system.initial_equations += self._section(self.model.initial)
        for state in system.states:
            if state.derivative not in used:
                for equation in system.initial_equations:
                    if state.derivative in equation.scalars:
                        raise equation.where.error(
                            f"der({state.name}) is in no equation but an initial one. "
                            "Give the initial condition for a state."
                        )
                state.derivative = None
        return system

    @contextmanager
    def at(self, where: Location) -> Iterator[None]:
        outer, self._where = self._where, where
        try:
            yield
        except EvaluationError as error:
            if isinstance(error, NotConstantError):
                self._freeze_parameters_in(error.element)
            problem = str(error)
            raise where.error(f"in '{where.text[:80]}': {problem}") from None
        finally:
            self._where = outer

    def look_up(self, name: str) -> Value:
        if name in self._top:
            return self._top[name]
        if name == "time":
            return scalar(self._system.time.symbol)
        raise EvaluationError(f"'{name}' has no value here. Declare it in the model.")

    def differentiate(self, value: Value) -> Value:
        for found in self._system.scalars_in(column(value.flat)):
            if found.kind == "derivative":
                raise EvaluationError(
                    f"der({found.name}) is not supported. Declare a variable equal to {found.name}."
                )
            if found.kind == "input":
                raise EvaluationError(
                    f"the derivative of the input '{found.name}' is not available. "
                    "Make the rate an input, or filter the signal."
                )
        return elementwise(lambda e: self._system.time_derivative(casadi.SX(e)), value)

    def note_jump(self, operands: Sequence[Value]) -> None:
        if symbolic := [e for operand in operands for e in operand.flat if is_symbolic(e)]:
            self._switches.update(self._system.scalars_in(column(symbolic)))

    def note_crossings(self, operator: str, operands: Sequence[Value], has_events: bool) -> None:
        self._crossings += crossings_of(operator, operands, has_events)

    def require(self, condition: Element, message: str, is_warning: bool = False) -> None:
        condition = casadi.SX(condition)
        if not condition.is_one():
            place = f"{self._where.path.name}:{self._where.line}"
            self._checks.append(Check(condition, f"{place}: {message}", is_warning))

    def _freeze_parameters_in(self, element: Element) -> None:
        """If `element` depends on parameters alone, start again with those as constants."""
        found = self._system.scalars_in(element)
        if found and all(s.kind == "parameter" for s in found):
            raise _StructuralError({s.declaration.name for s in found if s.declaration})

    def _value_of(self, declaration: Declaration) -> Value:
        if declaration.name not in self._values:
            self._values[declaration.name] = None
            with self.at(declaration.where):
                self._values[declaration.name] = self._declare(declaration)
        value = self._values[declaration.name]
        if value is None:
            raise EvaluationError(f"the value of '{declaration.name}' depends on itself.")
        return value

    def _declare(self, declaration: Declaration) -> Value:
        if declaration.role not in ("constant", "parameter"):
            if declaration.type == "String":
                raise EvaluationError("a String must be a parameter or a constant.")
            has_equation = syntax.references_in(declaration.binding)
            is_input = declaration.role == "input" and not has_equation
            return self._add(declaration, "input" if is_input else "variable")
        if declaration.role == "parameter" and not all(declaration.fixed):
            return self._add(declaration, "unfixed")
        value = self._parametric(declaration.binding or declaration.start, declaration)
        if declaration.name in self._structural:
            value = elementwise(lambda e: known(e, "A structural parameter"), value)
        is_settable = not (
            declaration.role == "constant"
            or declaration.type == "String"
            or declaration.name in self._structural
            or declaration.is_final
            or declaration.is_protected
            or any(map(is_symbolic, value.flat))
        )
        if is_settable:
            return self._add(declaration, "parameter", value)
        self._system.calculated[declaration.name] = list(value.flat)
        return value

    def _add(self, declaration: Declaration, kind: str, start: Value | None = None) -> Value:
        names = element_names(declaration.name, declaration.shape)
        elements = [self._system.add(name, kind, declaration) for name in names]
        self._system.elements[declaration.name] = elements
        for element, value in zip(elements, () if start is None else start.flat, strict=False):
            element.start = value
        return array((element.symbol for element in elements), declaration.shape)

    def _parametric(self, expression: syntax.Expression | None, of: Declaration) -> Value:
        """A binding or attribute, spread over the elements of its variable."""
        value = Evaluator(self).evaluate(expression or Literal(int(of.type == "Enumeration")))
        if value.shape != of.shape[len(of.shape) - value.ndim :] and 0 not in of.shape:
            raise EvaluationError(
                f"a value of size {list(value.shape)} does not fit the size {list(of.shape)}."
            )
        for element in value.flat:
            if is_symbolic(element) and not self._system.is_parametric(element):
                raise EvaluationError("only parameters and constants may be used here.")
        value = elementwise(lambda e: float(e) if is_symbolic(e) and e.is_constant() else e, value)
        return array([], of.shape) if 0 in of.shape else np.broadcast_to(value, of.shape)

    def _read_attributes(self, declaration: Declaration) -> None:
        elements = self._system.elements.get(declaration.name)
        if not elements:
            return
        if elements[0].kind == "parameter":
            for bound, relation in ((declaration.minimum, ">="), (declaration.maximum, "<=")):
                limits = self._parametric(bound, declaration).flat if bound else ()
                for element, limit in zip(elements, limits, strict=False):
                    holds = OPERATORS[relation](scalar(element.symbol), scalar(limit)).item()
                    self.require(holds, f"the parameter {element.name} must be {relation} {limit}")
            return
        start = (elements[0].kind == "input" and declaration.binding) or declaration.start
        starts = self._parametric(start, declaration)
        nominals = self._parametric(declaration.nominal or Literal(1.0), declaration)
        fixed = declaration.fixed * (len(elements) // len(declaration.fixed))
        for n, element in enumerate(elements):
            element.start, element.is_fixed = starts.flat[n], fixed[n]
            element.nominal = abs(self._system.default_of(nominals.flat[n])) or 1.0
        if declaration.type == "Real" and (declaration.minimum or declaration.maximum):
            lowest = self._parametric(declaration.minimum or Literal(-np.inf), declaration)
            highest = self._parametric(declaration.maximum or Literal(np.inf), declaration)
            for n, element in enumerate(elements):
                element.bounds = lowest.flat[n], highest.flat[n]

    def _read_binding(self, declaration: Declaration) -> None:
        elements = self._system.elements.get(declaration.name)
        if declaration.binding and elements and elements[0].kind in ("variable", "unfixed"):
            system, self._switches, self._crossings = self._system, set(), []
            value = Evaluator(self).evaluate(declaration.binding)
            residual = OPERATORS[".-"](self._value_of(declaration), value)
            section = system.initial_equations if elements[0].is_parameter else system.equations
            section += self._scalarize(residual, f"{declaration.name} = {declaration.binding_text}")

    def _section(self, section: syntax.Section) -> Iterator[ScalarEquation]:
        for equation in section.equations:
            self._switches, self._crossings = set(), []
            evaluator = Evaluator(self)
            evaluator.variables.update({name: scalar(value) for name, value in equation.indices})
            label = f"{equation.component}: {equation.where.text}".removeprefix(": ")
            label += "".join(f" [{name} = {value}]" for name, value in equation.indices)
            with self.at(equation.where):
                yield from self._scalarize(self._residual(equation.residual, evaluator), label)
        for statements in filter(None, section.algorithms):
            self._switches, self._crossings = set(), []
            with self.at(statements[0].where):
                yield from self._algorithm(statements)
        Evaluator(self).run(section.assertions)

    def _residual(self, residual: syntax.Expression, evaluator: Evaluator) -> Value:
        match residual:
            case Operation("-", (Operation("()", targets), call)):
                pairs = zip(targets, evaluator.outputs(call), strict=False)
                differences = (
                    OPERATORS["-"](evaluator.evaluate(target), output)
                    for target, output in pairs
                    if target != Operation("()", ())
                )
                return array(leaf for difference in differences for leaf in leaves(difference))
            case syntax.Choice(condition):
                # The branches may differ in their states and in what they can be solved for.
                self._freeze_parameters_in(casadi.SX(evaluator.evaluate(condition).item()))
        return evaluator.evaluate(residual)

    def _algorithm(self, statements: Sequence[syntax.Statement]) -> Iterator[ScalarEquation]:
        """The variables assigned begin at their start values (specification 11.1.2)."""
        evaluator = Evaluator(self)
        targets = list(syntax.targets_in(statements))
        assigned = [d for d in self.model.declarations.values() if any(map(d.is_in, targets))]
        for declaration in assigned:
            start = array(
                (e.start for e in self._system.elements[declaration.name]), declaration.shape
            )
            evaluator.assign(declaration.reference, start)
        evaluator.run(statements)
        for declaration in assigned:
            result = evaluator.evaluate(declaration.reference)
            residual = OPERATORS["-"](self._value_of(declaration), result)
            yield from self._scalarize(residual, f"algorithm for {declaration.name}")

    def _scalarize(self, residual: Value, label: str) -> Iterator[ScalarEquation]:
        elements = leaves(residual)
        shape = residual.shape if residual.size == len(elements) else (len(elements),)
        for subscripts, element in zip(element_names("", shape), elements, strict=True):
            if not casadi.SX(element).is_zero():
                name = f"{label} {subscripts}".rstrip()
                yield self._system.equation(
                    element, name, self._where, self._switches, self._crossings
                )
