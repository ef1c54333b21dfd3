"""Turning each component into a file that another master can load."""

from pathlib import Path

from pycosim.components.block_lookup import find_block
from pycosim.components.factory import create_components
from pycosim.export.ssp.netlist import Netlist, Part, Wire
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
    system.swaps = []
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
        from pycosim.modelica import build_fmu

        level = find_level(spec.model, spec.fidelity, system.catalogs)
        if level.fmu or level.names or level.units or level.parameters:
            raise InputError(
                "SSP cannot carry a level that its catalogue adapts to the family. Choose another "
                "with --fidelity, or name the level's FMU or model in the component itself."
            )
        spec.fmu = str(build_fmu(*level.source, fmi_version=2))
        spec.model = spec.fidelity = None
    elif spec.block is not None:
        from pycosim.export.block import export_block

        file = export_block(
            spec.block,
            folder / f"{find_block(spec.block).__name__}.fmu",
            fmi_version=2,
            parameters=spec.parameters,
            name=name,
            seed=system.experiment.seed,
            step=spec.step,
        )
        spec.fmu, spec.block = str(file), None
        # The files that parameters name are inside the FMU now.
        spec.parameters = {k: v for k, v in spec.parameters.items() if not isinstance(v, Path)}
