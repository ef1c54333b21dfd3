"""Estimating additive sensor faults from a model's copy of the readings."""

import math

from pycosim.blocks._checks import require_positive
from pycosim.blocks.filter_file import Filter, SampledFilter
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["SensorFaultEstimator"]


class SensorFaultEstimator(Block):
    """Estimates each sensor channel's fault, and names the channels whose fault is large.

        estimate = F(s) (measurement − expected)
        averaging_time × d(level²)/dt = estimate² − level²

    `expected` comes from a copy of the plant's nonlinearity (Soltani 2008, section 5.4), and F from
    `pycosim design`. A channel is faulty from when its level exceeds `threshold` until it falls
    below `release`.
    """

    channels = Parameter(2, description="How many sensor channels there are")
    measurement = Input(shape="channels", description="The readings")
    expected = Input(shape="channels", description="What healthy sensors would read")

    estimate = Output(shape="channels", description="Of the fault on each channel")
    level = Output(shape="channels", description="Running RMS of the estimate")
    faulty = Output(False, shape="channels", description="The channels found faulty")
    alarm = Output(False, description="Some channel is faulty")

    filter = Parameter("", description="File of F, from residual to fault", tunable=False)
    averaging_time = Parameter(0.02, unit="s", description="Of the level", tunable=False)
    threshold = Parameter(1.0, description="Level at which a channel is named")
    release = Parameter(0.5, description="Level at which it is cleared")

    def setup(self) -> None:
        require_positive(self, "channels", "averaging_time", "threshold", "release")
        if self.release > self.threshold:
            raise InputError(
                f"release ({self.release:g}) must not exceed threshold ({self.threshold:g})."
            )
        self._filter = SampledFilter(Filter.read_scalar(self.filter), self.period, self.channels)
        self._weight = -math.expm1(-self.period / self.averaging_time)
        self._powers = [0.0] * self.channels
        self._named = [False] * self.channels

    def step(self, t: float, dt: float) -> None:
        self.estimate = self._filter.step(self.measurement - self.expected)[0]
        powers, named = self._powers, self._named
        for channel, estimate in enumerate(self.estimate.tolist()):
            powers[channel] += self._weight * (estimate * estimate - powers[channel])
            self.level[channel] = level = math.sqrt(powers[channel])
            if level < self.release if named[channel] else level > self.threshold:
                self._toggle(channel)

    def _toggle(self, channel: int) -> None:
        self.faulty[channel] = self._named[channel] = faulty = not self._named[channel]
        self.alarm = any(self._named)
        self.log(f"channel {channel + 1} is {'faulty' if faulty else 'sound again'}", "isolation")
