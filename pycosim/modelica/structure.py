"""Which variables occur in which equations: the input to structural analysis."""

from dataclasses import dataclass
from pathlib import Path

from pycosim.modelica.sources import files_for


@dataclass(frozen=True)
class StructuralEquation:
    """One scalar equation. Names are those of FMI 2: `rate[2]`, `wheel[1].speed`."""

    label: str
    """The component, the source text and the element: `body: J*der(w) = torque [2]`."""
    path: Path
    line: int
    variables: tuple[str, ...]
    """Variables and inputs that occur undifferentiated."""
    derivatives: tuple[str, ...]
    """Variables `x` of which `der(x)` occurs."""
    parameters: tuple[str, ...]
    """A parameter that is bound to others appears as those others."""


@dataclass(frozen=True)
class ModelStructure:
    name: str
    equations: tuple[StructuralEquation, ...]
    variables: tuple[str, ...]
    """All that vary, other than inputs. They include the outputs and the states."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    states: tuple[str, ...]
    parameters: tuple[str, ...]


def model_structure(source: Path, model: str) -> ModelStructure:
    """The equations of `model` as written. It need not be balanced, nor of low index."""
    from pycosim.modelica.lowering import lower

    system = lower(files_for(source, model), model)
    variables = system.of_kind("variable")
    return ModelStructure(
        name=system.model.name,
        equations=tuple(
            StructuralEquation(
                equation.label,
                equation.where.path,
                equation.where.line,
                tuple(s.name for s in equation.scalars if s.kind in ("variable", "input")),
                tuple(s.name[4:-1] for s in equation.scalars if s.kind == "derivative"),
                tuple(s.name for s in equation.scalars if s.is_parameter),
            )
            for equation in system.equations
        ),
        variables=tuple(s.name for s in variables),
        inputs=tuple(s.name for s in system.of_kind("input")),
        outputs=tuple(
            s.name for s in variables if s.declaration and s.declaration.role == "output"
        ),
        states=tuple(s.name for s in system.states),
        parameters=tuple(s.name for s in system.of_kind("parameter", "unfixed")),
    )
