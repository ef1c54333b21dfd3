"""An interval observer of the body rate: adaptive thresholds."""

import math

from pycosim.blocks._checks import require_positive
from pycosim.blocks._rotations import Vector
from pycosim.blocks.diagnosis._rate_monitor import RateMonitor
from pycosim.components.block import Output, Parameter

__all__ = ["IntervalObserver"]


class IntervalObserver(RateMonitor):
    """Detects a torque that was not commanded, when the gyro leaves the rates that are possible.

    The observer of Bolandi et al., eq. 19 to 33, as a centre c and a radius ρ. With K₀ = I₀⁻¹, ΔK
    the bound on its error, g = u − y × (I₀ y + h₀) and e the bound on the error of g:

        ċ = K₀ g + L (y − c)
        ρ̇ = ΔK |g| + (K₀ + ΔK) e + L (n − ρ)

    Axis i alarms when |yᵢ − cᵢ| > ρᵢ + n. That threshold grows with the torque and the momentum,
    and a healthy spacecraft within its bounds never reaches it. A high gain L hides small faults:
    a steady torque f is seen only if f/(I L) exceeds the threshold.
    """

    residual = Output(shape=3, unit="rad/s", description="Measured less predicted rate")
    threshold = Output(shape=3, unit="rad/s", description="ρ + n")

    gain = Parameter(0.1, unit="1/s", description="L", tunable=False)

    def setup(self) -> None:
        super().setup()
        require_positive(self, "gain")
        self._spread = self._inverse_inertia_tolerance().tolist()

    def initialize(self, t: float) -> None:
        self.threshold.fill(2 * self.noise_bound)

    def _restart(self, rate: list[float]) -> None:
        self._centre, self._radius = list(rate), [self.noise_bound] * 3
        self.residual.fill(0.0)
        self.threshold.fill(2 * self.noise_bound)

    def _judge(self, rate: list[float], torque: Vector, bound: Vector, dt: float) -> None:
        noise, share = self.noise_bound, -math.expm1(-self.gain * dt)
        x, y, z = abs(torque[0]) + bound[0], abs(torque[1]) + bound[1], abs(torque[2]) + bound[2]
        for axis, (kx, ky, kz) in enumerate(self._spread):
            moment = self._moments[axis]
            centre = self._centre[axis] + dt * torque[axis] / moment
            radius = self._radius[axis] + dt * (kx * x + ky * y + kz * z + bound[axis] / moment)
            residual = self.residual[axis] = rate[axis] - centre
            threshold = self.threshold[axis] = radius + noise
            self.ratio[axis] = abs(residual) / threshold
            self._centre[axis] = centre + share * residual
            self._radius[axis] = radius + share * (noise - radius)
