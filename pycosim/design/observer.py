"""Observers: the frame of the residual generators, and of estimators with known inputs."""

from contextlib import suppress

import control
import numpy as np

from pycosim.design.diagram import Diagram, coefficients
from pycosim.design.problem import Problem
from pycosim.design.systems import is_stable, minimal
from pycosim.support.errors import InputError

NOISELESS = (
    "each measured output needs noise that is not zero at high frequency. "
    "Give it some under [measurements], or give its weight a 'floor'."
)
_NEGLIGIBLE = 1e-9  # Linearised models carry modes that only rounding ties to the rest.


class Observed:
    """A problem without controls, seen through an observer of gain L.

    With ẋ = A x + B w + Bk k and sensed readings y = C x + D w + Dk k, the error x̃ = x − x̂
    follows (A − L C) x̃ + (B − L D) w. That is free of the known inputs k, and stable even when
    the plant is not.

    So that solvers meet numbers near 1 whatever the units, each reading is in units of its
    `noise`, and the states are those in which the Kalman filter's error has unit covariance.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._outputs = [*problem.targets, *problem.sensed]
        self._width, self._height = width, height = len(problem.disturbances), len(problem.targets)
        system = problem.diagram.realize([*problem.disturbances, *problem.known], self._outputs)
        a, b, c, d = control.ssdata(minimal(system, _NEGLIGIBLE))
        if not len(a):
            raise InputError("there are no dynamics between the inputs and the measurements.")
        self.noise = np.linalg.norm(d[height:, :width], axis=1)
        if not self.noise.all():
            raise InputError(NOISELESS)
        units = np.r_[np.ones(height), self.noise][:, None]
        c, d = c / units, d / units
        root = _kalman_error(a, b[:, :width], c[height:])
        self._system = system = control.ss(
            np.linalg.solve(root, a @ root), np.linalg.solve(root, b), c @ root, d
        )
        self.a, self.b = system.A, system.B[:, :width]
        self.target_c, self.c = np.split(system.C, [height])
        self.target_d, self.d = np.split(system.D[:, :width], [height])

    def stabilizing_gain(self) -> np.ndarray:
        """Zero, or the Kalman gain. Which does not matter, as the filter after it can undo it."""
        return np.asarray(self.c.T * (not is_stable(self.a)))

    def error_diagram(self, gain: np.ndarray) -> Diagram:
        """Here each target and sensed reading stands for what the observer misses of it."""
        system, diagram = self._system, Diagram()
        errors = control.ss(
            self.a - gain @ self.c, self.b - gain @ self.d, system.C, system.D[:, : self._width]
        )
        diagram.add(errors, self._problem.disturbances, self._outputs)
        return diagram

    def filter(self, gain: np.ndarray, correction: control.StateSpace) -> control.StateSpace:
        """From the readings to the observer's targets plus `correction` × (y − ŷ) / noise."""
        problem, system, height = self._problem, self._system, self._height
        known = coefficients([{name: 1.0} for name in problem.known], problem.readings)
        sensed = coefficients([{name: 1.0} for name in problem.sensed], problem.readings)
        direct = system.D[:, self._width :] @ known
        innovation = sensed / self.noise[:, None] - direct[height:]
        observer = control.ss(
            self.a - gain @ self.c,
            system.B[:, self._width :] @ known + gain @ innovation,
            np.vstack([self.target_c, -self.c]),
            np.vstack([direct[:height], innovation]),
        )
        combination = control.ss(
            correction.A,
            np.hstack([np.zeros((correction.nstates, height)), correction.B]),
            correction.C,
            np.hstack([np.eye(height), correction.D]),
            dt=0,
        )
        return combination * observer


def _kalman_error(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """A square root of the error's covariance. Modes that nothing disturbs get a little noise."""
    for share in (1e-18, 1e-12, 1e-6):
        process = b @ b.T + share * (np.sum(b**2) or 1.0) * np.eye(len(a))
        with suppress(ArithmeticError, ValueError):
            covariance = control.care(a.T, c.T, process, np.eye(len(c)))[0]
            if is_stable(a - covariance @ c.T @ c):
                return np.linalg.cholesky(covariance)
    raise InputError(
        "no observer is stable. Measure each unstable or integrating mode of the plant."
    )
