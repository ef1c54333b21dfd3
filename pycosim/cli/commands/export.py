"""`pycosim export`"""

import re
import shutil
from pathlib import Path
from typing import Annotated, Any, Literal

from pycosim.cli import options
from pycosim.cli.arguments import Argument, Option
from pycosim.support.errors import InputError

_Kind = Literal["model", "block", "system"]
_APPLICABLE = {
    "model": {"--fidelity", "--catalog"},
    "block": {"--set", "--step", "--seed"},
}


def command(
    source: Annotated[
        str,
        Argument(
            help="File.mo:Package.Model or a plant family; file.py:Class or package.module:Class; "
            "or a system: a .toml or .ssp file, or a name from 'pycosim list'."
        ),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT.fmu", help="The FMU to write.")],
    fmi: Annotated[Literal[2, 3], Option(help="The FMI version; by default 3.")] = 3,
    assignments: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="NAME=VALUE", help="Set a start value. A file that it names is packed."
        ),
    ] = None,
    step: Annotated[
        float | None, Option(metavar="H", help="A block's sample time, or a system's step.")
    ] = None,
    seed: options.Seed = None,
    fidelity: Annotated[
        list[str] | None,
        Option(metavar="[COMPONENT=]LEVEL", help="The level of a family, or of a system's plant."),
    ] = None,
    catalog: options.Catalogs = None,
    no_faults: options.NoFaults = False,
    platform: Annotated[
        list[Literal["windows", "macos"]] | None,
        Option(help="Add binaries for this platform too. Needs the extra 'cross'."),
    ] = None,
) -> None:
    """Make an FMU from a Modelica model, a Python block or a whole system."""
    if output.suffix.lower() != ".fmu":
        raise InputError(f"End the name of {output} in .fmu. For an SSP package, use 'convert'.")
    kind, platforms = _kind_of(source, catalog or []), platform or []
    flags = {"--set": assignments, "--step": step, "--seed": seed, "--fidelity": fidelity}
    for flag, value in (flags | {"--catalog": catalog, "--no-faults": no_faults or None}).items():
        if value not in (None, []) and flag not in _APPLICABLE.get(kind, [flag]):
            raise InputError(f"{flag} does not apply to {source}, which is a {kind}.")
    parameters = {n: _as_file(v) for n, v in options.parse_assignments(assignments).items()}
    if kind == "model":
        _export_model(source, output, fmi, fidelity or [], catalog or [], platforms)
    elif kind == "block":
        from pycosim.export.block import export_block

        export_block(
            source,
            output,
            fmi_version=fmi,
            parameters=parameters,
            seed=seed or 0,
            step=step,
            platforms=platforms,
        )
    else:
        from pycosim.export.system import export_system
        from pycosim.simulation.targets import load

        system = load(
            source,
            parameters=parameters,
            step=step,
            seed=seed,
            fidelity=options.parse_fidelity(fidelity),
            catalogs=catalog,
            faults=not no_faults,
        )
        export_system(system, output, fmi_version=fmi, platforms=platforms)
    print(f"Wrote {output}.")


def _kind_of(source: str, catalogs: list[str]) -> _Kind:
    from pycosim.system.catalog import read_catalog

    place, colon, name = source.rpartition(":")
    suffix = Path(place).suffix.lower()
    if colon and suffix != ".ssp" and not re.search(r"[/\\]", name):  # Not a drive letter's colon.
        is_modelica = suffix == ".mo" or Path(place, "package.mo").is_file()
        return "model" if is_modelica else "block"
    if form := {".py": "Class", ".mo": "Package.Model"}.get(Path(source).suffix.lower()):
        raise InputError(f"Name what to export from that file, as in {source}:{form}.")
    if re.search(r"[./\\]", source) or Path(source).is_dir():
        return "model" if source in read_catalog(catalogs) else "system"
    return "model"


def _as_file(value: Any) -> Any:
    try:
        return Path(value).absolute() if isinstance(value, str) and Path(value).is_file() else value
    except OSError:  # No file can have that name.
        return value


def _export_model(
    source: str, output: Path, fmi: int, levels: list[str], catalogs: list[str], platforms: Any
) -> None:
    from pycosim.modelica import build_fmu
    from pycosim.support.files import writing
    from pycosim.system.catalog import find_model

    if len(levels) > 1:
        raise InputError("One FMU has one level. Give --fidelity once.")
    level = levels[0].removeprefix(f"{source}=") if levels else None
    built = build_fmu(*find_model(source, level, catalogs), fmi_version=fmi, platforms=platforms)
    with writing(output) as draft:
        shutil.copyfile(built, draft)
