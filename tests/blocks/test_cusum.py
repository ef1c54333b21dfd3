"""The CUSUM test, against its definition and the theory of run lengths."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim.blocks.diagnosis import Cusum
from pycosim.support.errors import InputError


def feed(test, *residual):
    test.residual[:] = residual
    test.step(0.0, 1.0)
    return test.alarm


def samples_to_alarm(test, residuals):
    return next((k for k, each in enumerate(residuals, 1) if feed(test, *each)), None)


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=20), st.floats(0, 2))
def test_the_statistic_is_the_best_sum_over_all_times_of_change(residuals, drift):
    test = Cusum.create(1.0, drift=[drift], threshold=1e3)
    for each in residuals:
        feed(test, each)
    tails = [residuals[start:] for start in range(len(residuals) + 1)]
    assert test.statistic[0] == pytest.approx(
        max(abs(sum(tail)) - drift * len(tail) for tail in tails), abs=1e-12
    )


@pytest.mark.parametrize(("mean", "published"), [(0.0, 168), (0.5, 26.6), (1.0, 8.38), (2.0, 3.34)])
def test_average_run_lengths_are_the_textbook_ones(mean, published):
    """Of the two-sided test with drift 0.5 and threshold 4, on unit Gaussian noise."""
    test, alarms = Cusum.create(1.0, drift=[0.5], threshold=4.0), 0
    samples = np.random.default_rng(1).normal(mean, 1, int(900 * published)).tolist()
    for each in samples:
        if feed(test, each):
            alarms += 1
            test.reset = True
            feed(test, 0.0)
            test.reset = False
    assert len(samples) / alarms == pytest.approx(published, rel=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_any_channel_alarms_after_threshold_over_excess(sign):
    test = Cusum.create(1.0, drift=[9.0, 1.0], threshold=5.0)
    assert samples_to_alarm(test, [(8.0, sign * 1.75)] * 20) == 7
    assert all(feed(test, 0.0, 0.0) for _ in range(20))


def test_the_tolerance_raises_the_drift_and_never_lowers_it():
    test = Cusum.create(1.0, drift=[1.0, 1.0])
    test.tolerance[:] = 3.0, 0.1
    assert samples_to_alarm(test, [(2.9, 0.9)] * 100) is None
    assert samples_to_alarm(test, [(5.0, 0.0)] * 100) == 3


def test_a_nan_is_not_taken_for_health():
    test = Cusum.create(1.0)
    feed(test, math.nan)
    assert math.isnan(test.statistic[0])


@pytest.mark.parametrize("nonsense", [{"drift": [-1.0]}, {"threshold": 0.0}])
def test_nonsense_is_refused(nonsense):
    with pytest.raises(InputError, match=next(iter(nonsense))):
        Cusum.create(1.0, **nonsense)
