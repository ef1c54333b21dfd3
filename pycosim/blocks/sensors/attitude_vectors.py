"""Sensors that measure a known vector in body axes."""

import math

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._rotations import to_body
from pycosim.blocks.sensors._sensor import Sensor
from pycosim.components.block import Input, Output, Parameter

__all__ = ["Magnetometer", "SunSensor"]


class _VectorSensor(Sensor):
    """R(q)ᵀ `reference` + `bias` + white Gaussian noise. A subclass declares these with units."""

    attitude = Input([1.0, 0, 0, 0], unit="1", description="q, from body to reference axes")
    reference: NDArray[np.float64]
    bias: NDArray[np.float64]

    def initialize(self, t: float) -> None:
        # Without noise, so that the draws do not depend on how often this is called.
        self._measure([0.0, 0.0, 0.0])

    def step(self, t: float, dt: float) -> None:
        self._measure(self._next_noise())

    def _draw(self, samples: int) -> list[list[float]]:
        draws: list[list[float]] = self.rng.standard_normal((samples, 3)).tolist()
        return draws[::-1]

    def _measure(self, draw: list[float]) -> None:
        raise NotImplementedError

    def _read_into(self, output: NDArray[np.float64], draw: list[float]) -> None:
        x, y, z = to_body(self.attitude.tolist(), self.reference.tolist())
        bias, noise = self.bias.tolist(), self.noise
        output[0] = x + bias[0] + noise * draw[0]
        output[1] = y + bias[1] + noise * draw[1]
        output[2] = z + bias[2] + noise * draw[2]


class Magnetometer(_VectorSensor):
    """A three-axis magnetometer: m = R(q)ᵀ B + bias + white Gaussian noise."""

    reference = Input(shape=3, unit="T", description="The field in the reference frame, B")
    noise = Parameter(100e-9, unit="T", description="Standard deviation on each axis")
    bias = Parameter(shape=3, unit="T", description="Offset of each axis")
    field = Output(shape=3, unit="T", description="Measured field in body axes, m")

    def _measure(self, draw: list[float]) -> None:
        self._read_into(self.field, draw)


class SunSensor(_VectorSensor):
    """A sun sensor that sees the whole sky: s = R(q)ᵀ s₀ + bias + white Gaussian noise.

    Bias and noise act on each Cartesian component, and s is not renormalised, so its length
    carries information about faults. In shadow s is zero and `valid` is false.
    """

    reference = Input(shape=3, unit="1", description="Unit sun vector in the reference frame, s₀")
    sunlit = Input(True, description="False in shadow")
    noise = Parameter(math.radians(0.1), unit="rad", description="Standard deviation on each axis")
    bias = Parameter(shape=3, unit="rad", description="Offset of each component")
    direction = Output(shape=3, unit="1", description="Measured sun vector in body axes, s")
    valid = Output(True, description="The sun is in view")

    def _measure(self, draw: list[float]) -> None:
        self.valid = self.sunlit
        if self.sunlit:
            self._read_into(self.direction, draw)
        else:
            self.direction[:] = 0.0
