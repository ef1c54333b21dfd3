"""A momentum balance over many window lengths at once."""

import numpy as np

from pycosim.blocks._checks import require_positive
from pycosim.blocks._rotations import Vector
from pycosim.blocks.diagnosis._rate_monitor import RateMonitor
from pycosim.components.block import Parameter

__all__ = ["WindowTest"]


class WindowTest(RateMonitor):
    """Detects a torque that was not commanded, by balancing angular momentum over many windows.

    With y the measured rate, g = u − y × (I₀ y + h₀) and Δ the change over a window, axis i alarms
    when, in any window that ends now,

        |I₀ᵢ Δyᵢ − ∫gᵢ| > 2 n I₀ᵢ + ΔI Σⱼ(|Δyⱼ| + 2n) + ∫eᵢ

    where eᵢ bounds the disturbance and the error of the gyroscopic term. Short windows catch a
    large fault quickly and long ones a small fault at all. While the spacecraft keeps within its
    bounds, an axis alarms only for a fault on that very axis.
    """

    windows = Parameter(24, description="How many lengths, spaced geometrically", tunable=False)
    longest_window = Parameter(20.0, unit="s", description="Its length", tunable=False)

    def setup(self) -> None:
        super().setup()
        require_positive(self, "windows", "longest_window")
        longest = max(1, round(self.longest_window / self.period))
        lags = np.unique(np.geomspace(longest, 1, self.windows).round().astype(np.intp))
        # A ring of samples. Its columns: I₀ y − ∫g, then y, then ∫e.
        self._history = np.zeros((longest + 1, 9))
        self._window_starts = np.arange(longest + 1)[:, None] - lags
        self._newest = 0
        self._integrals = (0.0,) * 6

        # Weights that turn the columns' changes into three residuals and three thresholds.
        self._weights = np.zeros((6, 9))
        self._weights[:3, :3] = self._weights[3:, 6:] = np.eye(3)
        self._weights[3:, 3:6] = self.inertia_tolerance
        noise_floor = 2 * self.noise_bound * (self.inertia + 3 * self.inertia_tolerance)
        self._noise_floor = np.repeat(noise_floor[:, None], len(lags), axis=1)
        self._changes = np.zeros((len(lags), 9))
        self._sides = np.zeros((6, len(lags)))

    def _restart(self, rate: list[float]) -> None:
        # Until the ring has filled, a window that reaches back too far starts at this sample.
        self._history[:] = [*(self.inertia * rate), *rate, 0.0, 0.0, 0.0]
        self._integrals = (0.0,) * 6

    def _judge(self, rate: list[float], torque: Vector, bound: Vector, dt: float) -> None:
        (x, y, z), (ix, iy, iz) = rate, self._moments
        gx, gy, gz, ex, ey, ez = self._integrals
        gx, gy, gz = gx + dt * torque[0], gy + dt * torque[1], gz + dt * torque[2]
        ex, ey, ez = ex + dt * bound[0], ey + dt * bound[1], ez + dt * bound[2]
        self._integrals = gx, gy, gz, ex, ey, ez

        history, changes, sides = self._history, self._changes, self._sides
        newest = self._newest = (self._newest + 1) % len(history)
        history[newest] = ix * x - gx, iy * y - gy, iz * z - gz, x, y, z, ex, ey, ez
        history.take(self._window_starts[newest], 0, changes, "wrap")
        changes -= history[newest]
        self._weights.dot(np.abs(changes, changes).T, sides)
        residuals, thresholds = sides[:3], sides[3:]
        thresholds += self._noise_floor
        residuals /= thresholds
        np.maximum.reduce(residuals, 1, None, self.ratio)
