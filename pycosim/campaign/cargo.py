"""The files that a run reads: what identifies a campaign, and what a cluster must be sent."""

import inspect
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import tomli_w

from pycosim.campaign.trial import Trial
from pycosim.components.block_lookup import find_block
from pycosim.modelica import build_fmu, source_files
from pycosim.simulation.needed_files import (
    files_in,
    levels_in_use,
    named_paths,
    whole_of,
    with_neighbours,
)
from pycosim.support.cache import cache_root, cached_folder, digest, file_sha256
from pycosim.support.errors import InputError, Problems
from pycosim.system.catalog import Level
from pycosim.system.files import absolute_path, read_toml, system_from_tables
from pycosim.system.system import map_paths


class Cargo:
    """Gathers the files of many runs. `extra` names those that no system does."""

    def __init__(self, extra: Iterable[str]) -> None:
        self.files: set[Path] = set()
        self.built: set[Path] = set()  # FMUs compiled from Modelica, in the cache
        self._sources: set[Path] = set()  # What the results depend on, whether it is sent or not
        self._extra = tuple(extra)
        self._seen: set[object] = set()

    def add(self, trial: Trial) -> None:
        system = trial.system
        paths = (*named_paths(system), *filter(None, [trial.checkpoint]), *self._extra)
        parts = tuple(
            (spec.block, spec.model, spec.fidelity) for spec in system.components.values()
        )
        swaps = ((swap.component, swap.fidelity) for swap in system.swaps)
        if (key := (paths, parts, *swaps)) in self._seen:
            return
        for path in paths:
            self._add_files(files_in(whole_of(Path(path))))
        for name, spec in system.components.items():
            if spec.block is not None:
                self._add_block(name, spec.block)
            elif spec.model is not None:
                for level in levels_in_use(system, name).values():
                    self._add_level(level)
        self.files.update(Path(_movable_catalog(path)) for path in system.catalogs)
        self._seen.add(key)

    def _add_files(self, files: Iterable[Path]) -> None:
        self.files.update(files := list(files))
        self._sources.update(files)

    def _add_level(self, level: Level) -> None:
        if level.fmu is not None:
            self._add_files(files_in(whole_of(Path(level.fmu).resolve())))
        else:
            self._add_files(source_files(level.source[0]))
            self.built.add(build_fmu(*level.source))

    def _add_block(self, component: str, reference: str) -> None:
        place = reference.rpartition(":")[0]
        if place == "__main__":
            raise InputError(
                f"components.{component}: workers cannot import a block from the script that "
                "starts them. Move it to a file of its own, and name it as 'file.py:Class'."
            )
        if place.lower().endswith(".py"):
            self._add_files(with_neighbours(Path(place).parent, Path(place)))
        else:
            with suppress(TypeError, OSError):  # Every worker has this module installed.
                self._sources.add(Path(inspect.getfile(find_block(reference))))

    def digest(self) -> str:
        return digest(*(file_sha256(path) for path in sorted(self._sources)))


def relocated(trial: Trial, move: Callable[[str], str]) -> Trial:
    """`trial` with each path changed by `move`."""
    tables = trial.system.to_tables()
    tables["catalogs"] = [
        _movable_catalog(path) if Path(path).is_absolute() else path
        for path in trial.system.catalogs
    ]
    map_paths(tables, move)
    checkpoint = trial.checkpoint and move(trial.checkpoint)
    return trial._replace(system=system_from_tables(tables, Problems()), checkpoint=checkpoint)


def _movable_catalog(path: str) -> str:
    """A copy of a catalogue that finds its files by relative paths alone, under any root."""
    families = read_toml(Path(path))
    any_copy = cache_root().resolve() / "catalog" / "key"

    def relative(named: str) -> str:
        file = Path(absolute_path(named, Path(path).parent)).resolve()
        with suppress(ValueError):  # On another drive it can be found only on a shared disk.
            file = Path(os.path.relpath(file, any_copy))
        return file.as_posix()

    for family in families.values():
        map_paths({"components": family.get("levels")}, relative)
    text = tomli_w.dumps(families)
    folder = cached_folder(
        "catalog", digest(text), lambda draft: (draft / "catalog.toml").write_text(text, "utf-8")
    )
    return str(folder / "catalog.toml")
