"""A star tracker, and the body rate that follows from its readings."""

import math

from pycosim.blocks._rotations import (
    Quaternion,
    compose,
    from_rotation_vector,
    inverse,
    to_rotation_vector,
)
from pycosim.blocks.sensors._sensor import Sensor
from pycosim.components.block import Input, Output, Parameter

__all__ = ["StarTracker"]


class StarTracker(Sensor):
    """Measures the attitude, off by a small rotation (Abauzit and Marzat 2013, eq. 2.9 to 2.12).

        measured_attitude = q ⊗ exp((bias + noise × w)/2)
        measured_rate     = 2 log(previous⁻¹ ⊗ measured_attitude)/Δt

    Each sample of w is standard Gaussian, about the body axes. The rate is the mean over the last
    interval, so it is half a sample old; it is zero at the first sample.
    """

    attitude = Input([1.0, 0, 0, 0], unit="1", description="q, from body to inertial axes")

    measured_attitude = Output([1.0, 0, 0, 0], unit="1", description="Quaternion, scalar first")
    measured_rate = Output(shape=3, unit="rad/s", description="Differenced, in body axes")

    noise = Parameter(
        math.radians(3 / 3600),
        shape=3,
        unit="rad",
        description="Standard deviation about each axis",
        tunable=False,
    )
    bias = Parameter(shape=3, unit="rad", description="Misalignment, as a rotation vector")

    def setup(self) -> None:
        super().setup()
        self._previous: Quaternion | None = None
        self._interval = 0.0

    def initialize(self, t: float) -> None:
        misalignment = from_rotation_vector(self.bias.tolist())
        self.measured_attitude[:] = compose(self.attitude.tolist(), misalignment)

    def step(self, t: float, dt: float) -> None:
        (x, y, z), (bx, by, bz) = self._next_noise(), self.bias.tolist()
        measured = compose(self.attitude.tolist(), from_rotation_vector((x + bx, y + by, z + bz)))
        self.measured_attitude[:] = measured
        if self._previous is not None:
            x, y, z = to_rotation_vector(compose(inverse(self._previous), measured))
            self.measured_rate[:] = x / self._interval, y / self._interval, z / self._interval
        self._previous, self._interval = measured, dt

    def _draw(self, samples: int) -> list[list[float]]:
        errors: list[list[float]] = (self.noise * self.rng.standard_normal((samples, 3))).tolist()
        return errors[::-1]
