"""The geometry of a cluster of wheels, as the blocks that command or watch it take it."""

import numpy as np
from numpy.typing import NDArray

from pycosim.support.errors import InputError

THREE_AND_A_SPARE = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (1.0, 1.0, 1.0))


def unit_axes(wheel_axes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each row, scaled to unit length."""
    lengths = np.linalg.norm(wheel_axes, axis=1, keepdims=True)
    if not np.all(lengths > 0):
        raise InputError("wheel_axes has a row of zeros. Give each wheel a direction.")
    return np.asarray(wheel_axes / lengths)
