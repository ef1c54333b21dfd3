"""The geometry of a cluster of wheels, as the blocks that command or watch it take it."""

from pycosim.components.block import Block, Parameter


class WheelLayout(Block):
    """The wheels' spin axes; by default as in the `reaction-wheels` family."""

    wheel_axes = Parameter(
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 1.0, 1.0]],
        shape=("wheels", 3),
        unit="1",
        description="In body axes, one a row, of any length",
        tunable=False,
    )
