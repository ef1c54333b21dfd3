"""Unpacking FMUs and SSP packages into the cache, refusing what no sound archive holds."""

import lzma
import re
import shutil
import stat
import zipfile
import zlib
from pathlib import Path

from pycosim.support.cache import cached_folder, file_sha256
from pycosim.support.errors import InputError
from pycosim.support.text import reading

MAX_ENTRIES = 200_000
MAX_DEPTH = 100
MAX_UNPACKED_BYTES = 16 * 2**30
# Libraries shrink about 4 times and XML about 30 times; a zip bomb 1000 times or more.
MAX_RATIO = 200
ANY_RATIO_BYTES = 256 * 2**20

_ENCRYPTED = 0x1
_CORRUPTION = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


def unpack(archive: Path) -> Path:
    """The cached folder that holds the contents of a zip file. Treat it as read-only."""
    with reading(archive):
        key = file_sha256(archive)[:32]
    return cached_folder("unpacked", key, lambda folder: _extract(archive, folder))


def _extract(archive: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(archive) as opened:
            entries = opened.infolist()
            _check_size(archive, entries)
            targets = [folder.joinpath(*_checked_parts(archive, entry)) for entry in entries]
            for entry, target in zip(entries, targets, strict=True):
                _extract_entry(opened, entry, target)
    except NotImplementedError as error:
        raise InputError(f"{archive}: {error}. Pack it again with 'deflate'.") from None
    except (*_CORRUPTION, OSError) as error:
        clash = isinstance(error, FileExistsError | IsADirectoryError | NotADirectoryError)
        if isinstance(error, OSError) and error.errno and not clash:
            raise  # The disk's fault, not the archive's.
        cause = "one name is both a file and a folder" if clash else error
        raise InputError(
            f"{archive} is damaged or is not a zip archive ({cause}). {_remedy(archive)}"
        ) from None


def _remedy(archive: Path) -> str:
    with archive.open("rb") as file:
        if file.read(32).startswith(b"version https://git-lfs"):
            return "It is a Git LFS pointer: run 'git lfs pull'."
    return "Export or download it again."


def _check_size(archive: Path, entries: list[zipfile.ZipInfo]) -> None:
    """The stated sizes can be trusted: zipfile reads no more, and then fails the checksum."""
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"{archive} has {len(entries)} entries; the limit is {MAX_ENTRIES}.")
    size = sum(entry.file_size for entry in entries)
    limit = min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * archive.stat().st_size))
    if size > limit:
        raise InputError(
            f"{archive} would unpack to {size >> 20} MiB; the limit for an archive of its size is "
            f"{limit >> 20} MiB. If you trust it, unpack it yourself and name the folder."
        )


def _checked_parts(archive: Path, entry: zipfile.ZipInfo) -> list[str]:
    name = entry.filename.replace("\\", "/")
    parts = [part for part in name.split("/") if part not in ("", ".")]
    # Windows drops the dots and spaces that end a name, and restarts a path at any drive letter.
    if name.startswith("/") or any(re.fullmatch(r"\.[. ]+|[A-Za-z]:.*", part) for part in parts):
        fault = "leads outside the archive's folder"
    elif stat.S_ISLNK(entry.external_attr >> 16):
        fault = "is a symbolic link"
    elif entry.flag_bits & _ENCRYPTED:
        fault = "is encrypted"
    elif len(parts) > MAX_DEPTH or any(len(part.encode()) > 255 for part in parts):
        fault = "has too long a path"
    else:
        return parts
    raise InputError(
        f"{archive}: the entry {entry.filename!r:.200} {fault}. "
        "Pack it again with plain files and relative paths only."
    )


def _extract_entry(opened: zipfile.ZipFile, entry: zipfile.ZipInfo, target: Path) -> None:
    if entry.filename.endswith(("/", "\\")):
        target.mkdir(parents=True, exist_ok=True)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with opened.open(entry) as source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy, 2**20)
    if executable := (entry.external_attr >> 16) & 0o111:
        target.chmod(target.stat().st_mode | executable)
