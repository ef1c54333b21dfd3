"""From the outputs of a fault filter to the size of the fault, and an alarm."""

import math
from collections import deque

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["ParametricFaultEstimator", "ThresholdDetector"]


class _SmoothedAlarm(Block):
    """Smooths a figure, and raises an alarm while it is large."""

    estimate = Output(description="The smoothed figure")
    alarm = Output(False, description="Rises above the threshold, and falls below half of it")

    time_constant = Parameter(0.1, unit="s", description="Of the smoothing; 0 for none")
    threshold = Parameter(0.03, description="On the magnitude of the estimate")

    def setup(self) -> None:
        require_positive(self, "threshold")
        require_not_negative(self, "time_constant")

    def _follow(self, figure: float, dt: float) -> None:
        memory = math.exp(-dt / self.time_constant) if self.time_constant > 0 else 0.0
        self.estimate = figure + memory * (self.estimate - figure)
        self.alarm = abs(self.estimate) > (self.threshold / 2 if self.alarm else self.threshold)


class ThresholdDetector(_SmoothedAlarm):
    """Raises an alarm while a residual, smoothed by a first-order lag, is over a threshold."""

    residual = Input(description="Zero, but for noise, while the plant is healthy")

    def step(self, t: float, dt: float) -> None:
        self._follow(self.residual, dt)


class ParametricFaultEstimator(_SmoothedAlarm):
    """Estimates δ in f = δ z from estimates of f and z (Soltani 2008, section A.4).

        estimate = lag(sign(mean f̂) ‖f̂‖ / (sign(mean ẑ) ‖ẑ‖))

    The means and norms are over the last `window` samples. A fault in a part that is idle has no
    effect to see, so the estimate is held while the RMS of ẑ is not above `min_excitation`.
    """

    effect = Input(description="f̂: what the fault adds to the plant")
    excitation = Input(description="ẑ: the signal that the faulty parameter multiplies")

    window = Parameter(5, description="Samples", tunable=False)
    min_excitation = Parameter(0.0, description="In the unit of ẑ")

    def setup(self) -> None:
        super().setup()
        require_positive(self, "window")
        require_not_negative(self, "min_excitation")
        self._effects: deque[float] = deque(maxlen=self.window)
        self._excitations: deque[float] = deque(maxlen=self.window)

    def step(self, t: float, dt: float) -> None:
        effects, excitations = self._effects, self._excitations
        effects.append(self.effect)
        excitations.append(self.excitation)
        size = math.hypot(*excitations)
        if size > self.min_excitation * math.sqrt(len(excitations)):
            sign = sum(effects) * sum(excitations)
            self._follow(math.copysign(math.hypot(*effects) / size, sign), dt)
