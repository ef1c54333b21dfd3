"""`pycosim export`"""

import shutil
from pathlib import Path
from typing import Annotated, Literal

from pycosim.cli.arguments import Argument, Option


def command(
    source: Annotated[str, Argument(help="File.mo:Package.Model, or a plant family.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT.fmu", help="The FMU to write.")],
    fmi: Annotated[Literal[2, 3], Option(help="The FMI version; by default 3.")] = 3,
) -> None:
    """Make an FMU from a Modelica model."""
    from pycosim.modelica import build_fmu
    from pycosim.support.files import writing
    from pycosim.system.catalog import find_model

    built = build_fmu(*find_model(source, None), fmi_version=fmi)
    with writing(output) as draft:
        shutil.copyfile(built, draft)
    print(f"Wrote {output}.")
