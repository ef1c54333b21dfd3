"""The equations that hold at the start (specification 3.6, section 8.6)."""

import casadi

from pycosim.modelica.equations import EquationSystem, Scalar, ScalarEquation
from pycosim.modelica.matching import Matching, listed, places
from pycosim.modelica.sorting import Solution
from pycosim.modelica.values import Element


class Initialization:
    """States that nothing else determines begin at their start values.

    The importer may set a state. Its flag in `is_given` is then true and its value is in `given`.
    """

    def __init__(self, system: EquationSystem) -> None:
        self._system = system
        states = system.states
        self.is_given = {state: system.add(f"{state.name} is given", "given") for state in states}
        self.given = {state: system.add(f"given {state.name}", "given") for state in states}
        self.from_start = {state for state in states if state.is_fixed}

        unknowns = [*system.unknowns, *states, *system.of_kind("unfixed")]
        matching = Matching(unknowns)
        fixed = [scalar for scalar in system.of_kind("variable") if scalar.is_fixed]
        equations = [*system.equations, *map(self._at_start, fixed), *system.initial_equations]
        for equation in equations:
            if conflict := matching.add(equation):
                extra = [e for e in conflict if e not in system.equations]
                raise equation.where.error(
                    f"there are too many initial conditions. Remove one of {places(extra)}."
                )
        # Of two free states, the one that was given a start value should keep it.
        for state in sorted(states, key=lambda state: not state.has_guess):
            if not state.is_fixed and not matching.add(equation := self._at_start(state)):
                equations.append(equation)
                self.from_start.add(state)
        if undetermined := matching.undetermined():
            raise (undetermined[0].declaration or system.model).where.error(
                f"nothing determines {listed(s.name for s in undetermined)} at the start. "
                "Add an initial equation, or give the parameter a value."
            )
        self.solution = Solution(equations, unknowns)

    def _at_start(self, scalar: Scalar) -> ScalarEquation:
        start: Element = scalar.start
        if scalar.derivative:
            start = casadi.if_else(self.is_given[scalar].symbol, self.given[scalar].symbol, start)
        where = (scalar.declaration or self._system.model).where
        return self._system.equation(scalar.symbol - start, f"{scalar.name}(fixed = true)", where)
