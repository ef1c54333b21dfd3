"""The files that a system reads, for whatever takes it to another machine."""

import ast
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from pycosim.support.errors import InputError
from pycosim.system.catalog import Level, find_family, find_level
from pycosim.system.files import missing_file
from pycosim.system.system import System, map_paths


def named_paths(system: System) -> list[str]:
    paths: list[str] = []

    def note(path: str) -> str:
        paths.append(path)
        return path

    map_paths(system.to_tables(), note)
    return paths


def levels_in_use(system: System, component: str) -> dict[str, Level]:
    """The levels of a `model` component by name, with the default, which defines the interface."""
    spec = system.components[component]
    assert spec.model is not None
    default = find_family(spec.model, system.catalogs).default
    later = (swap.fidelity for swap in system.swaps if swap.component == component)
    names = default, spec.fidelity or default, *later
    return {name: find_level(spec.model, name, system.catalogs) for name in dict.fromkeys(names)}


def whole_of(path: Path) -> Path:
    """The file or folder that must travel for `path`: all of an unpacked FMU."""
    if not path.exists():
        raise InputError(missing_file(path))
    return path.parent if path.name == "modelDescription.xml" else path


def files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [file for file in path.rglob("*") if file.is_file() and "__pycache__" not in file.parts]


def with_neighbours(folder: Path, *files: Path) -> set[Path]:
    """`files`, and the modules and packages in `folder` that they import, however far."""
    found, waiting = set(), list(files)
    while waiting:
        if (file := waiting.pop()) in found:
            continue
        found.add(file)
        for name in _imports(file.read_bytes()) if file.suffix == ".py" else ():
            for path in (folder / f"{name}.py", folder / name):
                if path.exists():
                    waiting += files_in(path)
    return found


@lru_cache(maxsize=256)
def _imports(source: bytes) -> set[str]:
    names = set()
    with suppress(SyntaxError, ValueError):  # Then it is never imported, or its import says so.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {"pycosim", *sys.stdlib_module_names}
