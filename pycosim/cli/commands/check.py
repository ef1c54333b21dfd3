"""`pycosim check`"""

import math
from typing import TYPE_CHECKING, Annotated

from pycosim.cli import options
from pycosim.cli.arguments import Option
from pycosim.cli.commands.campaign import check_campaign
from pycosim.cli.display import print_table
from pycosim.support.errors import InputError

if TYPE_CHECKING:
    from pycosim.simulation.assembly import Assembly


def command(
    target: options.Target,
    convergence: Annotated[
        bool, Option("--convergence", help="Also run it at three steps, to estimate the error.")
    ] = False,
    tolerance: Annotated[
        float, Option(help="The error to aim for, as a share of each signal's peak.")
    ] = 1e-3,
    stop_time: options.StopTime = None,
    step: options.Step = None,
    algorithm: options.Algorithm = None,
    assignments: options.Assignments = None,
    fidelity: options.Fidelity = None,
    catalog: options.Catalogs = None,
    no_faults: options.NoFaults = False,
) -> None:
    """List everything that is wrong with a system, without running it."""
    from pycosim.simulation.assembly import assemble
    from pycosim.simulation.targets import is_campaign

    if not tolerance > 0:
        raise InputError("--tolerance must be greater than zero.")
    assembly = assemble(
        target,
        stop_time=stop_time,
        step=step,
        algorithm=algorithm,
        parameters=options.parse_assignments(assignments),
        fidelity=options.parse_fidelity(fidelity),
        catalogs=catalog,
        faults=not no_faults,
    )
    system, plan, _ = assembly
    parts = ("components", "connections", "faults", "metrics")
    print(
        f"{target} is sound:", ", ".join(f"{part} {len(getattr(system, part))}" for part in parts)
    )
    print("Order of a step:", " → ".join(", ".join(stage) for stage in plan.schedule.stages))
    if is_campaign(target):
        check_campaign(target, seed=None, runs=None)
    if convergence:
        _report_convergence(assembly, tolerance)


def _report_convergence(assembly: "Assembly", tolerance: float) -> None:
    from pycosim.simulation.convergence import estimate_errors

    estimates = estimate_errors(assembly, tolerance)
    step = assembly.system.experiment.step or 1.0
    affected = [each for each in estimates if not math.isnan(each.order)]
    rows = [
        (
            *(each.signal, f"{each.error:.2g}", each.unit, f"{each.relative:.2g}"),
            "" if math.isnan(each.order) else f"{each.order:.1f}",
            "does not converge" if math.isnan(each.factor) else _as_step(step * each.factor),
        )
        for each in estimates
    ]
    print()
    print_table(("Signal", "Coupling error", "Unit", "Of its peak", "Order", "Step needed"), rows)
    factors = [each.factor for each in affected if not math.isnan(each.factor)]
    if len(factors) < len(affected):
        print("A signal that does not converge is noisy, jumps, or needs a far smaller step.")
    if all(each.relative <= tolerance for each in estimates):
        print(f"The step of {step:g} s meets the tolerance of {tolerance:g}.")
    elif factors and min(factors) < 1:
        print(f"A step of {_as_step(step * min(factors))} s should meet {tolerance:g}.")


def _as_step(step: float) -> str:
    """Rounded down to 1, 2 or 5 times a power of ten."""
    if math.isinf(step):
        return "any"
    power = 10 ** math.floor(math.log10(step))
    return f"{power * max(digit for digit in (0.5, 1, 2, 5) if digit * power <= step):g}"
