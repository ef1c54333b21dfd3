"""Sinusoidal test signals."""

import numpy as np

from pycosim.components.block import Block, Output, Parameter

__all__ = ["Sinusoids"]


class Sinusoids(Block):
    """One sinusoid a channel, to keep a plant excited about its operating point.

        y = offset + amplitude × sin(frequency × t + phase)

    The value at the start of a step is held over it.
    """

    y = Output(shape="channels", description="The signals")

    offset = Parameter([0.0], shape="channels", description="Mean values")
    amplitude = Parameter(1.0, shape="channels", description="In the unit of the offset")
    frequency = Parameter(1.0, shape="channels", unit="rad/s", description="Angular frequencies")
    phase = Parameter(0.0, shape="channels", unit="rad", description="At t = 0")

    def initialize(self, t: float) -> None:
        self.step(t, 0.0)

    def step(self, t: float, dt: float) -> None:
        y = np.multiply(self.frequency, t, self.y)
        y += self.phase
        np.sin(y, y)
        y *= self.amplitude
        y += self.offset
