"""Writing a system as a system file that can be moved along with its folder."""

import filecmp
import os
import shutil
from pathlib import Path

import tomli_w

from pycosim.support.cache import cache_root
from pycosim.support.errors import InputError
from pycosim.support.files import resource_names, writing
from pycosim.system.system import System, map_paths


def write_system_file(system: System, output: Path) -> None:
    """Files that came out of a package are copied to `<output's stem>-resources`.

    Every path is relative. A resource that is already there is kept, and never replaced.
    """
    output = output.resolve()
    tables = system.to_tables()
    files = [Path(path) for spec in system.components.values() if (path := spec.fmu or spec.table)]
    unpacked = [file for file in files if file.is_relative_to(cache_root().resolve())]
    folder = output.with_name(f"{output.stem}-resources")
    copies = {file: folder / name for file, name in resource_names(unpacked).items()}
    for file, copy in copies.items():
        if copy.exists() and not _same(file, copy):
            raise InputError(f"{copy} is in the way. Move it, or choose another output name.")
    for file, copy in copies.items():
        if not copy.exists():
            with writing(copy) as draft:
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, draft)
    map_paths(tables, lambda path: _relative(copies.get(Path(path), Path(path)), output.parent))
    with writing(output) as draft:
        draft.write_text(tomli_w.dumps(tables), encoding="utf-8")


def _same(file: Path, copy: Path) -> bool:
    if file.is_dir():
        return all(_same(inner, copy / inner.name) for inner in file.iterdir())
    return copy.is_file() and filecmp.cmp(file, copy, shallow=False)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # It is on another drive.
        return path.as_posix()
