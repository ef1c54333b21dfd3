"""Letting inputs follow a polynomial during a step, in FMUs that can interpolate them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pycosim.components.protocol import Binding
from pycosim.master.couplings import Couplings, History
from pycosim.master.operations import Invoke, Operation, Unit
from pycosim.master.plan import Plan
from pycosim.system.variables import Capability
from pycosim.system.wiring import Link


def smooth_links(plan: Plan) -> list[Link]:
    """The links worth extrapolating: continuous at both ends, at one rate, and with no fault."""
    dependencies, wiring = plan.dependencies, plan.wiring
    faulted = {fault.element for fault in plan.faults}
    return [
        link
        for link in wiring.links
        if plan.units[link.source.component].rate is plan.units[link.target.component].rate
        and dependencies.timing(link.source.component) == "continuous"
        and not dependencies.carries_sample(link)
        and all(
            wiring.variable(end).variability == "continuous" for end in (link.source, link.target)
        )
        and not faulted & {link.source, link.target}
    ]


def can_interpolate(plan: Plan, link: Link) -> bool:
    return (
        Capability.INPUT_DERIVATIVES in plan.wiring.interfaces[link.target.component].capabilities
    )


def extrapolated_links(plan: Plan) -> list[Link]:
    if not plan.extrapolation:
        return []
    return [link for link in smooth_links(plan) if can_interpolate(plan, link)]


def extrapolate_inputs(
    plan: Plan, ahead: Collection[Link], state: dict[str, Any]
) -> list[Operation]:
    """Rebind the units concerned. Returns the operations that must open each instant.

    The links in `ahead` bring a value for the end of the step, and so are interpolated.
    """
    by_unit = defaultdict(list)
    for link in extrapolated_links(plan):
        by_unit[plan.units[link.target.component]].append(link)
    return [_rebind(plan, unit, links, ahead, state) for unit, links in by_unit.items()]


def _rebind(
    plan: Plan, unit: Unit, links: Sequence[Link], ahead: Collection[Link], state: dict[str, Any]
) -> Operation:
    order, cells, plain = plan.extrapolation, plan.memory.cells, unit.binding
    couplings, history = Couplings(plan, links), History(state, f"inputs of {unit.name}")
    is_ahead = np.array([link in ahead for link in links])
    ports = {link.target.variable: unit.inputs[link.target.variable] for link in links}
    derivatives = np.zeros_like(cells)

    def write_inputs() -> None:
        end = unit.rate.end_time, cells[couplings.targets]
        value, *terms = np.where(is_ahead, history.taylor(order, end), history.taylor(order))
        cells[couplings.targets] = value
        plain.write_inputs()
        for degree, term in enumerate(terms, 1):
            derivatives[couplings.targets] = term
            by_name = {name: derivatives[port.cells] for name, port in ports.items()}
            unit.component.set_input_derivatives(degree, by_name)

    def advance(t: float, dt: float) -> None:
        write_inputs()
        unit.component.step(t, dt)
        plain.read_outputs()

    unit.binding = Binding(write_inputs, plain.read_outputs, advance)
    return Invoke(unit.rate, lambda t, dt: history.add(t, couplings.offered()))
