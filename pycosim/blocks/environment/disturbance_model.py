"""The torques that flight software expects of a low orbit."""

import math

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks._rotations import cross, to_body
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["DisturbanceModel"]


class DisturbanceModel(Block):
    """Predicts the gravity-gradient and drag torques on a circular orbit from a measured attitude.

        torque = 3 n² (z × I z) + p (A · |x|) (x × r)        (Baldi et al. 2017, eq. 4 and 5)

    x and z point along the velocity and to nadir, in body axes. The body is a box, and the inertial
    axes are the orbit frame at time 0, as in the `spacecraft` family.
    """

    attitude = Input([1.0, 0, 0, 0], unit="1", description="From body to inertial axes")

    torque = Output(shape=3, unit="N.m", description="On the body")

    orbit_rate = Parameter(1.06e-3, unit="rad/s", description="Mean motion n", tunable=False)
    inertia = Parameter([1.0, 1.0, 1.0], unit="kg.m2", description="Moments I", tunable=False)
    drag_pressure = Parameter(
        0.0, unit="Pa", description="p: dynamic pressure times the drag coefficient", tunable=False
    )
    face_areas = Parameter(
        [1.0, 1.0, 1.0], unit="m2", description="A: normal to each axis", tunable=False
    )
    centre_of_pressure = Parameter(
        shape=3, unit="m", description="r: from the centre of mass", tunable=False
    )

    def setup(self) -> None:
        require_positive(self, "inertia")
        require_not_negative(self, "orbit_rate", "drag_pressure", "face_areas")
        self._gradient = (3 * self.orbit_rate**2 * self.inertia).tolist()
        self._face_drag = (self.drag_pressure * self.face_areas).tolist()
        self._arm = self.centre_of_pressure.tolist()

    def initialize(self, t: float) -> None:
        self.step(t, 0.0)

    def step(self, t: float, dt: float) -> None:
        attitude = self.attitude.tolist()
        cosine, sine = math.cos(self.orbit_rate * t), math.sin(self.orbit_rate * t)
        fx, fy, fz = forward = to_body(attitude, (cosine, 0.0, sine))
        nx, ny, nz = nadir = to_body(attitude, (-sine, 0.0, cosine))
        (kx, ky, kz), (ax, ay, az) = self._gradient, self._face_drag
        gx, gy, gz = cross(nadir, (kx * nx, ky * ny, kz * nz))
        drag = ax * abs(fx) + ay * abs(fy) + az * abs(fz)
        lx, ly, lz = cross(forward, self._arm)
        torque = self.torque
        torque[0], torque[1], torque[2] = gx + drag * lx, gy + drag * ly, gz + drag * lz
