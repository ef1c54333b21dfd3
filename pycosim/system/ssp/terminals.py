"""The ends of connections and the targets of values: connectors, and the variables of FMUs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pycosim.system.declarations import Declaration
from pycosim.system.ssp.quantities import Unit


@dataclass(eq=False)
class Terminal:
    """A connector. That of a component has a `declaration`; that of a system only passes on."""

    owner: str
    name: str
    unit: Unit = field(default_factory=Unit)
    items: Mapping[str, int] = field(default_factory=dict)
    declaration: Declaration | None = None

    def __str__(self) -> str:
        return f"{self.owner}.{self.name}" if self.owner else self.name


def unit_of(declaration: Declaration) -> Unit:
    """The FMU's own, whatever its connector states."""
    return Unit(declaration.variable.unit.strip("[] "), declaration.variable.base_unit)
