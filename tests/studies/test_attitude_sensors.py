"""The scenarios and campaigns of the attitude-sensors study."""

import numpy as np
import pytest

from pycosim import load, simulate
from pycosim.campaign import run_campaign

pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

SCENARIOS = {
    "attitude-sensors/base": "detector",
    "attitude-sensors/magnetometer": "detector",
    "attitude-sensors/two-sensors": "detector",
    "attitude-sensors/three-components": "detector",
    "wheels/with-sensor-fault": "sensor_detector",
}


def flags(result):
    names = ("detected", "fault_type", "fault_code", "too_many_faults", "alarm", "faulty")
    return np.column_stack([result[f"detector.{name}"] for name in names])


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario_meets_its_targets(scenario):
    result = simulate(scenario)
    assert result.verdicts and result.passed, result.verdicts


@pytest.mark.parametrize(("scenario", "detector"), SCENARIOS.items())
def test_no_alarm_without_faults(scenario, detector):
    result = simulate(scenario, faults=False, seed=7)
    assert result[f"{detector}.judging"].all()
    assert not result[f"{detector}.alarm"].any()
    assert not result["detector.alarm"].any()


def test_the_diagnosis_holds_with_the_detailed_plants():
    system = load("attitude-sensors/three-components")
    result = simulate(
        system.set_fidelity("spacecraft", "detailed").set_fidelity("wheels", "detailed")
    )
    assert result.verdicts and result.passed, result.verdicts


def test_the_verdict_is_unchanged_while_a_wheel_fails():
    steady = simulate("attitude-sensors/magnetometer")
    system = load("attitude-sensors/magnetometer")
    tumbling = simulate(system.add_fault("wheels.command[1]", "stuck", start=100.0, value=2e-4))
    assert steady["spacecraft.pointing_error"].max() < np.radians(0.1)
    assert tumbling["spacecraft.pointing_error"].max() > np.radians(90)
    assert tumbling.passed, tumbling.verdicts
    assert (flags(tumbling) == flags(steady)).all()


def test_the_plain_variance_fails_where_the_weighted_one_matches_the_fit():
    result = simulate("attitude-sensors/magnetometer", faults=False)
    plain = result["bank.variance"][1:].max(axis=1)
    assert np.mean(plain > 0.004 * np.radians(1) ** 2) > 0.9
    ratio = result["bank.weighted_variance"][1:] / result["detector.chi_squared"][1:]
    assert np.median(np.abs(ratio - 1)) < 0.005


def test_no_judgement_and_no_alarm_in_eclipse():
    result = simulate("attitude-sensors/base", stop_time=5926.0)
    assert 0.2 < 1 - result["orbit.sunlit"].mean() < 0.4
    assert (result["detector.judging"] == result["orbit.sunlit"]).all()
    assert not result["detector.alarm"].any()


def test_the_isolation_campaign_covers_all_21_fault_sets():
    result = run_campaign("attitude-sensors/isolation", runs=22, workers=1)
    assert set(result.parameters["place"]) == set(range(1, 22))
    assert result.runs["detected"].all()
    assert result.runs["isolated"][result.parameters["kind"] == "magnetometer"].all()
    assert result.runs["isolated"].mean() > 0.7
    assert not result.runs["blamed"].any()


@pytest.mark.parametrize(("campaign", "runs"), [("seeds", 3), ("false-alarms", 2)])
def test_campaign_meets_its_targets(campaign, runs):
    result = run_campaign(f"attitude-sensors/{campaign}", runs=runs, workers=1)
    assert result.passed, result.figures
