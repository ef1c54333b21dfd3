"""Observers: the frame of the residual generators, and of estimators with known inputs."""

import control
import numpy as np
from scipy.linalg import solve_continuous_are

from pycosim.design.diagram import Diagram, coefficients
from pycosim.design.problem import Problem
from pycosim.support.errors import InputError


class Observed:
    """A problem without controls, seen through an observer of gain L.

    With ẋ = A x + B w + Bk k and sensed readings y = C x + D w + Dk k, the error x̃ = x − x̂
    follows (A − L C) x̃ + (B − L D) w. That is free of the known inputs k, and stable even when
    the plant is not.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._outputs = [*problem.targets, *problem.sensed]
        system = problem.diagram.realize([*problem.disturbances, *problem.known], self._outputs)
        self._system = system = system.minreal()
        self._width, self._height = len(problem.disturbances), len(problem.targets)
        self.a, self.b = system.A, system.B[:, : self._width]
        self.c, self.d = system.C[self._height :], system.D[self._height :, : self._width]
        self.target_c = system.C[: self._height]
        self.target_d = system.D[: self._height, : self._width]

    def stabilizing_gain(self) -> np.ndarray:
        """A Kalman gain. Which one does not matter, as the filter after it can undo it."""
        if is_stable(self.a):
            return np.zeros(self.c.T.shape)
        process = self.b @ self.b.T + 1e-6 * np.sum(self.b**2) * np.eye(len(self.a))
        try:
            covariance = solve_continuous_are(self.a.T, self.c.T, process, self.d @ self.d.T)
            return np.linalg.solve(self.d @ self.d.T, self.c @ covariance).T
        except (ValueError, np.linalg.LinAlgError):
            raise InputError(
                "no observer is stable. Measure each unstable or integrating mode of the plant, "
                "and give each measured output some noise."
            ) from None

    def error_diagram(self, gain: np.ndarray) -> Diagram:
        """Here each target and sensed reading stands for what the observer misses of it."""
        system, diagram = self._system, Diagram()
        errors = control.ss(
            self.a - gain @ self.c, self.b - gain @ self.d, system.C, system.D[:, : self._width]
        )
        diagram.add(errors, self._problem.disturbances, self._outputs)
        return diagram

    def filter(self, gain: np.ndarray, correction: control.StateSpace) -> control.StateSpace:
        """From the readings to the observer's targets plus `correction` × (y − ŷ)."""
        problem, system, height = self._problem, self._system, self._height
        known = coefficients([{name: 1.0} for name in problem.known], problem.readings)
        sensed = coefficients([{name: 1.0} for name in problem.sensed], problem.readings)
        direct = system.D[:, self._width :] @ known
        innovation = sensed - direct[height:]
        observer = control.ss(
            self.a - gain @ self.c,
            system.B[:, self._width :] @ known + gain @ innovation,
            np.vstack([system.C[:height], -self.c]),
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


def is_stable(a: np.ndarray) -> bool:
    """Whether every pole is to the left of the axis by more than rounding."""
    poles = np.linalg.eigvals(a)
    return bool(np.all(poles.real < -1e-11 * max(1.0, *abs(poles), 0.0)))
