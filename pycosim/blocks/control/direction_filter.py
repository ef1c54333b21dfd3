"""The Kalman filter that keeps an antenna's target while its beam sensor cannot."""

import math

import numpy as np

from pycosim.blocks import _gimbal
from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.blocks._rotations import (
    Quaternion,
    compose,
    from_rotation_vector,
    to_body,
    to_reference,
)
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["DirectionFilter"]


class DirectionFilter(Block):
    """Extended Kalman filter for a base's attitude to a fixed target, and for its gyros' bias.

        q̇ = ½ q ⊗ (measured_rate + gyro_lag × d(measured_rate)/dt − bias)

    q turns base axes into a frame whose x axis points at the target (Soltani 2008, appendix C).
    While `trusted`, the mount's angles and its beam reading give the target's direction, which
    corrects q and the bias. A turn about the line of sight can neither be seen nor matters, so the
    error state is two angles and three biases. The first reading starts the filter.

    An innovation is cut to `outlier_limit` standard deviations, so that a sensor which has failed
    but is still trusted does little harm. Corrections reach `expected_reading` through a lag, as
    a fault detector would take the jump after a blind spell for a new fault.
    """

    measured_rate = Input(shape=3, unit="rad/s", description="From the gyros on the base")
    angles = Input(shape=2, unit="rad", description="Azimuth and elevation of the mount")
    reading = Input(shape=2, unit="rad", description="Cross-elevation and elevation error")
    trusted = Input(True, description="Whether to use the reading")

    direction = Output([1.0, 0, 0], unit="1", description="To the target, in base axes")
    expected_reading = Output(shape=2, unit="rad", description="The reading that it implies")
    rate = Output(shape=3, unit="rad/s", description="Measured rate, less the bias")
    bias = Output(shape=3, unit="rad/s", description="Of the gyros")
    uncertainty = Output(unit="rad", description="Predicted RMS error of the direction")

    reading_noise = Parameter(1e-3, unit="rad", description="Standard deviation", tunable=False)
    rate_noise = Parameter(
        5e-3, unit="rad/s", description="Standard deviation of one sample", tunable=False
    )
    gyro_lag = Parameter(0.0, unit="s", description="Time constant of the gyros")
    initial_bias_spread = Parameter(
        2e-3, unit="rad/s", description="Standard deviation of the bias", tunable=False
    )
    bias_walk = Parameter(
        0.0, unit="rad/s", description="How far the bias wanders in a second", tunable=False
    )
    outlier_limit = Parameter(4.0, unit="1", description="In standard deviations")
    correction_lag = Parameter(
        0.5, unit="s", description="From a correction to the expected reading", tunable=False
    )

    def setup(self) -> None:
        require_positive(self, "reading_noise", "outlier_limit", "correction_lag")
        require_not_negative(self, "rate_noise", "gyro_lag", "initial_bias_spread", "bias_walk")
        self._reading_variance = self.reading_noise**2
        self._covariance = np.diag([self._reading_variance] * 2 + [self.initial_bias_spread**2] * 3)
        self._process_noise = np.diag(
            [(self.rate_noise * self.period) ** 2] * 2 + [self.bias_walk**2 * self.period] * 3
        )
        self._transition = np.eye(5)
        self._whitening = np.zeros((2, 2))
        self._fade = math.exp(-self.period / self.correction_lag)
        self._withheld_y = self._withheld_z = 0.0
        self._started = False

    def initialize(self, t: float) -> None:
        angles = self.angles.tolist()
        azimuth, elevation = _gimbal.angles_of(_gimbal.direction_of(angles, self.reading.tolist()))
        self._attitude: Quaternion = compose(
            from_rotation_vector((0.0, elevation, 0.0)), from_rotation_vector((0.0, 0.0, -azimuth))
        )
        self._last_rate = self.measured_rate.tolist()
        self._publish(angles)

    def step(self, t: float, dt: float) -> None:
        if not self._started:
            self._started = True
            self.initialize(t)
            return
        angles = self.angles.tolist()
        self._predict()
        if self.trusted:
            self._correct(_gimbal.direction_of(angles, self.reading.tolist()))
        self._publish(angles)

    def _predict(self) -> None:
        period, rate = self.period, self.measured_rate.tolist()
        turn = [
            period * ((new + old) / 2 - bias) + self.gyro_lag * (new - old)
            for new, old, bias in zip(rate, self._last_rate, self.bias.tolist(), strict=True)
        ]
        self._last_rate = rate
        self._attitude = attitude = compose(self._attitude, from_rotation_vector(turn))
        transition = self._transition
        transition[0, 2:] = to_body(attitude, (0.0, -period, 0.0))
        transition[1, 2:] = to_body(attitude, (0.0, 0.0, -period))
        self._covariance = transition.dot(self._covariance).dot(transition.T)
        self._covariance += self._process_noise
        self._withheld_y *= self._fade
        self._withheld_z *= self._fade

    def _correct(self, seen: tuple[float, float, float]) -> None:
        # In the target's frame the two error angles are measured directly: H = [I 0].
        _, left, up = to_reference(self._attitude, seen)
        (first, shared), (_, second) = self._covariance[:2, :2].tolist()
        # With S = L Lᵀ, the innovation L⁻¹ ν is white, and P loses Gᵀ G, where G = L⁻¹ H P.
        first += self._reading_variance
        slope = shared / first
        scales = first**-0.5, (second + self._reading_variance - slope * shared) ** -0.5
        whitening = self._whitening
        whitening[0, 0], whitening[1, 0], whitening[1, 1] = scales[0], -slope * scales[1], scales[1]
        innovation = whitening.dot((up, -left))
        if (size := math.hypot(*innovation.tolist())) > self.outlier_limit:
            innovation *= self.outlier_limit / size
        gain = whitening.dot(self._covariance[:2])
        self._covariance -= gain.T.dot(gain)
        correction = innovation.dot(gain)
        self.bias += correction[2:]
        about_y, about_z = correction[:2].tolist()
        self._attitude = compose(from_rotation_vector((0.0, about_y, about_z)), self._attitude)
        self._withheld_y += about_y
        self._withheld_z += about_z

    def _publish(self, angles: list[float]) -> None:
        self.direction[:] = to_body(self._attitude, (1.0, 0.0, 0.0))
        lagging = to_body(self._attitude, (1.0, self._withheld_z, -self._withheld_y))
        self.expected_reading[:] = _gimbal.beam_error(angles, lagging)
        np.subtract(self.measured_rate, self.bias, self.rate)
        self.uncertainty = math.sqrt(self._covariance.item(0, 0) + self._covariance.item(1, 1))
