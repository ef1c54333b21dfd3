"""The geometry of a set of thrusters, as the blocks that command or watch them take it."""

import numpy as np
from numpy.typing import NDArray

from pycosim.blocks._checks import unit_rows
from pycosim.components.block import Block, Parameter
from pycosim.support.errors import InputError

_CLUSTERS = ((-1.0, -1.0, -1.25), (-1.0, 1.0, -1.25), (-1.0, 1.0, 1.25), (-1.0, -1.0, 1.25))
_CANT = 3**0.5
_POSITIONS = _CLUSTERS + tuple(cluster for cluster in _CLUSTERS for _ in range(2))
_DIRECTIONS = ((1.0, 0.0, 0.0),) * 4 + tuple(
    (-1.0, _CANT * y, _CANT * z)
    for y, z in ((0, 1), (1, 0), (-1, 0), (0, 1), (0, -1), (-1, 0), (1, 0), (0, -1))
)


class ThrusterLayout(Block):
    """Where the thrusters are and which way they push; by default as in the `thrusters` family."""

    positions = Parameter(
        _POSITIONS,
        shape=("thrusters", 3),
        unit="m",
        description="From the centre of mass, one a row",
        tunable=False,
    )
    directions = Parameter(
        _DIRECTIONS,
        shape=("thrusters", 3),
        unit="1",
        description="Of the force on the body, one a row, of any length",
        tunable=False,
    )

    def _unit_effects(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The force dᵢ and the torque d_Tᵢ of a unit thrust, one thruster a row."""
        forces = unit_rows(self, "directions")
        torques = np.cross(self.positions, forces)
        if not np.isfinite(torques).all():
            raise InputError("positions must be finite.")
        return forces, torques
