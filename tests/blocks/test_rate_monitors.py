"""The three torque-fault detectors, against a plant integrated here."""

import math
from functools import cache

import numpy as np
import pytest

from pycosim.blocks.diagnosis import IntervalObserver, SlidingRateObserver, WindowTest
from pycosim.support.errors import InputError

PERIOD, NOISE = 0.1, 1e-4
NOMINAL = np.array([4.92, 5.0, 1.55])
AXES = np.vstack([np.eye(3), np.full(3, 3**-0.5)])
ALL = [WindowTest, IntervalObserver, SlidingRateObserver]


@cache
def worst_case_flight(seed, fault=(0.0, 0.0, 0.0)):
    """Samples of hard manoeuvres on fast wheels, with every uncertainty at an end of its range."""
    rng = np.random.default_rng(seed)

    def sign(*shape):
        return rng.choice([-1.0, 1.0], shape)

    error = np.triu(sign(3, 3))
    inertia = np.diag(NOMINAL) + 0.1 * (error + np.triu(error, 1).T)
    inverse, wheel_inertia = np.linalg.inv(inertia), 0.003 + 3e-4 * sign(4)
    disturbance, speeds = 1e-5 * sign(3) + fault, rng.uniform(-100, 100, 4) * (seed % 2)

    def slope(rate, torque):
        momentum = inertia @ rate + (wheel_inertia * speeds) @ AXES
        return inverse @ (torque + disturbance - np.cross(rate, momentum))

    rate, samples = np.zeros(3), []
    for sample in range(300):
        if sample % 50 == 0:
            torque = rng.uniform(-0.01, 0.01, 3) * (seed % 4 < 2)
        samples.append((rate + NOISE * sign(3), torque, speeds))
        rate = rate + PERIOD * slope(rate + PERIOD / 2 * slope(rate, torque), torque)
    return samples


def ratios(detector, samples):
    rows = []
    for index, (detector.rate, detector.torque, detector.wheel_speed) in enumerate(samples):
        detector.step(index * PERIOD, PERIOD)
        assert detector.axis_alarm.tolist() == (detector.ratio > 1).tolist()
        assert detector.alarm >= detector.axis_alarm.any()
        rows.append(detector.ratio.copy())
    return np.array(rows)


def drift(torque, samples=400):
    """Noise-free samples of the nominal body at rest, under an uncommanded torque about x."""
    step = np.array([torque / NOMINAL[0] * PERIOD, 0, 0])
    return [(index * step, np.zeros(3), np.zeros(4)) for index in range(samples)]


def delay(detector, samples):
    alarms = np.flatnonzero(ratios(detector, samples).max(axis=1) > 1)
    return alarms[0] * PERIOD if alarms.size else math.inf


@pytest.mark.parametrize("kind", [WindowTest, IntervalObserver])
def test_thresholds_are_safe_and_tight_at_the_corners(kind):
    closest = max(ratios(kind.create(PERIOD), worst_case_flight(s)).max() for s in range(12))
    assert 0.95 < closest <= 1


@pytest.mark.parametrize("kind", [WindowTest, IntervalObserver])
def test_the_corners_alarm_when_the_tolerance_is_understated(kind):
    assert ratios(kind.create(PERIOD, inertia_tolerance=0.01), worst_case_flight(0)).max() > 1


@pytest.mark.parametrize("axis", range(3))
def test_windows_alarm_only_on_the_faulty_axis(axis):
    samples = worst_case_flight(2, tuple(5e-3 * np.eye(3)[axis]))
    alarmed = ratios(WindowTest.create(PERIOD), samples).max(axis=0) > 1
    assert np.flatnonzero(alarmed).tolist() == [axis]


@pytest.mark.parametrize("torque", [1e-3, 5e-4, 2e-4])
def test_delays_follow_from_the_thresholds(torque):
    inertia, gain = NOMINAL[0], 0.1
    window = 2 * NOISE * (inertia + 0.3) / (torque * (1 - 0.1 / inertia) - 1e-5)
    assert window <= delay(WindowTest.create(PERIOD), drift(torque)) <= window + 2 * PERIOD
    observer = -math.log(1 - 2 * NOISE * gain * inertia / (torque - 1.1e-5)) / gain
    assert delay(IntervalObserver.create(PERIOD), drift(torque)) == pytest.approx(observer, abs=0.2)


def test_a_high_observer_gain_hides_a_small_fault():
    assert delay(IntervalObserver.create(PERIOD, gain=0.5), drift(2e-4)) == math.inf


def test_sliding_mode_sees_only_what_exceeds_its_switching_gain():
    assert delay(SlidingRateObserver.create(PERIOD), drift(7e-4)) == math.inf
    assert delay(SlidingRateObserver.create(PERIOD), drift(1e-3)) < 5


def test_the_alarm_outlasts_a_glitch_by_its_hold_time():
    detector, still = IntervalObserver.create(PERIOD, hold_time=1.05), drift(0, 5)
    glitch = [(np.full(3, 1e-3), np.zeros(3), np.zeros(4))]
    ratios(detector, still + glitch + still * 2)
    assert detector.alarm
    assert not detector.axis_alarm.any()
    detector.step(1.6, PERIOD)
    assert not detector.alarm


@pytest.mark.parametrize("kind", ALL)
def test_switching_a_wheel_discards_the_evidence(kind):
    detector, samples = kind.create(PERIOD), drift(2e-3, 50)
    assert ratios(detector, samples)[-1, 0] > 1
    detector.powered = np.array([False, True, True, True])
    assert ratios(detector, samples[-1:] * 50).max() < 0.01
    assert not detector.alarm


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        (WindowTest, {"longest_window": 0.0}, "longest_window must be"),
        (WindowTest, {"inertia_tolerance": 2.0}, "without inertia"),
        (IntervalObserver, {"gain": -0.1}, "gain must be"),
        (SlidingRateObserver, {"wheel_axes": [[0.0, 0.0, 0.0]]}, "row of zeros"),
    ],
)
def test_nonsense_is_refused(kind, parameters, message):
    with pytest.raises(InputError, match=message):
        kind.create(PERIOD, **parameters)
