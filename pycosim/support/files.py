"""Writing files for the user: whole or not at all, and under names that travel well."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pycosim.support.errors import InputError


def draft_of(path: Path) -> Path:
    """The hidden name under which `path` is written until it is whole."""
    return path.parent / f".{path.name}.{os.getpid()}.draft"


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the body succeeds."""
    draft = draft_of(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a writable folder with free space."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def resource_names(files: Iterable[Path]) -> dict[Path, str]:
    """A plain ASCII name for each file, distinct even where letter case does not count."""
    names: dict[Path, str] = {}
    taken: set[str] = set()
    for file in dict.fromkeys(files):
        stem = re.sub(r"[^\w.-]", "_", file.stem, flags=re.ASCII)
        suffix = ".fmu" if file.is_dir() else file.suffix
        name, number = stem + suffix, 1
        while name.lower() in taken:
            number += 1
            name = f"{stem}-{number}{suffix}"
        taken.add(name.lower())
        names[file] = name
    return names
