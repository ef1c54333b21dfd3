"""A sliding-mode observer that reconstructs an unknown input."""

import math

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["SlidingModeObserver"]


class SlidingModeObserver(Block):
    """Reconstructs d in J ẏ = u + d, for each channel, from the injection that keeps ŷ on y.

        dŷ/dt = u/J + v,    v = W e + M atan(e/width),    e = y − ŷ
        disturbance = lag(J v)                      (Abauzit and Marzat 2013, eq. 3.9 and 3.10)

    Within `width` it is a linear observer with the pole −(W + M/width). As `width` shrinks it
    slides, for any |d| < J M π/2. A correction never carries ŷ past y, so it does not chatter.

    `error` is J e: for a body, momentum that nothing explains. If |d| ≤ `uncertainty`, then
    |disturbance| ≤ `tolerance` but for noise, as long as the observer stays within `width`.
    """

    measurement = Input(shape="channels", description="y")
    known_input = Input(shape="channels", description="u, on average since the last sample")
    uncertainty = Input(shape="channels", description="A bound on d while the plant is healthy")
    enabled = Input(True, description="While it is false, ŷ is y and the outputs are zero")

    error = Output(shape="channels", description="J (y − ŷ), before this sample's correction")
    disturbance = Output(shape="channels", description="The estimate of d")
    tolerance = Output(shape="channels", description="uncertainty, lagged as disturbance is")

    inertia = Parameter([1.0], shape="channels", description="J", tunable=False)
    switching_gain = Parameter(1.0, description="M, in the unit of y per second", tunable=False)
    linear_gain = Parameter(0.0, unit="1/s", description="W", tunable=False)
    width = Parameter(1.0, description="Of the boundary layer, in the unit of y", tunable=False)
    time_constant = Parameter(0.0, unit="s", description="Of the lag; 0 for none", tunable=False)

    def setup(self) -> None:
        require_positive(self, "inertia", "switching_gain", "width")
        require_not_negative(self, "linear_gain", "time_constant")
        self._inertias = self.inertia.tolist()
        self._channels: list[list[float]] = []  # ŷ, d̂, and the bound before and after the lag.
        self._interval = self.period

    def step(self, t: float, dt: float) -> None:
        if self._channels and self.enabled:
            self._follow(self._interval)
        else:
            self._channels = [[measured, 0.0, 0.0, 0.0] for measured in self.measurement.tolist()]
            for output in (self.error, self.disturbance, self.tolerance):
                output.fill(0.0)
        self._interval = dt

    def _follow(self, dt: float) -> None:
        linear, switching, width = self.linear_gain * dt, self.switching_gain * dt, self.width
        share = min(1.0, linear + switching / width)
        fresh = -math.expm1(-dt / self.time_constant) if self.time_constant else 1.0
        measured, known = self.measurement.tolist(), self.known_input.tolist()
        uncertainty = self.uncertainty.tolist()
        for i, channel in enumerate(self._channels):
            (estimate, disturbance, bound, tolerance), inertia = channel, self._inertias[i]
            estimate += dt * known[i] / inertia
            error = measured[i] - estimate
            correction = linear * error + switching * math.atan(error / width)
            if abs(correction) > abs(error):
                correction = error
            disturbance += fresh * (inertia * correction / dt - disturbance)
            bound += share * (uncertainty[i] - bound)
            tolerance += fresh * (bound - tolerance)
            channel[:] = estimate + correction, disturbance, bound, tolerance
            self.error[i] = inertia * error
            self.disturbance[i] = disturbance
            self.tolerance[i] = tolerance
