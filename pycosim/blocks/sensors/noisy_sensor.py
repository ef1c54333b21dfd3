"""Sensors of any quantity."""

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks.sensors._sensor import Sensor
from pycosim.components.block import Input, Output, Parameter

__all__ = ["NoisySensor"]


class NoisySensor(Sensor):
    """Measures any signals with white Gaussian noise: y = u + noise × w."""

    u = Input(shape="channels", description="True values")
    y = Output(shape="channels", description="Measured values")

    noise = Parameter(
        [0.0], shape="channels", description="Standard deviation of each channel", tunable=False
    )

    def initialize(self, t: float) -> None:
        self.y[:] = self.u

    def step(self, t: float, dt: float) -> None:
        np.add(self.u, self._next_noise(), self.y)

    def _draw(self, samples: int) -> NDArray[np.float64]:
        return self.rng.normal(0.0, self.noise, (samples, len(self.noise)))
