"""`pycosim compare`"""

import itertools
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pycosim.cli import options
from pycosim.cli.arguments import Argument, Exit, Option
from pycosim.cli.display import print_table, progress_bar
from pycosim.cli.results import check_page_name
from pycosim.support.errors import InputError, SimulationError, warn

if TYPE_CHECKING:
    from pycosim.results.reader import Result
    from pycosim.simulation.assembly import Assembly
    from pycosim.system.system import System


def command(
    targets: Annotated[
        list[str],
        Argument(
            metavar="TARGET", help="Systems to run, or result files. The first is the baseline."
        ),
    ],
    fidelity: Annotated[
        list[str] | None,
        Option(metavar="COMPONENT=LEVEL[,LEVEL...]", help="Levels to run a system at."),
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        Option(
            metavar="[SIGNAL=]LIMIT",
            help="Fail past this share of each signal's peak, or this difference in SIGNAL.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.html", help="Write a report.")
    ] = None,
    catalog: options.Catalogs = None,
    stop_time: options.StopTime = None,
    step: options.Step = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    no_faults: options.NoFaults = False,
) -> None:
    """Show runs side by side: fidelity levels, systems or result files.

    A lone system runs as written, and with every plant at another level.
    """
    from pycosim.report.comparison import comparison_page, differences, overview
    from pycosim.results.comparison import Comparison
    from pycosim.results.reader import Result
    from pycosim.simulation.assembly import assemble
    from pycosim.simulation.targets import load
    from pycosim.support.files import writing

    if output is not None:
        check_page_name(output)
    relative, limits = _parse_tolerances(tolerance or [])
    parameters = options.parse_assignments(assignments)
    with ExitStack() as files:
        runs: dict[str, Result | Assembly] = {}
        for number, target in enumerate(targets, 1):
            label = f"{target} ({number})" if targets.count(target) > 1 else target
            if Path(target).suffix.lower() in (".h5", ".hdf5"):
                runs[label] = files.enter_context(Result(target))
                continue
            system = load(
                target, catalogs=catalog, stop_time=stop_time, step=step, seed=seed,
                parameters=parameters, faults=not no_faults,
            )  # fmt: skip
            for levels in _variants(system, fidelity or [], alone=len(targets) == 1):
                name = " ".join([label] * (len(targets) > 1) + _in_words(levels)) or "as written"
                runs[name] = assemble(system, fidelity=levels)
        if len(runs) < 2:
            raise InputError(
                "There is only one run. Name another target, or levels with --fidelity."
            )
        results = {
            label: run if isinstance(run, Result) else files.enter_context(_run(label, run))
            for label, run in runs.items()
        }
        comparison = Comparison(results, relative, limits)
        print_table(*overview(comparison))
        for label in comparison.differences:
            listing, summary = differences(comparison, label)
            print(summary)
            print_table(*listing)
        if output is not None:
            with writing(output) as draft:
                draft.write_text(comparison_page(comparison), encoding="utf-8")
            print(f"Wrote {output}. Open it in a browser.")
        if failures := comparison.failures:
            print(*(f"FAIL {failure}" for failure in failures[:20]), sep="\n")
            raise Exit(1)
        ran = (results[label] for label, run in runs.items() if not isinstance(run, Result))
        if any(result.status != "complete" for result in ran):
            raise Exit(3)


def _parse_tolerances(texts: list[str]) -> tuple[float | None, dict[str, float]]:
    limits = {}
    for text in texts:
        signal, _, limit = text.rpartition("=")
        try:
            limits[signal] = float(limit)
        except ValueError:
            limits[signal] = -1.0
        if not limits[signal] >= 0:
            raise InputError(f"--tolerance {text}: the limit must be a number, zero or more.")
    return limits.pop("", None), limits


def _variants(system: "System", texts: list[str], alone: bool) -> list[dict[str, str]]:
    """Every combination of the levels named. A lone system with only one is also run as written."""
    from pycosim.system.catalog import find_family

    choices: dict[str, list[str]] = {}
    for text in texts:
        for component, levels in options.parse_fidelity([text]).items():
            choices.setdefault(component, []).extend(level.strip() for level in levels.split(","))
    for name, spec in system.components.items() if alone and not texts else ():
        if spec.model is not None:
            family = find_family(spec.model, system.catalogs)
            if others := [
                level for level in family.levels if level != (spec.fidelity or family.default)
            ]:
                choices[name] = others[-1:]
    variants = [
        dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values())
    ]
    return [{}, *variants] if alone and len(variants) == 1 else variants


def _in_words(levels: dict[str, str]) -> list[str]:
    if len(levels) > 1 and len(common := set(levels.values())) == 1:
        return ["all", *common]
    return [f"{component}={level}" for component, level in levels.items()]


def _run(label: str, assembly: "Assembly") -> "Result":
    """A run that fails part-way is a finding, to be shown beside the others."""
    from pycosim.simulation.driving import Job
    from pycosim.simulation.running import run_to_file

    start, stop = assembly.system.experiment.start_time, assembly.plan.clock.stop_time
    try:
        with progress_bar(label, start, stop) as progress:
            return run_to_file(Job(assembly), None, protect=True, progress=progress)
    except SimulationError as error:
        if error.result is None:
            raise
        warn(f"{label}: {error}")
        partial: Result = error.result
        return partial
