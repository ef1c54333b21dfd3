"""The antenna study: every scenario against its bounds, and a few runs of each campaign."""

import numpy as np
import pytest

import pycosim
from pycosim.campaign import run_campaign

pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

DETAILED = {"ship": "detailed", "motors": "detailed"}


@pytest.mark.parametrize(
    ("scenario", "fidelity"),
    [
        *[(name, {}) for name in ("acquisition", "elevation", "cross-elevation", "unprotected")],
        *[(name, DETAILED) for name in ("acquisition", "outage")],
    ],
)
def test_scenario_meets_its_bounds(scenario, fidelity):
    result = pycosim.simulate(f"antenna/{scenario}", fidelity=fidelity, seed=7)
    assert result.verdicts and result.passed, result.metrics


def test_outage_is_ridden_out_with_no_bump():
    result = pycosim.simulate("antenna/outage")
    assert result.verdicts and result.passed, result.metrics
    assert np.degrees(result["kalman.bias"][-1]) == pytest.approx([0.05, -0.05, 0.05], abs=0.01)
    switches = np.flatnonzero(np.diff(result["supervisor.on_primary"]))
    jumps = abs(np.diff(result["supervisor.command"], axis=0)).max(axis=1)
    assert len(switches) == 2
    assert jumps[switches].max() < jumps[400 : switches[0]].max()  # Less than noise makes


def test_no_alarm_without_the_fault():
    result = pycosim.simulate("antenna/outage", faults=False, seed=8)
    assert not result["detector.alarm"].any()


def test_reliability_campaign():
    result = run_campaign("antenna/reliability", runs=2, workers=1)
    assert result.passed
    assert list(result.parameters["case"]) == ["outage", "healthy"]


def test_weights_campaign_trades_speed_for_robustness():
    result = run_campaign("antenna/weights", runs=12, workers=1)
    assert result.passed
    levels = [result.figure("weakest_level", f"f{n}_d2", "blocked").value for n in (1, 2, 3, 4)]
    assert levels[0] < levels[1] < min(levels[2:])
    leakages = [result.figure("leakage", f"f3_d{n}").value for n in (1, 2, 3)]
    assert leakages[2] > 0.25 > max(leakages[:2])


def test_keyhole_campaign_loses_a_high_satellite():
    grid = {"elevation": [49, 65], "bearing": [45]}
    result = run_campaign("antenna/keyhole", workers=1, campaign={"grid": grid})
    assert result.passed
    assert result.runs["azimuth_rate"][0] < 59 < result.runs["azimuth_rate"][1]
    assert result.runs["peak_error"][0] < 1 < result.runs["peak_error"][1]
