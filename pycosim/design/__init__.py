"""Off-line work on a model: synthesis of filters and controllers, and structural analysis.

Both need the extra `design`. The filters that they produce run without it.
"""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from pycosim.blocks.filter_file import Filter
from pycosim.design.analysis import Analysis
from pycosim.support.errors import InputError

__all__ = ["Analysis", "Filter", "analyze", "synthesize"]


def synthesize(file: str | Path) -> dict[str, Filter]:
    """Synthesise and check each filter of a design file, by name. Nothing is written."""
    _require("Synthesis", "control", "cvxpy", "dkpy", "slycot")
    from pycosim.design.synthesis import synthesize_file

    return synthesize_file(Path(file))


def analyze(
    model: str,
    *,
    known: Sequence[str] = (),
    faults: Sequence[str] = (),
    sensors: Sequence[str] = (),
    fidelity: str | None = None,
) -> Analysis:
    """Structural analysis of "File.mo:Package.Model", or of a family of the catalogue.

    `faults` are inputs or parameters, and `sensors` are variables whose reading may be wrong. By
    default the other inputs are `known`, and so are the outputs if there are no `sensors`.
    """
    _require("Structural analysis", "faultdiagnosistoolbox")
    from pycosim.design.structural import analyze_structure
    from pycosim.modelica import model_structure
    from pycosim.system.catalog import find_model

    return analyze_structure(model_structure(*find_model(model, fidelity)), known, faults, sensors)


def _require(job: str, *packages: str) -> None:
    if missing := [package for package in packages if find_spec(package) is None]:
        raise InputError(
            f"{job} needs {', '.join(missing)}. Run: pip install 'pycosim-fmi[design]'"
        )
