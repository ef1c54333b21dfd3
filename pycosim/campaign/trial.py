"""One run of a campaign: all that a worker is told, and all that it answers."""

import time
import warnings
from collections.abc import Callable
from typing import Literal, NamedTuple

import msgspec

from pycosim.campaign.diagnosis import Scoring
from pycosim.master.clock import Clock
from pycosim.results.metrics import compute_metrics, judge
from pycosim.results.recording import Recording
from pycosim.simulation.assembly import assemble
from pycosim.simulation.driving import Job
from pycosim.simulation.running import run_in_memory
from pycosim.support.errors import InputError, PycosimError
from pycosim.system.system import System

WITHIN_BOUNDS = "within_bounds"
_PROBE = "campaign.diagnosis."


class Trial(NamedTuple):
    """`timeout` limits the whole run, and that of the system each step of it."""

    system: System
    scorings: list[Scoring]
    checkpoint: str | None
    timeout: float


class Outcome(NamedTuple):
    status: Literal["complete", "failed", "crashed", "hung"]
    figures: dict[str, float]
    seconds: float
    error: str = ""
    warnings: tuple[str, ...] = ()


def prepare(trial: Trial) -> Job:
    """The job, which records only what is scored."""
    probes = {
        f"{_PROBE}{scoring.spec.prefix}{key}": metric
        for scoring in trial.scorings
        for key, metric in scoring.probes()
    }
    metrics = trial.system.metrics | probes
    system = msgspec.structs.replace(trial.system, name="", metrics=metrics, panels=[])
    try:
        assembly = assemble(system, record=[])
    except InputError as error:
        problems = (text.replace(f"metrics.{_PROBE}", _PROBE) for text in error.problems)
        raise InputError(*problems) from None
    return Job(assembly, resume=trial.checkpoint)


def perform(trial: Trial, watch: Callable[[Clock], None] = lambda _: None) -> Outcome:
    """`watch` is given the run's clock, before it starts."""
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        try:
            job = prepare(trial)
            watch(job.assembly.plan.clock)
            outcome = Outcome("complete", _score(trial, run_in_memory(job).recording()), 0.0)
        except PycosimError as error:
            outcome = Outcome("failed", {}, 0.0, str(error))
        except (Exception, SystemExit) as error:
            outcome = Outcome("failed", {}, 0.0, f"{type(error).__name__}: {error}")
    messages = tuple(dict.fromkeys(str(warning.message) for warning in caught))
    return outcome._replace(seconds=time.perf_counter() - began, warnings=messages)


def _score(trial: Trial, recording: Recording) -> dict[str, float]:
    metrics = compute_metrics(trial.system, recording)
    kept = all(each.passed is not False for each in judge(trial.system, metrics, recording))
    figures = {WITHIN_BOUNDS: float(kept)}
    for scoring in trial.scorings:
        figures |= scoring.score(recording)
    return figures | metrics


def worst_figures(trial: Trial) -> dict[str, float]:
    """What is written for a run that did not finish. Its metrics are left NaN."""
    figures = {WITHIN_BOUNDS: 0.0}
    for scoring in trial.scorings:
        figures |= scoring.worst()
    return {name: value for name, value in figures.items() if name not in trial.system.metrics}
