"""An FMU on disk: unpacked into the cache, and described once in each process."""

import hashlib
import os
import pickle
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.components.fmi.binary import find_binary
from pycosim.components.fmi.description import Description, Mode, ModeName, read_description
from pycosim.components.protocol import Defaults
from pycosim.support.archive import unpack
from pycosim.support.cache import cached_folder, digest, file_sha256
from pycosim.support.errors import InputError, warn
from pycosim.support.text import reading
from pycosim.support.xml import check_xml
from pycosim.system.declarations import Declaration, continuous_inputs
from pycosim.system.units import base_unit
from pycosim.system.values import coerce
from pycosim.system.variables import Capability, Interface, Variable

_DESCRIPTION = "modelDescription.xml"
_MODE_NAMES = {"cs": "Co-Simulation", "me": "Model Exchange"}
MAX_ARRAY_SIZE = 10**8

Layout = tuple[Interface, Mapping[str, Declaration]]


class Package:
    """`path` is what the user named, and `folder` its contents in the cache."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            self.sha256 = _folder_sha256(path)
            # A copy, so that the FMU cannot write to the user's folder, nor change while loaded.
            self.folder = cached_folder(
                "unpacked",
                self.sha256[:32],
                lambda folder: shutil.copytree(path, folder, dirs_exist_ok=True),
            )
        else:
            self.sha256, self.folder = file_sha256(path), unpack(path)
        if not (self.folder / _DESCRIPTION).is_file():
            # Zipping the folder, not its contents, is a common slip.
            nested = list(self.folder.glob(f"*/{_DESCRIPTION}"))
            if len(nested) != 1:
                raise InputError(f"{path} is not an FMU: it holds no {_DESCRIPTION}.")
            self.folder = nested[0].parent
        try:
            self.description = _cached_description(self.folder / _DESCRIPTION, self.sha256)
        except InputError as error:
            raise InputError(str(error).replace(f"{self.folder}{os.sep}", f"{path}: ")) from None
        self._structural = [d for d in self.description.declarations.values() if d.structural]
        self._layouts: dict[Any, Layout] = {}
        self._binaries: dict[ModeName, Path] = {}

    def choose_mode(self, wanted: ModeName | None) -> Mode:
        """Co-Simulation where there is a choice: it brings the solver that its author chose."""
        modes = self.description.modes
        if not modes:
            raise InputError(
                f"{self.path} offers neither Co-Simulation nor Model Exchange. "
                "Scheduled Execution is not supported: export it as one of the others."
            )
        if wanted is not None and wanted not in modes:
            (offered,) = modes
            raise InputError(
                f"{self.path} offers only {_MODE_NAMES[offered]}, not {_MODE_NAMES[wanted]}. "
                f'Leave the interface out, or make it "{offered}".'
            )
        return modes[wanted or ("cs" if "cs" in modes else "me")]

    def binary(self, mode: Mode) -> Path:
        """The library for this platform, compiled from the FMU's sources if it brings none."""
        if mode.name not in self._binaries:
            try:
                self._binaries[mode.name] = find_binary(self.folder, self.description, mode)
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None
        return self._binaries[mode.name]

    def layout(self, mode: Mode, parameters: Mapping[str, Any]) -> Layout:
        """The variables, with the shapes that the structural among `parameters` give them."""
        sizes = {}
        for declared in self._structural:
            variable = declared.variable
            if variable.name in parameters and variable.family == "integer":
                try:
                    sizes[declared.reference] = coerce(parameters[variable.name], variable)
                except InputError:
                    continue  # The check of the parameters reports it.
        key = mode.name, tuple(sizes.items())
        if key not in self._layouts:
            declarations = self._shaped(sizes)
            if mode.name == "cs" and not mode.has_event_mode:  # Only there can a clock be used.
                declarations = {n: d for n, d in declarations.items() if d.kind != "Clock"}
            capabilities = mode.capabilities
            if self.description.version == 3 and not _can_interpolate(declarations):
                capabilities &= ~Capability.INPUT_DERIVATIVES
            variables = {name: declared.variable for name, declared in declarations.items()}
            about = self.description
            interface = Interface(
                variables, capabilities, about.timing, about.summary, about.periodic
            )
            self._layouts[key] = interface, declarations
        return self._layouts[key]

    def _shaped(self, chosen: Mapping[int, int]) -> dict[str, Declaration]:
        declarations = dict(self.description.declarations)
        starts = {d.reference: d.variable.start for d in declarations.values()}
        sizes = {key: size for key, size in starts.items() if isinstance(size, int)} | dict(chosen)
        for name, declared in self.description.declarations.items():
            if not declared.dimensions:
                continue
            try:
                declarations[name] = _with_shape(declared, sizes)
                variable = declarations[name].variable
                if min(variable.shape) < 0 or variable.size > MAX_ARRAY_SIZE:
                    raise KeyError
            except KeyError:
                raise InputError(
                    f"{self.path}: the array '{name}' needs a size from 0 to {MAX_ARRAY_SIZE:,} "
                    "elements. Check the structural parameters."
                ) from None
        return declarations

    def warn_if_invalid(self) -> None:
        if problems := self._problems:
            first = problems[0].replace(f"{self.folder}{os.sep}", "")
            more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
            warn(f"{self.path} breaks the FMI standard, but will be run: {first:.300}{more}")

    @cached_property
    def _problems(self) -> list[str]:
        """FMPy's verdict on the description. It is slow to reach, so it is kept in the cache."""

        def validate(folder: Path) -> None:
            import fmpy

            for path in self.folder.glob("sources/buildDescription.xml"):
                check_xml(path)
            problems: list[str] = []
            try:
                fmpy.read_model_description(str(self.folder), validate=True)
            except Exception as error:  # FMPy raises plain exceptions too.
                problems = getattr(error, "problems", [str(error) or repr(error)])
            lines = (" ".join(problem.split()) for problem in problems)
            (folder / "problems.txt").write_text("\n".join(lines), encoding="utf-8")

        verdict = cached_folder("validated", self.sha256[:32], validate) / "problems.txt"
        return verdict.read_text(encoding="utf-8").splitlines()


def _cached_description(path: Path, sha256: str) -> Description:
    """Reading XML costs a small model more than its run, and a large one seconds."""

    def read(folder: Path) -> None:
        (folder / "description").write_bytes(pickle.dumps(read_description(path)))

    folder = cached_folder("described", digest(sha256, _reader_version()), read)
    description: Description = pickle.loads((folder / "description").read_bytes())
    return description


@cache
def _reader_version() -> str:
    """Changes with the code that makes a `Description`, as loaded and as it is on disk."""
    parts = Description, Declaration, Variable, Defaults, base_unit
    files = (Path(sys.modules[part.__module__].__file__ or "") for part in parts)
    return digest(*Variable.__slots__, *(file.read_bytes() for file in files))


def _with_shape(declared: Declaration, sizes: Mapping[int, int]) -> Declaration:
    """An array's declaration, given the values of the variables that hold sizes."""
    variable = declared.variable
    shape = tuple(n if source == "start" else sizes[n] for source, n in declared.dimensions)
    start = None
    if variable.start is not None:
        with suppress(ValueError, OverflowError):  # Start values are for the default shape only.
            items = np.array(variable.start, dtype=variable.dtype)
            start = np.broadcast_to(items, shape) if items.size == 1 else items.reshape(shape)
    return declared._replace(variable=replace(variable, shape=shape, start=start))


def _can_interpolate(declarations: Mapping[str, Declaration]) -> bool:
    inputs = continuous_inputs(declarations)
    clocked = any(declared.kind == "Clock" for declared in declarations.values())
    return (
        bool(inputs) and not clocked and all(d.intermediate and d.kind == "Float64" for d in inputs)
    )


def open_package(path: Path) -> Package:
    if path.name == _DESCRIPTION:
        path = path.parent
    with reading(path):
        if path.is_dir() and not (path / _DESCRIPTION).is_file():
            raise InputError(f"{path} is not an unpacked FMU: it holds no {_DESCRIPTION}.")
        stats = [file.stat() for file in (_files(path) if path.is_dir() else [path])]
        stamp = tuple((stat.st_ino, stat.st_size, stat.st_ctime_ns) for stat in stats)
        package = _remembered(path, stamp)
        if not package.folder.is_dir():  # The cache was emptied.
            _remembered.cache_clear()
            package = _remembered(path, stamp)
    return package


@lru_cache(maxsize=4096)
def _remembered(path: Path, stamp: object) -> Package:
    return Package(path)


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _folder_sha256(folder: Path) -> str:
    listing = (f"{file_sha256(f)}  {f.relative_to(folder).as_posix()}\n" for f in _files(folder))
    return hashlib.sha256(os.fsencode("".join(listing))).hexdigest()
