"""Streaming rows and events into a result file."""

import contextlib
import json
import os
import platform
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pycosim.master.recording import Event, Rows, Stream
from pycosim.results.layout import EVENT, FORMAT_VERSION, TEXT, link_name, storable
from pycosim.support.errors import InputError, SimulationError
from pycosim.support.files import draft_of
from pycosim.support.version import __version__
from pycosim.system.system import System
from pycosim.system.variables import Variable

_CHUNK_BYTES = 2**18
# Stopping while there is still room leaves a sound file; a write that fails may not.
_SPARE_BYTES = 2**20


def check_destination(path: Path) -> None:
    """Refuse, before anything runs, a path that cannot or must not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'result.h5'}.")
    if path.exists() and (not path.is_file() or (path.stat().st_size and not _is_hdf5(path))):
        raise InputError(f"{path} exists and is not an HDF5 file. Choose another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft_of(path).touch()
        draft_of(path).unlink()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None


def _is_hdf5(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"\x89HDF"
    return False


class ResultWriter:
    """A `Sink`. The file takes the place of an earlier one at the first `flush`, not before.

    Until `close` its status reads "interrupted", which is the truth if the process is killed.
    """

    def __init__(self, path: Path, system: System, streams: Sequence[Stream]) -> None:
        self.path = path
        self._draft: Path | None = draft_of(path)
        with self._writing(0):
            # Without a chunk cache, rows go straight to the file and memory stays flat.
            self._file = file = h5py.File(self._draft, "w", locking=False, rdcc_nbytes=0)
            file.attrs.update(
                format_version=FORMAT_VERSION,
                status="interrupted",
                seed=system.experiment.seed,
                versions=json.dumps(_versions()),
            )
            file["system"] = storable(system.to_toml())
            file.create_group("metrics", track_order=True)
            self._events = file.create_dataset(
                "events", (0,), EVENT, maxshape=(None,), chunks=(64,)
            )
            signals = file.create_group("signals")
            self._columns = {stream: _create_columns(signals, stream) for stream in streams}

    def add_rows(self, rows: Rows) -> None:
        time, *columns = self._columns[rows.stream]
        with self._writing(sum(values.nbytes for values in (rows.time, *rows.values))):
            for column, values in zip(columns, rows.values, strict=True):
                column.append(values)
            time.append(rows.time)

    def add_events(self, events: Sequence[Event]) -> None:
        rows = [(time, *map(storable, texts)) for time, *texts in events]
        with self._writing(sum(100 + len(event.message) for event in events)):
            self._events.resize((len(self._events) + len(rows),))
            self._events[-len(rows) :] = np.array(rows, EVENT)

    def flush(self) -> None:
        with self._writing(0):
            self._file.flush()
            if self._draft is not None:
                self._draft.replace(self.path)
                self._draft = None

    def discard(self) -> None:
        """Remove a file that has not been flushed yet."""
        with contextlib.suppress(OSError, RuntimeError):
            self._file.close()
        if self._draft is not None:
            self._draft.unlink(missing_ok=True)

    @property
    def file(self) -> h5py.File:
        return self._file

    def close(self, attributes: Mapping[str, Any], metrics: Mapping[str, float]) -> None:
        with self._writing(None), self._file as file:
            file["metrics"].attrs.update(metrics)
            for name, value in attributes.items():
                file.attrs[name] = storable(value) if isinstance(value, str) else value

    @contextlib.contextmanager
    def _writing(self, size: int | None) -> Iterator[None]:
        try:
            if size is not None and shutil.disk_usage(self.path.parent).free < size + _SPARE_BYTES:
                raise OSError("the disk is full")
            yield
        except (OSError, RuntimeError) as error:
            if self._draft is not None:
                self._draft.unlink(missing_ok=True)
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else str(error)
            if number and self._draft is None:
                cause += ", which may have left the file unreadable"
            raise SimulationError(
                f"Cannot write {self.path}: {cause}. Free some space, close any program that has "
                "the file open, or write it elsewhere."
            ) from error


class _Column:
    """A growing dataset, written through h5py's low-level calls, which cost a tenth as much."""

    def __init__(self, group: h5py.Group, variable: Variable, link: str, capacity: int) -> None:
        special = {"string": TEXT, "binary": h5py.vlen_dtype(np.uint8)}
        self._variable, self._rows = variable, 0
        dtype = special.get(variable.type, variable.dtype)
        chunk = max(1, min(capacity, _CHUNK_BYTES // (dtype.itemsize * variable.size)))
        self.dataset = group.create_dataset(
            link,
            (0, *variable.shape),
            dtype,
            maxshape=(None, *variable.shape),
            chunks=(chunk, *variable.shape),
            fill_time=None if variable.type in special else "never",
        )
        texts = {"name": variable.name, "unit": variable.unit, "description": variable.description}
        self.dataset.attrs.update({key: storable(text) for key, text in texts.items()})

    def append(self, values: np.ndarray) -> None:
        first, shape = self._rows, self._variable.shape
        self._rows += len(values)
        self.dataset.id.set_extent((self._rows, *shape))
        if self._variable.type == "string":
            self.dataset[first:] = np.frompyfunc(storable, 1, 1)(values)
        elif self._variable.type == "binary":
            for (row, *element), data in np.ndenumerate(values):
                self.dataset[first + row, *element] = np.frombuffer(data, np.uint8)
        else:
            place = self.dataset.id.get_space()
            place.select_hyperslab((first, *(0 for _ in shape)), values.shape)
            source = h5py.h5s.create_simple(values.shape)
            self.dataset.id.write(source, place, np.ascontiguousarray(values))


def _create_columns(signals: h5py.Group, stream: Stream) -> list[_Column]:
    """The time, then each signal. The components of one stream share one time dataset."""
    columns: list[_Column] = []
    groups: dict[str, h5py.Group] = {}
    for component, variable, _ in stream.signals:
        if component not in groups:
            group = groups[component] = signals.create_group(link_name(component))
            group.attrs["name"] = storable(component)
            if columns:
                group["time"] = columns[0].dataset
            else:
                columns.append(
                    _Column(group, Variable("time", "local", unit="s"), "time", stream.capacity)
                )
        columns.append(
            _Column(groups[component], variable, link_name(variable.name), stream.capacity)
        )
    return columns


def _versions() -> dict[str, str]:
    loaded: dict[str, str] = {
        name: sys.modules[name].__version__
        for name in ("numpy", "h5py", "fmpy")
        if name in sys.modules
    }
    return {"pycosim": __version__, "python": platform.python_version(), **loaded}
