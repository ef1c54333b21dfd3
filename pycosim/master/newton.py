"""Solving r(x) = 0 for coupling values, where each evaluation of r is dear."""

from collections.abc import Callable

import numpy as np

MAX_ITERATIONS = 50
_PERTURBATION = 1e-7


class NoConvergenceError(Exception):
    """Its argument is the largest remaining residual."""


class Newton:
    """Damped Newton steps with Broyden's (1965) updates, which keeps its Jacobian between solves.

    A fresh Jacobian is made only when the old one stops helping.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.jacobian: np.ndarray | None = None

    def solve(
        self,
        residual: Callable[[np.ndarray], np.ndarray],
        x: np.ndarray,
        exact_jacobian: Callable[[], np.ndarray] | None = None,
    ) -> None:
        """On return, `residual` was last called at the solution.

        `exact_jacobian` gives the Jacobian where `residual` was last called.
        """
        r = residual(x)
        fresh = False
        for _ in range(MAX_ITERATIONS):
            scale = _scale(x, r)
            if (np.abs(r) <= self.tolerance * scale).all():
                return
            if self.jacobian is None:
                self.jacobian = exact_jacobian() if exact_jacobian else _differences(residual, x, r)
                fresh = True
            if not np.isfinite(self.jacobian).all():
                break
            scaled = self.jacobian * scale / scale[:, None]
            change = np.linalg.lstsq(scaled, -r / scale, rcond=1e-12)[0] * scale
            for damping in 0.5 ** np.arange(20 if fresh else 1):
                step = damping * change
                new_r = residual(x + step)
                if np.linalg.norm(new_r / scale) < (1 - 1e-4 * damping) * np.linalg.norm(r / scale):
                    weighted = step / scale**2
                    mismatch = new_r - r - self.jacobian @ step
                    self.jacobian = self.jacobian + np.outer(mismatch, weighted / (step @ weighted))
                    x, r, fresh = x + step, new_r, False
                    break
            else:
                if fresh:
                    break
                self.jacobian, r = None, residual(x)
        self.jacobian = None
        raise NoConvergenceError(float(np.abs(r).max()))


def _scale(x: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The size of each unknown, with a floor so that one passing through zero can converge."""
    size: np.ndarray = np.maximum(np.abs(x), np.abs(x + r))
    return np.maximum(size, max(1e-3 * min(float(size.max(initial=0.0)), 1.0), 1e-6))


def _differences(
    residual: Callable[[np.ndarray], np.ndarray], x: np.ndarray, r: np.ndarray
) -> np.ndarray:
    steps = np.diag(_PERTURBATION * _scale(x, r))
    return np.column_stack([(residual(x + step) - r) / step.sum() for step in steps])
