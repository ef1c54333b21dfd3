"""Finding the class that `block = "file.py:Class"` or `"package.module:Class"` names."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from pycosim.components.block import Block
from pycosim.components.hosted_block import describe_exception
from pycosim.support.cache import digest
from pycosim.support.errors import InputError, suggest
from pycosim.system.files import missing_file

_block_folders: set[Path] = set()


def find_block(reference: Any) -> type[Block]:
    found = _import(reference) if isinstance(reference, str) else reference
    if not (isinstance(found, type) and issubclass(found, Block)):
        raise InputError(f"{reference!r} is not a subclass of pycosim.Block.")
    return found


def _import(reference: str) -> Any:
    place, colon, name = reference.rpartition(":")
    if not colon:
        raise InputError(f"write '{reference}' as 'file.py:Class' or 'package.module:Class'.")
    try:
        is_file = place.lower().endswith(".py")
        module = _run_file(Path(place)) if is_file else importlib.import_module(place)
        found = getattr(module, name, None)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot import {place}: {describe_exception(error)}") from error
    if found is None:
        classes = [each for each in dir(module) if each[0].isupper()]
        raise InputError(f"{place} has no class '{name}'. {suggest(name, classes)}")
    return found


def _run_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(missing_file(path))
    source = path.read_bytes()
    # Named by content: an edited file loads afresh, and a checkpoint finds its classes anywhere.
    name = f"pycosim_block_{digest(path.name, source)[:16]}"
    module = sys.modules.get(name)
    if module is not None and module.__file__ == str(path):
        return module
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        with _among_neighbours(path.parent):
            exec(compile(source, str(path), "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def _among_neighbours(folder: Path) -> Iterator[None]:
    """Let imports find the modules in `folder`, and not their namesakes beside another block."""
    for name, module in list(sys.modules.items()) if _block_folders - {folder} else ():
        top, file = name.partition(".")[0], vars(module).get("__file__") if module else None
        homes = (other / top for other in _block_folders - {folder})
        foreign = file and any(Path(file).with_suffix("").is_relative_to(home) for home in homes)
        if (
            foreign
            and top != "pycosim"
            and ((folder / top).is_dir() or (folder / f"{top}.py").is_file())
        ):
            del sys.modules[name]
    _block_folders.add(folder)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # For imports inside its methods.
