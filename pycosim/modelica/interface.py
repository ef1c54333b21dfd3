"""The variables that an FMU shows: arrays in FMI 3, their elements in FMI 2."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pycosim.modelica.equations import Scalar, element_names
from pycosim.modelica.program import Program
from pycosim.modelica.syntax import Declaration
from pycosim.modelica.values import is_symbolic


@dataclass(eq=False)
class Variable:
    name: str
    scalars: list[Scalar]
    access: str
    """When it can be set: a member of `Access` in runtime/model.h."""
    causality: str
    variability: str
    type: str = "Real"
    shape: tuple[int, ...] = ()
    start: list[float] | None = None
    """None if the FMU calculates it."""
    description: str = ""
    unit: str = ""
    declaration: Declaration | None = None
    state: Variable | None = None
    """What it is the derivative of."""
    reads: list[Variable] = field(default_factory=list)
    initially_reads: list[Variable] = field(default_factory=list)


class Interface:
    """A variable's value reference is its position in `variables`."""

    def __init__(self, program: Program, fmi_version: int) -> None:
        self._program = program
        self._has_arrays = fmi_version >= 3
        system = program.system
        self._starts_only = self._parameters_for_starts_only()
        time = Variable("time", [system.time], "COMPUTED", "independent", "continuous", unit="s")
        declared = [v for d in system.model.declarations.values() for v in self._variables_of(d)]
        states = [variable for variable in declared if variable.access == "STATE"]
        self.variables = [time, *declared, *map(self._derivative_of, states), *self._options()]
        self.indicator_count = len(program.switches.assignments)
        if fmi_version >= 3:
            self.variables += self._indicators()
        self._link()

    def _parameters_for_starts_only(self) -> set[Scalar]:
        program = self._program
        running = set().union(*(program.reads[scalar] for scalar in program.outputs.assignments))
        starting = set().union(*program.initially_reads.values())
        return (starting - running) | set(program.system.of_kind("unfixed"))

    def _variables_of(self, declaration: Declaration) -> Iterator[Variable]:
        name = declaration.name
        scalars = self._program.system.elements.get(name) or self._program.calculated.get(name, [])
        states = [scalar for scalar in scalars if scalar.derivative]
        if not scalars or (declaration.is_protected and not states):
            return
        if self._has_arrays:
            yield self._variable(declaration, name, scalars, declaration.shape)
        for element, scalar in zip(element_names(name, declaration.shape), scalars, strict=True):
            if not self._has_arrays:
                yield self._variable(declaration, element, [scalar], ())
            elif scalar.derivative and len(states) < len(scalars):
                # FMI 3 has no arrays that are partly states, so those elements appear again.
                yield replace(self._variable(declaration, element, [scalar], ()), causality="local")

    def _variable(
        self, declaration: Declaration, name: str, scalars: list[Scalar], shape: tuple[int, ...]
    ) -> Variable:
        program, kind = self._program, scalars[0].kind
        varies = "continuous" if declaration.type == "Real" else "discrete"
        is_constant = not any(is_symbolic(s.start) and not s.start.is_constant() for s in scalars)
        if kind == "parameter":
            variability = "fixed" if self._starts_only.issuperset(scalars) else "tunable"
            access, causality, has_start = variability.upper(), "parameter", True
        elif kind == "input":
            access, causality, variability, has_start = "INPUT", "input", varies, True
        elif kind == "variable":
            is_state = all(scalar.derivative for scalar in scalars)
            access, variability = "STATE" if is_state else "COMPUTED", varies
            causality = "output" if declaration.role == "output" else "local"
            has_start = is_constant and program.initialization.from_start.issuperset(scalars)
        elif kind == "calculated" and is_constant:
            access, causality, variability, has_start = "CONSTANT", "local", "constant", True
        else:
            sources = set().union(*(program.reads.get(scalar, {scalar}) for scalar in scalars))
            variability = "fixed" if sources <= self._starts_only else "tunable"
            access, causality, has_start = "CALCULATED", "calculatedParameter", False
        start = [program.system.default_of(s.start) for s in scalars] if has_start else None
        return Variable(
            *(name, scalars, access, causality, variability, declaration.type, shape, start),
            description=declaration.description,
            unit=declaration.unit,
            declaration=declaration,
        )

    def _derivative_of(self, state: Variable) -> Variable:
        scalars = [scalar.derivative for scalar in state.scalars if scalar.derivative]
        name = f"der({state.name})"
        return Variable(
            name, scalars, "COMPUTED", "local", "continuous", shape=state.shape, state=state
        )

    def _options(self) -> Iterator[Variable]:
        program = self._program
        for scalar, type_name, description in (
            (program.tolerance, "Real", "Relative tolerance; 0 takes the experiment's"),
            (program.stiff, "Boolean", "Integrate with an implicit method"),
        ):
            if taken := program.system.model.declarations.get(scalar.name):
                raise taken.where.error(f"the FMU needs the name {scalar.name}. Choose another.")
            yield Variable(
                *(scalar.name, [scalar], "TUNABLE", "parameter", "tunable", type_name),
                start=[0.0],
                description=description,
            )

    def _indicators(self) -> Iterator[Variable]:
        for number, scalar in enumerate(self._program.switches.assignments, 1):
            name = f"solver.indicator{number}"
            yield Variable(name, [scalar], "INDICATOR", "local", "continuous")

    def _link(self) -> None:
        program = self._program
        order = {variable: position for position, variable in enumerate(self.variables)}
        owner = {scalar: variable for variable in self.variables for scalar in variable.scalars}

        def owners(scalars: set[Scalar]) -> list[Variable]:
            return sorted({owner[s] for s in scalars if s in owner}, key=order.__getitem__)

        def initial_sources(scalar: Scalar) -> set[Scalar]:
            is_known = scalar in owner and owner[scalar].start is not None
            return {scalar} if is_known else program.initially_reads.get(scalar, {scalar})

        for variable in self.variables:
            sources = set().union(*(program.reads.get(s, {s}) for s in variable.scalars))
            variable.reads = [
                source
                for source in owners(sources)
                if source.access in ("INPUT", "STATE")
                or (self._has_arrays and source.variability in ("tunable", "continuous"))
            ]
            variable.initially_reads = owners(set().union(*map(initial_sources, sources)))
