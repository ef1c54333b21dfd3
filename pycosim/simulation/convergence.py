"""Estimating the coupling error of a run by repeating it at a half and a quarter of the step."""

import math
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from pycosim.results.reader import Result
from pycosim.simulation.assembly import Assembly
from pycosim.simulation.running import simulate
from pycosim.support.errors import InputError
from pycosim.system.system import System

_ROUNDING = 1e-11
_LEAST_ORDER = 0.3
_MARGIN = 0.9


class Estimate(NamedTuple):
    """`error` is the largest over the run, in the signal's unit; `relative`, against its peak.

    `order` is NaN for a signal that the step does not affect. `factor` is what to multiply the
    steps by to meet the tolerance, or NaN if the signal does not converge.
    """

    signal: str
    unit: str
    error: float
    relative: float
    order: float
    factor: float


def estimate_errors(assembly: Assembly, tolerance: float) -> list[Estimate]:
    """One estimate for each recorded real signal, the worst first."""
    system, plan, algorithm = assembly
    if algorithm.varies_step:
        raise InputError(
            f"'{system.experiment.algorithm}' chooses its own steps. Check convergence with "
            "--algorithm gauss-seidel, or compare runs at two tolerances."
        )
    names = [
        f"{component}.{variable.name}"
        for component, variables in plan.wiring.recorded.items()
        for variable in variables.values()
        if variable.family == "real"
    ]
    if not names:
        raise InputError("No real signal is recorded, so there is nothing to compare.")
    with ExitStack() as files:
        systems = (_refined(assembly, divisor) for divisor in (1, 2, 4))
        runs = [files.enter_context(simulate(each, protect=True)) for each in systems]
        estimates = [_estimate(name, runs, tolerance, plan.extrapolation + 1) for name in names]
    return sorted(estimates, key=lambda estimate: -estimate.relative)


def _refined(assembly: Assembly, divisor: int) -> System:
    """A block's sample time is part of the system, not an approximation, so it stays."""
    system, wiring = assembly.system.copy(), assembly.plan.wiring
    system.experiment.real_time = None
    for name, spec in system.components.items():
        step = spec.step or system.experiment.step
        assert step is not None
        sampled = wiring.interfaces[name].timing == "sampled" and wiring.has_sample_time(name)
        spec.step = step if sampled else step / divisor
    return system


def _estimate(name: str, runs: list[Result], tolerance: float, method_order: int) -> Estimate:
    """Richardson's estimate, with the order that the three runs show."""
    times = [run.time(name) for run in runs]
    common = np.intersect1d(np.intersect1d(times[0], times[1]), times[2])
    coarse, half, quarter = (
        run[name][np.searchsorted(time, common)] for run, time in zip(runs, times, strict=True)
    )
    first, second = (float(np.abs(a - b).max()) for a, b in ((coarse, half), (half, quarter)))
    peak, unit = float(np.abs(quarter).max()) or 1.0, runs[0].unit(name)
    if first <= _ROUNDING * peak:
        return Estimate(name, unit, first, first / peak, math.nan, math.inf)
    order = math.log2(first / max(second, 1e-3 * _ROUNDING * peak))
    if not order >= _LEAST_ORDER:
        factor = 1.0 if max(first, second) <= tolerance * peak else math.nan
        return Estimate(name, unit, first, first / peak, order, factor)
    error = first / (1 - 2**-order)
    # An order above the method's own is a run that was not yet in the asymptotic range.
    trusted = min(order, method_order)
    factor = (_MARGIN * tolerance * peak / error) ** (1 / trusted)
    return Estimate(name, unit, error, error / peak, order, factor)
