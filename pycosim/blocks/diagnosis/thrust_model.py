"""What the commanded thrust should have done to a rigid body."""

import math

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks._rotations import cross, to_reference
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["ThrustModel"]


class ThrustModel(Block):
    """The known inputs of observers that watch a rigid body's velocity and differenced rate.

    A rate differenced from attitudes is the mean over an interval, so its change follows the mean
    of the last two commands. With ω the mean of the last two rates, and F the last force:

        known_torque = (T[k−1] + T[k−2])/2 − ω × I ω
        known_force  = R(q) F
        uncertaintyₓ = centre_tolerance × (|F_y| + |F_z|) + arm_tolerance × |thrust|

    and likewise about y and z. The last is the torque that healthy thrusters may add, from an
    error in the centre of mass and from their independent misalignments.
    """

    thrust = Input(shape="thrusters", unit="N", description="Commanded, from now on")
    force = Input(shape=3, unit="N", description="Commanded in body axes, from now on")
    torque = Input(shape=3, unit="N.m", description="T, commanded in body axes, from now on")
    rate = Input(shape=3, unit="rad/s", description="Mean since the last sample, in body axes")
    attitude = Input([1.0, 0, 0, 0], unit="1", description="q, from body to inertial axes")

    known_torque = Output(shape=3, unit="N.m", description="In body axes")
    known_force = Output(shape=3, unit="N", description="In inertial axes")
    uncertainty = Output(shape=3, unit="N.m", description="Of known_torque")
    valid = Output(False, description="Two rates have been measured")

    thrusters = Parameter(12, description="How many there are", tunable=False)
    inertia = Parameter([1.0, 1.0, 1.0], unit="kg.m2", description="Moments I", tunable=False)
    centre_tolerance = Parameter(0.0, unit="m", description="Of the centre of mass, on each axis")
    arm_tolerance = Parameter(0.0, unit="m", description="Misalignment times lever arm")

    def setup(self) -> None:
        require_positive(self, "inertia")
        require_not_negative(self, "centre_tolerance", "arm_tolerance")
        self._moments = self.inertia.tolist()
        self._samples = 0
        self._torques = [0.0] * 3, [0.0] * 3
        self._force, self._rate, self._thrust = [0.0] * 3, [0.0] * 3, 0.0

    def step(self, t: float, dt: float) -> None:
        (ax, ay, az), (bx, by, bz) = self._torques
        (px, py, pz), (ix, iy, iz) = self._rate, self._moments
        x, y, z = self._rate = self.rate.tolist()
        x, y, z = (x + px) / 2, (y + py) / 2, (z + pz) / 2
        gx, gy, gz = cross((x, y, z), (ix * x, iy * y, iz * z))
        self.known_torque[:] = (ax + bx) / 2 - gx, (ay + by) / 2 - gy, (az + bz) / 2 - gz
        self.known_force[:] = to_reference(self.attitude.tolist(), self._force)

        fx, fy, fz = map(abs, self._force)
        shift, tilt = self.centre_tolerance, self.arm_tolerance * self._thrust
        self.uncertainty[:] = (
            shift * (fy + fz) + tilt,
            shift * (fz + fx) + tilt,
            shift * (fx + fy) + tilt,
        )
        self.valid = self._samples >= 2
        self._samples += 1
        self._torques = self._torques[1], self.torque.tolist()
        self._force, self._thrust = self.force.tolist(), math.hypot(*self.thrust.tolist())
