"""Which thruster is at fault, and by how much."""

import math

import numpy as np

from pycosim.blocks._checks import require_positive
from pycosim.blocks._rotations import dot, to_body
from pycosim.blocks._thruster_layout import ThrusterLayout
from pycosim.blocks.diagnosis.unknown_input_bank import SampledBank
from pycosim.components.block import Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["ThrusterIsolation"]

_PARALLEL = math.cos(math.radians(1))
_COLD_START = np.zeros(3)


class ThrusterIsolation(ThrusterLayout):
    """Names the faulty thruster and sizes its fault (Abauzit and Marzat 2013, 3.3 to 3.5).

    The alarm starts an `UnknownInputBank` on the body rate, with the torques d_Tᵢ of unit thrusts
    as its signatures. Thrusters whose torques are parallel are told apart by force: with F and T
    the unexplained impulse and angular impulse, summed since the alarm, the faulty one has the
    least |F − dᵢ (d_Tᵢ · T)/|d_Tᵢ|²|. Its excess thrust is the least-squares fit

        estimate = d_Tᵢ · fault_torque/|d_Tᵢ|²
    """

    alarm = Input(False, description="A fault has been detected")
    rate = Input(shape=3, unit="rad/s", description="Measured, in body axes")
    attitude = Input([1.0, 0, 0, 0], unit="1", description="Measured, from body to inertial axes")
    known_torque = Input(shape=3, unit="N.m", description="What should have changed the rate")
    angular_impulse = Input(shape=3, unit="N.m.s", description="Unexplained, in body axes")
    impulse = Input(shape=3, unit="N.s", description="Unexplained, in inertial axes")
    fault_torque = Input(shape=3, unit="N.m", description="Reconstructed, in body axes")

    residual = Output(shape="thrusters", unit="N.m.s", description="Of each observer")
    thruster = Output(0, type=int, description="The faulty one, counting from 1; 0 for none")
    estimate = Output(unit="N", description="Its thrust less its command")
    thrust_error = Output(
        shape="thrusters", unit="N", description="The estimate, in its place", depends_on=()
    )

    inertia = Parameter([1.0, 1.0, 1.0], unit="kg.m2", description="Moments I", tunable=False)
    gain = Parameter(0.5, unit="1/s", description="K of the observers", tunable=False)
    warm_start = Parameter(
        True, description="The bank starts from angular_impulse, not from zero", tunable=False
    )

    def setup(self) -> None:
        require_positive(self, "inertia", "gain")
        forces, torques = self._unit_effects()
        arms = np.linalg.norm(torques, axis=1, keepdims=True)
        if arms.min() < 1e-9:
            raise InputError(
                f"thruster {arms.argmin() + 1} points through the centre of mass, so its faults "
                "do not show in the body rate. Leave it out of positions and directions."
            )
        self._bank = SampledBank(torques / arms, self.inertia, self.gain)
        self._forces, self._fits = forces.tolist(), (torques / arms**2).tolist()
        cosines = (torques / arms) @ (torques / arms).T
        self._parallel = [np.flatnonzero(abs(row) > _PARALLEL).tolist() for row in cosines]
        self._force_sum, self._torque_sum = np.zeros(3), np.zeros(3)

    def step(self, t: float, dt: float) -> None:
        if self.alarm:
            self._isolate(dt)
        elif self.thruster:
            self._bank.stop()
            self.thruster, self.estimate = 0, 0.0
            for array in (self.residual, self.thrust_error, self._force_sum, self._torque_sum):
                array.fill(0.0)

    def _isolate(self, dt: float) -> None:
        start = self.angular_impulse if self.warm_start else _COLD_START
        closest = self._bank.step(self.rate, self.known_torque, start, dt)
        self.residual[:] = self._bank.residual
        self._force_sum += to_body(self.attitude.tolist(), self.impulse.tolist())
        self._torque_sum += self.angular_impulse
        suspects = self._parallel[closest]
        faulty = min(suspects, key=self._force_misfit) if len(suspects) > 1 else suspects[0]
        if faulty + 1 != self.thruster:
            self.thruster = faulty + 1
            self.log(f"thruster {self.thruster} has failed", "isolation")
        self.estimate = dot(self._fits[faulty], self.fault_torque.tolist())
        self.thrust_error.fill(0.0)
        self.thrust_error[faulty] = self.estimate

    def _force_misfit(self, thruster: int) -> float:
        size = dot(self._fits[thruster], self._torque_sum.tolist())
        return math.dist(self._force_sum.tolist(), [size * d for d in self._forces[thruster]])
