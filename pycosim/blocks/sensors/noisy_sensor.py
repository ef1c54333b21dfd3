"""Sensors of any quantity."""

import numpy as np

from pycosim.blocks._checks import require_not_negative
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["NoisySensor"]

_BATCH = 512


class NoisySensor(Block):
    """Measures any signals with white Gaussian noise: y = u + noise × w."""

    u = Input(shape="n", description="True values")
    y = Output(shape="n", description="Measured values")

    noise = Parameter(
        [0.0], shape="n", description="Standard deviation of each channel", tunable=False
    )

    def setup(self) -> None:
        require_not_negative(self, "noise")
        self._used = _BATCH

    def initialize(self, t: float) -> None:
        self.y[:] = self.u

    def step(self, t: float, dt: float) -> None:
        if self._used == _BATCH:
            self._errors = self.rng.normal(0.0, self.noise, (_BATCH, len(self.noise)))
            self._used = 0
        np.add(self.u, self._errors[self._used], self.y)
        self._used += 1
