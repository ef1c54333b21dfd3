"""Checking the balance of a model, and removing states that others determine.

Two rigidly joined inertias have two angles and two speeds, but one degree of freedom. Each such
constraint is differentiated, and one state in it becomes algebraic: the dummy derivative method of
Mattsson and Söderlind (1993). The choice is made once, which is safe only if the constraint is
linear in that state. Any other, such as a pendulum's x² + y² = L², is refused.
"""

import casadi

from pycosim.modelica.equations import EquationSystem, Scalar, ScalarEquation
from pycosim.modelica.matching import Matching, listed, places
from pycosim.modelica.sorting import Solution
from pycosim.modelica.values import Symbolic


def reduce_index(system: EquationSystem) -> None:
    """Afterwards the equations and the unknowns of `system` can be paired off."""
    while True:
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
