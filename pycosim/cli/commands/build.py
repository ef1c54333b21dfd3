"""`pycosim build`"""

import shutil
from pathlib import Path
from typing import Annotated, Literal

from pycosim.cli.arguments import Argument, Option
from pycosim.support.bundled import CATALOG, IN_CHECKOUT
from pycosim.support.errors import InputError, suggest


def command(
    families: Annotated[
        list[str] | None, Argument(metavar="FAMILY", help="From 'pycosim list'; by default all.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FOLDER", help="By default fmus/.")
    ] = None,
    fmi: Annotated[Literal[2, 3], Option(help="The FMI version; by default 3.")] = 3,
    platform: Annotated[
        list[Literal["windows", "macos"]] | None,
        Option(help="Add binaries for this platform too. Needs the extra 'cross'."),
    ] = None,
) -> None:
    """Build the plant FMUs, for use in other tools. A run builds what it needs by itself."""
    from pycosim.modelica import build_fmu
    from pycosim.support.files import writing
    from pycosim.system.catalog import find_model, read_catalog

    catalog = read_catalog()
    for name in families or []:
        if name not in catalog:
            raise InputError(f"There is no plant family '{name}'. {suggest(name, catalog)}")
    folder = output or (CATALOG.parent if IN_CHECKOUT else Path("fmus"))
    for name in families or catalog:
        for level in catalog[name].levels:
            built = build_fmu(*find_model(name, level), fmi_version=fmi, platforms=platform or ())
            with writing(path := folder / f"{name}-{level}.fmu") as draft:
                shutil.copyfile(built, draft)
            print(path)
