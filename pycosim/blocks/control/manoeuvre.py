"""A smooth reference path in six degrees of freedom."""

import math

from pycosim.blocks._checks import require_positive
from pycosim.blocks._rotations import Vector, cross, from_rotation_vector
from pycosim.components.block import Block, Output, Parameter

__all__ = ["Manoeuvre"]


class Manoeuvre(Block):
    """A reference path in position and attitude, which starts from rest at t = 0.

    Along and about each inertial axis, with its own period P:

        mass × acceleration = force × sin(2πt/P)
        rotation vector     = rotation × (1 − cos(2πt/P))/2

    Both accelerations are means over the coming step, so that holding them gives the right rates.
    """

    position = Output(shape=3, unit="m", description="In inertial axes")
    velocity = Output(shape=3, unit="m/s", description="In inertial axes")
    acceleration = Output(shape=3, unit="m/s2", description="In inertial axes")
    attitude = Output([1.0, 0, 0, 0], unit="1", description="From its own axes to inertial ones")
    rate = Output(shape=3, unit="rad/s", description="In its own axes")
    angular_acceleration = Output(shape=3, unit="rad/s2", description="In its own axes")

    force = Parameter(shape=3, unit="N", description="Amplitudes", tunable=False)
    mass = Parameter(1.0, unit="kg", description="On which the force acts", tunable=False)
    rotation = Parameter(shape=3, unit="rad", description="Largest angles", tunable=False)
    periods = Parameter(100.0, shape=3, unit="s", description="P", tunable=False)

    def setup(self) -> None:
        require_positive(self, "mass", "periods")
        frequencies = math.tau / self.periods
        mean_speeds = self.force / self.mass / frequencies
        columns = frequencies, mean_speeds, self.rotation / 2
        self._axes = list(zip(*(column.tolist() for column in columns), strict=True))
        self._next_time = math.nan

    def initialize(self, t: float) -> None:
        self.step(t, self.period)

    def step(self, t: float, dt: float) -> None:
        now = self._next if math.isclose(t, self._next_time, rel_tol=1e-14) else self._at(t)
        self._next: tuple[Vector, ...] = self._at(t + dt)
        self._next_time = t + dt
        self.position[:], velocity, rotation, rate = now
        self.velocity[:], self.rate[:] = velocity, rate
        self.attitude[:] = from_rotation_vector(rotation)
        self.acceleration[:] = _slope(velocity, self._next[1], dt)
        self.angular_acceleration[:] = _slope(rate, self._next[3], dt)

    def _at(self, t: float) -> tuple[Vector, ...]:
        """Position, velocity, rotation vector and body rate."""
        axes = []
        for frequency, speed, half_angle in self._axes:
            sine, rise = math.sin(frequency * t), 1 - math.cos(frequency * t)
            distance, turning = speed * (t - sine / frequency), half_angle * frequency * sine
            axes.append((distance, speed * rise, half_angle * rise, turning))
        position, velocity, rotation, change = zip(*axes, strict=True)
        return position, velocity, rotation, _body_rate(rotation, change)


def _slope(start: Vector, end: Vector, dt: float) -> Vector:
    return (end[0] - start[0]) / dt, (end[1] - start[1]) / dt, (end[2] - start[2]) / dt


def _body_rate(rotation: Vector, change: Vector) -> Vector:
    """The rate of a body whose rotation vector changes at `change`: the right Jacobian."""
    angle = math.hypot(*rotation)
    if angle < 1e-4:
        first, second = 1 / 2, 1 / 6
    else:
        first, second = (1 - math.cos(angle)) / angle**2, (angle - math.sin(angle)) / angle**3
    x, y, z = change
    ax, ay, az = once = cross(rotation, change)
    bx, by, bz = cross(rotation, once)
    return x - first * ax + second * bx, y - first * ay + second * by, z - first * az + second * bz
