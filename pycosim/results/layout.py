"""What the writer and the reader of a result file agree on. docs/result-file.md describes it."""

from pathlib import Path

import h5py
import numpy as np

from pycosim.support.errors import InputError
from pycosim.system.files import missing_file

FORMAT_VERSION = 1
TEXT = h5py.string_dtype()
EVENT = np.dtype([("time", np.float64), ("component", TEXT), ("kind", TEXT), ("message", TEXT)])


def link_name(name: str) -> str:
    """`name` as HDF5 can hold it. The exact name is always in the attribute "name"."""
    escaped = name.replace("%", "%25").replace("/", "%2F")
    return {".": "%2E", "time": "%74ime"}.get(escaped, escaped)


def storable(text: str) -> str:
    """`text` without what an HDF5 string cannot hold."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def open_hdf5(path: Path, what: str) -> h5py.File:
    """Open one of our files to read, provided that this release knows its format."""
    if not path.is_file():
        raise InputError(missing_file(path))
    try:
        try:
            file = h5py.File(path, "r")
        except BlockingIOError:  # Another program has it open to write.
            file = h5py.File(path, "r", locking=False)
    except OSError as error:
        raise InputError(f"{path} is not a readable HDF5 file: {error}.") from None
    version = file.attrs.get("format_version")
    if not isinstance(version, np.integer) or version > FORMAT_VERSION:
        file.close()
        if version is None:
            raise InputError(f"{path} is not a {what} of pycosim.")
        raise InputError(f"{path} has format version {version}. Upgrade pycosim to read it.")
    return file
