"""Loading an FMU's library through FMPy, and calling into it."""

import contextlib
import ctypes
import re
import shutil
import tempfile
import typing
from functools import cache
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3

from pycosim.components.fmi.description import Mode
from pycosim.components.fmi.package import Package
from pycosim.support.errors import InputError

_WRAPPERS = {
    1: (fmi1.FMU1Slave, fmi1.FMU1Model),
    2: (fmi2.FMU2Slave, fmi2.FMU2Model),
    3: (fmi3.FMU3Slave,),
}
_PLAIN_PATH = re.compile(r"([A-Za-z]:)?[A-Za-z0-9_./\\-]+")


class _Loader(fmi2.FMU2Slave):  # type: ignore[misc]
    """FMPy's loader, less its demand for every function: FMUs omit those they do not offer."""

    def _loadFunctions(self) -> None:  # noqa: N802
        pass


class Library:
    """A loaded library, shared by all instances unless it lies in a private `copy` of the FMU.

    Once any of them returns Fatal it is `corrupt`, and none may be called again.
    """

    def __init__(self, package: Package, mode: Mode, path: Path, copy: Path | None = None) -> None:
        self.version = package.description.version
        self.prefix = "fmi" if self.version == 1 else f"fmi{self.version}"
        self._copy = copy
        self.corrupt = False
        self._identifier = mode.identifier
        self._functions: dict[str, Any] = {}
        try:
            # FMPy changes the working folder, and stays there if loading fails.
            with contextlib.chdir(path.parent):
                self._loader = _load_with_neighbours(path)
        except Exception as error:  # FMPy raises plain exceptions.
            raise InputError(f"{package.path}: {_explain(str(error), path)}") from None

    def find(self, name: str) -> Any:
        """The function for a name such as "DoStep", or None if the FMU lacks it."""
        if name not in self._functions:
            self._functions[name] = None
            for symbol in (self.prefix + name, f"{self._identifier}_{self.prefix}{name}"):
                with contextlib.suppress(AttributeError):
                    function = self._loader.dll[symbol]
                    function.restype, function.argtypes = _prototype(self.version, name)
                    self._functions[name] = function
        return self._functions[name]

    def release(self) -> None:
        if self._copy and not self.corrupt:
            self._loader.freeLibrary()
            shutil.rmtree(self._copy, ignore_errors=True)


_shared: dict[Path, Library] = {}


def load(package: Package, mode: Mode, scratch: Path) -> tuple[Library, Path]:
    """The library for one new instance, and the folder to give it: a path needing no encoding."""
    binary, folder = package.binary(mode), package.folder
    if mode.once_per_process or (binary in _shared and _shared[binary].corrupt):
        # The system loads a file once, so only a new file has new globals.
        copy = Path(tempfile.mkdtemp(prefix="fmu", dir=scratch))
        return Library(package, mode, _copy_fmu(folder, binary, copy), copy), copy
    if binary not in _shared:
        _shared[binary] = Library(package, mode, binary)
    if not _PLAIN_PATH.fullmatch(str(folder)):
        folder = scratch / package.sha256[:16]
        if not folder.exists():
            try:
                folder.symlink_to(package.folder, target_is_directory=True)
            except OSError:  # Windows allows few users to make links.
                shutil.copytree(package.folder, folder)
    return _shared[binary], folder


def _copy_fmu(folder: Path, binary: Path, copy: Path) -> Path:
    """Copy what an instance needs, as some libraries look for it from their own path."""
    place = (
        binary.relative_to(folder) if binary.is_relative_to(folder) else Path("bin", binary.name)
    )
    try:
        shutil.copytree(binary.parent, copy / place.parent)
        shutil.copy(folder / "modelDescription.xml", copy)
        if (folder / "resources").is_dir():
            shutil.copytree(folder / "resources", copy / "resources")
    except OSError as error:
        raise InputError(
            f"Cannot make this instance its own copy of the FMU in {copy.parent}: {error!s:.300}. "
            "Set TMPDIR to a folder with free space."
        ) from None
    return copy / place


def _load_with_neighbours(path: Path) -> Any:
    """Load a library, and before it those that it needs and that lie beside it."""
    tried = {path.name}
    while True:
        try:
            return _Loader(guid="", modelIdentifier="", unzipDirectory="", libraryPath=str(path))
        except Exception as error:
            missing = _missing_library(str(error))
            if missing is None or missing in tried or not (path.parent / missing).is_file():
                raise
            tried.add(missing)
            _load_with_neighbours(path.parent / missing)


def _missing_library(message: str) -> str | None:
    match = re.search(r"([^\s/]+): cannot open shared object file", message)
    return match[1] if match else None


def _explain(message: str, path: Path) -> str:
    missing = _missing_library(message)
    if missing and missing != path.name:
        return (
            f"it needs the shared library {missing}, which is not installed. "
            "Install it, or add its folder to LD_LIBRARY_PATH."
        )
    cause = message.rpartition(f"{path}. ")[2].replace(f"{path}: ", "")
    return f"{path.name} cannot be loaded: {cause}. Ask for an export built for this system."


@cache
def _prototype(version: int, name: str) -> tuple[Any, list[Any]]:
    """The result type, and the argument types that FMPy declares: any address is a pointer."""
    name = f"fmi{version}{name}"
    method = next(getattr(kind, name) for kind in _WRAPPERS[version] if hasattr(kind, name))
    hints = dict(method.__annotations__)
    del hints["return"]  # It is wrong for some, and the name tells it.
    result: Any = ctypes.c_void_p if "Instantiate" in name else ctypes.c_int
    arguments = [(typing.get_args(hint) or (hint,))[0] for hint in hints.values()]
    return (
        None if name.endswith("Instance") else result,
        [ctypes.c_void_p if issubclass(kind, ctypes._Pointer) else kind for kind in arguments],
    )


def address_of(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


#: The C library's own allocator, so that an FMU's allocations do not pass through Python.
ALLOCATOR = address_of(fmpy.calloc), address_of(fmpy.free)
