"""The attitudes that follow from three components of a sun sensor and a magnetometer."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pycosim.blocks._rotations import dot
from pycosim.blocks.diagnosis._attitude_fit import triad
from pycosim.blocks.diagnosis._vector_pair import (
    Array,
    Sample,
    VectorPairBlock,
    intermediate_frame,
    rotation_jacobian,
)
from pycosim.components.block import Output

__all__ = ["PartialAttitudeBank"]

_METHODS = [used for used in combinations(range(6), 3) if used[0] < 3 <= used[2]]
_USED = np.array([[[component in used] for component in range(6)] for used in _METHODS])
_METHODS_PER_COMPONENT = 9


class PartialAttitudeBank(VectorPairBlock):
    """The 18 attitudes that follow from three components of two sensors, and how they scatter.

    After Nasrolahi, Bolandi and Abedi (2014). A method takes two components of one vector, finds
    the third from its length, and places the other vector from one component and the modelled
    angle between the two. Of the four solutions it takes the one nearest to the measurements, and
    where there is none, the nearest miss. Methods are in the lexical order of sx, sy, sz, mx, my,
    mz: (sx, sy, mx), (sx, sy, my), ..., (sz, my, mz).

    Each gives yaw-pitch-roll angles xᵢ (eq. 13) from the intermediate frame, which has z towards
    the sun and the field in its x-z plane (eq. 5). `variance` is their plain variance (eq. 23-25),
    which a method near its singularity dominates. `weighted_variance` is the least value over x of
    Σ (xᵢ − x)ᵀ JᵢᵀJᵢ (xᵢ − x) / 9, where Jᵢ is the Jacobian of method i's components, in units of
    the noise, averaged between xᵢ and the TRIAD attitude to cancel its curvature. Each component
    serves 9 methods, so this is the χ² of a joint fit, as long as every method has a solution.
    """

    angles = Output(shape=(len(_METHODS), 3), unit="rad", description="φ, θ and ψ by each method")
    variance = Output(shape=3, unit="rad2", description="Plain variance of φ, θ and ψ")
    weighted_variance = Output(unit="1", description="Variance weighted by information")

    def initialize(self, t: float) -> None:
        self.step(t, self.period)

    def step(self, t: float, dt: float) -> None:
        sample = self._sample()
        self.judging = sample is not None
        if sample is None:
            self.angles[:] = self.variance[:] = self.weighted_variance = 0.0
            return
        centre = (np.reshape(sample.modelled, (2, 3)) @ triad(sample)).ravel().tolist()
        pairs = [centre, *(_solve(used, sample) for used in _METHODS)]
        angles = _euler_angles(np.array([intermediate_frame(pair) for pair in pairs]))
        jacobians = rotation_jacobian(np.array(pairs)) @ _euler_axes(angles)
        # Offsets from TRIAD, so that angles on both sides of ±π count as close.
        offsets = (angles[1:] - angles[0] + math.pi) % math.tau - math.pi
        self.angles = angles[1:]
        self.variance = offsets.var(axis=0)
        self.weighted_variance = _scatter(offsets, _USED * (jacobians[1:] + jacobians[0]) / 2)


def _solve(used: Sequence[int], sample: Sample) -> list[float]:
    """The modelled pair in body axes that reproduces the three components `used`."""
    measured, modelled = sample
    sun_leads = used[1] < 3
    lead, other = (slice(3), slice(3, 6)) if sun_leads else (slice(3, 6), slice(3))
    first, second = measured[lead], measured[other]
    missing = 3 - sum(index % 3 for index in (used[:2] if sun_leads else used[1:]))
    _complete(first, missing, math.hypot(*modelled[lead]))
    known = (used[2] if sun_leads else used[0]) % 3
    _place(second, known, math.hypot(*modelled[other]), first, dot(modelled[:3], modelled[3:]))
    return first + second if sun_leads else second + first


def _complete(vector: list[float], missing: int, length: float) -> None:
    """Replace one component, keeping its sign, so that the vector has this length."""
    rest = vector[missing - 1] ** 2 + vector[missing - 2] ** 2
    vector[missing] = math.copysign(math.sqrt(max(length**2 - rest, 0.0)), vector[missing])


def _place(
    vector: list[float], known: int, length: float, lead: list[float], product: float
) -> None:
    """Replace two components, so that the vector has this length and this product with `lead`.

    In the plane of those two, the length is a circle and the product a line.
    """
    i, j = known - 2, known - 1
    reach = math.hypot(lead[i], lead[j])
    if not reach:  # The known component lies along `lead`, and says nothing of the turn about it.
        return
    cosine, sine = lead[i] / reach, lead[j] / reach
    radius = math.sqrt(max(length**2 - vector[known] ** 2, 0.0))
    along = max(-radius, min((product - lead[known] * vector[known]) / reach, radius))
    across = math.copysign(math.sqrt(radius**2 - along**2), cosine * vector[j] - sine * vector[i])
    vector[i], vector[j] = along * cosine - across * sine, along * sine + across * cosine


def _euler_angles(frames: Array) -> Array:
    """Eq. 2-4. A frame's rows are the intermediate axes in body axes: eq. 13 transposed."""
    x, y, z = frames.swapaxes(0, 1)
    pitch = np.arctan2(-z[:, 0], np.hypot(z[:, 1], z[:, 2]))
    return np.column_stack([np.arctan2(z[:, 1], z[:, 2]), pitch, np.arctan2(y[:, 0], x[:, 0])])


def _euler_axes(angles: Array) -> Array:
    """The body axes about which φ, θ and ψ turn, as the columns of one matrix for each method."""
    (sin_roll, sin_pitch, _), (cos_roll, cos_pitch, _) = np.sin(angles.T), np.cos(angles.T)
    zero = np.zeros(len(angles))
    rows = [
        [zero + 1, zero, -sin_pitch],
        [zero, cos_roll, sin_roll * cos_pitch],
        [zero, -sin_roll, cos_roll * cos_pitch],
    ]
    return np.array(rows).transpose(2, 0, 1)


def _scatter(offsets: Array, jacobians: Array) -> float:
    design, target = jacobians.reshape(-1, 3), (jacobians @ offsets[..., None]).ravel()
    residual = target - design @ np.linalg.lstsq(design, target)[0]
    return float(residual @ residual) / _METHODS_PER_COMPONENT
