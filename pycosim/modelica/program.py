"""What the FMU computes, as assignments to the slots of one array of values."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import casadi

from pycosim.modelica.equations import Check, EquationSystem, Scalar, element_names, symbols
from pycosim.modelica.events import Events
from pycosim.modelica.index_reduction import reduce_index
from pycosim.modelica.initialization import Initialization
from pycosim.modelica.sorting import AlgebraicLoop, Solution
from pycosim.modelica.values import Symbolic, column, split

Assignments = dict[Scalar, Symbolic]


@dataclass
class Stage:
    """Solve the loops in order, then make the assignments."""

    loops: list[AlgebraicLoop]
    assignments: Assignments


class Program:
    """The stages are those of `Model` in runtime/model.h, which also fixes the first slots."""

    def __init__(self, system: EquationSystem) -> None:
        reduce_index(system)
        self.system = system
        self.states = system.states
        self.inputs = system.of_kind("input")
        self.tolerance = system.add("solver.tolerance", "option")
        self.stiff = system.add("solver.stiff", "option")
        self.checks: dict[Scalar, Check] = {}
        self.calculated: dict[str, list[Scalar]] = {}

        solution = Solution(system.equations, system.unknowns)
        start = self.initialization = Initialization(system)
        derivatives = [state.derivative for state in self.states if state.derivative]
        found = [*self.states, *system.of_kind("unfixed")]
        initial = {scalar: start.solution.value(scalar) for scalar in found}
        initial |= self._conditions(system.initial_checks, start.solution)
        self.initial = self._stage(initial, start.solution.loops)

        iterated = [s for loop in (*self.initial.loops, *solution.loops) for s in loop.unknowns]
        self.guesses = Stage([], {s: casadi.SX(s.start) for s in iterated})

        conditions = self._conditions(system.checks, solution)
        varying = {s: c for s, c in conditions.items() if not system.is_parametric(c)}
        prepared = {s: c for s, c in conditions.items() if s not in varying}
        prepared |= self._calculated_parameters()
        values = {scalar: solution.value(scalar) for scalar in system.unknowns} | varying

        self.reads = self._dependencies(Stage(solution.loops, prepared | values))
        """For each computed scalar, the time, parameters, inputs and states that it depends on."""
        self.initially_reads = self._dependencies(self.initial)

        loops = self._hoist(values, solution.loops, prepared)
        self.prepare = Stage([], prepared)
        self.derivatives = self._stage({s: values[s] for s in derivatives}, loops)
        self.assertions = self._stage({s: values[s] for s in varying}, loops)
        self.outputs = Stage(loops, {s: values[s] for s in system.unknowns})

        events = Events(system, solution)
        self.felt_breakpoint_count = events.felt_instant_count
        self.instants = Stage([], self._own_slots("breakpoint", events.instants))
        self.switches = self._stage(self._own_slots("indicator", events.indicators), loops)

        first = [system.time, self.tolerance, self.stiff, *self.states, *derivatives, *self.inputs]
        first += [*start.is_given.values(), *start.given.values()]
        ordered = dict.fromkeys([*first, *system.scalars.values()])
        self.slots = {scalar: slot for slot, scalar in enumerate(ordered)}

    def saved(self) -> list[Scalar]:
        """What a serialized state holds. Later releases must list the same, in the same order.

        Algebraic variables are in it because any of them may be where Newton's method resumes.
        """
        system, start = self.system, self.initialization
        named = [*system.of_kind("parameter", "unfixed", "input"), *self.states, *system.unknowns]
        named += [scalar for scalars in self.calculated.values() for scalar in scalars]
        named += [*start.is_given.values(), *start.given.values()]
        return [system.time, self.tolerance, self.stiff, *sorted(named, key=lambda s: s.name)]

    def _conditions(self, checks: Iterable[Check], solution: Solution) -> Assignments:
        named = {self.system.add("check", "check"): check for check in checks}
        self.checks |= named
        conditions = solution.substituted(column(check.condition for check in named.values()))
        return dict(zip(named, split(conditions), strict=True))

    def _calculated_parameters(self) -> Assignments:
        assignments: Assignments = {}
        for name, elements in self.system.calculated.items():
            declaration = self.system.model.declarations[name]
            if declaration.type != "String":
                names = element_names(name, declaration.shape)
                scalars = [self.system.add(each, "calculated", declaration) for each in names]
                self.calculated[name] = scalars
                for scalar, element in zip(scalars, elements, strict=True):
                    scalar.start = assignments[scalar] = casadi.SX(element)
        return assignments

    def _own_slots(self, name: str, expressions: Iterable[Symbolic]) -> Assignments:
        return {self.system.add(name, "hoisted"): expression for expression in expressions}

    def _hoist(
        self, values: Assignments, loops: list[AlgebraicLoop], prepared: Assignments
    ) -> list[AlgebraicLoop]:
        """Move what depends on parameters alone, such as an inverse inertia, to `prepared`."""
        parameters = symbols(self.system.of_kind("parameter", "unfixed"))
        everything = column([*values.values(), *(loop.residual for loop in loops)])
        if not (parameters.numel() and everything.numel()):
            return loops
        everything, placeholders, parts = casadi.extract_parametric(
            casadi.cse(everything), parameters
        )
        hoisted = [self.system.add("hoisted", "hoisted") for _ in parts]
        prepared.update(zip(hoisted, parts, strict=True))
        results = iter(split(casadi.substitute(everything, column(placeholders), symbols(hoisted))))
        values.update({scalar: next(results) for scalar in values})
        return [
            replace(loop, residual=column(next(results) for _ in loop.unknowns)) for loop in loops
        ]

    def _stage(self, assignments: Assignments, loops: list[AlgebraicLoop]) -> Stage:
        """With only those of `loops` that the assignments need."""
        needed = set(self.system.scalars_in(column(assignments.values())))
        kept: list[AlgebraicLoop] = []
        for loop in reversed(loops):
            if not needed.isdisjoint(loop.unknowns):
                kept.insert(0, loop)
                needed.update(self.system.scalars_in(loop.residual))
        return Stage(kept, assignments)

    def _dependencies(self, stage: Stage) -> dict[Scalar, set[Scalar]]:
        through: dict[Scalar, set[Scalar]] = {}

        def sources(scalars: Iterable[Scalar]) -> set[Scalar]:
            return set().union(*(through.get(scalar, {scalar}) for scalar in scalars))

        for loop in stage.loops:
            read = sources(self.system.scalars_in(loop.residual)) - set(loop.unknowns)
            through |= dict.fromkeys(loop.unknowns, read)
        return {s: sources(self.system.scalars_in(e)) for s, e in stage.assignments.items()}
