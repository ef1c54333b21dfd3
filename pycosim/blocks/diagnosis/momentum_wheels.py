"""Detects and names a fault in a momentum wheel, its tachometer, a gyro or the attitude sensor."""

import math
from collections.abc import Sequence
from operator import sub
from statistics import NormalDist

from pycosim.blocks._checks import require_not_negative, require_one_of, require_positive
from pycosim.blocks.diagnosis._geometric_residuals import (
    FullModel,
    GeometricResiduals,
    Residuals,
    Sample,
    SingularPerturbation,
)
from pycosim.blocks.diagnosis.residual_filter import SampledResidual
from pycosim.components.block import Block, Input, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["MomentumWheelDiagnosis"]

_FAULTS = (
    *(f"{part} {axis}" for part in ("actuator", "tachometer", "gyro") for axis in (1, 2, 3)),
    "attitude sensor",
)
"""The verdicts, numbered from 1."""

_THREE_ARCSECONDS = math.radians(3 / 3600)


class MomentumWheelDiagnosis(Block):
    """Names one of ten faults of a spacecraft on three momentum wheels (Baldi et al. 2017).

    Every residual comes from a `ResidualFilter`. With h = J Ω, wheel torque T and disturbance M:

        r1 to r3    y = Ω       ẏ = −T/J
        r4 to r6    y = I ω     ẏ = T + M − ω × (I ω + h)
        set 1       y = R(q)    ẏ = R(q) [ω×]
        set 2       y = R(q)    ẏ = R(q) [ω̂×]

    ω̂ is propagated by the second line, and corrected by the gyro with `rate_gain`. The "published"
    variant drops T and h from that line (eq. 21) and takes ω̂ from eq. 26; both hold only at rest.
    Column i of R(q) is free of ω_i, and each such group of set 1 is judged by its norm.

    The alarm latches on r1 to r3 or on set 1. The evidence of the next `decision_time` decides:

        wheel i and momentum i over their thresholds     actuator i       fault = i
        wheel i alone                                    tachometer i     3 + i
        no wheel, ρ above its limit                      gyro i of the quietest group     6 + i
        otherwise                                        attitude sensor  10

    where ρ = max|set 1 − set 2| / max|set 1|. Noise alone crosses a threshold with
    `false_alarm_probability` at each sample. The thresholds start √2 higher, while the filters
    still remember the noise of their first sample.
    """

    attitude = Input([1.0, 0, 0, 0], unit="1", description="q, from body to inertial axes")
    rate = Input(shape=3, unit="rad/s", description="ω, as measured")
    wheel_speed = Input(shape=3, unit="rad/s", description="Ω, as measured")
    wheel_torque = Input(shape=3, unit="N.m", description="T: commanded on the body, from now on")
    disturbance = Input(shape=3, unit="N.m", description="M: expected of the environment")

    alarm = Output(False, description="Latched")
    fault = Output(0, type=int, description="The verdict, 1 to 10, or 0 for none yet")
    mismatch = Output(unit="1", description="ρ, from the alarm to the verdict")
    wheel_residual = Output(shape=3, unit="rad/s", description="r1 to r3")
    momentum_residual = Output(shape=3, unit="N.m.s", description="r4 to r6")
    first_set = Output(shape=9, unit="1", description="Of ξ7, 8, 12; 14, 10, 9; 11, 15, 13")
    second_set = Output(shape=9, unit="1", description="Of the same ξ")
    group_norm = Output(shape=3, unit="1", description="Of set 1: free of ω1, ω2, ω3")
    wheel_threshold = Output(unit="rad/s", description="On r1 to r3")
    momentum_threshold = Output(shape=3, unit="N.m.s", description="On r4 to r6")
    group_threshold = Output(unit="1", description="On each group's norm")

    variant = Parameter("default", description='"default" or "published"', tunable=False)
    inertia = Parameter([330.0, 150.0, 140.0], unit="kg.m2", description="Moments I", tunable=False)
    wheel_inertia = Parameter(0.05, unit="kg.m2", description="J, of each flywheel", tunable=False)
    gain = Parameter(0.2, unit="1/s", description="L, of every residual filter", tunable=False)
    rate_gain = Parameter(
        0.1, unit="1/s", description="How fast the gyro corrects ω̂", tunable=False
    )
    attitude_noise = Parameter(
        _THREE_ARCSECONDS,
        unit="rad",
        description="Standard deviation about each axis",
        tunable=False,
    )
    rate_noise = Parameter(
        _THREE_ARCSECONDS, unit="rad/s", description="Standard deviation", tunable=False
    )
    speed_noise = Parameter(
        math.tau / 60, unit="rad/s", description="Standard deviation", tunable=False
    )
    disturbance_error = Parameter(
        0.1, unit="1", description="Share of |M| by which it may be wrong", tunable=False
    )
    false_alarm_probability = Parameter(
        1e-9, unit="1", description="Of each test, at each sample", tunable=False
    )
    decision_time = Parameter(
        3.0, unit="s", description="From the alarm to the verdict", tunable=False
    )
    mismatch_limit = Parameter(
        0.25, unit="1", description="On ρ, in the default variant", tunable=False
    )
    published_mismatch_limit = Parameter(
        0.16, unit="1", description="On ρ, in the published variant", tunable=False
    )

    def setup(self) -> None:
        self._check_parameters()
        design = self.inertia.tolist(), self.wheel_inertia, self.gain, self.period
        self._filters: GeometricResiduals
        if self.variant == "published":
            self._filters = SingularPerturbation(*design)
            self._mismatch_limit = self.published_mismatch_limit
            # Eq. 21 does not know that the wheels cancel the disturbance.
            self._unexplained_share = 1 + self.disturbance_error
        else:
            self._filters = FullModel(*design, self.rate_gain)
            self._mismatch_limit = self.mismatch_limit
            self._unexplained_share = self.disturbance_error

        deviation = SampledResidual(self.gain, self.period).deviation
        normal = -NormalDist().inv_cdf(self.false_alarm_probability / 2)
        # A unit vector's error has two components, so its norm follows Rayleigh's distribution.
        rayleigh = math.sqrt(-2 * math.log(self.false_alarm_probability))
        self._wheel_floor = normal * deviation(self.speed_noise)
        self._momentum_floor = (normal * deviation(self.rate_noise) * self.inertia).tolist()
        self._group_floor = rayleigh * deviation(self.attitude_noise, self.rate_noise)
        self._start_variance = 1.0

        self._deadline = math.inf
        self._wheel_peaks, self._momentum_peaks = [0.0] * 3, [0.0] * 3
        self._group_energy = [0.0] * 3
        self._largest_difference = self._largest_residual = 0.0

    def _check_parameters(self) -> None:
        require_one_of(self, "variant", "default", "published")
        if not 0 < self.false_alarm_probability < 1:
            raise InputError(
                "false_alarm_probability must lie between 0 and 1, "
                f"not {self.false_alarm_probability}."
            )
        require_positive(self, "inertia", "wheel_inertia", "gain", "rate_gain")
        require_positive(self, "attitude_noise", "rate_noise", "speed_noise")
        require_positive(self, "mismatch_limit", "published_mismatch_limit")
        require_not_negative(self, "disturbance_error", "decision_time")

    def initialize(self, t: float) -> None:
        self._set_thresholds(self.disturbance.tolist())

    def step(self, t: float, dt: float) -> None:
        sample = Sample(
            self.attitude.tolist(),
            self.rate.tolist(),
            self.wheel_speed.tolist(),
            self.wheel_torque.tolist(),
            self.disturbance.tolist(),
        )
        residuals = wheels, momentum, first, second = self._filters.step(sample)
        norms = math.hypot(*first[:3]), math.hypot(*first[3:6]), math.hypot(*first[6:])
        self.wheel_residual[:], self.momentum_residual[:] = wheels, momentum
        self.first_set[:], self.second_set[:], self.group_norm[:] = first, second, norms
        self._set_thresholds(sample.disturbance)
        self._start_variance *= math.exp(-2 * self.gain * dt)

        if not self.alarm and (
            max(map(abs, wheels)) > self.wheel_threshold or max(norms) > self.group_threshold
        ):
            self.alarm = True
            self._deadline = t + self.decision_time - dt / 2
        if self.alarm and not self.fault:
            self._gather(residuals, norms)
            if t >= self._deadline:
                verdict = self._cross_check()
                self.fault = _FAULTS.index(verdict) + 1
                self.log(f"{verdict} has failed", "isolation")

    def _set_thresholds(self, disturbance: Sequence[float]) -> None:
        margin = math.sqrt(1 + self._start_variance)
        offset = self._unexplained_share * math.hypot(*disturbance) / self.gain
        self.wheel_threshold = margin * self._wheel_floor
        self.momentum_threshold[:] = [margin * floor + offset for floor in self._momentum_floor]
        self.group_threshold = margin * self._group_floor

    def _gather(self, residuals: Residuals, norms: Sequence[float]) -> None:
        wheels, momentum, first, second = residuals
        for axis, threshold in enumerate(self.momentum_threshold.tolist()):
            wheel, body = abs(wheels[axis]) / self.wheel_threshold, abs(momentum[axis]) / threshold
            self._wheel_peaks[axis] = max(self._wheel_peaks[axis], wheel)
            self._momentum_peaks[axis] = max(self._momentum_peaks[axis], body)
            self._group_energy[axis] += norms[axis] ** 2
        differences = map(abs, map(sub, first, second))
        self._largest_difference = max(self._largest_difference, *differences)
        self._largest_residual = max(self._largest_residual, *map(abs, first))
        if self._largest_residual:
            self.mismatch = self._largest_difference / self._largest_residual

    def _cross_check(self) -> str:
        wheel = max(range(3), key=self._wheel_peaks.__getitem__)
        if self._wheel_peaks[wheel] > 1:
            # A wrong Ω_i reaches the other two axes through ω × h, but never its own.
            return f"{'actuator' if self._momentum_peaks[wheel] > 1 else 'tachometer'} {wheel + 1}"
        if self.mismatch > self._mismatch_limit:
            return f"gyro {min(range(3), key=self._group_energy.__getitem__) + 1}"
        return "attitude sensor"
