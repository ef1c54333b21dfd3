"""The blocks around a fault filter: excitation, sensors, the fault's size and its alarm."""

import math

import numpy as np
import pytest

from pycosim import InputError
from pycosim.blocks.diagnosis import ParametricFaultEstimator, ThresholdDetector
from pycosim.blocks.environment import Sinusoids
from pycosim.blocks.sensors import NoisySensor


def feed(block, **inputs):
    for row in zip(*inputs.values(), strict=True):
        vars(block).update(zip(inputs, row, strict=True))
        block.step(0.0, block.period)
    return block


@pytest.mark.parametrize("size", [0.3, -0.5])
@pytest.mark.parametrize("sign", [1, -1])
def test_estimate_is_the_signed_ratio(size, sign):
    excitation = sign * (1 + np.sin(np.arange(20)))
    block = ParametricFaultEstimator.create(0.01, time_constant=0)
    assert feed(block, effect=size * excitation, excitation=excitation).estimate == pytest.approx(
        size
    )


def test_estimate_uses_the_norm_of_the_last_five_samples():
    block = ParametricFaultEstimator.create(0.01, time_constant=0)
    feed(block, effect=[100, 3, 0, 0, 0, -4], excitation=[2] * 6)
    assert block.estimate == pytest.approx(-5 / math.sqrt(20))


def test_estimate_is_held_without_excitation():
    block = ParametricFaultEstimator.create(0.01, time_constant=0, window=1, min_excitation=0.1)
    assert feed(block, effect=[0.5, 1, 1], excitation=[1, 0.05, 0]).estimate == 0.5


def test_alarm_follows_the_lag_and_has_hysteresis():
    block = ThresholdDetector.create(0.01, time_constant=0.1, threshold=1 - math.exp(-0.95))
    assert not feed(block, residual=[-1] * 9).alarm
    assert feed(block, residual=[-1]).alarm
    assert block.estimate == pytest.approx(math.exp(-1) - 1)
    assert feed(block, residual=[0] * 7).alarm
    assert not feed(block, residual=[0]).alarm


@pytest.mark.parametrize("name", ["threshold", "time_constant", "window", "min_excitation"])
def test_nonsense_is_refused(name):
    with pytest.raises(InputError, match=name):
        ParametricFaultEstimator.create(0.01, **{name: -1})


def test_sensor_noise_is_white_with_the_stated_size():
    sensor = NoisySensor.create(0.01, noise=[0.1, 3.0])
    readings = np.array([feed(sensor, u=[np.array([5.0, -2.0])]).y.copy() for _ in range(4000)])
    errors = (readings - [5, -2]) / [0.1, 3]
    assert errors.std(axis=0) == pytest.approx(1, abs=0.04)
    assert errors.mean(axis=0) == pytest.approx(0, abs=0.05)
    assert len(np.unique(errors)) == errors.size


def test_sinusoids():
    source = Sinusoids.create(0.1, offset=[1, 2], amplitude=[3, 4], frequency=2, phase=[0, 1])
    source.step(0.5, 0.1)
    assert source.y == pytest.approx([1 + 3 * math.sin(1), 2 + 4 * math.sin(2)])
