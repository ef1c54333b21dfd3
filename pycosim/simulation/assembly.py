"""Checking a system completely, and compiling it, without running anything."""

from typing import NamedTuple, Unpack

from pycosim.components.factory import create_components
from pycosim.master.algorithms import Algorithm
from pycosim.master.plan import Plan
from pycosim.master.planning import check_experiment, make_plan
from pycosim.simulation.targets import Options, Target, origin_of, read_target
from pycosim.support.errors import Problems, warn
from pycosim.system.faults import resolve_faults
from pycosim.system.observations import check_observations
from pycosim.system.system import System
from pycosim.system.wiring import wire


class Assembly(NamedTuple):
    """A system ready for one run."""

    system: System
    plan: Plan
    algorithm: Algorithm


def assemble(target: Target, **options: Unpack[Options]) -> Assembly:
    """Raises one `InputError` that lists every problem."""
    problems = Problems(origin_of(target))
    system = read_target(target, options, problems)
    check_experiment(system, problems)
    components = create_components(system, problems)
    wiring = wire(system, {name: each.interface for name, each in components.items()}, problems)
    faults = resolve_faults(wiring, problems)
    check_observations(wiring, problems)
    problems.raise_any()

    for name, component in components.items():
        spec, found = system.components[name], component.provenance.get("sha256")
        if spec.fmu and spec.sha256 not in (None, found):
            message = f"{spec.fmu} has changed: its SHA-256 is not the one stated for '{name}'."
            warn(message)
        spec.sha256 = found
    return Assembly(system, *make_plan(wiring, components, faults, problems))
