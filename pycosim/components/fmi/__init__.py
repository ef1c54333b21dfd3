"""FMUs behind the component protocol: FMI 1, 2 and 3, Co-Simulation and Model Exchange."""

from pathlib import Path

from pycosim.components.fmi.component import Described
from pycosim.components.fmi.cosimulation import CoSimulation
from pycosim.components.fmi.description import Mode
from pycosim.components.fmi.package import Package, open_package
from pycosim.components.protocol import Component
from pycosim.system.spec import ComponentSpec

__all__ = ["open_fmu"]


def open_fmu(name: str, path: Path, spec: ComponentSpec, *, ours: bool = False) -> Component:
    """The component for an FMU file or unpacked folder. None of the FMU's code runs yet.

    An FMU that is `ours` was built by pycosim: it needs no validation, and drops no files.
    """
    package = open_package(path)
    mode = package.choose_mode(spec.interface)
    component = _driver(package, mode, spec)(name, package, mode, spec)
    component.foreign = component.litters = not ours
    if not ours:
        package.warn_if_invalid()
    return component


def _driver(package: Package, mode: Mode, spec: ComponentSpec) -> type[Described]:
    if spec.loader == "pyfmi":
        from pycosim.components.fmi.pyfmi_loader import PyfmiCoSimulation

        return PyfmiCoSimulation
    if mode.name == "me":
        from pycosim.components.fmi.model_exchange import ModelExchange

        return ModelExchange
    # Without clocks an FMU handles its events itself, and the compiled executor can step it.
    if mode.has_event_mode and package.description.has_clocks:
        from pycosim.components.fmi.events import ClockedCoSimulation

        return ClockedCoSimulation
    return CoSimulation
