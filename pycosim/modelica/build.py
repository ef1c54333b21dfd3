"""Building a model's FMU, once for each state of its sources."""

import functools
import platform
import sys
from collections.abc import Sequence
from pathlib import Path

from pycosim.modelica.sources import files_for
from pycosim.support.cache import cached_folder, digest
from pycosim.support.errors import InputError, suggest
from pycosim.support.toolchain import extra_flags
from pycosim.support.version import __version__

PLATFORMS = ("linux", "macos", "windows")


def build_fmu(
    source: Path, model: str, *, fmi_version: int = 3, platforms: Sequence[str] = ()
) -> Path:
    """The FMU of `model`, as a file in the cache.

    `source` is a .mo file or a package folder. The FMU has Co-Simulation and Model Exchange, its C
    sources, a binary for this machine, and one for each of `platforms` (see `PLATFORMS`).
    """
    if fmi_version not in (2, 3):
        raise InputError(f"Cannot build for FMI {fmi_version}. Choose 2 or 3.")
    for name in platforms:
        if name not in PLATFORMS:
            raise InputError(f"There is no platform '{name}'. {suggest(name, PLATFORMS)}")
    files = files_for(source, model)
    contents = sorted(digest(file.package, file.path.name, file.text) for file in files)
    token = digest(_compiler_digest(), model, str(fmi_version), *contents)
    targets = sorted(set(platforms))

    def fill(folder: Path) -> None:
        from pycosim.modelica.archive import write_fmu

        write_fmu(files, model, folder, fmi_version, token, targets)

    key = digest(token, extra_flags(), sys.platform, platform.machine(), *targets)
    folder = cached_folder("modelica", key, fill)
    if fmu := next(folder.glob("*.fmu"), None):
        return fmu
    raise InputError(f"The cache folder {folder} has lost its FMU. Delete the folder.")


@functools.cache
def _compiler_digest() -> str:
    package = Path(__file__).parent
    files = sorted([*package.rglob("*.py"), *package.glob("runtime/*.[ch]")])
    return digest(__version__, *(path.read_bytes() for path in files))
