"""Proportional-derivative attitude control."""

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks._rotations import compose, cross, inverse, to_body, to_rotation_vector
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import SimulationError

__all__ = ["AttitudePd"]


class AttitudePd(Block):
    """Proportional-derivative attitude control, with the gyroscopic torque fed forward.

        torque = I (a_ref − ωn² θ − 2 ζ ωn (ω − ω_ref)) + ω × (I ω + h)

    θ is the rotation vector from the reference attitude, the shorter way round. For small errors
    each axis is a second-order system. `mode` picks ωn from a list, for when actuators are lost.
    """

    attitude = Input([1.0, 0, 0, 0], unit="1", description="Quaternion, scalar first")
    rate = Input(shape=3, unit="rad/s", description="ω, relative to the stars, in body axes")
    reference_attitude = Input([1.0, 0, 0, 0], unit="1", description="In the frame of attitude")
    reference_rate = Input(shape=3, unit="rad/s", description="Of the reference, in its own axes")
    reference_acceleration = Input(shape=3, unit="rad/s2", description="a_ref, in those axes")
    wheel_momentum = Input(shape=3, unit="N.m.s", description="h, in body axes")
    mode = Input(0, type=int, description="Which bandwidth applies, counting from 0")

    torque = Output(shape=3, unit="N.m", description="Wanted on the body")
    error = Output(shape=3, unit="rad", description="θ")

    inertia = Parameter([1.0, 1.0, 1.0], unit="kg.m2", description="Moments I", tunable=False)
    bandwidth = Parameter(
        [0.1], shape="modes", unit="rad/s", description="ωn, for each mode", tunable=False
    )
    damping = Parameter(0.9, unit="1", description="ζ", tunable=False)

    def setup(self) -> None:
        require_positive(self, "inertia")
        require_not_negative(self, "bandwidth", "damping")
        self._moments = self.inertia.tolist()
        self._gains = [(each**2, 2 * self.damping * each) for each in self.bandwidth.tolist()]

    def initialize(self, t: float) -> None:
        self.step(t, self.period)

    def step(self, t: float, dt: float) -> None:
        if not 0 <= self.mode < len(self._gains):
            raise SimulationError(f"mode {self.mode} has no bandwidth. List one for each mode.")
        stiffness, friction = self._gains[self.mode]
        error = compose(inverse(self.reference_attitude.tolist()), self.attitude.tolist())
        self.error[0], self.error[1], self.error[2] = ex, ey, ez = to_rotation_vector(error)
        rx, ry, rz = to_body(error, self.reference_rate.tolist())
        ax, ay, az = to_body(error, self.reference_acceleration.tolist())
        x, y, z = rate = self.rate.tolist()
        (ix, iy, iz), (hx, hy, hz) = self._moments, self.wheel_momentum.tolist()
        gx, gy, gz = cross(rate, (ix * x + hx, iy * y + hy, iz * z + hz))
        torque = self.torque
        torque[0] = gx + ix * (ax - stiffness * ex - friction * (x - rx))
        torque[1] = gy + iy * (ay - stiffness * ey - friction * (y - ry))
        torque[2] = gz + iz * (az - stiffness * ez - friction * (z - rz))
