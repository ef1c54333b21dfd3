"""Reading and writing variables by name between steps, for a user's own loop."""

from typing import Any

import numpy as np

from pycosim.master.master import Master
from pycosim.support.errors import InputError
from pycosim.system.values import assign


def read_variable(master: Master, name: str) -> Any:
    """The present value of any variable. A faulted output reads as others see it."""
    component, selection = master.plan.wiring.resolve(name)
    unit, values = master.plan.units[component], {}
    for variable in selection.variables:
        if (
            variable.causality == "output"
            and (component, variable.name) in master.plan.output_faults
        ):
            value = master.plan.memory.read(master.plan.visible[component, variable.name])
        else:
            with master.calling(unit):
                (value,) = unit.component.get([variable.name])
        values[variable.name] = np.asarray(value, dtype=variable.dtype).ravel()
    picked = np.empty(len(selection.elements), selection.first.dtype)
    picked[:] = [values[variable.name][index] for variable, index in selection.elements]
    return picked.reshape(selection.shape) if selection.shape else picked.item()


def write_variable(master: Master, name: str, value: Any) -> None:
    """Give an unconnected input or a tunable parameter a value from now on."""
    plan = master.plan
    reference = plan.wiring.resolve(name)
    unit, first = plan.units[reference.component], reference.selection.first
    if first.causality != "input" and (first.causality, first.variability) != (
        "parameter",
        "tunable",
    ):
        raise InputError(f"'{name}' is neither an input nor a tunable parameter.")
    feeds = {v.name: plan.feeds.get((unit.name, v.name)) for v in reference.selection.variables}
    fed = {link.target for feed in feeds.values() if feed for link in feed.links}
    if fed & set(reference.elements):
        raise InputError(f"'{name}' is connected, so it cannot also be set.")
    ports = {n: feed.nominal or unit.inputs[n] for n, feed in feeds.items() if feed}
    values = {
        n: plan.memory.read(ports[n]) if n in ports else read_variable(master, f"{unit.name}.{n}")
        for n in feeds
    }
    assign(values, unit.component.interface, name[len(unit.name) + 1 :], value)
    for variable, port in ports.items():
        plan.memory.write(port, values[variable])
    with master.calling(unit):
        unit.component.set(values)
