"""A model as scalar equations between CasADi symbols."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

import casadi

from pycosim.modelica.syntax import Declaration, FlatModel, Location
from pycosim.modelica.values import Element, Symbolic, column


@dataclass(eq=False)
class Scalar:
    """Time, one element of a variable or parameter, or the derivative of one."""

    name: str
    kind: str
    """time, parameter, input, variable, derivative, or unfixed: a parameter found at the start.

    The later passes add kinds of their own, for the other values that the FMU stores.
    """
    symbol: Symbolic
    declaration: Declaration | None = None
    start: Element = 0.0
    nominal: float = 1.0
    bounds: tuple[Element, Element] | None = None
    """`min` and `max`, if it has either."""
    is_fixed: bool = False
    derivative: Scalar | None = None
    """Set for states only."""

    @property
    def is_discrete(self) -> bool:
        return self.declaration is not None and self.declaration.type != "Real"

    @property
    def is_parameter(self) -> bool:
        return self.kind in ("parameter", "unfixed")

    @property
    def has_guess(self) -> bool:
        return not casadi.SX(self.start).is_zero()


@dataclass(frozen=True, eq=False)
class Crossing:
    """An expression switches where `level` is zero, or if it `repeats`, any whole number."""

    level: Symbolic
    repeats: bool
    is_bend: bool
    """Of `abs`, `sign`, `min` or `max`, for which Modelica asks no state event."""
    has_events: bool
    """False within `noEvent` and functions."""


@dataclass(eq=False)
class ScalarEquation:
    """`residual = 0`."""

    residual: Symbolic
    label: str
    where: Location
    scalars: list[Scalar]
    switches: frozenset[Scalar] = frozenset()
    """The scalars that make the residual jump."""
    crossings: tuple[Crossing, ...] = ()


@dataclass(frozen=True)
class Check:
    condition: Symbolic
    message: str
    is_warning: bool


@dataclass
class EquationSystem:
    model: FlatModel
    scalars: dict[int, Scalar] = field(default_factory=dict)
    """Keyed by the identity of the symbol."""
    elements: dict[str, list[Scalar]] = field(default_factory=dict)
    """Of each declaration, unless it is among `calculated`."""
    calculated: dict[str, list[Element]] = field(default_factory=dict)
    """Constants, and parameters in terms of those that can be set."""
    equations: list[ScalarEquation] = field(default_factory=list)
    initial_equations: list[ScalarEquation] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    initial_checks: list[Check] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.time = self.add("time", "time")

    def add(self, name: str, kind: str, declaration: Declaration | None = None) -> Scalar:
        scalar = Scalar(name, kind, casadi.SX.sym(name), declaration)
        self.scalars[scalar.symbol.element_hash()] = scalar
        return scalar

    def of_kind(self, *kinds: str) -> list[Scalar]:
        """In the order of declaration."""
        declared = (self.elements.get(name, ()) for name in self.model.declarations)
        return [scalar for elements in declared for scalar in elements if scalar.kind in kinds]

    @property
    def states(self) -> list[Scalar]:
        return [scalar for scalar in self.of_kind("variable") if scalar.derivative]

    @property
    def unknowns(self) -> list[Scalar]:
        """What the equations must give, once time, inputs and states are known."""
        dummies = [s for s in self.scalars.values() if s.kind == "variable" and not s.declaration]
        return [scalar.derivative or scalar for scalar in self.of_kind("variable")] + dummies

    def scalars_in(self, expression: Symbolic) -> list[Scalar]:
        return [self.scalars[symbol.element_hash()] for symbol in casadi.symvar(expression)]

    def is_parametric(self, expression: Symbolic) -> bool:
        return all(scalar.is_parameter for scalar in self.scalars_in(expression))

    def default_of(self, element: Element) -> float:
        """With every parameter at its default value."""
        expression = casadi.SX(element)
        while parameters := self.scalars_in(expression):
            starts = column(parameter.start for parameter in parameters)
            expression = casadi.substitute(expression, symbols(parameters), starts)
        return float(casadi.evalf(expression))

    def equation(
        self,
        residual: Element,
        label: str,
        where: Location,
        switches: Iterable[Scalar] = (),
        crossings: Iterable[Crossing] = (),
    ) -> ScalarEquation:
        residual = casadi.SX(residual)
        return ScalarEquation(
            residual, label, where, self.scalars_in(residual), frozenset(switches), tuple(crossings)
        )

    def time_derivative(self, expression: Symbolic) -> Symbolic:
        """By the chain rule. Each variable in `expression` becomes a state."""
        varying = [s for s in self.scalars_in(expression) if s.kind in ("time", "variable")]
        for scalar in varying:
            if scalar.kind == "variable" and not (scalar.derivative or scalar.is_discrete):
                scalar.derivative = self.add(f"der({scalar.name})", "derivative")
        rates = (s.derivative.symbol if s.derivative else float(s is self.time) for s in varying)
        if not varying:
            return casadi.SX(0)
        return casadi.densify(casadi.jtimes(expression, symbols(varying), column(rates)))


def symbols(scalars: Iterable[Scalar]) -> Symbolic:
    return column(scalar.symbol for scalar in scalars)


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`m[1,1]`, `m[1,2]`, ..., last subscript fastest."""
    subscripts = itertools.product(*(range(1, size + 1) for size in shape))
    return [f"{name}[{','.join(map(str, at))}]" if at else name for at in subscripts]
