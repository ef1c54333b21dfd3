"""`Simulation`: a run that the user's own loop steps."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Self, Unpack

from pycosim.master.access import read_variable, write_variable
from pycosim.results.reader import Result
from pycosim.simulation.assembly import assemble
from pycosim.simulation.checkpoints import check_checkpoint, write_checkpoint
from pycosim.simulation.driving import Host, Job, scratch_folder, start_master, statistics
from pycosim.simulation.output import OutputFile
from pycosim.simulation.targets import Options, Target
from pycosim.support.errors import InputError


class Simulation:
    """An initialized system. The arguments are those of `simulate`.

    with Simulation("plant.toml") as simulation:
        while not simulation.done:
            simulation["plant.u"] = -2 * simulation["plant.y"]
            simulation.step()
    simulation.result["plant.y"]
    """

    def __init__(
        self,
        target: Target,
        output: str | Path | None = None,
        *,
        resume: str | Path | None = None,
        **options: Unpack[Options],
    ) -> None:
        job = Job(assemble(target, **options), resume=resume)
        self._output = OutputFile(job, output)
        self._result: Result | None = None
        self._open = True
        collector = self._output.collector
        with ExitStack() as resources:
            scratch = resources.enter_context(scratch_folder())
            host = Host(scratch, collector.emit, collector.collect, self._output.open)
            self._master = resources.enter_context(closing(start_master(job, host)))
            self._resources = resources.pop_all()
        weakref.finalize(self, self._resources.close)

    @property
    def time(self) -> float:
        return self._master.time

    @property
    def done(self) -> bool:
        return self._master.done

    def step(self, until: float | None = None) -> None:
        """Advance to the next instant, or to the first one at or after the time `until`."""
        clock = self._master.clock
        if self.done and until is None:
            raise InputError(f"The simulation has ended, at t = {self.time} s.")
        with self._running():
            self._master.advance(clock.now + 1 if until is None else clock.tick(until))

    def __getitem__(self, name: str) -> Any:
        self._require_open()
        return read_variable(self._master, name)

    def __setitem__(self, name: str, value: Any) -> None:
        """Set an unconnected input or a tunable parameter, for the steps to come."""
        self._require_open()
        write_variable(self._master, name, value)

    def checkpoint(self, path: str | Path) -> None:
        """Save the whole state, for `resume`."""
        self._require_open()
        check_checkpoint(Path(path), self._master.plan)
        write_checkpoint(self._master, Path(path))

    def close(self) -> None:
        """End the run where it is, compute the metrics, and release the components."""
        if self._open:
            with self._running(), self._resources:
                self._master.finish()
                self._result = self._output.complete(statistics(self._master))
            self._open = False

    @property
    def result(self) -> Result:
        if self._result is None:
            raise InputError("There is a result only once the simulation has been closed.")
        return self._result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self.close()
        elif self._open:
            self._abandon(error)

    @contextmanager
    def _running(self) -> Iterator[None]:
        self._require_open()
        try:
            yield
        except BaseException as error:
            self._abandon(error)
            raise

    def _abandon(self, error: BaseException) -> None:
        self._open = False
        with self._resources:
            self._result = self._output.abandon(error)

    def _require_open(self) -> None:
        if not self._open:
            raise InputError("The simulation has been closed.")
