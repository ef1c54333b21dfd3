"""What the torque-fault detectors share: Euler's equation, known only within intervals."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._checks import require_not_negative, require_positive, unit_rows
from pycosim.blocks._rotations import Vector
from pycosim.blocks._wheel_layout import WheelLayout
from pycosim.components.block import Input, Output, Parameter
from pycosim.support.errors import InputError


class RateMonitor(WheelLayout):
    """Checks a gyro against I ω̇ = u − ω × (I ω + h) + d. Subclasses supply the test.

    Over each sample interval a subclass is given the nominal torque g = u − y × (I₀ y + h₀), from
    the measured rate y, and a bound e on its error: that of the disturbance d, plus what noise and
    the tolerances can do to the gyroscopic term.
    """

    rate = Input(shape=3, unit="rad/s", description="Measured body rate y")
    torque = Input(shape=3, unit="N.m", description="Commanded torque u on the body, from now on")
    wheel_speed = Input(shape="wheels", unit="rad/s", description="Measured wheel speeds")
    powered = Input(True, shape="wheels", description="Any change makes the test start afresh")

    ratio = Output(shape=3, unit="1", description="Residual over threshold, for each axis")
    axis_alarm = Output(False, shape=3, description="The ratio is above 1")
    alarm = Output(False, description="An axis has alarmed within the last hold_time")

    inertia = Parameter(
        [4.92, 5.0, 1.55], unit="kg.m2", description="Nominal moments I₀", tunable=False
    )
    inertia_tolerance = Parameter(
        0.1, unit="kg.m2", description="ΔI, on each entry of the inertia matrix", tunable=False
    )
    wheel_inertia = Parameter(0.003, unit="kg.m2", description="Nominal J", tunable=False)
    wheel_inertia_tolerance = Parameter(3e-4, unit="kg.m2", description="ΔJ", tunable=False)
    disturbance_bound = Parameter(1e-5, unit="N.m", description="On each axis", tunable=False)
    noise_bound = Parameter(1e-4, unit="rad/s", description="n, on each axis", tunable=False)
    hold_time = Parameter(3.0, unit="s", description="Keeps alarm from flickering")

    def setup(self) -> None:
        require_positive(self, "inertia", "noise_bound")
        require_not_negative(
            self,
            "inertia_tolerance",
            "wheel_inertia",
            "wheel_inertia_tolerance",
            "disturbance_bound",
            "hold_time",
        )
        if self.inertia_tolerance * np.sum(1 / self.inertia) >= 1:
            raise InputError(
                f"inertia_tolerance {self.inertia_tolerance} admits a body without inertia. "
                f"Keep it below {1 / np.sum(1 / self.inertia):.3g} kg.m2."
            )
        axes = unit_rows(self, "wheel_axes")
        self._wheels = np.hstack(
            [self.wheel_inertia * axes, self.wheel_inertia_tolerance * abs(axes)]
        ).tolist()
        self._moments: list[float] = self.inertia.tolist()
        self._configuration: list[bool] | None = None
        self._last: tuple[Sequence[float], ...] = ()
        self._interval = self.period

    def step(self, t: float, dt: float) -> None:
        rate, configuration = self.rate.tolist(), self.powered.tolist()
        gyroscopic, doubt = self._gyroscopic(rate)
        if configuration == self._configuration:
            # The command was held since the last sample; the rest follows the trapezoid rule.
            (ux, uy, uz), (ax, ay, az), (px, py, pz) = self._last
            (bx, by, bz), (qx, qy, qz), d = gyroscopic, doubt, self.disturbance_bound
            nominal = ux - (ax + bx) / 2, uy - (ay + by) / 2, uz - (az + bz) / 2
            bound = d + (px + qx) / 2, d + (py + qy) / 2, d + (pz + qz) / 2
            self._judge(rate, nominal, bound, self._interval)
        else:
            self._configuration = configuration
            self._restart(rate)
            self.ratio.fill(0.0)
            self._alarm_ends = -math.inf
        self._last, self._interval = (self.torque.tolist(), gyroscopic, doubt), dt

        exceeded = max(self.ratio.tolist()) > 1
        if exceeded:
            self._alarm_ends = t + self.hold_time
        if exceeded or self.alarm:
            np.greater(self.ratio, 1, out=self.axis_alarm)
        self.alarm = t <= self._alarm_ends

    def _restart(self, rate: list[float]) -> None:
        """Forget all that came before this sample."""
        raise NotImplementedError

    def _judge(self, rate: list[float], torque: Vector, bound: Vector, dt: float) -> None:
        """Set `ratio`, given that `torque` ± `bound` acted for the `dt` that ended at `rate`."""
        raise NotImplementedError

    def _inverse_inertia_tolerance(self) -> NDArray[np.float64]:
        """A bound on |I⁻¹ − I₀⁻¹|, entry by entry, from the Neumann series."""
        inverse = np.diag(1 / self.inertia)
        relative = inverse @ np.full((3, 3), self.inertia_tolerance)
        return np.linalg.solve(np.eye(3) - relative, relative @ inverse).astype(np.float64)

    def _gyroscopic(self, rate: list[float]) -> tuple[Vector, Vector]:
        """y × H₀, with H₀ = I₀ y + h₀, and a bound on how far the true ω × H lies from it."""
        (x, y, z), (ix, iy, iz), noise = rate, self._moments, self.noise_bound
        top_x, top_y, top_z = abs(x) + noise, abs(y) + noise, abs(z) + noise
        hx, hy, hz = ix * x, iy * y, iz * z
        spread = self.inertia_tolerance * (top_x + top_y + top_z)
        dx, dy, dz = spread + ix * noise, spread + iy * noise, spread + iz * noise
        for speed, wheel in zip(self.wheel_speed.tolist(), self._wheels, strict=True):
            (jx, jy, jz, kx, ky, kz), size = wheel, abs(speed)
            hx, hy, hz = hx + jx * speed, hy + jy * speed, hz + jz * speed
            dx, dy, dz = dx + kx * size, dy + ky * size, dz + kz * size
        return (y * hz - z * hy, z * hx - x * hz, x * hy - y * hx), (
            top_y * dz + top_z * dy + noise * (abs(hy) + abs(hz)),
            top_z * dx + top_x * dz + noise * (abs(hz) + abs(hx)),
            top_x * dy + top_y * dx + noise * (abs(hx) + abs(hy)),
        )
