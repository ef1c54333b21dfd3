"""The star tracker, against SciPy's rotations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pycosim.blocks.sensors import StarTracker
from pycosim.support.errors import InputError

START = Rotation.from_rotvec([0.4, -1.1, 2.0])


def track(attitudes, **parameters):
    """The errors about the body axes, and the rates."""
    tracker = StarTracker.create(0.1, 3, **parameters)
    measured, rates = [], []
    for k, quaternion in enumerate(attitudes.as_quat(scalar_first=True)):
        tracker.attitude = quaternion * (-1) ** k  # Either sign is the same attitude.
        tracker.step(0.1 * k, 0.1)
        measured.append(tracker.measured_attitude.copy())
        rates.append(tracker.measured_rate.copy())
    errors = attitudes.inv() * Rotation.from_quat(measured, scalar_first=True)
    return errors.as_rotvec(), np.array(rates)


def test_a_steady_spin_is_differenced_exactly():
    rate = np.array([0.3, -0.2, 0.5])
    errors, rates = track(
        START * Rotation.from_rotvec(np.outer(np.arange(200) / 10, rate)), noise=0
    )
    assert_allclose(errors, 0, atol=1e-14)
    assert not rates[0].any()
    assert_allclose(rates[1:] - rate, 0, atol=1e-13)


def test_bias_and_noise_act_about_the_body_axes():
    noise, bias = np.array([1e-5, 2e-5, 8e-5]), [1e-3, 0.0, -2e-3]
    errors, rates = track(START * Rotation.identity(3000), noise=noise, bias=bias)
    assert_allclose(errors.mean(axis=0), bias, atol=5e-6)
    assert_allclose(errors.std(axis=0), noise, rtol=0.05)
    assert_allclose(rates.std(axis=0), np.sqrt(2) * noise / 0.1, rtol=0.05)


def test_negative_noise_is_refused():
    with pytest.raises(InputError, match="noise must be"):
        StarTracker.create(0.1, noise=-1.0)
