"""The files that a run reads: what identifies a campaign, and what a cluster must be sent."""

import ast
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from pycosim.campaign.trial import Trial
from pycosim.components.block_lookup import find_block
from pycosim.modelica import build_fmu, source_files
from pycosim.support.cache import digest, file_sha256
from pycosim.support.errors import InputError, Problems
from pycosim.system.catalog import find_model
from pycosim.system.files import missing_file, system_from_tables
from pycosim.system.system import System, map_paths


class Cargo:
    """Gathers the files of many runs. `extra` names those that no system does."""

    def __init__(self, extra: Iterable[str]) -> None:
        self.files: set[Path] = set()
        self.built: set[Path] = set()  # FMUs compiled from Modelica, in the cache
        self._installed: set[Path] = set()  # Modules of blocks, which every worker has
        self._extra = tuple(extra)
        self._seen: set[object] = set()

    def add(self, trial: Trial) -> None:
        system, paths = trial.system, (*_named_paths(trial), *self._extra)
        parts = tuple(
            (spec.block, spec.model, spec.fidelity) for spec in system.components.values()
        )
        if (key := (paths, parts, *(swap.fidelity for swap in system.swaps))) in self._seen:
            return
        for path in map(Path, paths):
            if not path.exists():
                raise InputError(missing_file(path))
            whole = path.parent if path.name == "modelDescription.xml" else path
            self.files.update(_files_in(whole))
        for name, spec in system.components.items():
            if spec.block is not None:
                self._add_block(name, spec.block)
        for source, model in _models(system):
            self.files.update(source_files(source))
            self.built.add(build_fmu(source, model))
        self._seen.add(key)

    def _add_block(self, component: str, reference: str) -> None:
        place = reference.rpartition(":")[0]
        if place == "__main__":
            raise InputError(
                f"components.{component}: workers cannot import a block from the script that "
                "starts them. Move it to a file of its own, and name it as 'file.py:Class'."
            )
        if place.lower().endswith(".py"):
            self.files |= _with_neighbours(Path(place))
        else:
            with suppress(TypeError, OSError):
                self._installed.add(Path(inspect.getfile(find_block(reference))))

    def digest(self) -> str:
        return digest(*(file_sha256(path) for path in sorted(self.files | self._installed)))


def relocated(trial: Trial, move: Callable[[str], str]) -> Trial:
    """`trial` with each path changed by `move`."""
    tables = trial.system.to_tables()
    map_paths(tables, move)
    checkpoint = trial.checkpoint and move(trial.checkpoint)
    return trial._replace(system=system_from_tables(tables, Problems()), checkpoint=checkpoint)


def _named_paths(trial: Trial) -> list[str]:
    paths: list[str] = []

    def note(path: str) -> str:
        paths.append(path)
        return path

    map_paths(trial.system.to_tables(), note)
    return [*paths, *filter(None, [trial.checkpoint])]


def _models(system: System) -> Iterator[tuple[Path, str]]:
    for name, spec in system.components.items():
        if spec.model is not None:
            later = (swap.fidelity for swap in system.swaps if swap.component == name)
            yield from (find_model(spec.model, level) for level in (spec.fidelity, *later))


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [file for file in path.rglob("*") if file.is_file() and "__pycache__" not in file.parts]


def _with_neighbours(block: Path) -> set[Path]:
    """A block's file, and the modules and packages in its folder that it imports, however far."""
    found, waiting = set(), [block]
    while waiting:
        if (file := waiting.pop()) in found:
            continue
        found.add(file)
        for name in _imports(file.read_bytes()) if file.suffix == ".py" else ():
            for path in (block.parent / f"{name}.py", block.parent / name):
                if path.exists() and name != "pycosim":
                    waiting += _files_in(path)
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
    return {name.partition(".")[0] for name in names}
