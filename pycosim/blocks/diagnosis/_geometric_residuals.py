"""The 24 residuals of a spacecraft on three momentum wheels (Baldi et al. 2017, section 3)."""

from collections.abc import Sequence
from typing import NamedTuple

from pycosim.blocks._rotations import Vector, cross
from pycosim.blocks.diagnosis.residual_filter import SampledResidual
from pycosim.support.errors import SimulationError

_NO_DRIVE = (0.0,) * 9


class Sample(NamedTuple):
    """What the flight software knows at one instant, in body axes."""

    attitude: Sequence[float]
    rate: Sequence[float]
    wheel_speed: Sequence[float]
    wheel_torque: Sequence[float]
    disturbance: Sequence[float]


class Residuals(NamedTuple):
    """r1 to r3, r4 to r6, and the two sets of nine in the order of `body_axes`."""

    wheels: list[float]
    momentum: list[float]
    first_set: list[float]
    second_set: list[float]


def body_axes(attitude: Sequence[float]) -> tuple[float, ...]:
    """The ξ of eq. 27: the body's x, y and z in inertial axes. Axis i does not depend on ω_i."""
    w, x, y, z = attitude
    return (
        *(1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)),
        *(2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)),
        *(2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)),
    )


def turning(axes: Sequence[float], rate: Sequence[float]) -> tuple[float, ...]:
    """The derivative of `body_axes`."""
    x1, x2, x3, y1, y2, y3, z1, z2, z3 = axes
    roll, pitch, yaw = rate
    return (
        *(yaw * y1 - pitch * z1, yaw * y2 - pitch * z2, yaw * y3 - pitch * z3),
        *(roll * z1 - yaw * x1, roll * z2 - yaw * x2, roll * z3 - yaw * x3),
        *(pitch * x1 - roll * y1, pitch * x2 - roll * y2, pitch * x3 - roll * y3),
    )


class GeometricResiduals:
    """What both variants share: the wheels' equation (eq. 6), and the kinematics (eq. 2)."""

    def __init__(
        self, inertia: Sequence[float], wheel_inertia: float, gain: float, period: float
    ) -> None:
        self._inertia, self._wheel_inertia = inertia, wheel_inertia
        self._wheels, self._momentum, self._first_set, self._second_set = (
            SampledResidual(gain, period) for _ in Residuals._fields
        )

    def step(self, sample: Sample) -> Residuals:
        (ix, iy, iz), (x, y, z) = self._inertia, sample.rate
        momentum_residual, second_rate = self._dynamics(sample, (ix * x, iy * y, iz * z))
        acceleration = [-torque / self._wheel_inertia for torque in sample.wheel_torque]
        axes = body_axes(sample.attitude)
        return Residuals(
            self._wheels.step(sample.wheel_speed, _NO_DRIVE[:3], acceleration),
            momentum_residual,
            self._first_set.step(axes, turning(axes, sample.rate), _NO_DRIVE),
            self._second_set.step(axes, turning(axes, second_rate), _NO_DRIVE),
        )

    def _dynamics(self, sample: Sample, momentum: Vector) -> tuple[list[float], Vector]:
        """r4 to r6, and the rate that drives the second set. `momentum` is I ω."""
        raise NotImplementedError


class FullModel(GeometricResiduals):
    """Euler's equation with the wheels in it (eq. 1), which also holds in a manoeuvre."""

    def __init__(
        self,
        inertia: Sequence[float],
        wheel_inertia: float,
        gain: float,
        period: float,
        rate_gain: float,
    ) -> None:
        super().__init__(inertia, wheel_inertia, gain, period)
        self._propagator = SampledResidual(rate_gain, period)

    def _dynamics(self, sample: Sample, momentum: Vector) -> tuple[list[float], Vector]:
        (px, py, pz), (sx, sy, sz), wheel = momentum, sample.wheel_speed, self._wheel_inertia
        gx, gy, gz = cross(sample.rate, (px + wheel * sx, py + wheel * sy, pz + wheel * sz))
        dx, dy, dz = sample.disturbance
        drift = dx - gx, dy - gy, dz - gz
        # The state ξ = y − r of a second, slower filter is the momentum that the model propagates.
        ex, ey, ez = self._propagator.step(momentum, drift, sample.wheel_torque)
        ix, iy, iz = self._inertia
        propagated = (px - ex) / ix, (py - ey) / iy, (pz - ez) / iz
        return self._momentum.step(momentum, drift, sample.wheel_torque), propagated


class SingularPerturbation(GeometricResiduals):
    """The paper's reduced models: a body without wheels (eq. 21) and without nutation (eq. 26)."""

    def _dynamics(self, sample: Sample, momentum: Vector) -> tuple[list[float], Vector]:
        gx, gy, gz = cross(sample.rate, momentum)
        dx, dy, dz = sample.disturbance
        residual = self._momentum.step(momentum, (dx - gx, dy - gy, dz - gz), _NO_DRIVE[:3])

        hx, hy, hz = (self._wheel_inertia * speed for speed in sample.wheel_speed)
        roll, (_, ty, tz) = sample.rate[0], sample.wheel_torque
        if not (stiffness := momentum[0] + hx):
            raise SimulationError(
                "the published variant divides by the momentum about x, which is zero. "
                'Spin wheel 1 up, or use variant = "default".'
            )
        return residual, (
            roll,
            (roll * hy - tz - dz) / stiffness,
            (roll * hz + ty + dy) / stiffness,
        )
