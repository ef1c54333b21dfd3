"""Solving a square system: block-triangular form, then tearing within each block."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from pycosim.modelica.equations import Scalar, ScalarEquation, symbols
from pycosim.modelica.matching import places
from pycosim.modelica.syntax import Location
from pycosim.modelica.values import Symbolic, column

_LARGEST_CLOSED_FORM = 3
"""A larger linear system needs pivoting, which the runtime does."""


@dataclass
class AlgebraicLoop:
    """Equations that the runtime solves for `unknowns`."""

    unknowns: list[Scalar]
    residual: Symbolic
    is_linear: bool
    where: Location


class Solution:
    """Every unknown in terms of the knowns and of the unknowns of `loops`, which are in order."""

    def __init__(self, equations: Sequence[ScalarEquation], unknowns: Sequence[Scalar]) -> None:
        self.loops: list[AlgebraicLoop] = []
        self._explicit: dict[Scalar, Symbolic] = {}
        for block in _blocks(equations, unknowns):
            self._solve(*block)
        self._explicit = _resolved(self._explicit)
        for loop in self.loops:
            loop.residual = self.substituted(loop.residual)

    def value(self, scalar: Scalar) -> Symbolic:
        return self._explicit.get(scalar, scalar.symbol)

    def substituted(self, expression: Symbolic) -> Symbolic:
        return _substituted(expression, self._explicit)

    def _solve(self, equations: list[ScalarEquation], unknowns: list[Scalar]) -> None:
        torn, inner, left_over = _tear(equations, unknowns)
        if torn:
            residual = _substituted(column(e.residual for e in left_over), _resolved(inner))
            vector = symbols(torn)
            jacobian = casadi.jacobian(residual, vector)
            jumps = any(not equation.switches.isdisjoint(unknowns) for equation in equations)
            is_linear = not jumps and not casadi.depends_on(jacobian, vector)
            _refuse_unsolvable(equations, torn, jacobian)
            if is_linear and len(torn) <= _LARGEST_CLOSED_FORM:
                offset = casadi.substitute(residual, vector, casadi.SX.zeros(len(torn)))
                values = casadi.densify(casadi.solve(jacobian, -offset))
                self._explicit.update(zip(torn, casadi.vertsplit(values), strict=True))
            else:
                self.loops.append(AlgebraicLoop(torn, residual, is_linear, left_over[0].where))
        self._explicit.update(inner)


def _blocks(
    equations: Sequence[ScalarEquation], unknowns: Sequence[Scalar]
) -> Iterator[tuple[list[ScalarEquation], list[Scalar]]]:
    """The smallest sets that must be solved together, each needing only the ones before it."""
    if not unknowns:
        return
    number = {unknown: position for position, unknown in enumerate(unknowns)}
    entries = [(r, number[s]) for r, e in enumerate(equations) for s in e.scalars if s in number]
    incidence = casadi.Sparsity.triplet(len(equations), len(unknowns), *zip(*entries, strict=True))
    count, rows, columns, bounds, *_ = incidence.btf()
    for block in range(count):
        part = slice(bounds[block], bounds[block + 1])
        yield (
            [equations[r] for r in sorted(rows[part])],
            [unknowns[c] for c in sorted(columns[part])],
        )


def _tear(
    equations: list[ScalarEquation], unknowns: list[Scalar]
) -> tuple[list[Scalar], dict[Scalar, Symbolic], list[ScalarEquation]]:
    """A few unknowns, the others in terms of those, and the equations that remain for the few."""
    torn: list[Scalar] = []
    inner: dict[Scalar, Symbolic] = {}
    members = set(unknowns)
    pending = {e: [s for s in e.scalars if s in members] for e in equations}
    while len(torn) + len(inner) < len(unknowns):
        for equation, open_scalars in pending.items():
            if len(open_scalars) == 1 and (value := _isolate(equation, *open_scalars)) is not None:
                [chosen] = open_scalars
                inner[chosen] = value
                del pending[equation]
                break
        else:
            uses = Counter(s for open_scalars in pending.values() for s in open_scalars)
            chosen = max(
                uses, key=lambda s: (not s.is_discrete, s.has_guess, bool(s.bounds), uses[s])
            )
            torn.append(chosen)
        pending = {e: [s for s in scalars if s is not chosen] for e, scalars in pending.items()}
    return torn, inner, list(pending)


def _isolate(equation: ScalarEquation, unknown: Scalar) -> Symbolic | None:
    """`unknown`, if that takes no division by something that could be zero."""
    if unknown in equation.switches:
        return None
    coefficient = casadi.densify(casadi.jacobian(equation.residual, unknown.symbol))
    if not coefficient.is_constant() or coefficient.is_zero():
        return None
    rest = casadi.substitute(equation.residual, unknown.symbol, casadi.SX(0))
    return -rest / coefficient


def _refuse_unsolvable(
    equations: list[ScalarEquation], torn: list[Scalar], jacobian: Symbolic
) -> None:
    names = ", ".join(scalar.name for scalar in torn)
    if any(scalar.is_discrete for scalar in torn):
        raise equations[0].where.error(
            f"{names} cannot be computed from {places(equations)}. An Integer or Boolean needs "
            "an equation of the form 'name = expression' that does not depend on itself."
        )
    pattern = casadi.sparsify(jacobian)
    is_singular = casadi.sprank(pattern) < len(torn) or (
        pattern.is_constant() and np.linalg.matrix_rank(casadi.evalf(pattern).full()) < len(torn)
    )
    if is_singular:
        raise equations[0].where.error(
            f"{places(equations)} do not determine {names}: the system is singular. "
            "Look for an equation that repeats or contradicts another, "
            "or a missing ground or reference."
        )


def _resolved(definitions: dict[Scalar, Symbolic]) -> dict[Scalar, Symbolic]:
    """Each definition with the earlier ones substituted in."""
    if not definitions:
        return {}
    [values], _ = casadi.substitute_inplace(
        [symbols(definitions)], [column(definitions.values())], [], False
    )
    return dict(zip(definitions, casadi.vertsplit(values), strict=True))


def _substituted(expression: Symbolic, definitions: dict[Scalar, Symbolic]) -> Symbolic:
    return casadi.substitute(expression, symbols(definitions), column(definitions.values()))
