"""The sensor that tells a tracking antenna where its signal comes from."""

import itertools
import math

import numpy as np

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks.sensors._sensor import Sensor
from pycosim.components.block import Input, Output, Parameter

__all__ = ["BeamSensor"]


class BeamSensor(Sensor):
    """Measures an antenna's two error angles, as far as the signal reaches it.

        reading = strength × error + noise × w + (1 − strength) × blocked_noise × c

    The noise w is white, and c is a first-order Gauss-Markov process; both have unit variance.
    To block a channel, give its `strength` a `dropout` fault.
    """

    error = Input(shape=2, unit="rad", description="True cross-elevation and elevation error")
    reading = Output(shape=2, unit="rad", description="Measured error")

    strength = Parameter(1.0, shape=2, unit="1", description="Share of the signal in each channel")
    noise = Parameter(0.0, unit="rad", description="Standard deviation", tunable=False)
    blocked_noise = Parameter(
        0.0, unit="rad", description="Standard deviation with no signal", tunable=False
    )
    blocked_bandwidth = Parameter(
        100.0, unit="rad/s", description="Corner frequency of that noise", tunable=False
    )

    _batch_samples = 1024

    def setup(self) -> None:
        super().setup()
        require_not_negative(self, "strength", "blocked_noise")
        require_positive(self, "blocked_bandwidth")
        self._memory = math.exp(-self.blocked_bandwidth * self.period)
        self._coloured = self.rng.normal(0.0, self.blocked_noise, 2).tolist()

    def initialize(self, t: float) -> None:
        np.multiply(self.strength, self.error, self.reading)

    def step(self, t: float, dt: float) -> None:
        white_across, white_up, coloured_across, coloured_up = self._next_noise()
        across, up = self.error.tolist()
        strength_across, strength_up = self.strength.tolist()
        reading = self.reading
        reading[0] = coloured_across + strength_across * (across - coloured_across) + white_across
        reading[1] = coloured_up + strength_up * (up - coloured_up) + white_up

    def _draw(self, samples: int) -> list[tuple[float, ...]]:
        memory = self._memory
        white = self.rng.normal(0.0, self.noise, (2, samples)).tolist()
        kicks = self.rng.normal(0.0, self.blocked_noise * math.sqrt(1 - memory**2), (2, samples))
        kicks[:, 0] += np.multiply(memory, self._coloured)
        coloured = [
            list(itertools.accumulate(channel, lambda last, kick: memory * last + kick))
            for channel in kicks.tolist()
        ]
        self._coloured = [channel[-1] for channel in coloured]
        return list(zip(*white, *coloured, strict=True))
