"""Two ways to point an azimuth-elevation mount whose motors take rate commands."""

import math

import numpy as np

from pycosim.blocks import _gimbal
from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks._rotations import cross
from pycosim.blocks.filter_file import Filter, SampledFilter
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["BeamController", "InternalModelController"]


class _GimbalController(Block):
    angles = Input(shape=2, unit="rad", description="Azimuth and elevation of the mount")
    applied = Input(shape=2, unit="rad/s", description="What the motors got in the last sample")
    command = Output(shape=2, unit="rad/s", description="Rate of each motor")


class BeamController(_GimbalController):
    """Steers an antenna by its beam sensor, with one designed controller K on both axes.

        command = K(s) (cross-elevation error / cos(elevation), elevation error)

    K's slowest mode, its integrator, absorbs any difference between `applied` and the last
    command. So it neither winds up nor makes a bump when it takes over.
    """

    reading = Input(shape=2, unit="rad", description="Cross-elevation and elevation error")
    filter = Parameter("", description="File of K, from error to rate", tunable=False)

    def setup(self) -> None:
        designed = Filter.read_scalar(self.filter)
        a, _, c, _ = designed.matrices()
        poles, modes = np.linalg.eig(a)
        slowest = modes[:, [np.argmin(abs(poles))]] if len(a) else np.zeros((0, 1))
        if slowest.imag.any() or not (c @ slowest).any():
            raise InputError(f"{self.filter} has no integral action. Give it one slow, real pole.")
        self._unit_command = (slowest / (c @ slowest)).real
        self._controller = SampledFilter(designed, self.period, channels=2)

    def step(self, t: float, dt: float) -> None:
        if self.applied.tolist() != self.command.tolist():
            self._controller.shift(self._unit_command * (self.applied - self.command))
        across, up = self.reading.tolist()
        errors = across * _gimbal.secant(self.angles.item(1)), up
        self.command[:] = self._controller.step(errors)[0]


class InternalModelController(_GimbalController):
    """Points an antenna from gyros alone (Soltani 2008, chapter 4 and section 5.5.1).

        Θ = (atan2(d₂, d₁), atan2(d₃, √(d₁² + d₂²))),   ḋ = d × rate,   e = Θ − angles
        command = dΘ/dt + gain × e + σ,   σ̇ = integral_gain × e − leak × σ

    The direction d, carried along by the gyros, is the internal model of the base's motion, and
    dΘ/dt is the command that keeps e at zero. The state σ also absorbs any difference between
    `applied` and the last command, so taking over makes no bump.
    """

    direction = Input([1.0, 0, 0], unit="1", description="To the target, in base axes")
    rate = Input(shape=3, unit="rad/s", description="Of the base, in its own axes")

    gain = Parameter(20.0, unit="1/s", description="On the error of each angle")
    integral_gain = Parameter(1000.0, unit="1/s2", description="From that error to σ")
    leak = Parameter(50.0, unit="1/s", description="How fast σ fades")

    def setup(self) -> None:
        require_positive(self, "gain", "leak")
        require_not_negative(self, "integral_gain")
        self._states = [0.0, 0.0]

    def step(self, t: float, dt: float) -> None:
        direction = self.direction.tolist()
        azimuth, elevation = wanted = _gimbal.angles_of(direction)
        dx, dy, dz = cross(direction, self.rate.tolist())
        secant = _gimbal.secant(elevation)
        steady = (dy * math.cos(azimuth) - dx * math.sin(azimuth)) * secant, dz * secant
        angles, applied, last = self.angles.tolist(), self.applied.tolist(), self.command.tolist()
        fade = math.exp(-self.leak * dt)
        for axis in (0, 1):
            error = math.remainder(wanted[axis] - angles[axis], math.tau)
            state = self._states[axis] + applied[axis] - last[axis]
            state = fade * state + (1 - fade) * self.integral_gain / self.leak * error
            self._states[axis] = state
            self.command[axis] = steady[axis] + self.gain * error + state
