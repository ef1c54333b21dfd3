"""Reading a result file."""

import json
import tomllib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np

from pycosim.master.recording import Event
from pycosim.results.columns import Columns
from pycosim.results.csv_file import write_csv
from pycosim.results.layout import open_hdf5
from pycosim.results.metrics import Verdict, judge
from pycosim.results.recording import Recording, Track
from pycosim.support.errors import InputError, Problems
from pycosim.system.expressions import Expression
from pycosim.system.files import system_from_tables
from pycosim.system.names import fits
from pycosim.system.system import System
from pycosim.system.variables import Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_EVENTS_AT_ONCE = 10_000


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
        if lacking := [part for part in ("events", "metrics", "system") if part not in self._file]:
            self._file.close()
            raise InputError(f"{path} is damaged: it has no /{lacking[0]}. Run the system again.")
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
    def versions(self) -> dict[str, str]:
        """Of pycosim, Python and the libraries that wrote the file."""
        return dict(json.loads(self._file.attrs["versions"]))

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
        return sorted(self._stored_events(), key=lambda event: event.time)

    @cached_property
    def system(self) -> System:
        """The system that was run, with every override applied."""
        return system_from_tables(tomllib.loads(self._file["system"].asstr()[()]), Problems())

    def to_pandas(self, *signals: str) -> "pd.DataFrame":
        """A frame indexed by time, of all signals or of those that names or patterns choose.

        It has a column for each scalar, and a row for each time that any of them has. Between its
        own rows a signal holds its value. `frame.attrs["units"]` gives each column's unit.
        """
        return self._columns(signals).frame()

    def to_csv(self, path: str | Path, *signals: str) -> None:
        """Write the table of `to_pandas`, with every digit and in flat memory."""
        columns = self._columns(signals)
        write_csv(Path(path), columns.header, columns.blocks())

    def plot(
        self,
        *signals: str,
        panels: Sequence[str | int] = (),
        start: float | None = None,
        end: float | None = None,
        columns: int | None = None,
    ) -> "Figure":
        """The matplotlib figure that `pycosim plot` writes, with the same choices."""
        from pycosim.report.figure import plot_run

        titles = [panels] if isinstance(panels, str) else [str(panel) for panel in panels]
        return plot_run(self, signals, titles, start, end, columns)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = f"{self.status}, {len(self.keys())} signals" if self._file else "closed"
        return f"<Result {self.path.name}: {state}>"

    def _repr_html_(self) -> str | None:
        from pycosim.report.run_page import run_cell

        return run_cell(self) if self._file else None

    @cached_property
    def _variables(self) -> dict[str, Variable]:
        return {
            f"{owner}.{name}": variable
            for owner, track in self._tracks.items()
            for name, variable in track.variables.items()
        }

    @cached_property
    def _span(self) -> tuple[float, float]:
        """When the run began and ended."""
        times = [track.time for track in self._tracks.values() if len(track.time)]
        start = min((float(time[0]) for time in times), default=self.system.experiment.start_time)
        ends = [float(time[-1]) for time in times]
        return start, max([self.statistics.get("end_time", start), *ends])

    def _matching(self, pattern: str) -> list[str]:
        return [name for name in self if fits(name, pattern)]

    def _columns(self, patterns: Sequence[str]) -> Columns:
        names = [name for text in patterns for name in self._matching(text) or [text]]
        return Columns(self, names or self.keys())

    def _rows_around(self, expression: Expression, start: float, end: float) -> tuple[float, float]:
        """`start` and `end` moved out to the next rows, so that a line reaches both."""
        times = (self._find(name)[0].time for name in expression.signals)
        time: Sequence[float] = max(times, key=len, default=[])
        before, after = bisect_right(time, start) - 1, bisect_left(time, end)
        return time[before] if before >= 0 else start, time[after] if after < len(time) else end

    def _stored_events(self) -> Iterator[Event]:
        events = self._file["events"]
        for first in range(0, len(events), _EVENTS_AT_ONCE):
            for time, *texts in events[first : first + _EVENTS_AT_ONCE].tolist():
                yield Event(time, *(text.decode() for text in texts))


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
