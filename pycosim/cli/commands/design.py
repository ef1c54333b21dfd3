"""`pycosim design`: synthesise filters from design files."""

from pathlib import Path
from typing import Annotated

from pycosim.cli.arguments import Argument, Option


def command(
    files: Annotated[list[Path], Argument(metavar="FILE.toml...", help="Design files.")],
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FOLDER", help="Default: beside each design file."),
    ] = None,
) -> None:
    """Synthesise a filter or controller, check its bound, and write it as FILE.json."""
    import numpy as np

    from pycosim.design import synthesize

    for file in files:
        for name, filter in synthesize(file).items():
            path = (output or file.parent) / f"{name}.json"
            filter.write(path)
            fastest = np.abs(np.linalg.eigvals(filter.matrices()[0])).max(initial=0)
            print(f"{path}: {', '.join(filter.inputs)} -> {', '.join(filter.outputs)}")
            print(f"  {filter.method}, order {len(filter.a)}, fastest pole {fastest:.3g} rad/s")
            for bound in filter.bounds:
                print(f"  {bound.norm} bound {bound.claimed:.4g}, checked {bound.checked:.4g}")
