"""Which files a model needs, found from the words in them without parsing."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pycosim.support.errors import InputError
from pycosim.support.text import read_text

LIBRARY = Path(__file__).parent / "library"
IDENTIFIER = r"(?:[A-Za-z_]\w*|'[^'\n]+')"
CLASS_KEYWORD = r"\b(?:model|block|class|package|record|connector|function|type)"

_PROSE = re.compile(r"""('[^'\n]+')|"[^"\\]*(?:\\.[^"\\]*)*"|//[^\n]*|/\*.*?\*/""", re.DOTALL)


def blank_prose(text: str) -> str:
    """`text` with spaces for its comments and strings, so that positions stay as they were."""
    return _PROSE.sub(lambda found: found[1] or " " * len(found[0]), text)


@dataclass(frozen=True)
class SourceFile:
    path: Path
    package: str
    """The package that its folder puts it in; empty at the top level."""
    text: str

    @cached_property
    def code(self) -> str:
        return blank_prose(self.text)

    def line_of(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1


def source_files(source: Path) -> list[Path]:
    """The files that a build of any model in `source` may read."""
    entry = _entry_file(source)
    top = _enclosing_packages(entry)[:1]
    whole_package = [
        path for folder in top for path in sorted(folder.rglob("*.mo")) if path.is_file()
    ]
    names = {_class_name(part) for path in whole_package for part in (path, path.parent)}
    found = _closure(entry, names)
    return sorted({*whole_package, *(f.path for f in found if f.path.parent != LIBRARY)})


def files_for(source: Path, model: str) -> list[SourceFile]:
    """The file of `source` first, then those that `model` may use.

    A file is taken when its package is, and its name is a word in a file already taken. That may
    take too many, but never too few.
    """
    return _closure(_entry_file(source), model.split("."))


def _closure(entry: Path, seeds: Iterable[str]) -> list[SourceFile]:
    packages = _enclosing_packages(entry)
    words = set(seeds)
    declared: set[str] = set()
    taken: dict[Path, SourceFile] = {}
    offered: dict[tuple[str, str], Path] = {}

    def offer(folder: Path, package: str) -> None:
        for name, path in _members(folder):
            offered.setdefault((package, name), path)

    def take(path: Path, package: str) -> None:
        if path in taken:
            return
        file = taken[path] = SourceFile(path, package, read_text(path).replace("\r\n", "\n"))
        words.update(re.findall(r"[A-Za-z_]\w*", file.code))
        declared.update(re.findall(rf"{CLASS_KEYWORD}\s+(\w+)", file.code))
        if path.name == "package.mo":
            offer(path.parent, f"{package}.{_class_name(path.parent)}".lstrip("."))

    names = [_class_name(folder) for folder in packages]
    take(entry, ".".join(names[:-1] if entry.name == "package.mo" else names))
    for depth, folder in enumerate(packages):
        take(folder / "package.mo", ".".join(names[:depth]))
    search_path = [Path(p) for p in os.environ.get("MODELICAPATH", "").split(os.pathsep) if p]
    for root in ((packages[0] if packages else entry).parent, *search_path, LIBRARY):
        offer(root.absolute(), "")

    while wanted := [key for key, path in offered.items() if key[1] in words and path not in taken]:
        # Members of packages first: a class that they declare hides a loose file of its name.
        for package, name in [key for key in wanted if key[0]] or wanted[:1]:
            if package or name not in declared:
                take(offered[package, name], package)
            else:
                del offered[package, name]
    return list(taken.values())


def _entry_file(source: Path) -> Path:
    entry = (source / "package.mo" if source.is_dir() else source).resolve()
    if not entry.is_file():
        raise InputError(
            f"{source} has no package.mo, so it is no Modelica package. Name a .mo file in it."
            if source.is_dir()
            else f"There is no Modelica file {source}. Check the path."
        )
    return entry


def _enclosing_packages(file: Path) -> list[Path]:
    """The package folders around `file`, outermost first."""
    folders: list[Path] = []
    for folder in file.parents:
        if not (folder / "package.mo").is_file():
            break
        folders.insert(0, folder)
    return folders


def _members(folder: Path) -> Iterable[tuple[str, Path]]:
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        return
    for entry in entries:
        if entry.name.endswith(".mo") and entry.name != "package.mo" and entry.is_file():
            yield _class_name(Path(entry.path)), Path(entry.path)
        elif entry.is_dir() and os.access(package := Path(entry.path, "package.mo"), os.R_OK):
            yield _class_name(package.parent), package


def _class_name(path: Path) -> str:
    """Libraries are stored as `Name 1.2.3`, too."""
    return path.name.removesuffix(".mo").partition(" ")[0]
