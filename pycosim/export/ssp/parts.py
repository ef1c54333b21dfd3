"""Turning each component into a file that another master can load."""

from pathlib import Path

import numpy as np

from pycosim.components.block import describe_block
from pycosim.components.block_lookup import find_block
from pycosim.components.factory import create_components
from pycosim.export.block import export_block
from pycosim.export.ssp.netlist import Netlist, Part, Wire
from pycosim.modelica import build_fmu
from pycosim.support.errors import InputError, Problems
from pycosim.system.catalog import find_level
from pycosim.system.faults import ScalarFault, resolve_faults
from pycosim.system.spec import ComponentSpec
from pycosim.system.system import System
from pycosim.system.wiring import wire


def build_netlist(system: System, scratch: Path) -> tuple[Netlist, list[ScalarFault]]:
    """Check `system`, with its models and blocks built as FMI 2 FMUs, which most masters run."""
    problems = Problems(system.name)
    system = system.copy()
    for number, (name, spec) in enumerate(system.components.items()):
        with problems.about(f"components.{name}"):
            _replace_by_fmu(name, spec, system, scratch / str(number))
    problems.raise_any()
    components = create_components(system, problems)
    wiring = wire(system, {name: each.interface for name, each in components.items()}, problems)
    faults = resolve_faults(wiring, problems)
    problems.raise_any()
    parts = {
        name: Part(
            Path(spec.fmu or spec.table or ""),
            spec,
            wiring.interfaces[name],
            wiring.start_values[name],
        )
        for name, spec in system.components.items()
    }
    wires = []
    for link in wiring.links:
        output, input = wiring.variable(link.source), wiring.variable(link.target)
        same_unit = (output.unit, output.base_unit) == (input.unit, input.base_unit)
        wires.append(Wire(link, converted=bool(output.unit and input.unit) and not same_unit))
    return Netlist(parts, wires), faults


def _replace_by_fmu(name: str, spec: ComponentSpec, system: System, folder: Path) -> None:
    spec.isolate = False  # Only its description is needed.
    if spec.model is not None:
        spec.fmu = str(_plant_fmu(name, spec, system))
        spec.model = spec.fidelity = None
    elif spec.block is not None:
        spec.fmu, spec.block = str(_block_fmu(name, spec, system, folder)), None
        # Files are packed into the FMU, and an empty array has no variables there.
        spec.parameters = {
            key: value
            for key, value in spec.parameters.items()
            if not isinstance(value, Path) and np.size(value)
        }


def _plant_fmu(name: str, spec: ComponentSpec, system: System) -> Path:
    assert spec.model is not None
    otherwise = "or pack the whole system as one FMU with 'pycosim export'"
    for swap in (swap for swap in system.swaps if swap.component == name):
        raise InputError(
            f"SSP cannot carry its swap to '{swap.fidelity}' at {swap.time:g} s. "
            f"Keep to one level, {otherwise}."
        )
    level = find_level(spec.model, spec.fidelity, system.catalogs)
    if level.fmu or level.names or level.units or level.parameters:
        raise InputError(
            f"SSP cannot carry the level '{spec.fidelity or 'default'}', which its catalogue "
            f"adapts to the family. Name its FMU or model in the component itself, {otherwise}."
        )
    return build_fmu(*level.source, fmi_version=2)


def _block_fmu(name: str, spec: ComponentSpec, system: System, folder: Path) -> Path:
    kind, experiment = find_block(spec.block), system.experiment
    periodic = describe_block(kind, spec.parameters).periodic
    return export_block(
        spec.block,
        folder / f"{kind.__name__}.fmu",
        fmi_version=2,
        parameters=spec.parameters,
        name=name,
        seed=experiment.seed,
        step=spec.step or (experiment.step if periodic else None),
    )
