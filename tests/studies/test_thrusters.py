"""The scenarios and campaigns of the thrusters study."""

import numpy as np
import pytest

from pycosim import load, run_campaign, simulate
from pycosim.blocks.diagnosis import ThrusterIsolation
from pycosim.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

DETAILED = {"spacecraft": "detailed", "thrusters": "detailed"}


def biased(thruster, size, start=5.0, stop_time=12.0, **options):
    system = load("thrusters/base", stop_time=stop_time, step=0.05, **options)
    system.add_fault(f"thrusters.command[{thruster}]", "bias", start=start, value=size)
    return simulate(system)


def campaign(name, runs):
    result = run_campaign(f"thrusters/{name}", runs=runs, workers=1)
    assert result.figure("failed_runs").value == 0
    return result


@pytest.mark.parametrize("fidelity", [{}, DETAILED], ids=["ideal", "detailed"])
@pytest.mark.parametrize("scenario", ["bias", "no-recovery"])
def test_scenario_meets_its_targets(scenario, fidelity):
    result = simulate(f"thrusters/{scenario}", fidelity=fidelity)
    assert result.verdicts and result.passed, result.verdicts


@pytest.mark.parametrize("fidelity", [{}, DETAILED], ids=["ideal", "detailed"])
def test_no_alarm_without_faults(fidelity):
    result = simulate("thrusters/bias", faults=False, seed=7, fidelity=fidelity)
    assert not result["detector.alarm"].any()
    assert not result["isolation.thrust_error"].any()
    assert result.metrics["peak_attitude_error"] < 0.25


def test_the_prediction_is_exact_for_a_perfect_plant_that_starts_with_a_spin():
    """Half a sample of misalignment between commands and rates would leave over 1 N·m."""
    perfect = {
        "spacecraft.moments_of_inertia": [2787.0, 2836.0, 2266.0],
        "spacecraft.mass": 879.0,
        "spacecraft.initial_rate": [0.03, -0.02, 0.04],
        "thrusters.centre_of_mass": 0.0,
        "tracker.noise": 0.0,
        "velocity.noise": [0.0] * 3,
    }
    result = simulate("thrusters/base", stop_time=20.0, parameters=perfect)
    assert abs(result["allocator.torque"]).max() > 40
    assert abs(result["reconstruction.disturbance"]).max() < 0.01
    assert abs(result["translation.disturbance"]).max() < 0.01


@pytest.mark.parametrize("size", [-6.0, 6.0])
@pytest.mark.parametrize("thruster", range(1, 13))
def test_each_thruster_is_named_and_its_fault_sized(thruster, size):
    result = biased(thruster, size, seed=thruster)
    assert set(result["isolation.thruster"][70:]) == {thruster}
    expected = size * np.eye(12)[thruster - 1]
    assert result["isolation.thrust_error"][90:].mean(axis=0) == pytest.approx(expected, abs=0.4)


def test_a_negative_bias_on_an_idle_thruster_shows_only_at_the_ideal_level():
    assert biased(12, -20.0, 10.0, 20.0)["isolation.thruster"][-1] == 12
    assert not biased(12, -20.0, 10.0, 20.0, fidelity=DETAILED)["detector.alarm"].any()


def test_a_reset_ends_the_recovery_and_a_later_fault_is_found_afresh():
    system = load("thrusters/base", stop_time=40.0, step=0.1)
    system.add_fault("thrusters.command[1]", "bias", start=2.0, end=10.0, value=25.0)
    system.add_fault("detector.reset", "stuck", start=10.0, end=28.0, value=True)
    result = simulate(system.add_fault("thrusters.command[3]", "bias", start=30.0, value=-4.0))
    assert result["isolation.thruster"][[90, 290, 400]].tolist() == [1, 0, 3]
    assert not result["isolation.thrust_error"][290].any()


def test_a_thruster_with_no_lever_arm_is_refused():
    with pytest.raises(InputError, match="thruster 2 points through the centre of mass"):
        ThrusterIsolation.create(0.1, positions=[[0, 1, 0], [2, 0, 0]], directions=[[1, 0, 0]] * 2)


@pytest.mark.parametrize("name", ["monte-carlo", "cold-start", "valves"])
def test_the_first_runs_of_a_monte_carlo_name_the_right_thruster(name):
    result = campaign(name, runs=4)
    assert result.figure("false_alarm_rate").value == 0
    assert result.figure("right_above_2_N").value == 1


def test_the_first_healthy_runs_raise_no_alarm():
    assert campaign("healthy", runs=3).passed


def test_only_the_scaled_drift_keeps_a_hard_manoeuvre_free_of_false_alarms():
    result = campaign("hard-manoeuvre", runs=8)
    assert result.figure("false_alarm_rate", "scaled").value == 0
    assert result.figure("false_alarm_rate", "fixed").value > 0


def test_the_mixed_tuning_has_the_best_of_both():
    result = campaign("tunings", runs=3)
    detected, estimated = (
        {tuning: result.figure(name, tuning).value for tuning in ("slow", "mixed", "fast")}
        for name in ("detected_after", "estimated_after")
    )
    assert detected["mixed"] == detected["slow"] < detected["fast"] / 1.5
    assert estimated["mixed"] < estimated["slow"] - 3
