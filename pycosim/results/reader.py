"""Reading a result file."""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from pycosim.master.recording import Event
from pycosim.results.layout import open_hdf5
from pycosim.results.metrics import Verdict, judge
from pycosim.results.recording import Recording, Track
from pycosim.support.errors import InputError, Problems
from pycosim.system.files import system_from_tables
from pycosim.system.system import System
from pycosim.system.variables import Variable


class Result(Recording):
    """A result file. Signals are read when asked for: `result["plant.y"]`, `result.time("plant")`.

    The file stays open until `close`, or the end of a `with` block.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._file = open_hdf5(self.path, "result file")
        if "signals" not in self._file:
            self._file.close()
            raise InputError(f"{path} holds no signals: it is not the result of a single run.")
        super().__init__(StoredTracks(self._file))

    @property
    def status(self) -> str:
        """One of "complete", "failed" and "interrupted"."""
        return str(self._file.attrs["status"])

    @property
    def error(self) -> str:
        """Why the run failed, if it did."""
        return str(self._file.attrs.get("error", ""))

    @property
    def statistics(self) -> dict[str, Any]:
        """How the run went: its `end_time`, `stepping_seconds`, and what its algorithm counted."""
        fixed = {"format_version", "status", "seed", "versions", "error"}
        return {k: np.asarray(v).item() for k, v in self._file.attrs.items() if k not in fixed}

    @property
    def metrics(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._file["metrics"].attrs.items()}

    @property
    def verdicts(self) -> list[Verdict]:
        """Each metric with its unit, its bounds, its published value, and whether it `passed`."""
        return judge(self.system, self.metrics, self) if self.metrics else []

    @property
    def passed(self) -> bool:
        """Whether the run is complete and broke no bound."""
        return self.status == "complete" and all(v.passed is not False for v in self.verdicts)

    @property
    def events(self) -> list[Event]:
        """Faults, alarms and log lines in time order, each with time, component, kind, message."""
        rows = self._file["events"][:].tolist()
        events = (Event(time, *(text.decode() for text in texts)) for time, *texts in rows)
        return sorted(events, key=lambda event: event.time)

    @cached_property
    def system(self) -> System:
        """The system that was run, with every override applied."""
        return system_from_tables(tomllib.loads(self._file["system"].asstr()[()]), Problems())

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = f"{self.status}, {len(self.keys())} signals" if self._file else "closed"
        return f"<Result {self.path.name}: {state}>"


class StoredTracks(Mapping[str, Track]):
    """The tracks of an open file, each looked into when first asked for."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._tracks: dict[str, Track] = {}
        self._times: dict[h5py.Dataset, h5py.Dataset] = {}

    @cached_property
    def _groups(self) -> dict[str, h5py.Group]:
        return {group.attrs["name"]: group for group in self._file["signals"].values()}

    def __iter__(self) -> Iterator[str]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __getitem__(self, component: str) -> Track:
        if component not in self._tracks:
            group = self._groups[component]
            datasets = {d.attrs["name"]: d for link, d in group.items() if link != "time"}
            self._tracks[component] = Track(
                # One object for a shared dataset, so that equal rates are seen to be equal.
                self._times.setdefault(group["time"], group["time"]),
                {name: _variable(name, dataset) for name, dataset in datasets.items()},
                {name: _column(dataset) for name, dataset in datasets.items()},
            )
        return self._tracks[component]


def _variable(name: str, dataset: h5py.Dataset) -> Variable:
    kind = dataset.dtype.name
    if kind == "object":
        kind = "string" if h5py.check_string_dtype(dataset.dtype) else "binary"
    attributes = dataset.attrs
    return Variable(
        name, "output", kind, dataset.shape[1:], attributes["unit"], attributes["description"]
    )


def _column(dataset: h5py.Dataset) -> Any:
    return dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset
