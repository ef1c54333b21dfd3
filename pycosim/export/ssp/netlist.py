"""A system in the terms that every SSP master shares: files, values and scalar wires."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pycosim.system.spec import ComponentSpec
from pycosim.system.variables import Interface
from pycosim.system.wiring import Element, Link


class Part(NamedTuple):
    """`file` is an FMU, packed or not, or a table. `values` are by whole variable."""

    file: Path
    spec: ComponentSpec
    interface: Interface
    values: dict[str, Any]


class Wire(NamedTuple):
    """Few masters convert units, so the link does. `converted` tells the others not to again."""

    link: Link
    converted: bool = False


@dataclass
class Netlist:
    parts: dict[str, Part]
    wires: list[Wire]
    injectors: list[str] = field(default_factory=list)
    #: Where each faulty output leaves its last injector.
    outlets: dict[Element, Element] = field(default_factory=dict)
