"""Filling an FMU's resources folder with a system, and with all that it reads."""

import inspect
import site
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
import tomli_w

from pycosim.components.block_lookup import find_block
from pycosim.export.runtime.manifest import SYSTEM_FILE
from pycosim.modelica import build_fmu
from pycosim.simulation.needed_files import files_in, levels_in_use, whole_of, with_neighbours
from pycosim.support.errors import InputError, Problems
from pycosim.system.catalog import find_family
from pycosim.system.system import System, map_paths

_CATALOG_FILE = "catalog.toml"


class Resources:
    """`members` are by path within the folder. Files that were side by side stay so."""

    def __init__(self, system: System, platforms: Sequence[str]) -> None:
        self.members: dict[str, Path | bytes] = {}
        self.modules: set[str] = set()
        self.module_folders: list[str] = []
        self._folders: dict[Path, str] = {}
        system, catalog, problems = system.copy(), {}, Problems(system.name)
        for number, (name, spec) in enumerate(system.components.items(), 1):
            with problems.about(f"components.{name}"):
                if spec.block is not None:
                    spec.block = self._add_block(spec.block)
                elif spec.model is not None:
                    family = f"plant-{number}"
                    catalog[family] = self._add_family(system, name, platforms)
                    spec.model = family
        problems.raise_any()
        system.catalogs = []
        tables = system.to_tables()
        map_paths(tables, self._add)
        if catalog:
            tables["catalogs"] = [_CATALOG_FILE]
            self.members[_CATALOG_FILE] = tomli_w.dumps(catalog).encode()
        self.members[SYSTEM_FILE] = tomli_w.dumps(tables).encode()

    def _place(self, file: Path, folder: Path) -> str:
        home = self._folders.setdefault(folder, f"files-{len(self._folders) + 1}")
        return Path(home, file.relative_to(folder)).as_posix()

    def _add(self, named: str | Path) -> str:
        whole = whole_of(Path(named).absolute())
        self.members |= {self._place(file, whole.parent): file for file in files_in(whole)}
        return self._place(whole, whole.parent)

    def _add_family(self, system: System, name: str, platforms: Sequence[str]) -> dict[str, Any]:
        """A family of the levels in use, each already built."""
        levels = {}
        for level_name, level in levels_in_use(system, name).items():
            if level.fmu is not None:
                paths = {"fmu": self._add(level.fmu)}
            else:
                source, model = level.source
                built = self._add(build_fmu(source, model, platforms=platforms))
                paths = {"model": f"{source.name}:{model}", "built": built}
            levels[level_name] = msgspec.to_builtins(level) | paths
        default = find_family(system.components[name].model or "", system.catalogs).default
        return {"default": default, "levels": levels}

    def _add_block(self, block: Any) -> str:
        """Bring the user's own code along. Returns the reference that finds it again."""
        kind = find_block(block)
        if isinstance(block, str):
            place, _, name = block.rpartition(":")
        else:
            place, name = kind.__module__, kind.__qualname__
        if place.lower().endswith(".py"):
            return self._add_block_file(Path(place).absolute(), name)
        top = sys.modules[place.partition(".")[0]]
        if top.__name__ == "pycosim" or _is_installed(sys.modules[place]):
            return f"{place}:{name}"
        if place == "__main__" or "." in name or not hasattr(sys.modules[place], "__file__"):
            raise InputError(
                f"an FMU cannot import {name} from a script, a notebook or a function. "
                "Move it to a file of its own, and name it as 'file.py:Class'."
            )
        file = Path(inspect.getfile(sys.modules[place])).absolute()
        if not hasattr(top, "__path__"):
            return self._add_block_file(file, name)
        package = file.parents[place.count(".") - (file.name != "__init__.py")]
        self._add_modules(package.parent, *files_in(package))
        return f"{place}:{name}"

    def _add_block_file(self, file: Path, name: str) -> str:
        self._add_modules(file.parent, file)
        self.modules.add(find_block(f"{file}:{name}").__module__)
        return f"{file}:{name}"

    def _add_modules(self, folder: Path, *files: Path) -> None:
        if (home := self._place(folder, folder)) not in self.module_folders:
            self.module_folders.append(home)
        for file in with_neighbours(folder, *files):
            self.members[self._place(file, folder)] = file
            parts = file.relative_to(folder).with_suffix("").parts
            if file.suffix == ".py" and parts[0] not in sys.stdlib_module_names:
                self.modules |= {".".join(parts[: end + 1]) for end in range(len(parts))}


def _is_installed(module: object) -> bool:
    file = Path(getattr(module, "__file__", ""))
    return any(map(file.is_relative_to, [*site.getsitepackages(), site.getusersitepackages()]))
