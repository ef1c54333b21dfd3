"""The residual filter of the nonlinear geometric approach, for any plant."""

import math
from collections.abc import Sequence

from pycosim.blocks._checks import require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["ResidualFilter"]


class SampledResidual:
    """The recursion of `ResidualFilter` on plain floats, for use inside other blocks."""

    def __init__(self, gain: float, period: float) -> None:
        self._half_period = period / 2
        self._memory = math.exp(-gain * period)
        self._weight = -math.expm1(-gain * period) / (gain * period)
        self._carried: list[float] | None = None

    def step(
        self, measurement: Sequence[float], drift: Sequence[float], drive: Sequence[float]
    ) -> list[float]:
        """The residuals at this sample. `drive` acts from now until the next one."""
        half, memory, weight = self._half_period, self._memory, self._weight
        if self._carried is None:
            residual = [0.0] * len(measurement)
        else:
            residual = [
                carried + weight * (y - half * n)
                for carried, y, n in zip(self._carried, measurement, drift, strict=True)
            ]
        self._carried = [
            memory * r - weight * (y + half * (n + 2 * u))
            for r, y, n, u in zip(residual, measurement, drift, drive, strict=True)
        ]
        return residual

    def deviation(self, measurement_noise: float, drift_noise: float = 0.0) -> float:
        """The settled residual's standard deviation, from those of independent white noises."""
        direct = measurement_noise**2 / (1 + self._memory)
        integrated = (drift_noise * self._half_period) ** 2 / (1 - self._memory)
        return self._weight * math.sqrt(2 * (direct + integrated))


class ResidualFilter(Block):
    """Checks measured states against their model ẏ = n(y) + g u (Baldi et al. 2017, eq. 20).

        dξ/dt = n(y) + g u + L (y − ξ),     r = y − ξ

    The model is evaluated at the measurements, so ṙ = −L r + f however nonlinear it is, where f is
    the part of ẏ that it does not explain. A constant f reads f/L. A step in a sensor passes at
    once and then fades. The channels are independent, and start with r = 0.

    Between samples the drift is taken as linear and the drive as held, so commands from sampled
    software leave no residual. With a = exp(−L Δt):

        r[k] = a r[k−1] + (1 − a)/L × ((y[k] − y[k−1])/Δt − (n[k] + n[k−1])/2 − g u[k−1])
    """

    measurement = Input(shape="channels", description="y")
    drift = Input(shape="channels", description="n(y): the part of ẏ that varies smoothly")
    drive = Input(shape="channels", description="g u: the part held until the next sample")

    residual = Output(shape="channels", description="r, in the unit of y")

    channels = Parameter(1, description="Number of filters")
    gain = Parameter(0.2, unit="1/s", description="L", tunable=False)

    def setup(self) -> None:
        require_positive(self, "channels", "gain")
        self._filter = SampledResidual(self.gain, self.period)

    def step(self, t: float, dt: float) -> None:
        self.residual[:] = self._filter.step(
            self.measurement.tolist(), self.drift.tolist(), self.drive.tolist()
        )
