"""Reading XML from other tools, without entities and within a size limit."""

import re
from pathlib import Path
from typing import Any, TypeAlias

from pycosim.support.errors import InputError, warn
from pycosim.support.text import read_bytes

Element: TypeAlias = Any  # lxml ships no types

MAX_XML_BYTES = 512 * 2**20

# `recover` is for undeclared prefixes alone: any other error in the parser's log is raised.
_OPTIONS = {"resolve_entities": False, "no_network": True, "load_dtd": False, "recover": True}
_CHUNK_BYTES = 512


def read_xml(path: Path, label: str | None = None) -> Element:
    """The root element. A tag with an undeclared prefix keeps it, as in "osp:Step".

    Warnings call the file `label`, for one that the user knows only as a part of an archive.
    """
    data, label = read_bytes(path, MAX_XML_BYTES), label or str(path)
    try:
        return _parse(data, path, label)
    except InputError:
        if b"\0" in data or (mended := _as_utf8(data)) == data:
            raise
    root = _parse(mended, path, label)
    warn(f"{label} holds bytes that are not UTF-8. They were read as Windows-1252.")
    return root


def _as_utf8(data: bytes) -> bytes:
    """Some tools copy a description or a unit such as °C into UTF-8 without converting it."""

    def convert(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")

    return re.sub("[\udc80-\udcff]+", convert, data.decode(errors="surrogateescape")).encode()


def _parse(data: bytes, path: Path, label: str) -> Element:
    from lxml import etree

    _check_prolog(data, path)
    parser = etree.XMLParser(remove_comments=True, remove_pis=True, **_OPTIONS)
    root = etree.fromstring(data, parser)
    errors = parser.error_log.filter_from_errors()
    for error in errors:
        if not error.type_name.startswith(("NS_ERR", "WAR_NS")):
            raise InputError(
                f"{path}, line {error.line}: this is not well-formed XML: "
                f"{error.message.strip().rstrip('.')}. Correct it, or export the file again."
            )
    if errors:
        warn(f"{label}, line {errors[0].line}: {errors[0].message.strip()}. It was read anyway.")
    return root


def check_xml(path: Path) -> None:
    """Refuse a file that is unsafe to hand to another parser. Only its prolog is parsed."""
    _check_prolog(read_bytes(path, MAX_XML_BYTES), path)


def _check_prolog(data: bytes, path: Path) -> None:
    from lxml import etree

    parser = etree.XMLPullParser(events=["start"], **_OPTIONS)
    # The parser sits on its first four bytes until more arrive, so a line break follows the data.
    for start in range(0, len(data) + _CHUNK_BYTES, _CHUNK_BYTES):
        parser.feed(data[start : start + _CHUNK_BYTES] or b"\n")
        for _, root in parser.read_events():
            info = root.getroottree().docinfo
            entities = [] if info.internalDTD is None else info.internalDTD.entities()
            if entities or info.system_url:
                raise _entity_error(path)
            return
    if b"<!ENTITY" in data or "<!ENTITY".encode("utf-16-le") in data:
        raise _entity_error(path)
    raise InputError(f"{path} is empty or is not XML. Export the file again.")


def _entity_error(path: Path) -> InputError:
    return InputError(
        f"{path} declares XML entities or an external DTD, which could read other files or fill "
        "the memory. Remove its <!DOCTYPE> and write the entities out."
    )
