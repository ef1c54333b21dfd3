"""Geometry of an azimuth-elevation mount. Directions are unit vectors in its base's axes, z up."""

import math
from collections.abc import Sequence

from pycosim.blocks._rotations import Vector

_NEAR_ZENITH = 0.05  # The least cosine of the elevation that a control law divides by


def angles_of(direction: Sequence[float]) -> tuple[float, float]:
    """The azimuth and elevation that point along `direction`."""
    x, y, z = direction
    return math.atan2(y, x), math.atan2(z, math.hypot(x, y))


def beam_error(angles: Sequence[float], direction: Sequence[float]) -> tuple[float, float]:
    """Cross-elevation and elevation of `direction`, seen from a plate at `angles`."""
    x, y, z = direction
    x, y = _turn(x, y, -angles[0])
    x, z = _turn(x, z, -angles[1])
    return angles_of((x, y, z))


def direction_of(angles: Sequence[float], error: Sequence[float]) -> Vector:
    """The direction that a plate at `angles` sees with the beam error `error`."""
    x, y = _turn(math.cos(error[1]), 0.0, error[0])
    x, z = _turn(x, math.sin(error[1]), angles[1])
    x, y = _turn(x, y, angles[0])
    return x, y, z


def secant(elevation: float) -> float:
    """Azimuth per unit of cross-elevation. It is kept finite at the zenith."""
    cosine = math.cos(elevation)
    return math.copysign(1 / max(abs(cosine), _NEAR_ZENITH), cosine)


def _turn(x: float, y: float, angle: float) -> tuple[float, float]:
    cosine, sine = math.cos(angle), math.sin(angle)
    return cosine * x - sine * y, sine * x + cosine * y
