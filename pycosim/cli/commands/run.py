"""`pycosim run`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pycosim.cli import options
from pycosim.cli.arguments import Exit, Option
from pycosim.cli.display import print_events, print_table, print_verdicts, progress_bar
from pycosim.support.errors import InputError, SimulationError

if TYPE_CHECKING:
    from pycosim.results.reader import Result


def command(
    target: options.Target,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The result file; by default NAME.h5 here.")
    ] = None,
    stop_time: options.StopTime = None,
    step: options.Step = None,
    seed: options.Seed = None,
    algorithm: options.Algorithm = None,
    assignments: options.Assignments = None,
    fidelity: options.Fidelity = None,
    catalog: options.Catalogs = None,
    no_faults: options.NoFaults = False,
    input: Annotated[Path | None, Option(help="A CSV table for the unconnected inputs.")] = None,
    interface: Annotated[
        Literal["cs", "me"] | None, Option(help="Use FMUs as Co-Simulation or Model Exchange.")
    ] = None,
    tolerance: Annotated[float | None, Option(help="For iterative, adaptive and ecco.")] = None,
    extrapolation: Annotated[int | None, Option(help="Order of inputs in a step: 0 to 2.")] = None,
    threads: Annotated[int | None, Option(help="Step independent FMUs side by side.")] = None,
    timeout: Annotated[float | None, Option(help="Seconds that one call may take.")] = None,
    real_time: Annotated[
        float | None, Option(metavar="FACTOR", help="Pace the run: 1 follows the wall clock.")
    ] = None,
    checkpoint: Annotated[Path | None, Option(help="Save the whole state to this file.")] = None,
    checkpoint_time: Annotated[
        float | None, Option(metavar="T", help="When to save it; by default at the end.")
    ] = None,
    resume: Annotated[Path | None, Option(help="Continue from this checkpoint.")] = None,
    profile: Annotated[bool, Option("--profile", help="Show where the time goes.")] = False,
) -> None:
    """Run a system, write its result file, and judge its metrics."""
    from pycosim.simulation.assembly import assemble
    from pycosim.simulation.driving import Job
    from pycosim.simulation.running import run_to_file
    from pycosim.simulation.targets import is_campaign

    if is_campaign(target):
        raise InputError(
            f"{target} is a campaign. Use 'pycosim campaign', with --replay 0 for a single run."
        )
    if output is not None and output.suffix.lower() in (".csv", ".html", ".mat", ".png", ".xlsx"):
        raise InputError(
            f"A result is HDF5, so it cannot be {output}. Write a .h5 file, then use 'pycosim "
            "convert', 'report' or 'plot'."
        )
    assembly = assemble(
        target,
        stop_time=stop_time,
        step=step,
        seed=seed,
        algorithm=algorithm,
        parameters=options.parse_assignments(assignments),
        fidelity=options.parse_fidelity(fidelity),
        catalogs=catalog,
        faults=not no_faults,
        input=input,
        interface=interface,
        tolerance=tolerance,
        extrapolation=extrapolation,
        threads=threads,
        timeout=timeout,
        real_time=real_time,
    )
    job = Job(assembly, profile, resume, checkpoint, checkpoint_time)
    output = output or _default_output(target, resume or checkpoint)
    start, stop = assembly.system.experiment.start_time, assembly.plan.clock.stop_time
    try:
        with progress_bar(target, start, stop) as progress:
            result = run_to_file(job, output, protect=True, progress=progress)
    except SimulationError as error:
        if error.result is not None:
            error.args = (f"{error}\nThe rows so far are in {output}.",)
        raise
    except KeyboardInterrupt:
        if assembly.plan.clock.now > assembly.plan.clock.tick(start):
            print(f"Interrupted. The rows so far are in {output}.", file=sys.stderr)
        raise
    with result:
        print_events([event for event in result.events if event.kind != "log"])
        print_verdicts(result.verdicts)
        if profile:
            _print_profile(result)
        print(f"{_summary(result)} Wrote {output}.")
        if not result.passed:
            raise Exit(1)


def _default_output(target: str, other: Path | None) -> Path:
    """Named after the target, but never the same as a file that the run itself uses."""
    path = Path(f"{Path(target).resolve().stem}.h5")
    taken = {file.resolve() for file in (Path(target), other) if file}
    return path.with_stem(f"{path.stem}-run") if path.resolve() in taken else path


def _summary(result: "Result") -> str:
    figures = result.statistics
    text = f"Reached t = {figures.pop('end_time'):.9g} s"
    text += f" in {figures.pop('stepping_seconds'):.3g} s of stepping"
    counts = (f", {value} {name}" for name, value in figures.items() if isinstance(value, int))
    return f"{text}{''.join(counts).replace('_', ' ')}."


def _print_profile(result: "Result") -> None:
    figures = result.statistics
    total = figures["stepping_seconds"]
    shares = {
        k.removeprefix("seconds in "): v for k, v in figures.items() if k.startswith("seconds in ")
    }
    ranked = sorted(shares.items(), key=lambda share: -share[1])
    # Threads overlap, so the components can add up to more than the total.
    ranked.append(("(master)", max(total - sum(shares.values()), 0.0)))
    rows = [(name, f"{seconds:.4f}", f"{seconds / (total or 1):.1%}") for name, seconds in ranked]
    print_table(("Stepping time in", "Seconds", "Share"), rows)
