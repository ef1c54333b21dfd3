import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pycosim.blocks.sensors import Magnetometer, SunSensor
from pycosim.support.errors import InputError


@pytest.mark.parametrize(("kind", "output"), [(Magnetometer, "field"), (SunSensor, "direction")])
def test_measures_the_body_vector_with_bias_and_independent_noise(kind, output):
    rotation = Rotation.from_rotvec([0.3, -1.1, 2.0])
    sensor = kind.create(1.0, noise=0.01, bias=[0.0, 0.1, 0.0])
    sensor.attitude, sensor.reference = rotation.as_quat(scalar_first=True), np.array([0.6, 0, 0.8])
    readings = []
    for t in range(4000):
        sensor.step(t, 1.0)
        readings.append(getattr(sensor, output).copy())
    expected = rotation.inv().apply(sensor.reference) + sensor.bias
    assert np.mean(readings, axis=0) == pytest.approx(expected, abs=6e-4)
    assert np.cov(np.transpose(readings)) / 0.01**2 == pytest.approx(np.eye(3), abs=0.08)


def test_sun_sensor_sees_nothing_in_shadow():
    sensor = SunSensor.create(1.0)
    sensor.reference = np.array([1.0, 0.0, 0.0])
    sensor.step(0.0, 1.0)
    assert sensor.valid
    sensor.sunlit = False
    sensor.step(1.0, 1.0)
    assert not sensor.valid
    assert not sensor.direction.any()


def test_negative_noise_is_refused():
    with pytest.raises(InputError, match="noise"):
        Magnetometer.create(1.0, noise=-1.0)
