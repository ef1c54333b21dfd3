import numpy as np
import pytest
from scipy import stats

from pycosim.blocks.sensors import Gyro
from pycosim.support.errors import InputError

RATE, BIAS = [0.1, -0.2, 0.3], [1e-3, 0.0, -2e-3]


def errors(distribution):
    gyro = Gyro.create(0.1, 3, noise=1e-4, distribution=distribution, bias=BIAS)
    gyro.rate = np.array(RATE)
    samples = []
    for _ in range(2000):
        gyro.step(0.0, 0.1)
        samples.append(gyro.measured_rate - RATE - BIAS)
    return np.ravel(samples) / 1e-4


def test_uniform_noise_fills_its_bound_and_never_leaves_it():
    drawn = errors("uniform")
    assert abs(drawn).max() <= 1
    assert stats.kstest(drawn, stats.uniform(-1, 2).cdf).pvalue > 0.01


def test_gaussian_noise_is_normal_and_never_repeats():
    drawn = errors("gaussian")
    assert stats.kstest(drawn, "norm").pvalue > 0.01
    assert len(set(drawn)) == len(drawn)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"distribution": "unifrom"}, "Did you mean 'uniform'"), ({"noise": -1.0}, "zero or more")],
)
def test_nonsense_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Gyro.create(0.1, **parameters)
