"""From a checked system to a plan and the algorithm that will run it."""

import math
from collections.abc import Mapping, Sequence

from pycosim.components.protocol import Component
from pycosim.master.algorithms import Algorithm, find_algorithm
from pycosim.master.clock import Clock, new_clock
from pycosim.master.dependencies import Dependencies
from pycosim.master.extrapolation import can_interpolate, smooth_links
from pycosim.master.plan import Plan
from pycosim.support.errors import Problems, warn
from pycosim.system.faults import ScalarFault
from pycosim.system.system import System
from pycosim.system.variables import Capability
from pycosim.system.wiring import Wiring


def check_experiment(system: System, problems: Problems) -> None:
    experiment = system.experiment
    with problems.about("experiment.algorithm"):
        find_algorithm(experiment.algorithm)
    if not system.components:
        problems.add("there are no components. Add a table [components.NAME].")
    if experiment.stop_time is None:
        problems.add("there is no stop time. Set experiment.stop_time, or pass --stop-time.")
    elif experiment.stop_time < experiment.start_time:
        problems.add(
            f"the stop time, {experiment.stop_time}, is before the start, {experiment.start_time}."
        )
    steps = [spec.step for spec in system.components.values()]
    if experiment.step is None and None in steps:
        problems.add("there is no step. Set experiment.step, or pass --step.")
    times = (experiment.start_time, experiment.stop_time, experiment.step, *steps)
    if not all(time is None or math.isfinite(time) for time in times):
        problems.add("the start time, the stop time and the steps must be finite.")


def make_plan(
    wiring: Wiring,
    components: Mapping[str, Component],
    faults: Sequence[ScalarFault],
    problems: Problems,
) -> tuple[Plan, Algorithm]:
    """Call it only for a system in which no problem has been found."""
    experiment = wiring.system.experiment
    algorithm = find_algorithm(experiment.algorithm)()
    own_steps = {name: wiring.system.components[name].step for name in components}
    default = experiment.step or min(step for step in own_steps.values() if step)
    steps = {name: step or default for name, step in own_steps.items()}
    assert experiment.stop_time is not None
    with problems.about():
        clock = new_clock(experiment.start_time, experiment.stop_time, [default, *steps.values()])
    problems.raise_any()

    periods: dict[str, int | None] = {}
    for name in components:
        varies = algorithm.varies_step and not wiring.has_sample_time(name)
        periods[name] = None if varies else clock.tick(steps[name])
    _stop_on_a_whole_step(clock, wiring, periods)
    dependencies = Dependencies(wiring)
    schedule = algorithm.schedule(dependencies, periods)
    with problems.about():
        plan = Plan(dependencies, components, faults, schedule, clock, periods, clock.tick(default))
        algorithm.check(plan, problems)
    problems.raise_any()
    plan.extrapolation = (
        algorithm.extrapolation if experiment.extrapolation is None else experiment.extrapolation
    )
    _warn_of_faults_between_samples(plan)
    for swap in (swap for swap in wiring.system.swaps if swap.time >= clock.stop_time):
        warn(f"The swap of {swap.component} at {swap.time} s never happens: the run ends first.")
    if experiment.extrapolation:
        links = smooth_links(plan)
        if unable := sorted({k.target.component for k in links if not can_interpolate(plan, k)}):
            warn(f"{', '.join(unable)} cannot interpolate inputs, so they are held over each step.")
    return plan, algorithm


def _warn_of_faults_between_samples(plan: Plan) -> None:
    clock, system = plan.clock, plan.wiring.system
    for fault in (fault for fault in system.faults if fault.end is not None):
        rate = plan.units[plan.wiring.resolve(fault.target).component].rate
        start = max(clock.tick(system.start_of(fault)), clock.now)
        first_sample = start + (clock.now - start) % rate.period
        missed = start < clock.tick(fault.end or 0.0) <= min(first_sample, clock.stop)
        if missed and rate is not plan.variable_rate:
            warn(
                f"The {fault.kind} fault on {fault.target} starts and ends between two steps, "
                "so it never acts. Lengthen it, or shorten the step."
            )


def _stop_on_a_whole_step(clock: Clock, wiring: Wiring, periods: Mapping[str, int | None]) -> None:
    rigid = {
        name: period
        for name, period in periods.items()
        if period and Capability.VARIABLE_STEP not in wiring.interfaces[name].capabilities
    }
    common = math.lcm(*rigid.values())
    if (excess := (clock.stop - clock.now) % common) == 0:
        return
    stop = clock.stop - excess
    clock.stop, clock.stop_time = stop, clock.seconds(stop)
    warn(
        f"{', '.join(rigid)} cannot take a shorter last step, so the run stops at "
        f"{clock.stop_time} s, the last whole step before {wiring.system.experiment.stop_time} s.",
    )
