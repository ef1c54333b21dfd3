"""Small operations on state-space systems."""

import control
import numpy as np


def is_stable(a: np.ndarray) -> bool:
    """Whether every pole is to the left of the axis by more than rounding."""
    poles = np.linalg.eigvals(a)
    return bool(np.all(poles.real < -1e-11 * np.abs(poles).max(initial=1.0)))


def scaled(system: control.StateSpace, rows: np.ndarray, columns: np.ndarray) -> control.StateSpace:
    """With each output multiplied by its factor in `rows`, and each input by that in `columns`."""
    a, b, c, d = control.ssdata(system)
    return control.ss(a, b * columns, rows[:, None] * c, rows[:, None] * d * columns, dt=0)


def minimal(system: control.StateSpace, tolerance: float = 0.0) -> control.StateSpace:
    """Without the states that the inputs miss or the outputs hide, whatever their units."""
    rows, columns = np.linalg.norm(system.C, axis=1), np.linalg.norm(system.B, axis=0)
    rows, columns = np.where(rows, rows, 1.0), np.where(columns, columns, 1.0)
    return scaled(scaled(system, 1 / rows, 1 / columns).minreal(tolerance), rows, columns)
