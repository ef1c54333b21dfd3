"""The files of a package: its variants, and the references from one file to another."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from pycosim.support.archive import unpack
from pycosim.support.errors import InputError, suggest
from pycosim.support.xml import Element, read_xml
from pycosim.system.ssp.elements import children, tag
from pycosim.system.ssp.quantities import Definitions

DEFAULT_VARIANT = "SystemStructure.ssd"


class _LocatedError(InputError):
    """An error that already names its file."""


@dataclass(frozen=True)
class Location:
    """A file or folder. `archive` is the folder that it was unpacked in, and may not leave."""

    path: Path
    label: str
    archive: Path | None = None

    def inside(self) -> "Location":
        """The folder of a package or FMU, unpacked if need be."""
        if self.path.is_dir():
            return self
        folder = unpack(self.path).resolve()
        # Zipping the folder, not its contents, is a common slip.
        entries = [entry for entry in folder.iterdir() if entry.name != "__MACOSX"]
        top = entries[0] if len(entries) == 1 and entries[0].is_dir() else folder
        return Location(top, self.label, folder)

    def follow(self, uri: str) -> "Location":
        """What a URI refers to, from this folder or from beside this file."""
        folder = self.path if self.path.is_dir() else self.path.parent
        text = re.sub(r"^file:(//)?(/(?=[A-Za-z]:))?", "", uri.replace("\\", "/"))
        if re.match(r"[A-Za-z][\w+.-]+:|//", text) or "%00" in text:
            raise InputError(f"'{uri}' is not a local file. Refer to it by a relative path.")
        if len(text) > 1000 or any(len(part.encode()) > 255 for part in text.split("/")):
            raise InputError(f"{uri!r:.60}... is too long for the name of a file.")
        # Some tools leave spaces and percent signs in a URI as they are.
        for spelling in (unquote(text), text):
            path = (folder / spelling).resolve()
            if self.archive and not path.is_relative_to(self.archive):
                raise InputError(f"'{uri}' leads outside the package. Put it under resources/.")
            if path.exists():
                label = f"{self.label.partition('!/')[0]}!/{spelling}" if self.archive else path
                return Location(path, str(label), self.archive)
        near = [file.name for file in path.parent.glob(f"*{path.suffix}")]
        raise InputError(f"there is no file '{uri}'. {suggest(path.name, near) if near else ''}")


@dataclass(frozen=True)
class Document:
    """An SSD, SSV, SSM or SSB file, or the part of an SSD that stands for one."""

    location: Location
    root: Element
    enclosing: "Document | None" = None

    @classmethod
    def read(cls, location: Location, kind: str) -> "Document":
        root = read_xml(location.path, location.label)
        if tag(root) != kind:
            raise InputError(f"{location.label} holds a <{tag(root)}>, not a <{kind}>.")
        return cls(location, root)

    def content(self, holder: Element, kind: str, base: Location | None = None) -> "Document":
        """The `kind` that `holder` refers to from `base`, or holds inline."""
        if uri := holder.get("source"):
            return Document.read((base or self.location).follow(uri), kind)
        inline = children(holder, kind) + children(holder, "ParameterValues", kind)
        return Document(self.location, inline[0] if inline else holder, self)

    @cached_property
    def definitions(self) -> Definitions:
        return Definitions(self.root, self.enclosing.definitions if self.enclosing else None)

    @contextmanager
    def about(self, item: str = "") -> Iterator[None]:
        """Put this file's name, and `item`, before any error that does not name its own."""
        try:
            yield
        except _LocatedError:
            raise
        except InputError as error:
            where = f"{self.location.label}: {item}" if item else self.location.label
            raise _LocatedError(*(f"{where}: {each}".strip() for each in error.problems)) from None


def open_structure(location: Location, variant: str | None) -> Document:
    """An SSD file, or the variant of a package that has this file name or `name` attribute."""
    if location.path.suffix.lower() == ".ssd":
        if not variant:
            return Document.read(location, "SystemStructureDescription")
        location = Location(location.path.parent, location.label, location.archive)
    folder = location.inside()
    files = sorted(file.name for file in folder.path.glob("*.[sS][sS][dD]"))
    if not files:
        raise InputError(f"{location.label} holds no {DEFAULT_VARIANT}, so it is no SSP package.")
    wanted = variant or (files[0] if len(files) == 1 else DEFAULT_VARIANT)
    for file in files:
        if wanted in (file, file[: -len(".ssd")]):
            return open_structure(folder.follow(file), None)
    names = [file[: -len(".ssd")] for file in files]
    for file in files:
        document = open_structure(folder.follow(file), None)
        if document.root.get("name") == wanted:
            return document
        names.append(document.root.get("name", file))
    raise InputError(f"{location.label} has no variant '{wanted}'. {suggest(wanted, names)}")
