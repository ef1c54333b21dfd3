"""Proportional-derivative position control."""

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks._rotations import to_body
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["PositionPd"]


class PositionPd(Block):
    """Proportional-derivative position control, with the reference's acceleration fed forward.

        force = m R(q)ᵀ (a_ref − ωn² (p − p_ref) − 2 ζ ωn (v − v_ref))

    Positions and their rates are in inertial axes, and the force is in body axes.
    """

    position = Input(shape=3, unit="m", description="p")
    velocity = Input(shape=3, unit="m/s", description="v")
    attitude = Input([1.0, 0, 0, 0], unit="1", description="q, from body to inertial axes")
    reference_position = Input(shape=3, unit="m", description="p_ref")
    reference_velocity = Input(shape=3, unit="m/s", description="v_ref")
    reference_acceleration = Input(shape=3, unit="m/s2", description="a_ref")

    force = Output(shape=3, unit="N", description="Wanted on the body")
    error = Output(shape=3, unit="m", description="p − p_ref")

    mass = Parameter(1.0, unit="kg", description="m", tunable=False)
    bandwidth = Parameter(0.1, unit="rad/s", description="ωn", tunable=False)
    damping = Parameter(0.9, unit="1", description="ζ", tunable=False)

    def setup(self) -> None:
        require_positive(self, "mass")
        require_not_negative(self, "bandwidth", "damping")
        self._gains = self.bandwidth**2, 2 * self.damping * self.bandwidth

    def initialize(self, t: float) -> None:
        self.step(t, 0.0)

    def step(self, t: float, dt: float) -> None:
        (stiffness, friction), mass = self._gains, self.mass
        (x, y, z), (rx, ry, rz) = self.position.tolist(), self.reference_position.tolist()
        (vx, vy, vz), (wx, wy, wz) = self.velocity.tolist(), self.reference_velocity.tolist()
        ax, ay, az = self.reference_acceleration.tolist()
        self.error[:] = ex, ey, ez = x - rx, y - ry, z - rz
        inertial = (
            mass * (ax - stiffness * ex - friction * (vx - wx)),
            mass * (ay - stiffness * ey - friction * (vy - wy)),
            mass * (az - stiffness * ez - friction * (vz - wz)),
        )
        self.force[:] = to_body(self.attitude.tolist(), inertial)
