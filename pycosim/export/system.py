"""A whole system as one FMU."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pycosim.components.protocol import Defaults
from pycosim.export.archive import write_fmu
from pycosim.export.description import Facade
from pycosim.master.dependencies import Node
from pycosim.master.graph import reachable
from pycosim.simulation.assembly import assemble
from pycosim.simulation.targets import Target, load
from pycosim.support.errors import InputError, warn
from pycosim.system.values import start_value
from pycosim.system.variables import Capability, Interface, Variable
from pycosim.system.wiring import Wiring

__all__ = ["export_system"]


def export_system(
    target: Target, output: str | Path, *, fmi_version: int = 3, platforms: Sequence[str] = ()
) -> Path:
    """Write a Co-Simulation FMU of anything that `simulate` takes, with its faults.

    It shows every output, the unconnected inputs and the parameters, as `component.variable`.
    """
    system = load(target)
    # Judging, plotting and pacing a run are up to the host.
    system.metrics, system.panels, system.experiment.real_time = {}, [], None
    system.experiment.record = ["*", *(system.experiment.record or ())]
    wiring = assemble(system).plan.wiring
    for spec in system.components.values():
        if spec.fmu and Path(spec.fmu).resolve() == Path(output).resolve():
            raise InputError(f"{output} is a part of the system. Choose another name.")
    return write_fmu("system", system, _facade(wiring), Path(output), fmi_version, platforms)


def _facade(wiring: Wiring) -> Facade:
    system, experiment = wiring.system, wiring.system.experiment
    connected: dict[str, set[int]] = defaultdict(set)
    for link in wiring.links:
        connected[".".join(link.target.owner)].add(link.target.position)
    variables = {}
    for component, interface in wiring.interfaces.items():
        given = system.components[component].parameters
        for key, variable in interface.variables.items():
            name = f"{component}.{key}"
            is_open = len(connected.get(name, ())) < variable.size
            is_settable = variable.causality in ("input", "parameter") and variable.settable
            if is_settable and is_open and not isinstance(given.get(key), Path):
                start = wiring.start_values[component].get(key, start_value(variable))
                variables[name] = dataclasses.replace(variable, name=name, start=start)
            elif not is_settable and key in wiring.recorded[component]:
                variables[name] = _as_output(variable, name)
    if unfit := [name for name, each in variables.items() if each.family in ("binary", "clock")]:
        warn(f"Binary variables and clocks are not shown outside the FMU: {', '.join(unfit)}.")
    for name, direct in _feed_through(wiring, variables).items():
        variables[name] = dataclasses.replace(variables[name], depends_on=frozenset(direct))
    shown = {name: each for name, each in variables.items() if name not in unfit}
    saving = Capability.SERIALIZE_STATE
    for interface in wiring.interfaces.values():
        saving &= interface.capabilities
    step = experiment.step or min(filter(None, (s.step for s in system.components.values())))
    return Facade(
        system.name or "system",
        Interface(shown, saving, description=system.description),
        Defaults(experiment.start_time, experiment.stop_time, step),
        dict(connected),
    )


def _as_output(variable: Variable, name: str) -> Variable:
    """A recorded local variable becomes an output, too."""
    smooth = variable.variability == "continuous" and variable.family == "real"
    return dataclasses.replace(
        variable,
        name=name,
        causality="output",
        variability="continuous" if smooth else "discrete",
        depends_on=frozenset(),
    )


def _feed_through(wiring: Wiring, shown: dict[str, Variable]) -> dict[str, list[str]]:
    """For each output, the open inputs that reach it without passing a state."""
    followers: dict[Node, list[Node]] = defaultdict(list)
    for link in wiring.links:
        followers[link.source.owner].append(link.target.owner)
    inputs = []
    for component, interface in wiring.interfaces.items():
        own = [variable.name for variable in interface.with_causality("input")]
        inputs += [(component, name) for name in own if f"{component}.{name}" in shown]
        for variable in (*interface.with_causality("output"), *interface.with_causality("local")):
            for name in own if variable.depends_on is None else variable.depends_on:
                followers[component, name].append((component, variable.name))
    direct = defaultdict(list)
    for node in inputs:
        for name in map(".".join, reachable([node], followers)):
            if name in shown and shown[name].causality == "output":
                direct[name].append(".".join(node))
    return direct
