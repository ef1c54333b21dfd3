"""Letting inputs follow a polynomial during a step, in FMUs that can interpolate them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pycosim.components.protocol import Binding
from pycosim.master.couplings import Couplings, History
from pycosim.master.operations import Disturb, Effect, Invoke, Operation, Unit
from pycosim.master.plan import Plan
from pycosim.system.variables import Capability
from pycosim.system.wiring import Link

# Faults on an input that leave its slope alone, and faults on an output that can be extrapolated.
_ADDITIVE = (Effect.BIAS, Effect.RAMP, Effect.NOISE, Effect.SINE, Effect.PROFILE_ADD)
_SMOOTH = (Effect.BIAS, Effect.RAMP, Effect.GAIN, Effect.FREEZE, Effect.SINE, Effect.DELAY)


def smooth_links(plan: Plan) -> list[Link]:
    """The links worth extrapolating: continuous at both ends, and at one rate."""
    dependencies, wiring = plan.dependencies, plan.wiring
    return [
        link
        for link in wiring.links
        if plan.units[link.source.component].rate is plan.units[link.target.component].rate
        and dependencies.timing(link.source.component) == "continuous"
        and not dependencies.carries_sample(link)
        and all(
            wiring.variable(end).variability == "continuous" for end in (link.source, link.target)
        )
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
    return [
        _Extrapolator(plan, unit, links, ahead, state).sampling for unit, links in by_unit.items()
    ]


class _Extrapolator:
    """Fits the polynomials of one unit's inputs, and passes them on with their values."""

    def __init__(
        self,
        plan: Plan,
        unit: Unit,
        links: Sequence[Link],
        ahead: Collection[Link],
        state: dict[str, Any],
    ) -> None:
        self._unit, self._order, self._cells = unit, plan.extrapolation, plan.memory.cells
        self._couplings = Couplings(plan, links)
        self._history = History(state, f"inputs of {unit.name}")
        self._is_ahead = np.array([link in ahead for link in links])
        self._ports = {link.target.variable: unit.inputs[link.target.variable] for link in links}
        self._derivatives = np.zeros((self._order, len(self._cells)))
        self._state, self._last_sample = state, f"last sample of {unit.name}"

        self._edges: set[int] = set()
        self._scalings: list[tuple[int, Disturb]] = []
        for number, link in enumerate(links):
            for fault in _faults_on(
                plan.output_faults.get(link.source.owner, ()), plan.source_cell(link.source)
            ):
                self._edges |= {fault.start, fault.end}
                if fault.effect not in _SMOOTH and not self._is_ahead[number]:
                    self._scalings.append((number, fault))
            for fault in _faults_on(
                plan.feeds[link.target.owner].faults, plan.target_cell(link.target)
            ):
                if fault.effect not in _ADDITIVE:
                    self._scalings.append((number, fault))

        self.sampling = Invoke(unit.rate, self._sample)
        self._plain = unit.binding
        unit.preparation.append(Invoke(unit.rate, self._fit))
        unit.binding = Binding(self._write_inputs, self._plain.read_outputs, self._advance)

    def _sample(self, t: float, dt: float) -> None:
        now = self._unit.rate.begun
        before = self._state.get(self._last_sample, now)
        if any(before < edge <= now for edge in self._edges):
            self._history.forget()  # No polynomial goes through the jump that a fault makes.
        self._state[self._last_sample] = now
        self._history.add(t, self._couplings.offered())

    def _fit(self, t: float, dt: float) -> None:
        rate, targets, taylor = self._unit.rate, self._couplings.targets, self._history.taylor
        end = rate.end_time, self._cells[targets]
        terms = np.where(self._is_ahead, taylor(self._order, end), taylor(self._order))
        for number, fault in self._scalings:
            if fault.start <= rate.begun < fault.end:
                terms[1:, number] *= fault.value if fault.effect is Effect.GAIN else 0.0
        self._cells[targets], self._derivatives[:, targets] = terms[0], terms[1:]

    def _write_inputs(self) -> None:
        self._plain.write_inputs()
        for degree, derivatives in enumerate(self._derivatives, 1):
            by_name = {name: derivatives[port.cells] for name, port in self._ports.items()}
            self._unit.component.set_input_derivatives(degree, by_name)

    def _advance(self, t: float, dt: float) -> None:
        self._write_inputs()
        self._unit.component.step(t, dt)
        self._plain.read_outputs()


def _faults_on(operations: Sequence[Operation], cell: int) -> list[Disturb]:
    return [each for each in operations if isinstance(each, Disturb) and each.cell == cell]
