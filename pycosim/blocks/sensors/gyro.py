"""A three-axis rate gyro."""

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._checks import require_one_of
from pycosim.blocks.sensors._sensor import Sensor
from pycosim.components.block import Input, Output, Parameter

__all__ = ["Gyro"]


class Gyro(Sensor):
    """A three-axis rate gyro with a bias and white noise.

        measured_rate = rate + bias + noise × w

    Each sample of w is standard Gaussian, or uniform on [−1, 1], which makes `noise` a hard bound.
    """

    rate = Input(shape=3, unit="rad/s", description="True rate, in body axes")
    measured_rate = Output(shape=3, unit="rad/s", description="Measured rate, in body axes")

    noise = Parameter(
        0.0, unit="rad/s", description="Standard deviation, or bound if uniform", tunable=False
    )
    distribution = Parameter("gaussian", description='"gaussian" or "uniform"', tunable=False)
    bias = Parameter(0.0, shape=3, unit="rad/s", description="Constant error")

    def setup(self) -> None:
        super().setup()
        require_one_of(self, "distribution", "gaussian", "uniform")

    def initialize(self, t: float) -> None:
        np.add(self.rate, self.bias, out=self.measured_rate)

    def step(self, t: float, dt: float) -> None:
        measured = np.add(self.rate, self.bias, self.measured_rate)
        measured += self._next_noise()

    def _draw(self, samples: int) -> NDArray[np.float64]:
        if self.distribution == "uniform":
            return self.rng.uniform(-self.noise, self.noise, (samples, 3))
        return self.rng.normal(0.0, self.noise, (samples, 3))
