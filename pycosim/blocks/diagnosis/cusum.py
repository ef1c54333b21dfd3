"""Page's cumulative-sum test."""

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["Cusum"]


class Cusum(Block):
    """Detects a change in the mean of any of several residuals: a two-sided CUSUM (Page 1954).

    For each channel and at each sample, with ν = max(`drift`, `tolerance`):

        g⁺ ← max(0, g⁺ + r − ν),    g⁻ ← max(0, g⁻ − r − ν)

    The test stops, and `alarm` stays on until `reset`, when a sum exceeds the threshold h. A mean
    μ > ν is found after about h/(μ − ν) samples.
    """

    residual = Input(shape="channels", description="r")
    tolerance = Input(shape="channels", description="The largest healthy mean, if it varies")
    reset = Input(False, description="Clears the sums and the alarm while it is true")

    statistic = Output(shape="channels", description="The greater of g⁺ and g⁻")
    alarm = Output(False, description="A sum has exceeded the threshold")

    drift = Parameter(
        [0.5], shape="channels", description="The least ν of each channel", tunable=False
    )
    threshold = Parameter(5.0, description="h, in the unit of r")

    def setup(self) -> None:
        require_not_negative(self, "drift")
        require_positive(self, "threshold")
        self._drifts = self.drift.tolist()
        self._clear()

    def step(self, t: float, dt: float) -> None:
        if self.reset:
            self._clear()
        elif not self.alarm:
            rises, falls, tolerances = self._rises, self._falls, self.tolerance.tolist()
            for i, residual in enumerate(self.residual.tolist()):
                drift = max(self._drifts[i], tolerances[i])
                # In this order, max passes a NaN on instead of taking it for a healthy sample.
                rises[i] = rise = max(rises[i] + residual - drift, 0.0)
                falls[i] = fall = max(falls[i] - residual - drift, 0.0)
                self.statistic[i] = largest = max(rise, fall)
                if largest > self.threshold:
                    self.alarm = True

    def _clear(self) -> None:
        self._rises = [0.0] * len(self._drifts)
        self._falls = [0.0] * len(self._drifts)
        self.statistic.fill(0.0)
        self.alarm = False
