"""The scenarios and campaigns of the momentum-wheel study."""

import numpy as np
import pytest

from pycosim import load, run_campaign, simulate

pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

SCENARIOS = ["actuator", "tachometer", "gyro", "attitude", "slew"]
DETAILED = {"spacecraft": "detailed", "wheels": "detailed"}
PUBLISHED = {"detector.variant": "published", "controller.bandwidth": [0.05]}


def run(scenario, parameters=None, **options):
    return simulate(f"momentum-wheels/{scenario}", parameters=parameters or {}, **options)


def momentum_ratio(result):
    return abs(result["detector.momentum_residual"] / result["detector.momentum_threshold"])


@pytest.mark.parametrize("fidelity", [{}, DETAILED], ids=["ideal", "detailed"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario_meets_its_targets(scenario, fidelity):
    result = run(scenario, fidelity=fidelity)
    assert result.verdicts and result.passed, result.verdicts


@pytest.mark.parametrize("scenario", ["gyro", "slew"])
def test_no_alarm_without_faults(scenario):
    assert not run(scenario, faults=False, seed=7)["detector.alarm"].any()


@pytest.mark.parametrize("scenario", SCENARIOS[:4])
def test_the_published_variant_isolates_in_a_quiet_hold(scenario):
    result = run(scenario, PUBLISHED, stop_time=20.0)
    assert result.verdicts and result.passed, result.verdicts


def test_the_slew_follows_its_reference_as_a_second_order_loop():
    s = 2j * np.pi / 120
    response = 1 - s**2 / (s**2 + 2 * 0.9 * 0.2 * s + 0.2**2)
    angle = np.degrees(2 * np.arccos(run("slew")["spacecraft.inertial_attitude"][-1, 0]))
    assert angle == pytest.approx(2.5 * (1 + response.real), abs=0.01)


def test_only_the_full_model_holds_in_a_slew():
    default, published = run("slew"), run("slew", {"detector.variant": "published"})
    threshold = default["detector.group_threshold"][-1]
    assert momentum_ratio(default).max() < 1 < momentum_ratio(published).max()
    assert abs(default["detector.second_set"]).max() < threshold
    assert abs(published["detector.second_set"]).max() > 5 * threshold


def test_the_actuator_residuals_settle_at_the_friction_torque_over_the_gain():
    result = run("actuator")
    torque = 1e-4 * result["wheels.speed"][-200:, 1].mean()
    wheel, body = result["detector.wheel_residual"], result["detector.momentum_residual"]
    assert wheel[-200:].mean(axis=0) == pytest.approx([0, -torque / 0.05 / 0.2, 0], abs=0.02)
    assert body[-200:].mean(axis=0) == pytest.approx([0, torque / 0.2, 0], abs=0.002)


def test_a_tachometer_fault_in_a_fast_slew_is_not_blamed_on_the_actuator():
    system = load("momentum-wheels/slew", stop_time=20.0)
    system.set("reference.rotation", [0.0, 0.0, 0.3])
    result = simulate(system.add_fault("tachometers.u[1]", "gain", start=15.0, value=0.8))
    assert momentum_ratio(result)[:180, 1].max() > 1
    assert result["detector.fault"][-1] == 4


def test_a_slew_can_hide_a_gyro_fault_for_a_while():
    system = load("momentum-wheels/slew").set("reference.rotation", [0.0, 0.0, np.radians(-5)])
    system.add_fault("gyro.rate[3]", "gain", start=10.0, value=0.95)
    result = simulate(system.add_fault("gyro.rate[3]", "bias", start=10.0, value=-6.9808e-5))
    error = (result["gyro.measured_rate"] - result["spacecraft.rate"])[101:136, 2]
    assert abs(error.mean()) < 1e-5
    assert not result["detector.alarm"][:136].any()
    assert result["detector.fault"][-1] == 9


def test_a_wheel_at_its_speed_limit_is_taken_for_a_faulty_actuator():
    fast = {"wheels.initial_speed": "5990 rpm"}
    assert not run("slew", fast)["detector.alarm"].any()
    assert run("slew", fast, fidelity=DETAILED)["detector.fault"][-1] in (1, 2, 3)


@pytest.mark.parametrize("campaign", ["isolation", "detailed"])
def test_campaign_isolates_every_fault_in_both_motions(campaign):
    result = run_campaign(f"momentum-wheels/{campaign}", runs=30, workers=1)
    assert result.passed
    assert set(result.runs["verdict"]) == set(range(11))
    assert (result.runs["verdict"] == result.runs["expected"]).all()


def test_published_campaign_fails_on_the_attitude_sensor_in_a_slew():
    result = run_campaign("momentum-wheels/published", runs=60, workers=1)
    assert result.passed
    assert result.figure("isolation_rate", "slow", "hold", "attitude").value == 1
    assert result.figure("isolation_rate", "slow", "slew", "attitude").value == 0
