"""Checking the balance of a model, and removing states that others determine.

Two rigidly joined inertias have two angles and two speeds, but one degree of freedom. Each such
constraint is differentiated, and one state in it becomes algebraic: the dummy derivative method of
Mattsson and Söderlind (1993). The choice is made once, which is safe only if the constraint is
linear in that state. Any other, such as a pendulum's x² + y² = L², is refused.
"""

import math
from collections.abc import Iterator
from typing import TypeVar

import casadi

from pycosim.modelica.equations import EquationSystem, Scalar, ScalarEquation, symbols
from pycosim.modelica.matching import Matching, listed, places
from pycosim.modelica.sorting import Solution
from pycosim.modelica.values import Symbolic, column

_Key = TypeVar("_Key")
_Row = dict[Scalar, float]
_Weights = dict[int, float]


def reduce_index(system: EquationSystem) -> None:
    """Afterwards the equations and the unknowns of `system` can be paired off."""
    while True:
        if len(system.equations) == len(system.unknowns):
            _expose_constraints(system)
        matching = Matching(system.unknowns)
        conflicts = [conflict for e in system.equations if (conflict := matching.add(e))]
        equations, unknowns = len(system.equations), len(system.unknowns)
        if equations == unknowns and not conflicts:
            return
        counts = f"{system.model.name} has {equations} equation(s) for {unknowns} unknown(s)"
        if equations > unknowns:
            raise conflicts[0][0].where.error(f"{counts}. Remove one of {places(conflicts[0])}.")
        undetermined = matching.undetermined()
        missing = f"Add an equation for one of {listed(s.name for s in undetermined)}."
        if equations < unknowns:
            declaration = undetermined[0].declaration
            raise (declaration or system.model).where.error(f"{counts}. {missing}")
        _remove_a_state(system, conflicts[0], missing)


def _expose_constraints(system: EquationSystem) -> None:
    """Where a sum of equations leaves only states, put that sum in place of one of them.

    Two capacitors between the same nodes are such a case: the potentials of the nodes cancel,
    which the pattern of the equations does not show.
    """
    pivots: dict[Scalar, tuple[int, _Row, _Weights]] = {}
    for number, row in _linear_rows(system):
        weights = {number: 1.0}
        while shared := row.keys() & pivots.keys():
            unknown = min(shared, key=lambda scalar: pivots[scalar][0])
            _, pivot_row, pivot_weights = pivots[unknown]
            factor = row[unknown] / pivot_row[unknown]
            _subtract(row, factor, pivot_row)
            _subtract(weights, factor, pivot_weights)
        if row:
            pivots[max(row, key=lambda scalar: abs(row[scalar]))] = (number, row, weights)
        elif len(weights) > 1:
            terms = [system.equations[n] for n in weights]
            total = sum(w * term.residual for w, term in zip(weights.values(), terms, strict=True))
            unknowns = symbols(system.unknowns)
            total = casadi.substitute(total, unknowns, casadi.SX.zeros(unknowns.numel()))
            if any(scalar.derivative for scalar in system.scalars_in(total)):
                switches = (scalar for term in terms for scalar in term.switches)
                label, where = terms[0].label, terms[0].where
                system.equations[number] = system.equation(total, label, where, switches)


def _linear_rows(system: EquationSystem) -> Iterator[tuple[int, _Row]]:
    """The equations in which every unknown has a plain number for its coefficient."""
    unknowns = system.unknowns
    jacobian = casadi.jacobian(column(e.residual for e in system.equations), symbols(unknowns))
    rows: dict[int, _Row] = {}
    for r, c, entry in zip(*jacobian.sparsity().get_triplet(), jacobian.nonzeros(), strict=True):
        rows.setdefault(r, {})[unknowns[c]] = float(entry) if entry.is_constant() else math.nan
    members = set(unknowns)
    for number, row in sorted(rows.items()):
        equation = system.equations[number]
        is_whole = row.keys() == members.intersection(equation.scalars)
        is_plain = all(math.isfinite(value) and value for value in row.values())
        if is_whole and is_plain and equation.switches.isdisjoint(row):
            yield number, row


def _subtract(row: dict[_Key, float], factor: float, other: dict[_Key, float]) -> None:
    for key, value in other.items():
        if math.isclose(row.setdefault(key, 0.0), factor * value, rel_tol=1e-12):
            del row[key]
        else:
            row[key] -= factor * value


def _remove_a_state(system: EquationSystem, conflict: list[ScalarEquation], missing: str) -> None:
    culprit, *others = conflict
    unknowns = set(system.unknowns)
    involved = dict.fromkeys(s for e in conflict for s in e.scalars)
    solution = Solution(others, [scalar for scalar in involved if scalar in unknowns])
    constraint = solution.substituted(culprit.residual)
    scalars = system.scalars_in(constraint)
    states = [scalar for scalar in scalars if scalar.derivative]
    if not states and not solution.loops:
        raise culprit.where.error(
            f"too many equations bear on the same variables. Remove one of {places(conflict)}. "
            + missing
        )
    switches = frozenset().union(*(equation.switches for equation in conflict))
    is_smooth = not solution.loops and all(scalar.is_parameter for scalar in switches)
    inputs = [scalar.name for scalar in scalars if scalar.kind == "input"]
    candidates = [state for state in states if _is_linear_in(system, constraint, state)]
    if inputs or not is_smooth or not candidates:
        need = f"the derivative of the input {listed(inputs)}" if inputs else "index reduction"
        raise culprit.where.error(
            f"{places(conflict)} constrain the states "
            f"{listed(s.name for s in involved if s.derivative)}, which needs {need}. That is "
            "supported only for linear constraints between states. Choose independent "
            "coordinates, or join the parts with a spring."
        )
    rate = system.time_derivative(constraint)
    system.equations.append(system.equation(rate, f"der({culprit.label})", culprit.where))
    demoted = min(reversed(candidates), key=_claim_to_be_a_state)
    assert demoted.derivative
    demoted.derivative.kind, demoted.derivative = "variable", None


def _is_linear_in(system: EquationSystem, constraint: Symbolic, state: Scalar) -> bool:
    coefficient = casadi.densify(casadi.jacobian(constraint, state.symbol))
    return system.is_parametric(coefficient) and system.default_of(coefficient) != 0


def _claim_to_be_a_state(state: Scalar) -> tuple[int, bool, bool]:
    preference = state.declaration.state_preference if state.declaration else 0
    return preference, state.is_fixed, state.has_guess
