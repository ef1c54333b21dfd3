"""Energy-conservation-based co-simulation (Sadjina, Kyllingstad, Skjong and Pedersen, 2017)."""

import numpy as np

from pycosim.master.algorithms.variable_step import VariableStep
from pycosim.master.couplings import Couplings, History
from pycosim.master.executors import Executor
from pycosim.master.plan import Plan
from pycosim.support.errors import InputError, Problems
from pycosim.system.spec import Bond
from pycosim.system.units import base_unit
from pycosim.system.wiring import Link

DEFAULT_TOLERANCE = 1e-4
DEFAULT_ENERGY_SCALE = 1.0
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.8, 0.2, 1.5
_INTEGRAL_GAIN, _PROPORTIONAL_GAIN = 0.3, 0.4


class Ecco(VariableStep):
    """Jacobi, with the step set by the energy that the coupling wrongly creates or destroys.

    The two sides of a power bond disagree about its power, as each pairs its own new output with
    the other's old one. A PI controller keeps that residual energy near `tolerance` times the
    bond's `energy_scale` plus the energy passed in the step. It never repeats a step, so use it for
    physical connections between FMUs that cannot roll back.
    """

    def check(self, plan: Plan, problems: Problems) -> None:
        super().check(plan, problems)
        bonds = plan.wiring.system.bonds
        if not bonds:
            problems.add(
                "'ecco' needs a power bond. Add [[bonds]] with an `effort` and a `flow`: two "
                "outputs whose product is the power between their components."
            )
        self._efforts: list[Link] = []
        self._flows: list[Link] = []
        self._firsts = []
        for number, bond in enumerate(bonds, 1):
            with problems.about(f"bonds[{number}]"):
                self._firsts.append(len(self._efforts))
                self._add(bond)
        self._scales = np.array([bond.energy_scale or DEFAULT_ENERGY_SCALE for bond in bonds])

    def _add(self, bond: Bond) -> None:
        wiring = self.plan.wiring
        effort, flow = wiring.resolve(bond.effort), wiring.resolve(bond.flow)
        if effort.selection.shape != flow.selection.shape:
            raise InputError(f"'{bond.effort}' and '{bond.flow}' differ in shape.")
        sides = (bond.effort, effort, flow, self._efforts), (bond.flow, flow, effort, self._flows)
        for name, own, other, found in sides:
            if self.plan.units[own.component].rate is not self.plan.variable_rate:
                raise InputError(f"'{own.component}' has a sample time. Remove its `step`.")
            across = {k.source: k for k in wiring.links if k.target.component == other.component}
            if not all(element in across for element in own.elements):
                raise InputError(f"'{name}' must be an output connected to '{other.component}'.")
            found += [across[element] for element in own.elements]

    def start(self, executor: Executor) -> None:
        super().start(executor)
        # In SI units, whatever the connections convert to, so that the product is in watts.
        links = [self._in_si(link) for link in (*self._efforts, *self._flows)]
        self._couplings = Couplings(self.plan, links, self.plan.own_cell)
        self._history = History(self.state, "bonds")
        self._orders = self.orders([*self._efforts, *self._flows])
        self._tolerance = self.plan.experiment.tolerance or DEFAULT_TOLERANCE
        self.state["error"] = 1.0

    def _in_si(self, link: Link) -> Link:
        variable = self.plan.wiring.variable(link.source)
        unit = variable.base_unit or (base_unit(variable.unit) if variable.unit else None)
        return link._replace(gain=unit.factor if unit else 1.0, offset=unit.offset if unit else 0.0)

    def step(self, room: int) -> None:
        self._history.add(self.rate.t, self._couplings.offered())
        taken, dt = self.attempt(room), self.rate.dt
        effort, flow = np.split(self._couplings.offered(), 2)
        used_effort, used_flow = np.split(self._history.predict(self._orders, dt), 2)
        residual = dt * np.add.reduceat(used_effort * flow - effort * used_flow, self._firsts)
        energy = dt * np.add.reduceat(effort * flow, self._firsts)
        relative = residual / (self._tolerance * (self._scales + np.abs(energy)))
        error = max(float(np.sqrt(np.mean(relative**2))), 1e-12)

        order = self._orders.min() + 2  # of the residual energy in the step
        integral, proportional = _INTEGRAL_GAIN / order, _PROPORTIONAL_GAIN / order
        factor = _SAFETY * error ** -(integral + proportional) * self.state["error"] ** proportional
        self.plan_next(taken, min(max(factor, _LEAST_FACTOR), _GREATEST_FACTOR))
        self.state["error"] = error
        self.counts["steps"] += 1
