"""Least-squares attitude fits to two measured vectors, with and without some of their components.

A fit is held as the modelled pair turned into body axes: six numbers, in units of the noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from pycosim.blocks._rotations import cross, dot
from pycosim.blocks.diagnosis._vector_pair import (
    Array,
    Sample,
    intermediate_frame,
    rotation_jacobian,
)

_MAX_ITERATIONS = 40
_IDENTITY = np.eye(3)


def joint_residual(sample: Sample) -> list[float]:
    """Measured less fitted, for the attitude that best fits all six components (Wahba's problem).

    The best fit lies in the plane of the measured pair, so one angle is left, and it has a closed
    form. Vectors of that plane are complex numbers here, with the real axis along the sun.
    """
    measured, modelled = sample
    sun, field = _in_own_plane(measured)
    sun_model, field_model = _in_own_plane(modelled)
    turn = sun * sun_model + field * field_model.conjugate()
    turn = turn / abs(turn) if turn else 1
    s, m = sun - turn * sun_model, field - turn * field_model
    (x1, x2, x3), _, (z1, z2, z3) = intermediate_frame(measured)
    return [
        *(s.real * z1 + s.imag * x1, s.real * z2 + s.imag * x2, s.real * z3 + s.imag * x3),
        *(m.real * z1 + m.imag * x1, m.real * z2 + m.imag * x2, m.real * z3 + m.imag * x3),
    ]


def _in_own_plane(pair: Sequence[float]) -> tuple[float, complex]:
    first, second = pair[:3], pair[3:]
    length = math.hypot(*first)
    if not length:
        return 0.0, complex(second[2], math.hypot(second[0], second[1]))
    return length, complex(dot(first, second), math.hypot(*cross(first, second))) / length


def triad(sample: Sample) -> Array:
    """The matrix that turns modelled row vectors into body axes, trusting the sun's direction."""
    measured, modelled = (np.array(intermediate_frame(pair)) for pair in sample)
    attitude: Array = modelled.T @ measured
    return attitude


def partial_residuals(samples: Sequence[Sample], used: Array, prior: Array) -> Array:
    """Residuals by sample, row of `used` and component; zero where that row leaves one out.

    Each is the better of two fits: one starts from TRIAD, and one from the attitude `prior`.
    """
    measured, modelled = np.array(samples).swapaxes(0, 1)
    attitudes = np.array([[triad(sample) for sample in samples], [prior] * len(samples)])
    starts = (modelled.reshape(-1, 2, 3) @ attitudes).reshape(2, -1, 1, 6)
    residuals = _descend(starts.repeat(len(used), axis=2), measured[:, None], used)
    costs = np.vecdot(residuals, residuals)
    better: Array = np.where((costs[0] <= costs[1])[..., None], residuals[0], residuals[1])
    return better


def _descend(fit: Array, measured: Array, used: Array) -> Array:
    """Damped Gauss-Newton (Levenberg) on all fits at once. Returns their residuals."""
    residual: Array = used * (measured - fit)
    cost = np.vecdot(residual, residual)
    # Damping is scaled by the information that the vectors hold, the square of their length.
    scale = np.vecdot(fit, fit)
    damping = np.full(cost.shape, 1e-6)
    for _ in range(_MAX_ITERATIONS):
        jacobian = rotation_jacobian(fit)
        weighted = jacobian.mT * used[:, None]
        normal = weighted @ jacobian + (damping * scale)[..., None, None] * _IDENTITY
        trial = _turn(fit, jacobian, np.linalg.solve(normal, weighted @ residual[..., None]))
        trial_residual = used * (measured - trial)
        trial_cost = np.vecdot(trial_residual, trial_residual)
        gain = cost - trial_cost
        better = gain > 0
        fit = np.where(better[..., None], trial, fit)
        residual = np.where(better[..., None], trial_residual, residual)
        cost = np.minimum(cost, trial_cost)
        if (np.abs(gain) < 1e-3 * (1 + cost)).all():
            break
        damping = np.where(better, np.maximum(damping / 3, 1e-10), damping * 10)
    return residual


def _turn(fit: Array, jacobian: Array, step: Array) -> Array:
    """`fit` turned by `step`, through the Cayley transform: an exact rotation at any size."""
    once = (jacobian @ step)[..., 0]
    twice = (rotation_jacobian(once) @ step)[..., 0]
    turned: Array = fit + (once + twice / 2) / (1 + (step * step).sum(axis=-2) / 4)
    return turned
