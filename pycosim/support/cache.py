"""The user's cache of built and unpacked things, keyed by content and safe to share."""

import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from pycosim.support.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

_frozen: list[bool] = []


def cache_root() -> Path:
    """`$PYCOSIM_CACHE`, else the platform's cache folder. Safe to delete between runs."""
    if chosen := os.environ.get("PYCOSIM_CACHE"):
        return Path(chosen).absolute()
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get(variable) or usual, "pycosim").expanduser()


def digest(*parts: bytes | str) -> str:
    """A cache key that changes with any of `parts`."""
    hasher = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        hasher.update(len(data).to_bytes(8, "little") + data)
    return hasher.hexdigest()[:32]


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def freeze_sources() -> None:
    """Promise that no source file changes while this process lives, as in a campaign's worker."""
    _frozen.append(True)


def reused_once_frozen(function: Callable[P, T]) -> Callable[P, T]:
    """Remember the results of a function of files, but only after `freeze_sources`."""
    remembering = cast(Callable[P, T], functools.cache(function))

    @functools.wraps(function)
    def choose(*arguments: P.args, **keywords: P.kwargs) -> T:
        return (remembering if _frozen else function)(*arguments, **keywords)

    return choose


def cached_folder(kind: str, key: str, fill: Callable[[Path], object]) -> Path:
    """The folder `kind/key`, which `fill` populates the first time it is asked for.

    It is filled under another name and renamed, so no process ever sees half of it. Processes that
    race each fill their own, and the first to finish wins.
    """
    folder = cache_root() / kind / key
    if folder.is_dir():
        return folder
    draft = None
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix="draft-", dir=folder.parent))
        fill(draft)
        draft.rename(folder)
    except OSError as error:
        if not folder.is_dir():
            raise InputError(
                f"Cannot fill the cache folder {folder.parent}: {error}. "
                "Set PYCOSIM_CACHE to a writable folder with free space."
            ) from error
    finally:
        if draft is not None:
            shutil.rmtree(draft, ignore_errors=True)
    return folder
