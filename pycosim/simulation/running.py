"""`simulate`: a whole run in one call."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

from pycosim.results.reader import Result
from pycosim.results.trace import Trace
from pycosim.simulation.assembly import assemble
from pycosim.simulation.collector import Collector
from pycosim.simulation.driving import Host, Job, drive, scratch_folder
from pycosim.simulation.output import OutputFile
from pycosim.simulation.targets import Options, Target
from pycosim.support.errors import warn


def simulate(
    target: Target,
    output: str | Path | None = None,
    *,
    protect: bool = False,
    profile: bool = False,
    checkpoint: str | Path | None = None,
    checkpoint_time: float | None = None,
    resume: str | Path | None = None,
    **options: Unpack[Options],
) -> Result:
    """Run `target` to its end. `options` change it first, as in `load`.

    The result goes to the HDF5 file `output`, or to a temporary one. `protect` runs the components
    in another process, so that a crash or a hang in one becomes a `SimulationError`, whose `result`
    holds the rows so far. `profile` adds each component's time to `Result.statistics`.
    `checkpoint` names a file to save the whole state in, at `checkpoint_time` or at the end, and
    `resume` one to continue from.
    """
    job = Job(assemble(target, **options), profile, resume, checkpoint, checkpoint_time)
    return run_to_file(job, output, protect)


def run_to_file(
    job: Job,
    path: str | Path | None,
    protect: bool,
    progress: Callable[[float], None] | None = None,
) -> Result:
    output = OutputFile(job, path, progress)
    try:
        return output.complete(_run(job, output.collector, output.open, protect, output.prepare))
    except BaseException as error:
        output.abandon(error)
        raise


def run_in_memory(job: Job) -> Trace:
    trace, collector = Trace(), Collector(job.assembly.plan)
    _run(job, collector, lambda: collector.open(trace), protect=False)
    collector.drain()
    return trace


def _run(
    job: Job,
    collector: Collector,
    started: Callable[[], None],
    protect: bool,
    meanwhile: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    with scratch_folder() as scratch:
        host = Host(scratch, collector.emit, collector.collect, started)
        if protect and hasattr(os, "fork"):
            from pycosim.simulation.supervisor import drive_supervised

            return drive_supervised(job, host, collector, meanwhile)
        if protect:
            notice = "This platform cannot fork, so a crash in a component will end the process."
            warn(notice)
        return drive(job, host)
