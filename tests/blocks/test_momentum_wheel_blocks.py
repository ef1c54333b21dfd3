"""The blocks of the momentum-wheel study, against SciPy, the plant and the paper's equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.stats import kstest, rayleigh

from pycosim import System, simulate
from pycosim.blocks.control import WheelDrive
from pycosim.blocks.diagnosis import MomentumWheelDiagnosis
from pycosim.blocks.diagnosis._geometric_residuals import body_axes, turning
from pycosim.blocks.environment import DisturbanceModel
from pycosim.support.errors import InputError, SimulationError

ARCSECOND = np.radians(1 / 3600)
TURNED = Rotation.from_rotvec([0.4, -1.1, 0.7])


def quaternion(rotation):
    return rotation.as_quat(scalar_first=True)


def watch(attitude, rate, wheel_speed, wheel_torque, outputs, **parameters):
    """Some outputs of a detector that is fed one row a sample."""
    detector = MomentumWheelDiagnosis.create(0.1, **parameters)
    vectors = np.broadcast_arrays(rate, wheel_speed, wheel_torque, attitude[:, 1:])
    rows = []
    for sample, inputs in enumerate(zip(attitude, *vectors[:3], strict=True)):
        detector.attitude, detector.rate, detector.wheel_speed, detector.wheel_torque = inputs
        detector.step(0.1 * sample, 0.1)
        rows.append([np.copy(getattr(detector, name)) for name in outputs])
    return map(np.array, zip(*rows, strict=True))


def test_the_nine_states_are_the_columns_of_the_rotation_matrix():
    assert_allclose(body_axes(quaternion(TURNED)), TURNED.as_matrix().T.ravel(), atol=1e-15)


def test_their_derivative_is_that_of_a_turning_body():
    rate = np.array([0.3, -0.2, 0.5])
    after, before = ((TURNED * Rotation.from_rotvec(t * rate)).as_matrix() for t in (1e-6, -1e-6))
    derivative = turning(body_axes(quaternion(TURNED)), rate)
    assert_allclose(derivative, (after - before).T.ravel() / 2e-6, atol=1e-9)


@pytest.mark.parametrize("axis", range(3))
def test_a_gyro_bias_moves_every_group_but_its_own(axis):
    still = np.tile(quaternion(TURNED), (600, 1))
    bias = 1e-4 * np.outer(np.arange(600) >= 10, np.eye(3)[axis])
    norms, fault = watch(still, bias, 314.0, 0.0, ["group_norm", "fault"])
    assert_allclose(norms[-1], 1e-4 / 0.2 * (1 - np.eye(3)[axis]), rtol=1e-4, atol=1e-15)
    assert fault[-1] == 7 + axis


def test_the_published_manifold_is_steady_precession():
    # With little momentum in the body, a torque T turns the wheels' momentum h at h × T/|h|².
    rate = np.array([0.0, 2e-4, -1e-4])
    wheel_speed = np.array([314.0, 0.0, 0.0])
    attitude = quaternion(TURNED * Rotation.from_rotvec(np.outer(0.1 * np.arange(100), rate)))
    torque = np.cross(rate, 0.05 * wheel_speed)
    outputs = ["first_set", "second_set"]
    first, second = watch(attitude, np.zeros(3), wheel_speed, torque, outputs, variant="published")
    assert abs(first).max() > 5e-4
    assert abs(second).max() < 1e-12


def test_noise_crosses_the_thresholds_as_often_as_asked():
    white = np.random.default_rng(3).normal(size=(3, 20000, 3))
    attitude = quaternion(TURNED * Rotation.from_rotvec(3 * ARCSECOND * white[0]))
    names = ["wheel_residual", "wheel_threshold", "momentum_residual", "momentum_threshold"]
    wheels, wheel_limit, momentum, momentum_limit, norms, norm_limit = watch(
        attitude,
        3 * ARCSECOND * white[1],
        314 + np.pi / 30 * white[2],
        0.0,
        [*names, "group_norm", "group_threshold"],
        false_alarm_probability=0.05,
    )
    assert np.mean(abs(wheels.T) > wheel_limit) == pytest.approx(0.05, rel=0.1)
    assert np.mean(abs(momentum) > momentum_limit) == pytest.approx(0.05, rel=0.1)
    assert np.mean(norm_limit < norms.T) == pytest.approx(0.05, rel=0.1)
    scale = norm_limit[-1] / rayleigh.isf(0.05)
    assert kstest(norms[100::50, 0], rayleigh(scale=scale).cdf).pvalue > 0.01


def test_the_first_samples_are_no_likelier_to_alarm():
    crossed = []
    for speeds in 314 + np.pi / 30 * np.random.default_rng(4).normal(size=(500, 4, 3)):
        residual, threshold = watch(
            np.tile([1.0, 0, 0, 0], (4, 1)),
            0.0,
            speeds,
            0.0,
            ["wheel_residual", "wheel_threshold"],
            false_alarm_probability=0.1,
        )
        crossed.append(abs(residual[1:].T) > threshold[1:])
    assert np.mean(crossed) == pytest.approx(0.1, rel=0.2)


def test_the_published_variant_needs_a_spinning_wheel():
    with pytest.raises(SimulationError, match="Spin wheel 1 up"):
        MomentumWheelDiagnosis.create(0.1, variant="published").step(0.0, 0.1)


def test_the_disturbance_model_matches_the_plant_round_the_orbit():
    inertia = [330.0, 150.0, 140.0]
    drag = {"drag_pressure": 7e-4, "face_areas": [7, 3, 2], "centre_of_pressure": [0.1, 0.2, -0.3]}
    body = {"moments_of_inertia": inertia, "gravity_gradient": True, "initial_rate": 2e-3, **drag}
    tumbling = System().configure(stop_time=6000.0, step=50.0)
    tumbling.add("body", model="spacecraft", parameters=body)
    result = simulate(tumbling.configure(record=["body.disturbance", "body.inertial_attitude"]))
    orbit_rate = np.sqrt(3.986004418e14 / 7078137.0**3)
    model = DisturbanceModel.create(50.0, orbit_rate=orbit_rate, inertia=inertia, **drag)
    rows = result.time("body"), result["body.inertial_attitude"], result["body.disturbance"]
    for time, model.attitude, torque in zip(*rows, strict=True):
        model.step(time, 50.0)
        assert_allclose(model.torque, torque, atol=1e-12)


def test_the_drive_cancels_friction_and_disturbance_up_to_its_limit():
    drive = WheelDrive.create(0.1, viscous_friction=1e-4, coulomb_friction=0.01, max_torque=0.5)
    drive.wheel_speed[:] = 100.0, -200.0, 0.0
    drive.disturbance[:] = 0.001, 0.002, 0.003
    drive.wanted_torque[:] = 0.1, -0.2, 2.0
    drive.step(0.0, 0.1)
    assert_allclose(drive.command, [-0.079, 0.172, -0.5])
    assert_allclose(drive.torque + drive.disturbance, [0.1, -0.2, 0.503])


@pytest.mark.parametrize(
    ("block", "name", "value"),
    [
        (MomentumWheelDiagnosis, "variant", "publshed"),
        (MomentumWheelDiagnosis, "false_alarm_probability", 1.0),
        (MomentumWheelDiagnosis, "gain", 0.0),
        (MomentumWheelDiagnosis, "rate_noise", 0.0),
        (MomentumWheelDiagnosis, "decision_time", -1.0),
        (WheelDrive, "max_torque", 0.0),
        (WheelDrive, "coulomb_friction", -1.0),
        (DisturbanceModel, "face_areas", [1.0, -1.0, 1.0]),
    ],
)
def test_refuses_nonsense(block, name, value):
    with pytest.raises(InputError, match=name):
        block.create(0.1, **{name: value})
