"""FMUs behind the component protocol: FMI 1, 2 and 3, Co-Simulation and Model Exchange."""

from pathlib import Path

from pycosim.components.fmi.cosimulation import CoSimulation
from pycosim.components.fmi.package import open_package
from pycosim.components.protocol import Component
from pycosim.system.spec import ComponentSpec

__all__ = ["open_fmu"]


def open_fmu(name: str, path: Path, spec: ComponentSpec, *, ours: bool = False) -> Component:
    """The component for an FMU file or unpacked folder. None of the FMU's code runs yet.

    An FMU that is `ours` was built by pycosim: it needs no validation, and drops no files.
    """
    package = open_package(path)
    if not ours:
        package.warn_if_invalid()
    mode = package.choose_mode(spec.interface)
    component = CoSimulation(name, package, mode, spec)
    component.litters = not ours
    return component
