"""`pycosim convert`"""

from pathlib import Path
from typing import Annotated

from pycosim.cli import options, results
from pycosim.cli.arguments import Argument, Option
from pycosim.support.errors import InputError


def command(
    source: Annotated[
        str, Argument(help="A .toml, .ssp or .ssd file, a name from 'pycosim list', or a result.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="An .ssp, .toml or .csv file.")],
    fidelity: options.Fidelity = None,
    catalog: options.Catalogs = None,
    no_faults: Annotated[bool, Option("--no-faults", help="Leave the faults out.")] = False,
    force: Annotated[bool, Option("--force", help="Replace the output if it exists.")] = False,
) -> None:
    """Write a system as an SSP package, an SSP package as a system file, or a result as CSV."""
    form = output.suffix.lower()
    if form not in (".ssp", ".toml", ".csv"):
        raise InputError(
            f"Cannot tell what to write as {output}. "
            "End its name in .ssp or .toml, or in .csv for a result."
        )
    if output.exists() and not force:
        raise InputError(f"{output} exists. Choose another name, or add --force to replace it.")
    if form == ".csv":
        if fidelity or catalog or no_faults:
            raise InputError("--fidelity, --catalog and --no-faults change a system, not a result.")
        with results.open_result(Path(source), {}) as result:
            result.to_csv(output)
    else:
        from pycosim.export.ssp import write_ssp
        from pycosim.export.system_file import write_system_file
        from pycosim.simulation.targets import load

        levels = options.parse_fidelity(fidelity)
        system = load(source, fidelity=levels, catalogs=catalog, faults=not no_faults)
        (write_ssp if form == ".ssp" else write_system_file)(system, output)
    print(f"Wrote {output}.")
