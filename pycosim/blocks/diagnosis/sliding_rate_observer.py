"""A sliding-mode observer of the body rate: constant thresholds."""

from pycosim.blocks._checks import require_positive
from pycosim.blocks._rotations import Vector
from pycosim.blocks.diagnosis._rate_monitor import RateMonitor
from pycosim.components.block import Output, Parameter

__all__ = ["SlidingRateObserver"]


class SlidingRateObserver(RateMonitor):
    """Detects a torque that was not commanded, when it throws an observer off its sliding surface.

    With g = u − y × (I₀ y + h₀), the estimate c follows

        ċ = I₀⁻¹ g + M sign(y − c),    Mᵢ = maxⱼ ΔKᵢⱼ max_torque + d/I₀ᵢ

    where ΔK bounds the error of I₀⁻¹ and d the disturbance. So M covers the worst that full torque
    about one axis can do, whether or not it is being applied, and smaller faults stay hidden. The
    switching term is integrated implicitly, and does not chatter. Axis i alarms when
    |yᵢ − cᵢ| > 2n + Mᵢ Δt.
    """

    residual = Output(shape=3, unit="rad/s", description="Measured less predicted rate")
    threshold = Output(shape=3, unit="rad/s", description="2n + M Δt")

    max_torque = Parameter(0.01, unit="N.m", description="Largest command", tunable=False)

    def setup(self) -> None:
        super().setup()
        require_positive(self, "max_torque")
        gain = self._inverse_inertia_tolerance().max(axis=1) * self.max_torque
        gain += self.disturbance_bound / self.inertia
        self._switching_gain = gain.tolist()
        self.threshold = 2 * self.noise_bound + gain * self.period

    def _restart(self, rate: list[float]) -> None:
        self._estimate = list(rate)
        self.residual.fill(0.0)

    def _judge(self, rate: list[float], torque: Vector, bound: Vector, dt: float) -> None:
        for axis, threshold in enumerate(self.threshold.tolist()):
            predicted = self._estimate[axis] + dt * torque[axis] / self._moments[axis]
            residual = self.residual[axis] = rate[axis] - predicted
            self.ratio[axis] = abs(residual) / threshold
            reach = self._switching_gain[axis] * dt
            self._estimate[axis] = predicted + max(-reach, min(reach, residual))
