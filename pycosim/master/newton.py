"""Solving r(x) = 0 for coupling values, where each evaluation of r is dear."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pycosim.support.errors import SimulationError

TOLERANCE = 1e-10
# An FMU's own integrator, or single precision, can keep the residual from ever getting smaller.
_TOLERANCE_IF_STALLED = 1e-6
_MAX_ITERATIONS = 50
_PERTURBATION = 1e-5
_FLATTEST = 1e-9

Residual = Callable[[np.ndarray], np.ndarray]


class NoConvergenceError(Exception):
    def naming(self, loop: str, time: float) -> SimulationError:
        return SimulationError(
            f"The {loop} does not converge at t = {time} s: {self}. Check that it has a solution, "
            "give its inputs better start values, shorten the step, or put a state into it."
        )


class Newton:
    """Damped Newton steps with Broyden's (1965) updates.

    The Jacobian stays in `state[name]` between solves, and is made afresh when it stops helping.
    """

    def __init__(self, state: dict[str, Any], name: str, tolerance: float | None = None) -> None:
        self._state, self._name, self._tolerance = state, name, tolerance or TOLERANCE

    def solve(
        self, residual: Residual, x: np.ndarray, exact: Callable[[], np.ndarray] | None = None
    ) -> None:
        """On return, `residual` was last called at the solution.

        `exact` gives the Jacobian at the point where `residual` was last called.
        """
        r, fresh = residual(x), False
        jacobian = self._state.pop(self._name, None)
        for _ in range(_MAX_ITERATIONS):
            scale = _scale(x, r)
            if not np.isfinite(r).all():
                break
            if (np.abs(r) <= self._tolerance * scale).all():
                self._state[self._name] = jacobian
                return
            nearly = (np.abs(r) <= _TOLERANCE_IF_STALLED * scale).all()
            if jacobian is None:
                jacobian, fresh = exact() if exact else _differences(residual, x, r), True
            jacobian = np.asarray(jacobian)
            if found := _descend(residual, x, r, jacobian, 20 if fresh and not nearly else 1):
                step, new_r = found
                weighted = step / scale**2
                mismatch = new_r - r - jacobian @ step
                jacobian = jacobian + np.outer(mismatch, weighted / (step @ weighted))
                x, r, fresh = x + step, new_r, False
            elif not fresh:
                jacobian, r = None, residual(x)
            elif nearly:
                residual(x)
                self._state[self._name] = jacobian
                return
            else:
                break
        raise NoConvergenceError(f"a mismatch of {np.abs(r).max():.3g} remains")


def _descend(
    residual: Residual, x: np.ndarray, r: np.ndarray, jacobian: np.ndarray, tries: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The Newton step, halved until it reduces the residual, and that residual."""
    scale = _scale(x, r)
    scaled = jacobian * scale / scale[:, None]
    # Rounding must not pass for a slope, or a loop with no solution "converges" far away.
    if not _FLATTEST < (steepest := np.abs(scaled).max()) < np.inf:
        return None
    step = np.linalg.lstsq(scaled, -r / scale, rcond=_FLATTEST / max(steepest, 1.0))[0] * scale
    for damping in 0.5 ** np.arange(tries):
        new_r = residual(x + damping * step)
        if np.linalg.norm(new_r / scale) < (1 - 1e-4 * damping) * np.linalg.norm(r / scale):
            return damping * step, new_r
    return None


def _scale(x: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The size of each unknown, with a floor so that one passing through zero can converge."""
    size: np.ndarray = np.maximum(np.abs(x), np.abs(x + r))
    floor = max(1e-3 * min(float(size.max(initial=0.0)), 1.0), 1e-6)
    return size.clip(min=floor)


def _differences(residual: Residual, x: np.ndarray, r: np.ndarray) -> np.ndarray:
    steps = np.diag(_PERTURBATION * _scale(x, r))
    return np.column_stack([(residual(x + step) - r) / step.sum() for step in steps])
