"""The scenarios and campaigns of the wheels study."""

from itertools import permutations

import numpy as np
import pytest

from pycosim import load, run_campaign, simulate
from pycosim.blocks.diagnosis.wheel_isolation import FAULT_TREES, WHEELS

pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

FAILURES = {
    "one-wheel": ["Fx"],
    "two-wheels": ["Fx", "Fxy"],
    "three-wheels": ["Fx", "Fxy", "Fxyr"],
    "all-wheels": ["Fx", "Fxy", "Fxyz", "Fxyzr"],
    "friction": ["Fx"],
}


def flags(result):
    return [flag for flag in FAULT_TREES if result[f"isolation.{flag}"][-1]]


def failing(faults, stop_time, **options):
    """A run with a torque bias for each (wheel, start, size)."""
    system = load("wheels/base", stop_time=stop_time, **options)
    for wheel, start, size in faults:
        target = f"wheels.command[{WHEELS.index(wheel) + 1}]"
        system.add_fault(target, "bias", start=start, value=size)
    return simulate(system)


@pytest.mark.parametrize("scenario", FAILURES)
def test_scenario_meets_its_targets(scenario):
    result = simulate(f"wheels/{scenario}")
    assert result.verdicts and result.passed, result.verdicts
    assert flags(result) == FAILURES[scenario]


@pytest.mark.parametrize("scenario", ["one-wheel", "three-wheels", "friction"])
def test_no_alarm_without_faults(scenario):
    result = simulate(f"wheels/{scenario}", faults=False, seed=7)
    assert not result["detector.alarm"].any()
    assert not result["observer.alarm"].any()
    assert not flags(result)


def test_the_spare_takes_up_the_momentum_of_the_fault():
    speeds = simulate("wheels/one-wheel", stop_time=160.0)["wheels.speed"]
    assert not speeds[:1000, 3].any()
    assert np.ptp(speeds[1050:, 0]) == 0
    assert speeds[-1, 3] < -1


@pytest.mark.parametrize("order", ["".join(order) for order in permutations(WHEELS)])
def test_isolation_for_every_order_of_failure(order):
    seed = sum(WHEELS.index(wheel) * 4**place for place, wheel in enumerate(order))
    faults = [(wheel, 2.0 + 30 * turn, 1e-3 * (-1) ** turn) for turn, wheel in enumerate(order)]
    result = failing(faults, 122.0, seed=seed)
    for turn in range(1, 5):
        found = {WHEELS[i] for i in np.flatnonzero(result["isolation.failed"][300 * turn + 10])}
        dormant = order[:turn] == "r"
        assert found == (set() if dormant else set(order[:turn]))
    assert flags(result)[-1] == "Fxyzr"


@pytest.mark.parametrize(("wheel", "flag"), [("r", "Fxr"), ("z", "Fxz")])
@pytest.mark.parametrize("size", [2e-4, 1e-4])
def test_a_small_fault_in_the_spare_is_told_from_one_in_wheel_z(wheel, flag, size):
    assert flags(failing([("x", 1.0, 1e-3), (wheel, 40.0, size)], 90.0)) == ["Fx", flag]


def test_a_gyro_glitch_alarms_but_costs_no_wheel():
    system = load("wheels/base", stop_time=60.0)
    result = simulate(system.add_fault("detector.rate[1]", "bias", start=25, end=25.05, value=1e-3))
    assert result["detector.alarm"].any()
    assert not flags(result)


@pytest.mark.parametrize("component", ["spacecraft", "magnetorquers"])
def test_diagnosis_holds_on_a_detailed_body_or_coils(component):
    result = simulate("wheels/three-wheels", fidelity={component: "detailed"})
    assert result.verdicts and result.passed, result.verdicts


def test_unmodelled_bearing_friction_raises_a_false_alarm():
    result = simulate("wheels/base", fidelity={"wheels": "detailed"}, stop_time=100.0)
    assert result["detector.alarm"].any()


def test_a_few_runs_of_the_detection_campaign():
    result = run_campaign("wheels/detection", runs=12, workers=1)
    # The observer's medians are targets for the whole campaign: two runs a case cannot judge them.
    judged = [each for each in result.figures if each.name != "observer_median_detection_delay"]
    assert [each for each in judged if each.passed is False] == []
    faulty = result.parameters["case"] != "healthy"
    assert (result.runs["observer_detection_delay"][faulty] < 9).all()
    missed = result.parameters["case"][result.runs["sliding_missed"] == 1]
    assert set(missed) == {"step-5", "step-2"}


def test_one_run_of_the_orbit_phase_campaign():
    result = run_campaign("wheels/orbit-phase", runs=1, workers=1)
    assert result.passed
    assert result.runs["wheels_lost"].tolist() == [3]
