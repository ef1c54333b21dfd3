"""The result file of one run, from the check of its path to its final status."""

import os
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pycosim.results.metrics import compute_metrics
from pycosim.results.reader import Result, StoredTracks
from pycosim.results.recording import Recording
from pycosim.results.writer import ResultWriter, check_destination
from pycosim.simulation.collector import Collector, uninterrupted
from pycosim.simulation.driving import Job
from pycosim.support.errors import InputError, SimulationError


class OutputFile:
    """With no `path`, the file is temporary and lives as long as its `Result`."""

    def __init__(
        self,
        job: Job,
        path: str | Path | None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self._assembly = assembly = job.assembly
        self._path = None if path is None else Path(path).resolve()
        if self._path in job.checkpoint_files:
            raise InputError(f"{path} cannot be both the result and a checkpoint. Rename one.")
        if self._path is not None:
            check_destination(self._path)
        self._unopened: ResultWriter | None = None
        self._writer: ResultWriter | None = None
        self.collector = Collector(assembly.plan, progress)

    def prepare(self) -> None:
        """Lay out the file under a hidden name. `open` does it, unless it was done before."""
        if self._unopened is None:
            path = self._path or Path(tempfile.gettempdir(), f"pycosim-{os.urandom(8).hex()}.h5")
            with uninterrupted():
                system, plan, _ = self._assembly
                self._unopened = ResultWriter(path, system, plan.streams)

    def open(self) -> None:
        self.prepare()
        assert self._unopened is not None
        with uninterrupted():
            self.collector.open(self._unopened)
            self._writer, self._unopened = self._unopened, None

    def complete(self, statistics: dict[str, Any]) -> Result:
        assert self._writer is not None
        self.collector.drain()
        recording = Recording(StoredTracks(self._writer.file))
        metrics = compute_metrics(self._assembly.system, recording)
        return self._close({"status": "complete", **statistics}, metrics)

    def abandon(self, error: BaseException) -> Result | None:
        """Keep the rows so far, and say in the file why there are no more."""
        if self._unopened is not None:
            self._unopened.discard()
        if self._writer is None:
            return None
        outcome = {"status": "interrupted"}
        if isinstance(error, Exception):
            outcome = {"status": "failed", "error": str(error)}
        # If writing is what failed, the first error is the one to report.
        with uninterrupted(), suppress(SimulationError):
            with suppress(SimulationError):
                self.collector.drain()
            result = self._close(outcome, {})
            if isinstance(error, SimulationError):
                error.result = result
            return result
        return None

    def _close(self, attributes: dict[str, Any], metrics: dict[str, float]) -> Result:
        assert self._writer is not None
        clock, writer, self._writer = self._assembly.plan.clock, self._writer, None
        with uninterrupted():
            writer.close({**attributes, "end_time": clock.seconds(clock.now)}, metrics)
        result = Result(writer.path)
        if self._path is None:
            weakref.finalize(result, _discard, result._file, writer.path, os.getpid())
        return result


def _discard(file: Any, path: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked process must leave its parent's file alone.
        file.close()
        path.unlink(missing_ok=True)
