"""Decoding text files as editors and spreadsheets save them."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pycosim.support.errors import InputError, warn

MAX_TEXT_BYTES = 256 * 2**20

# The mark of little-endian UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with "\\n" ending its lines."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as text or CSV.")
    text = _decode(data, path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a file or pipe of at most `limit` bytes."""
    with reading(path), path.open("rb") as file:
        size = path.stat().st_size
        # A pipe has no size to ask for.
        data = b"" if size > limit else file.read(-1 if size else limit + 1)
    if max(size, len(data)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 2**20:g} MiB for its kind.")
    return data


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to open or read `path` into a sentence."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file instead.") from None
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. "
            "Check its permissions, and close any program that has it open."
        ) from None


def _decode(data: bytes, path: Path) -> str:
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        offset = error.start
    line = data.count(b"\n", 0, offset) + 1
    text = data.decode("cp1252", errors="replace")
    partly_utf8 = not data.decode("utf-8", errors="ignore").isascii()
    if encoding or partly_utf8 or "\ufffd" in text or "\0" in text:
        raise InputError(
            f"{path}, line {line}: this is not {(encoding or 'utf-8').upper()} text. "
            "Save the file as UTF-8."
        )
    # Nothing in a file tells one code page from another, so show what was assumed.
    warn(
        f"{path} is not UTF-8 and was read as Windows-1252, which gives '{text[offset]}' "
        f"on line {line}. If that is wrong, save the file as UTF-8."
    )
    return text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 every second byte of a Latin letter or a digit is zero.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 + min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
