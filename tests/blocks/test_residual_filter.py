"""The residual filter against its theory: ṙ = −L r + f, whatever the plant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from pycosim import System, simulate
from pycosim.blocks.diagnosis.residual_filter import ResidualFilter, SampledResidual
from pycosim.support.errors import InputError


def filtered(period, gain, measurement, drift=0.0, drive=0.0):
    """The residuals of signals with one row a sample."""
    signals = np.broadcast_arrays(np.reshape(measurement, (len(measurement), -1)), drift, drive)
    block = ResidualFilter.create(period, gain=gain, channels=signals[0].shape[1])
    rows = []
    for sample, (y, n, u) in enumerate(zip(*signals, strict=True)):
        block.measurement, block.drift, block.drive = y, n, u
        block.step(sample * period, period)
        rows.append(block.residual.copy())
    return np.squeeze(rows)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(gain=st.floats(1e-3, 100), period=st.floats(1e-3, 1), fault=st.floats(-10, 10))
def test_a_constant_fault_gives_a_first_order_response_at_any_gain(gain, period, fault):
    time = period * np.arange(50)
    residual = filtered(period, gain, 3.0 + (2.0 + fault) * time, drift=2.0)
    assert_allclose(residual, -fault / gain * np.expm1(-gain * time), atol=1e-9)


def test_a_step_in_a_sensor_passes_at_once_and_fades():
    time = 0.1 * np.arange(200)
    residual = filtered(0.1, 0.2, np.where(time >= 5, 2.0, 0.0))
    assert not residual[:50].any()
    assert_allclose(residual[50:], 2 * np.exp(-0.2 * (time[50:] - 5)), rtol=0.011)


def test_held_commands_leave_no_residual():
    commands = np.random.default_rng(1).normal(size=(300, 2))
    states = 0.1 * (np.cumsum(commands, axis=0) - commands)
    assert abs(filtered(0.1, 0.5, states, drive=commands)).max() < 1e-13


def test_follows_the_continuous_filter_on_a_faulty_pendulum_to_second_order():
    def model(state):
        return np.array([state[1], -np.sin(state[0])])

    def plant_and_filter(t, both):
        state, estimate = both[:2], both[2:]
        fault = np.array([0.0, 0.3 * np.sin(2 * t)])
        return [*(model(state) + fault), *(model(state) + 0.7 * (state - estimate))]

    exact = solve_ivp(plant_and_filter, (0, 10), [2, 0, 2, 0], rtol=1e-10, dense_output=True).sol

    def error(period):
        states, estimates = np.split(exact(np.arange(0, 10, period)), 2)
        residual = filtered(period, 0.7, states.T, model(states).T)
        return abs(residual - (states - estimates).T).max()

    assert error(0.1) < 3e-3
    assert error(0.1) / error(0.05) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(("measurement_noise", "drift_noise"), [(1, 0), (0, 1), (0.5, 3)])
def test_the_predicted_deviation_is_the_measured_one(measurement_noise, drift_noise):
    white = np.random.default_rng(2).normal(size=(2, 2000, 20))
    residual = filtered(0.1, 2.0, measurement_noise * white[0], drift_noise * white[1])
    predicted = SampledResidual(2.0, 0.1).deviation(measurement_noise, drift_noise)
    assert residual[50:].std() == pytest.approx(predicted, rel=0.02)


def test_runs_in_a_system():
    system = System().configure(stop_time=20.0, step=0.1)
    block = "pycosim.blocks.diagnosis:ResidualFilter"
    system.add("filter", block=block, parameters={"channels": 2, "gain": 1.0})
    result = simulate(system.add_fault("filter.measurement[2]", "ramp", value=0.5))
    assert_allclose(result["filter.residual"][-1], [0.0, 0.5], atol=1e-8)


@pytest.mark.parametrize("parameters", [{"gain": 0.0}, {"gain": -1.0}, {"channels": 0}])
def test_refuses_nonsense(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        ResidualFilter.create(0.1, **parameters)
