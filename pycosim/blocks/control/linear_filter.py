"""The block that runs a designed filter or controller."""

from pycosim.blocks.filter_file import Filter, SampledFilter
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["LinearFilter"]


class LinearFilter(Block):
    """A controller, estimator or residual generator from a file that `pycosim design` wrote.

        ẋ = A x + B (u − u₀),   y = y₀ + C x + D (u − u₀)

    It is discretised at the block's period by Tustin's rule, and starts at rest at the design's
    operating point (u₀, y₀). The file names the elements of `u` and `y`.
    """

    filter = Parameter("", description="The filter file", tunable=False)
    inputs = Parameter(1, description="How many inputs the filter has")
    outputs = Parameter(1, description="How many outputs the filter has")
    u = Input(shape="inputs", description="The design's measurements, in its order and units")
    y = Output(shape="outputs", description="Its controls, then its estimates; or its residuals")

    def setup(self) -> None:
        designed = Filter.read(self.filter)
        if (self.inputs, self.outputs) != (len(designed.inputs), len(designed.outputs)):
            raise InputError(
                f"{self.filter} turns {', '.join(designed.inputs)} into "
                f"{', '.join(designed.outputs)}. Set the parameters "
                f"inputs = {len(designed.inputs)} and outputs = {len(designed.outputs)}."
            )
        self._sampled = SampledFilter(designed, self.period)

    def initialize(self, t: float) -> None:
        self.y = self._sampled.preview(self.u)

    def step(self, t: float, dt: float) -> None:
        self.y = self._sampled.step(self.u)
