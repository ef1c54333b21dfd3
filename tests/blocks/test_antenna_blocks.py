"""The antenna's sensor, filter, controllers and supervisor, each against its theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.transform import Rotation

from pycosim.blocks import _gimbal
from pycosim.blocks.control import (
    BeamController,
    DirectionFilter,
    FallbackSupervisor,
    InternalModelController,
)
from pycosim.blocks.diagnosis import SensorFaultEstimator
from pycosim.blocks.filter_file import Filter
from pycosim.blocks.sensors import BeamSensor
from pycosim.support.bundled import EXPERIMENTS
from pycosim.support.errors import InputError

BEAM, FAULT = (str(EXPERIMENTS / f"antenna/designs/{name}.json") for name in ("beam", "fault"))
PUMP = str(EXPERIMENTS / "turbopump/designs/hinf.json")
ANGLES = st.tuples(st.floats(-3, 3), st.floats(-1.5, 1.5))


def drive(block, output, period, **inputs):
    """Step through the inputs' rows, and return the output after each step."""
    rows = []
    for index, values in enumerate(zip(*inputs.values(), strict=True)):
        vars(block).update(zip(inputs, values, strict=True))
        block.step(index * period, period)
        rows.append(np.array(getattr(block, output)))
    return np.array(rows)


def rolling_base(duration, period):
    """The base's rate, and a fixed target's direction in its axes."""

    def attitude(time):
        return Rotation.from_euler("XY", [0.5, 0.2] * np.sin(time[:, None] * [0.8, 1.05]))

    time = np.arange(0, duration, period)
    rate = (attitude(time - 1e-4).inv() * attitude(time + 1e-4)).as_rotvec() / 2e-4
    return rate, attitude(time).inv().apply([0.8, 0, 0.6])


def angles_of(directions):
    x, y, z = directions.T
    return np.column_stack([np.arctan2(y, x), np.arcsin(z)])


@given(ANGLES, ANGLES)
def test_gimbal_geometry(angles, error):
    plate, seen = (Rotation.from_euler("ZY", [a, -b]) for a, b in (angles, error))
    direction = _gimbal.direction_of(angles, error)
    assert direction == pytest.approx((plate * seen).apply([1, 0, 0]), abs=1e-12)
    assert _gimbal.beam_error(angles, direction) == pytest.approx(error, abs=1e-9)


def test_a_blocked_channel_gives_coloured_noise_and_no_error():
    sensor = BeamSensor.create(0.001, noise=0.01, blocked_noise=2.0, strength=[1, 0])
    sound, blocked = drive(sensor, "reading", 0.001, error=np.full((40_000, 2), 5.0)).T
    assert (sound.mean(), sound.std()) == pytest.approx((5, 0.01), rel=0.02)
    assert (blocked.mean(), blocked.std()) == pytest.approx((0, 2), abs=0.12)
    kicks = blocked[1:] - np.exp(-0.1) * blocked[:-1]
    assert kicks.std() == pytest.approx(2 * np.sqrt(1 - np.exp(-0.2)), rel=0.02)
    assert abs(kicks).max() < 5 * kicks.std()  # No seam between batches


def test_the_estimate_is_the_designed_filter_on_each_residual():
    measured, expected = np.random.default_rng(0).normal(size=(2, 300, 3))
    estimator = SensorFaultEstimator.create(0.001, filter=FAULT, channels=3)
    estimates = drive(estimator, "estimate", 0.001, measurement=measured, expected=expected)
    sampled = signal.cont2discrete(Filter.read(FAULT).matrices(), 0.001, "bilinear")
    for estimate, residual in zip(estimates.T, (measured - expected).T, strict=True):
        assert estimate == pytest.approx(signal.dlsim(sampled, residual)[1][:, 0], abs=1e-7)


def test_a_channel_is_named_above_the_threshold_and_cleared_below_the_release():
    amplitudes = np.repeat([0.7, 1.3, 0.7, 0.3], 300) * np.sqrt(2)
    measured = np.outer(amplitudes * np.sin(0.6 * np.arange(1200)), [0, 1])
    estimator = SensorFaultEstimator.create(0.001, filter=FAULT)
    named = drive(estimator, "faulty", 0.001, measurement=measured)
    assert named[299::300, 1].tolist() == [False, True, True, False]
    assert not named[:, 0].any() and not estimator.alarm


def test_a_drifted_copy_is_no_fault():
    drift = np.outer(np.linspace(0, 20, 3000), [1, -1])
    estimator = SensorFaultEstimator.create(0.001, filter=FAULT)
    assert not drive(estimator, "alarm", 0.001, expected=drift).any()


@pytest.mark.parametrize("spread", [0.02, 0.0])
def test_direction_is_held_blind_only_with_a_bias_estimate(spread):
    rate, direction = rolling_base(40, 0.02)
    bias = np.array([0.004, -0.003, 0.005])
    kalman = DirectionFilter.create(0.02, initial_bias_spread=spread, rate_noise=1e-3)
    estimates = drive(
        kalman, "direction", 0.02,
        measured_rate=rate + bias, angles=angles_of(direction), trusted=np.arange(2000) < 1000,
    )  # fmt: skip
    error = np.linalg.norm(estimates - direction, axis=1)
    if spread:
        assert kalman.bias == pytest.approx(bias, abs=2e-5)
        assert error.max() < 1e-3
    else:
        assert error[-1] > 0.05


def test_the_filter_s_uncertainty_is_its_actual_error():
    rng = np.random.default_rng(1)
    rate, direction = rolling_base(100, 0.02)
    kalman = DirectionFilter.create(0.02, reading_noise=2e-3, rate_noise=0.02)
    estimates = drive(
        kalman, "direction", 0.02, angles=angles_of(direction),
        measured_rate=rng.normal(rate, 0.02), reading=rng.normal(0, 2e-3, (5000, 2)),
    )  # fmt: skip
    process, reading = (0.02 * 0.02) ** 2, 2e-3**2
    riccati = (np.sqrt(process**2 + 4 * process * reading) - process) / 2
    assert kalman.uncertainty == pytest.approx(np.sqrt(2 * riccati), rel=0.01)
    actual = np.sqrt(np.mean(np.sum((estimates - direction) ** 2, axis=1)))
    assert actual == pytest.approx(kalman.uncertainty, rel=0.06)


def test_the_gyro_s_lag_is_made_up():
    rate, direction = rolling_base(4, 0.01)
    lagged = signal.lsim((-np.eye(3) / 0.05, np.eye(3) / 0.05, np.eye(3), np.zeros((3, 3))),
                         rate, np.arange(400) * 0.01, rate[0])[1]  # fmt: skip
    errors = []
    for lag in (0.0, 0.05):
        kalman = DirectionFilter.create(0.01, gyro_lag=lag, trusted=False)
        estimates = drive(
            kalman, "direction", 0.01, measured_rate=lagged, angles=angles_of(direction)
        )
        errors.append(abs(estimates - direction).max())
    assert errors[1] < 1e-4 and errors[0] > 0.01


def test_a_wild_reading_moves_the_filter_no_further_than_the_outlier_limit():
    kalman = DirectionFilter.create(0.005, rate_noise=0, initial_bias_spread=0)
    seen = angles_of(drive(kalman, "direction", 0.005, reading=np.array([[0, 0], [0, 0.5]])))
    assert seen[-1] == pytest.approx([0, 0.5 * 4 * np.sqrt(2) * 1e-3])  # Gain ½, limit 4 √S


def test_a_correction_reaches_the_expected_reading_through_a_lag():
    kalman = DirectionFilter.create(0.01, rate_noise=10.0, initial_bias_spread=0)
    readings = np.outer(np.arange(100) > 0, [0.01, -0.02])
    expected = drive(kalman, "expected_reading", 0.01, reading=readings)
    assert expected[1:] == pytest.approx(
        readings[1:] * (1 - np.exp(-np.arange(99) / 50))[:, None], abs=1e-5
    )


def test_internal_model_control_follows_the_base_from_any_turn():
    rate, direction = rolling_base(10, 0.005)
    controller = InternalModelController.create(0.005)
    wanted, angles = angles_of(direction), [np.array([2 * np.pi + 0.3, 0.2])]
    for index in range(len(rate) - 1):
        controller.direction, controller.rate = direction[index], rate[index]
        controller.angles, controller.applied = angles[-1], controller.command.copy()
        controller.step(index * 0.005, 0.005)
        angles.append(angles[-1] + 0.005 * controller.command)
    assert (angles - wanted - [2 * np.pi, 0])[200:] == pytest.approx(0, abs=5e-5)


def test_beam_control_is_the_designed_filter_with_the_secant_on_azimuth():
    readings = np.random.default_rng(0).normal(size=(100, 2))
    controller = BeamController.create(0.005, filter=BEAM, angles=[0, np.pi / 3])
    controller.applied = controller.command
    commands = drive(controller, "command", 0.005, reading=readings)
    sampled = signal.cont2discrete(Filter.read(BEAM).matrices(), 0.005, "bilinear")
    for command, error in zip(commands.T, (readings * [2, 1]).T, strict=True):
        assert command == pytest.approx(signal.dlsim(sampled, error)[1][:, 0])


def test_a_controller_on_standby_follows_the_applied_command():
    applied = np.tile([0.3, -0.2], (400, 1))
    beam = BeamController.create(0.005, filter=BEAM, reading=[0.002, 0.002])
    assert drive(beam, "command", 0.005, applied=applied)[-1] == pytest.approx(applied[0], abs=0.01)
    gyro = InternalModelController.create(0.005, rate=[0, 1, 1], leak=1.0)
    assert drive(gyro, "command", 0.005, applied=applied)[-1] == pytest.approx(applied[0], abs=0.01)


@pytest.mark.parametrize("enabled", [True, False])
def test_supervisor_switches_at_once_and_returns_after_a_quiet_time(enabled):
    supervisor = FallbackSupervisor.create(
        1.0, primary=[0.5, -3], fallback=[2, 0.1], recovery_time=2.5, enabled=enabled
    )
    commands = drive(supervisor, "command", 1.0, alarm=[0, 1, 0, 1, 0, 0, 0])
    middle = [1, 0.1] if enabled else [0.5, -1]
    assert commands.tolist() == [[0.5, -1], *[middle] * 5, [0.5, -1]]


def test_beam_control_needs_an_integrator(tmp_path):
    Filter(inputs=["e"], outputs=["u"], a=[], b=[], c=[[]], d=[[3]]).write(tmp_path / "gain.json")
    with pytest.raises(InputError, match="no integral action"):
        BeamController.create(0.005, filter=str(tmp_path / "gain.json"))


@pytest.mark.parametrize(
    ("block", "parameters", "message"),
    [
        (BeamSensor, {"blocked_bandwidth": 0}, "blocked_bandwidth must be"),
        (BeamController, {}, "no filter is given"),
        (BeamController, {"filter": PUMP}, "one input and one output"),
        (SensorFaultEstimator, {"filter": FAULT, "release": 2}, "must not exceed threshold"),
        (DirectionFilter, {"reading_noise": 0}, "reading_noise must be"),
        (InternalModelController, {"leak": 0}, "leak must be"),
        (FallbackSupervisor, {"limit": -1}, "limit must be"),
    ],
)
def test_nonsense_is_refused(block, parameters, message):
    with pytest.raises(InputError, match=message):
        block.create(0.005, **parameters)
