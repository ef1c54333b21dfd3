"""Norms measured on a frequency sweep, sharing nothing with the Riccati and LMI solvers."""

from collections.abc import Callable

import control
import numpy as np
import slycot
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

Response = Callable[[np.ndarray], np.ndarray]  # Frequencies to a stack of complex matrices.
Blocks = list[tuple[int, int]]  # The rows and columns of a response that each full block joins.


def frequency_response(system: control.StateSpace, frequencies: np.ndarray) -> np.ndarray:
    shifted = 1j * frequencies[:, None, None] * np.eye(system.nstates) - system.A
    return np.asarray(system.C @ np.linalg.solve(shifted, system.B[None]) + system.D)


def closed_loop(
    plant: control.StateSpace, filter: control.StateSpace, frequencies: np.ndarray
) -> np.ndarray:
    """The response of the standard plant with `filter` across its last inputs and outputs."""
    rows, columns = plant.noutputs - filter.ninputs, plant.ninputs - filter.noutputs
    p, k = frequency_response(plant, frequencies), frequency_response(filter, frequencies)
    loop = np.eye(filter.ninputs) - p[:, rows:, columns:] @ k
    readings = np.linalg.solve(loop, p[:, rows:, :columns])
    return np.asarray(p[:, :rows, :columns] + p[:, :rows, columns:] @ k @ readings)


def leakage(
    plant: control.StateSpace, filter: control.StateSpace, known: slice, frequencies: np.ndarray
) -> float:
    """What an estimator's error keeps of `known` inputs, as a share of the terms that cancel."""
    rows, columns = plant.noutputs - filter.ninputs, plant.ninputs - filter.noutputs
    p, k = frequency_response(plant, frequencies), frequency_response(filter, frequencies)
    direct, weights, readings = p[:, :rows, known], p[:, :rows, columns:], p[:, rows:, known]
    left = abs(direct + weights @ k @ readings).max(axis=0)
    terms = (abs(direct) + abs(weights) @ abs(k) @ abs(readings)).max(axis=0)
    return float(np.max(left / np.where(terms, terms, 1.0), initial=0))


def sweep(*systems: control.StateSpace, beyond: float, per_decade: int) -> np.ndarray:
    """Frequencies from `beyond` decades below the systems' poles to as far above them."""
    corners = np.abs(np.concatenate([system.poles() for system in systems]))
    corners = corners[corners > 1e-7 * corners.max(initial=0)]
    low, high = np.log10([corners.min(), corners.max()]) if corners.size else (0.0, 0.0)
    count = round((high - low + 2 * beyond) * per_decade)
    return np.logspace(low - beyond, high + beyond, count)


def peak(response: Response, frequencies: np.ndarray, blocks: Blocks | None = None) -> float:
    """The H∞ norm; or, given `blocks`, the peak of the upper bound of μ."""

    def size(at: np.ndarray) -> np.ndarray:
        if blocks is None:
            return np.asarray(np.linalg.norm(response(at), 2, axis=(1, 2)))
        return np.array([structured_bound(matrix, blocks)[0] for matrix in response(at)])

    sizes = size(frequencies)
    around = np.clip(np.argmax(sizes) + np.array([-1, 1]), 0, len(sizes) - 1)
    top = minimize_scalar(lambda w: -size(np.array([w]))[0], bounds=frequencies[around])
    return float(max(sizes.max(), -top.fun))


def h2_norm(response: Response, frequencies: np.ndarray) -> float:
    """Of the strictly proper part, which is flat below the sweep and falls as 1/ω above it."""
    direct = response(frequencies[-1:] * 1e6)

    def power(log_frequency: float) -> float:
        at = np.exp([log_frequency])
        return float(np.sum(np.abs(response(at) - direct) ** 2) * at[0])

    low, high = np.log(frequencies[[0, -1]])
    within = quad(power, low, high, epsabs=0, epsrel=1e-6, limit=500)[0]
    return float(np.sqrt((power(low) + within + power(high)) / np.pi))


def structured_bound(matrix: np.ndarray, blocks: Blocks) -> tuple[float, np.ndarray]:
    """The upper bound of μ for full complex blocks, and each block's scale, the last being 1."""
    sizes = np.max(blocks, axis=1)
    starts = np.cumsum(sizes) - sizes
    rows, columns = (
        np.concatenate([start + np.arange(n) for start, n in zip(starts, counts, strict=True)])
        for counts in np.transpose(blocks)
    )
    square = np.zeros((sizes.sum(), sizes.sum()), complex)  # SLICOT takes only square blocks.
    square[np.ix_(rows, columns)] = matrix[: len(rows), : len(columns)]
    bound, scales, _, _ = slycot.ab13md(square, sizes, np.full(len(sizes), 2))
    return float(bound), scales[starts] / scales[-1]
