"""A Python block as an FMU."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pycosim.components.block import Block, describe_block
from pycosim.components.block_lookup import find_block
from pycosim.components.protocol import Defaults
from pycosim.export.archive import write_fmu
from pycosim.export.description import Facade
from pycosim.support.errors import InputError, Problems
from pycosim.system.system import System
from pycosim.system.wiring import wire

__all__ = ["export_block"]


def export_block(
    block: str | type[Block],
    output: str | Path,
    *,
    fmi_version: int = 3,
    parameters: Mapping[str, Any] | None = None,
    name: str | None = None,
    seed: int = 0,
    step: float | None = None,
    platforms: Sequence[str] = (),
) -> Path:
    """Write a Co-Simulation FMU of a block class, "file.py:Class" or "package.module:Class".

    `parameters` size its arrays and become its start values; a `Path` among them is packed. Its
    noise is that of a component called `name`, by default the name that the host gives the
    instance. `step` is its sample time; without one it steps with the host.
    """
    kind, parameters = find_block(block), dict(parameters or {})
    if step is not None and not 0 < step < math.inf:
        raise InputError(f"The step must be a positive number of seconds, not {step}.")
    system = System(name=kind.__name__).configure(seed=seed)
    system.add("block", block=block, parameters=parameters, step=step)
    interface, problems = describe_block(kind, parameters), Problems(kind.__name__)
    values = wire(system, {"block": interface}, problems).start_values["block"]
    problems.raise_any()
    variables = {
        key: dataclasses.replace(variable, start=values.get(key, variable.start))
        for key, variable in interface.variables.items()
        if variable.size and not isinstance(parameters.get(key), Path)
    }
    interface = dataclasses.replace(interface, variables=variables)
    facade = Facade(kind.__name__, interface, Defaults(step=step), {})
    return write_fmu("block", system, facade, Path(output), fmi_version, platforms, name)
