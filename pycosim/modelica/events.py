"""Finding where the equations switch: at instants known beforehand, or where an indicator does.

No relation is held between events. The integrator only has to end its steps in the right places,
so a guard such as `if x > 0 then sqrt(x) else 0` needs no `noEvent`.
"""

import math
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence

import casadi

from pycosim.modelica.equations import Crossing, EquationSystem, symbols
from pycosim.modelica.matching import Matching
from pycosim.modelica.operators import OPERATORS
from pycosim.modelica.sorting import Solution
from pycosim.modelica.values import Symbolic, Value, column, is_symbolic, split

_ROUNDINGS = ("floor", "ceil", "integer", "div", "mod", "rem")
_BENDS = ("sign", "abs", "min", "max")


def crossings_of(operator: str, operands: Sequence[Value], has_events: bool) -> Iterator[Crossing]:
    """Where the result of `operator` jumps or bends."""
    if operator in (">", "<=", "<", ">=", "min", "max") and len(operands) == 2:
        # FMI puts zero with the negative numbers, so the strict inequality is the positive side.
        levels = OPERATORS[".-"](*(operands[::-1] if operator in ("<", ">=") else operands))
    elif operator in ("sign", "abs", *_ROUNDINGS):
        levels = OPERATORS["./"](*operands) if len(operands) == 2 else operands[0]
    else:
        return
    for level in filter(is_symbolic, levels.flat):
        yield Crossing(level, operator in _ROUNDINGS, operator in _BENDS, has_events)


class Events:
    """A crossing that is piecewise linear in time, as in `mod(time, period) < width`, gives an
    instant. Any other gives an indicator, if a derivative feels it."""

    def __init__(self, system: EquationSystem, solution: Solution) -> None:
        self._system = system
        self._solution = solution
        felt = self._felt_crossings()
        instants, indicators = self._classify(felt)
        self.indicators = _distinct(indicators)
        others = {c: None for e in system.equations for c in e.crossings if c not in felt}
        self.instants = _distinct([*instants, *self._classify(others)[0]])
        """When each crossing comes next, as seen from the present time."""
        self.felt_instant_count = len(_distinct(instants))
        """Those that a derivative feels come first."""

    def _felt_crossings(self) -> Collection[Crossing]:
        matching = Matching(self._system.unknowns)
        for equation in self._system.equations:
            matching.add(equation)
        needed = [state.derivative for state in self._system.states if state.derivative]
        crossings: dict[Crossing, None] = {}
        for unknown in needed:
            if source := matching.equation_of.pop(unknown, None):
                needed += source.scalars
                crossings |= dict.fromkeys(source.crossings)
        return crossings

    def _classify(self, crossings: Collection[Crossing]) -> tuple[list[Symbolic], list[Symbolic]]:
        system, time = self._system, self._system.time
        levels = split(self._solution.substituted(column(c.level for c in crossings)))
        instants, indicators = [], []
        for crossing, level in zip(crossings, levels, strict=True):
            varying = [s for s in system.scalars_in(level) if not s.is_parameter]
            slopes = _slopes(level, symbols(s for s in varying if not s.is_discrete))
            if slopes.is_zero():
                continue
            if varying == [time] and _slopes(slopes, time.symbol).is_zero():
                instants.append(self._instant(crossing, level, slopes))
            elif crossing.has_events and (varying == [time] or not crossing.is_bend):
                indicators.append(casadi.sin(math.pi * level) if crossing.repeats else level)
        return instants, indicators

    def _instant(self, crossing: Crossing, level: Symbolic, slope: Symbolic) -> Symbolic:
        time = self._system.time.symbol
        if crossing.repeats:
            instant = time + (casadi.floor(level) + (slope > 0) - level) / slope
            # Rounding must not put it in the past, which would lose all that follow.
            later = casadi.fmax(instant, time + 2 * sys.float_info.epsilon * casadi.fabs(time))
            return casadi.if_else(slope == 0, math.inf, later)
        if not _has_pieces(level):
            return -casadi.substitute(level, time, casadi.SX(0)) / slope
        return time - level / slope


def _has_pieces(level: Symbolic) -> bool:
    """Otherwise the instant can be written without the present time, and its rounding error."""
    function = casadi.Function("level", casadi.symvar(level), [level])
    codes = {function.instruction_id(n) for n in range(function.n_instructions())}
    names = ("FLOOR", "CEIL", "SIGN", "FABS", "FMIN", "FMAX", "LT", "LE")
    return any(getattr(casadi, f"OP_{name}") in codes for name in names)


def _slopes(expression: Symbolic, variables: Symbolic) -> Symbolic:
    return casadi.densify(casadi.jacobian(expression, variables))


def _distinct(expressions: Iterable[Symbolic]) -> list[Symbolic]:
    shared = split(casadi.cse(column(expressions)))
    return list({expression.element_hash(): expression for expression in shared}.values())
