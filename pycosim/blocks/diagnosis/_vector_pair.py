"""What the blocks that cross-check a sun sensor and a magnetometer have in common."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._checks import require_positive
from pycosim.blocks._rotations import Vector, cross
from pycosim.components.block import Block, Input, Output, Parameter

Array = NDArray[np.float64]
Frame = tuple[Vector, Vector, Vector]

COMPONENTS = ("sx", "sy", "sz", "mx", "my", "mz")

# A rotation by the small vector δ changes v by δ × v. This tensor holds ∂(δ × v)ᵢ/∂δⱼ by vₖ.
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).transpose(0, 2, 1).reshape(3, 9)


class Sample(NamedTuple):
    """Six measured and six modelled components, each in units of its sensor's noise."""

    measured: list[float]
    modelled: list[float]


class VectorPairBlock(Block):
    """Declares the measured and the modelled sun and field vectors, and their noise."""

    sun = Input(shape=3, unit="1", description="Measured sun vector in body axes, s")
    field = Input(shape=3, unit="T", description="Measured magnetic field in body axes, m")
    sun_valid = Input(True, description="False in eclipse")
    sun_reference = Input(shape=3, unit="1", description="Modelled sun vector, in any frame")
    field_reference = Input(shape=3, unit="T", description="Modelled field, in the same frame")
    sun_noise = Parameter(
        math.radians(0.1), unit="rad", description="Standard deviation of s", tunable=False
    )
    field_noise = Parameter(100e-9, unit="T", description="Standard deviation of m", tunable=False)
    judging = Output(False, description="False when a vector is missing, as in eclipse")

    def setup(self) -> None:
        require_positive(self, "sun_noise", "field_noise")

    def initialize(self, t: float) -> None:
        self.judging = self._sample() is not None

    def _sample(self) -> Sample | None:
        """The present inputs, or None if they cannot be judged."""
        if not self.sun_valid:
            return None
        measured = self._whiten(self.sun, self.field)
        modelled = self._whiten(self.sun_reference, self.field_reference)
        usable = math.isfinite(sum(measured + modelled)) and any(modelled[:3]) and any(modelled[3:])
        return Sample(measured, modelled) if usable else None

    def _whiten(self, sun: Array, field: Array) -> list[float]:
        (sx, sy, sz), (mx, my, mz) = sun.tolist(), field.tolist()
        s, m = self.sun_noise, self.field_noise
        return [sx / s, sy / s, sz / s, mx / m, my / m, mz / m]


def intermediate_frame(pair: Sequence[float]) -> Frame:
    """Axes x, y and z, with z along the first vector and the second in the x-z plane, at x ≥ 0.

    An axis that zero or parallel vectors leave open is chosen freely.
    """
    z = _unit(pair[:3]) or (0.0, 0.0, 1.0)
    y = _unit(cross(z, pair[3:])) or _unit(cross(z, (1.0, 0.0, 0.0))) or (0.0, 1.0, 0.0)
    return cross(y, z), y, z


def rotation_jacobian(pairs: Array) -> Array:
    """How six components change with a small rotation: shape (..., 6) gives (..., 6, 3)."""
    return (pairs.reshape(-1, 3) @ _CROSS).reshape(*pairs.shape, 3)


def _unit(vector: Sequence[float]) -> Vector | None:
    x, y, z = vector
    length = math.hypot(x, y, z)
    return (x / length, y / length, z / length) if length > 1e-9 else None
