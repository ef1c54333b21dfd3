"""`pycosim convert`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from pycosim.cli import options
from pycosim.support.errors import InputError


def command(
    source: options.Target,
    output: Annotated[Path, Option("--output", "-o", help="An .ssp or a .toml file.")],
    fidelity: options.Fidelity = None,
    no_faults: Annotated[bool, Option("--no-faults", help="Leave the faults out.")] = False,
    force: Annotated[bool, Option("--force", help="Replace the output if it exists.")] = False,
) -> None:
    """Write a system as an SSP package, or an SSP package as a system file."""
    from pycosim.export.ssp import write_ssp
    from pycosim.export.system_file import write_system_file
    from pycosim.simulation.targets import load

    write = {".ssp": write_ssp, ".toml": write_system_file}.get(output.suffix.lower())
    if write is None:
        raise InputError(f"Cannot tell what to write as {output}. End its name in .ssp or .toml.")
    if output.exists() and not force:
        raise InputError(f"{output} exists. Choose another name, or add --force to replace it.")
    system = load(source, fidelity=options.parse_fidelity(fidelity), faults=not no_faults)
    write(system, output)
    print(f"Wrote {output}.")
