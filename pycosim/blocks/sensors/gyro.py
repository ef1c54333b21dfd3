"""A three-axis rate gyro."""

import numpy as np

from pycosim.blocks._checks import require_not_negative
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError, suggest

__all__ = ["Gyro"]

_DISTRIBUTIONS = ("gaussian", "uniform")
_BATCH = 512


class Gyro(Block):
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
        if self.distribution not in _DISTRIBUTIONS:
            raise InputError(
                f"there is no distribution '{self.distribution}'. "
                + suggest(self.distribution, _DISTRIBUTIONS)
            )
        require_not_negative(self, "noise")
        self._draw()

    def initialize(self, t: float) -> None:
        np.add(self.rate, self.bias, out=self.measured_rate)

    def step(self, t: float, dt: float) -> None:
        if self._used == _BATCH:
            self._draw()
        measured = np.add(self.rate, self.bias, self.measured_rate)
        measured += self._errors[self._used]
        self._used += 1

    def _draw(self) -> None:
        if self.distribution == "uniform":
            self._errors = self.rng.uniform(-self.noise, self.noise, (_BATCH, 3))
        else:
            self._errors = self.rng.normal(0.0, self.noise, (_BATCH, 3))
        self._used = 0
