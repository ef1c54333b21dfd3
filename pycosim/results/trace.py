"""Keeping a short run in memory, where a file would cost more than the run."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pycosim.master.recording import Event, Rows, Stream
from pycosim.results.recording import Recording, Track
from pycosim.system.variables import Variable


class Trace:
    """A `Sink` that keeps everything."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._pieces: dict[Stream, list[list[np.ndarray]]] = defaultdict(list)

    def add_rows(self, rows: Rows) -> None:
        self._pieces[rows.stream].append([values.copy() for values in (rows.time, *rows.values)])

    def add_events(self, events: Sequence[Event]) -> None:
        self.events += events

    def flush(self) -> None:
        pass

    def recording(self) -> Recording:
        tracks: dict[str, Track] = {}
        for stream, pieces in self._pieces.items():
            time, *arrays = map(np.concatenate, zip(*pieces, strict=True))
            variables: dict[str, dict[str, Variable]] = defaultdict(dict)
            columns: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
            for (component, variable, _), values in zip(stream.signals, arrays, strict=True):
                variables[component][variable.name] = variable
                columns[component][variable.name] = values
            tracks |= {name: Track(time, variables[name], columns[name]) for name in variables}
        return Recording(tracks)
