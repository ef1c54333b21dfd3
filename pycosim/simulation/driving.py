"""One whole run of a master, in whichever process it takes place."""

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pycosim.master.master import Master
from pycosim.master.recording import Event
from pycosim.simulation.assembly import Assembly
from pycosim.simulation.checkpoints import check_checkpoint, read_checkpoint, write_checkpoint
from pycosim.support.errors import InputError


class Job:
    """What to run, and what to do on the way. Making one checks that it can be done."""

    def __init__(
        self,
        assembly: Assembly,
        profile: bool = False,
        resume: str | Path | None = None,
        checkpoint: str | Path | None = None,
        checkpoint_time: float | None = None,
    ) -> None:
        self.assembly, self.profile = assembly, profile
        self.checkpoint_files = [Path(path).resolve() for path in (resume, checkpoint) if path]
        self.resume = None if resume is None else read_checkpoint(Path(resume), assembly.plan)
        self.checkpoint = None if checkpoint is None else Path(checkpoint).absolute()
        if self.checkpoint is not None:
            check_checkpoint(self.checkpoint, assembly.plan)
        elif checkpoint_time is not None:
            raise InputError("A checkpoint time needs a checkpoint file to go with it.")
        clock = assembly.plan.clock
        self.checkpoint_tick = (
            clock.stop if checkpoint_time is None else clock.tick(checkpoint_time)
        )
        if not clock.now <= self.checkpoint_tick <= clock.stop:
            raise InputError(f"The checkpoint time, {checkpoint_time} s, is outside the run.")


class Host(NamedTuple):
    """What a run needs from its surroundings. `started` comes once the first row is there."""

    scratch: Path
    emit: Callable[[Event], None]
    collect: Callable[[], None]
    started: Callable[[], None]


def drive(job: Job, host: Host) -> dict[str, Any]:
    """Run the job to its end, and return its statistics."""
    with contextlib.closing(start_master(job, host)) as master:
        if job.checkpoint is not None:
            master.advance(job.checkpoint_tick)
            write_checkpoint(master, job.checkpoint)
        master.advance(master.clock.stop)
        master.finish()
        return statistics(master)


def start_master(job: Job, host: Host) -> Master:
    """A master at its first row. The caller must close it."""
    _, plan, algorithm = job.assembly
    master = Master(plan, algorithm, host.scratch, host.emit, host.collect, job.profile)
    try:
        master.start(job.resume)
        host.started()
    except BaseException:
        master.close()
        raise
    return master


def statistics(master: Master) -> dict[str, Any]:
    figures = {"stepping_seconds": master.stepping_seconds, **master.algorithm.counts}
    if master.plan.experiment.real_time:
        figures["overruns"] = master.overruns
    if master.executor.profile:
        units = master.plan.units.items()
        figures |= {f"seconds in {name}": float(unit.seconds[0]) for name, unit in units}
    return figures


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder whose path needs no escaping in a URI, which many FMUs get wrong."""
    usual = tempfile.gettempdir()
    places = (p for p in (usual, "/tmp", "/var/tmp") if re.fullmatch(r"[\w./\\:-]+", p, re.ASCII))
    place = next((each for each in places if os.access(each, os.W_OK)), usual)
    folder = Path(tempfile.mkdtemp(prefix="pycosim-", dir=place))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
