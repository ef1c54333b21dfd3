"""`pycosim campaign`"""

import contextlib
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pycosim.cli import options
from pycosim.cli.arguments import Exit, Option
from pycosim.cli.display import print_events, print_table, print_verdicts, progress_bar
from pycosim.support.errors import InputError

if TYPE_CHECKING:
    from pycosim.campaign import CampaignResult

_MOST_ERRORS = 5
_WIDTH_IN_A_PIPE = 150


def command(
    target: options.Target,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The result file; by default NAME.h5 here.")
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="How many runs in all.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The seed of draws and noise.")] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Runs at once; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Continue the result file, even if it is complete.")
    ] = False,
    restart: Annotated[
        bool, Option("--restart", help="Begin anew, even if the result file is interrupted.")
    ] = False,
    replay: Annotated[
        int | None, Option(metavar="K", help="Do run K alone, and keep all its signals.")
    ] = None,
    check: Annotated[bool, Option("--check", help="Check every case, and run nothing.")] = False,
) -> None:
    """Run a system over cases, grids and random draws, and judge the statistics."""
    from pycosim.campaign import run_campaign

    if resume and restart:
        raise InputError("Give --resume or --restart, not both.")
    if check:
        return check_campaign(target, seed, runs)
    if replay is not None:
        return _replay(target, seed, replay, output)
    output = output or Path(f"{Path(target).resolve().stem}.h5")
    began = time.monotonic()
    with contextlib.ExitStack() as stack:
        progress = _Progress(stack, target)
        try:
            result = run_campaign(
                target,
                output,
                runs=runs,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                resume=resume if resume or restart else None,
                progress=progress,
            )
        except KeyboardInterrupt:
            stack.close()
            if progress.done:
                notice = f"Interrupted after {progress.done} runs. The same command continues."
                print(notice, file=sys.stderr)
            raise
    _print_result(result, output)
    kept = f", {progress.kept} of them from before," if progress.kept else ""
    print(f"{len(result)} runs{kept} in {time.monotonic() - began:.1f} s. Wrote {output}.")
    if not result.passed:
        raise Exit(1)
    return None


class _Progress:
    """A bar with the time left. Where there is no terminal, a line now and then."""

    _LINE_SECONDS = 30.0

    def __init__(self, stack: contextlib.ExitStack, label: str) -> None:
        self._stack, self._label = stack, label
        self._bar: Callable[[float], None] | None = None
        self.done = self.kept = 0

    def __call__(self, done: int, total: int) -> None:
        now, self.done = time.monotonic(), done
        if self._bar is None:
            self._bar = self._stack.enter_context(progress_bar(self._label, done, total))
            self._began = self._printed = now
            self.kept = done
        self._bar(done)
        if (
            now > self._printed + self._LINE_SECONDS
            and done > self.kept
            and not sys.stderr.isatty()
        ):
            left = (now - self._began) * (total - done) / (done - self.kept)
            print(f"{done} of {total} runs, about {left:.0f} s left.", file=sys.stderr)
            self._printed = now


def _print_result(result: "CampaignResult", output: Path) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_IN_A_PIPE
    for title, header, rows in result.tables(width):
        print(title)
        print_table(header, rows)
    if result.caveat:
        print(result.caveat)
    for run, message in list(result.errors.items())[:_MOST_ERRORS]:
        print(f"Run {run} {result.outcomes[run]}: {message}", file=sys.stderr)
    if result.errors:
        replay = f"pycosim campaign {output} --replay {min(result.errors)}"
        print(f"{len(result.errors)} runs did not finish. To see one: {replay}", file=sys.stderr)


def check_campaign(target: str, seed: int | None, runs: int | None) -> None:
    from pycosim.campaign.checks import survey
    from pycosim.campaign.running import load_campaign

    campaign = load_campaign(target, seed)
    count, points = campaign.count_runs(runs), len(campaign.points)
    survey(campaign)
    print(f"{target} is sound: {count} runs over {points} cases and grid points.")


def _replay(target: str, seed: int | None, number: int, output: Path | None) -> None:
    from pycosim.campaign import CampaignResult
    from pycosim.campaign.running import load_campaign
    from pycosim.campaign.values import label
    from pycosim.simulation.running import simulate

    campaign = load_campaign(target, seed)
    system = campaign.system_of(number)
    output = output or Path(f"{Path(target).resolve().stem}-{number}.h5")
    try:
        CampaignResult(output)
    except InputError:
        pass
    else:
        raise InputError(f"The replay would replace the campaign in {output}. Name another file.")
    trial, parameters = campaign.run(number)
    print_table(("Name", "Value"), [(name, label(value)) for name, value in parameters.items()])
    timeout = min(trial.timeout, system.experiment.timeout)
    with simulate(system, output, protect=True, resume=trial.checkpoint, timeout=timeout) as result:
        print_events([event for event in result.events if event.kind != "log"])
        print_verdicts(result.verdicts)
        print(f"Wrote {output}.")
        if not result.passed:
            raise Exit(1)
