"""`run_campaign`: check, hand out the runs, and write what comes back."""

import contextlib
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.campaign.campaign import Campaign, Run
from pycosim.campaign.checks import Survey, survey
from pycosim.campaign.files import read_campaign
from pycosim.campaign.pool import LocalPool, Pool
from pycosim.campaign.result import PENDING, CampaignResult
from pycosim.campaign.trial import Outcome, worst_figures
from pycosim.campaign.writer import CampaignWriter
from pycosim.results.writer import check_destination
from pycosim.simulation.collector import FLUSH_SECONDS
from pycosim.simulation.driving import scratch_folder
from pycosim.simulation.targets import Target, origin_of
from pycosim.support.errors import InputError, PycosimWarning, SimulationError

_POLL_SECONDS = 0.25
_MOST_WARNINGS = 20

#: A run's number, its parameters and its outcome.
_Row = tuple[int, dict[str, Any], Outcome]


def load_campaign(
    target: Target, seed: int | None = None, changes: Mapping[str, Any] | None = None
) -> Campaign:
    tables, stored_seed = read_campaign(target, changes)
    return Campaign(tables, origin_of(target), stored_seed if seed is None else seed)


def run_campaign(
    target: Target,
    output: str | Path | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool | None = None,
    campaign: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> CampaignResult:
    """Run the campaign of `target`, with `campaign` laid over its `[campaign]` table.

    It runs on `workers` processes, by default one a core, or on the Dask cluster at `scheduler`.
    An interrupted `output` is continued: `resume=False` begins anew, and `resume=True` continues a
    complete one too. `progress` is told how many runs are done, and of how many.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be 1 or more, not {workers}.")
    plan = load_campaign(target, seed, campaign)
    count, facts = plan.count_runs(runs), survey(plan)
    with contextlib.ExitStack() as stack:
        path = Path(output or stack.enter_context(scratch_folder()) / "campaign.h5").resolve()
        check_destination(path)
        earlier = _earlier(path, facts, resume)
        if earlier is not None and runs is None:
            count = max(count, len(earlier))
        ledger = _Ledger(count, earlier, facts, progress)
        pool = stack.enter_context(contextlib.closing(_open_pool(plan, workers, scheduler)))
        writer = CampaignWriter(path, plan, facts, count)
        result = _fill(writer, ledger, plan, pool, path)
    result.path = result.path if output else None
    return result


def _open_pool(campaign: Campaign, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return LocalPool(workers)
    try:
        from pycosim.campaign.cluster import ClusterPool
    except ImportError as error:
        raise InputError(
            f"A scheduler needs Dask ({error}). Run: pip install 'pycosim-fmi[cluster]'."
        ) from None
    return ClusterPool(scheduler, workers, campaign.spec.files)


def _earlier(path: Path, facts: Survey, resume: bool | None) -> CampaignResult | None:
    """The file to continue, if there is one."""
    if resume is False or not path.exists():
        return None
    try:
        earlier = CampaignResult(path)
    except InputError:
        if resume:
            raise
        return None
    if not resume and earlier.status != "interrupted":
        return None
    remedy = "Write to another file, or replace it with --restart."
    if earlier._identity != facts.identity:
        raise InputError(
            f"Cannot continue {path}: it is from another campaign or seed, or a file that the "
            f"campaign reads has changed. {remedy}"
        )
    return earlier


class _Ledger:
    """Keeps count of the runs, and tells the user."""

    def __init__(
        self,
        count: int,
        earlier: CampaignResult | None,
        facts: Survey,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self.earlier, self._progress, self._warned = earlier, progress, set(facts.warnings)
        outcomes = np.array([], str) if earlier is None else earlier.outcomes
        if (outcomes[count:] != PENDING).any():
            raise InputError(
                f"The file to continue has runs past the first {count}. Ask for {len(outcomes)} "
                "runs, or replace it with --restart."
            )
        self.to_do = np.ones(count, bool)
        self.to_do[: len(outcomes)] = outcomes[:count] == PENDING
        self.any_complete = bool((outcomes == "complete").any())
        self._done = count - int(self.to_do.sum())

    def note(self, rows: list[_Row]) -> None:
        for run, _, outcome in rows:
            self.any_complete |= outcome.status == "complete"
            for message in outcome.warnings:
                if message not in self._warned and len(self._warned) < _MOST_WARNINGS:
                    self._warned.add(message)
                    warnings.warn(f"Run {run}: {message}", PycosimWarning, stacklevel=4)
        self._done += len(rows)
        if self._progress:
            self._progress(self._done, len(self.to_do))


def _fill(
    writer: CampaignWriter, ledger: _Ledger, campaign: Campaign, pool: Pool, path: Path
) -> CampaignResult:
    flushed = time.monotonic()
    try:
        if ledger.earlier is not None:
            writer.adopt(ledger.earlier)
        for rows in _results(campaign, map(int, np.flatnonzero(ledger.to_do)), pool):
            for row in rows:
                writer.add(*row)
            if ledger.any_complete or any(row[2].status == "complete" for row in rows):
                writer.publish()
            ledger.note(rows)
            if time.monotonic() - flushed >= FLUSH_SECONDS - _POLL_SECONDS:
                writer.flush()
                flushed = time.monotonic()
        if ledger.any_complete or not path.exists():
            writer.publish()
    except BaseException:
        with contextlib.suppress(SimulationError):  # The first error is the one to report.
            writer.close("interrupted")
        raise
    result = writer.close("complete" if ledger.any_complete else "failed")
    if not ledger.any_complete:
        error = SimulationError(f"Every run failed. Run 0: {result.errors[0]}")
        error.result = result
        raise error
    return result


def _results(campaign: Campaign, numbers: Iterator[int], pool: Pool) -> Iterator[list[_Row]]:
    """The runs that have finished, several times a second. Only a few exist at any moment."""
    under_way: dict[Future[Outcome], tuple[int, Run]] = {}
    following = next(numbers, None)
    yield []
    while under_way or following is not None:
        rows: list[_Row] = []
        capacity = pool.capacity()
        while following is not None and len(under_way) + len(rows) < capacity:
            try:
                run = campaign.run(following)
            except InputError as error:  # Only a draw from a distribution's tail gets this far.
                rows.append((following, {}, Outcome("failed", {}, 0.0, str(error))))
            else:
                under_way[pool.submit(run.trial)] = following, run
            following = next(numbers, None)
        for future in wait(under_way, _POLL_SECONDS, FIRST_COMPLETED).done:
            (number, run), outcome = under_way.pop(future), future.result()
            if outcome.status != "complete":
                outcome = outcome._replace(figures=worst_figures(run.trial))
            rows.append((number, run.parameters, outcome))
        yield rows
