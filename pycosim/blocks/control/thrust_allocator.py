"""Shares a wanted force and torque between thrusters, which can only push."""

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._checks import require_positive
from pycosim.blocks._thruster_layout import ThrusterLayout
from pycosim.components.block import Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["ThrustAllocator"]

_TIE_BREAK = 1e-4  # Weight of staying near the unsaturated solution, against meeting the demand.


class ThrustAllocator(ThrusterLayout):
    """Shares a wanted force and torque between any set of thrusters that spans all six axes.

    With B the force and torque of each unit thrust, and n a positive vector with B n = 0:

        w = (wanted_force, wanted_torque) − B thrust_error   (Abauzit and Marzat 2013, eq. 3.13)
        u = B⁺ w − n minᵢ (B⁺ w)ᵢ/nᵢ

    so no thrust is negative, and one thruster is idle. If a thrust then exceeds `max_thrust`, the
    demand is redistributed by bounded least squares: it is still met if any thrusts can meet it,
    and otherwise |B u − w| is least, with 1 N counting as much as 1 N·m.
    """

    wanted_force = Input(shape=3, unit="N", description="In body axes")
    wanted_torque = Input(shape=3, unit="N.m", description="In body axes")
    thrust_error = Input(shape="thrusters", unit="N", description="Known excess, to make up for")

    thrust = Output(shape="thrusters", unit="N", description="Commands u")
    force = Output(shape=3, unit="N", description="What u does if the thrusters are healthy")
    torque = Output(shape=3, unit="N.m", description="What u does if the thrusters are healthy")
    saturated = Output(False, description="The demand had to be redistributed")

    max_thrust = Parameter(100.0, unit="N", description="Of each thruster", tunable=False)

    def setup(self) -> None:
        require_positive(self, "max_thrust")
        self._forces, self._torques = self._unit_effects()
        self._effects = np.hstack([self._forces, self._torques]).T
        if (rank := np.linalg.matrix_rank(self._effects)) < 6:
            raise InputError(
                f"the thrusters span only {rank} of the 6 axes of force and torque. "
                "Check positions and directions."
            )
        inverse = np.asarray(np.linalg.pinv(self._effects), float)
        self._balance = self._balanced_thrusts(inverse)
        self._to_thrust = np.hstack([inverse, -inverse @ self._effects])
        self._demand = np.zeros(self._to_thrust.shape[1])
        self._shift = np.zeros(len(self.thrust))

    def initialize(self, t: float) -> None:
        self.step(t, 0.0)

    def step(self, t: float, dt: float) -> None:
        np.concatenate((self.wanted_force, self.wanted_torque, self.thrust_error), out=self._demand)
        thrust = self._to_thrust.dot(self._demand, self.thrust)
        shift = np.divide(thrust, self._balance, self._shift)
        shift -= min(shift.tolist())
        np.multiply(shift, self._balance, thrust)
        self.saturated = max(thrust.tolist()) > self.max_thrust
        if self.saturated:
            thrust[:] = self._redistributed(thrust)
        thrust.dot(self._forces, self.force)
        thrust.dot(self._torques, self.torque)

    def _balanced_thrusts(self, inverse: NDArray[np.float64]) -> NDArray[np.float64]:
        """Thrusts, all positive, that cancel: equal ones if the layout allows."""
        imbalance = self._effects.sum(axis=1)
        balance: NDArray[np.float64] = 1 - inverse @ imbalance
        if balance.min() > 0.5:
            return balance
        from scipy.optimize import nnls

        extra, miss = nnls(self._effects, -imbalance)
        if miss > 1e-9 * np.linalg.norm(imbalance):
            raise InputError(
                "the thrusters cannot balance one another, so some force or torque would need "
                "one to pull. Add thrusters that oppose the others."
            )
        return np.asarray(1 + extra)

    def _redistributed(self, unlimited: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy.optimize import lsq_linear

        matrix = np.vstack([self._effects, _TIE_BREAK * np.eye(len(unlimited))])
        limits = 0.0, self.max_thrust
        fit = lsq_linear(matrix, matrix @ unlimited, limits, method="bvls", tol=1e-14)
        return np.asarray(np.clip(fit.x, *limits))
