"""The turbopump study: every scenario against its bounds, and a few runs of each campaign."""

import subprocess
import sys

import pytest

import pycosim
from pycosim.campaign import run_campaign

pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

SCENARIOS = ["base", "step", "runaway", "hydrogen"]


@pytest.mark.parametrize("fidelity", ["linear", "nonlinear"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario_meets_its_bounds(scenario, fidelity):
    result = pycosim.simulate(f"turbopump/{scenario}", fidelity={"pump": fidelity})
    assert result.verdicts and result.passed, result.metrics


@pytest.mark.parametrize("scenario", ["step", "hydrogen"])
def test_no_alarm_without_the_fault(scenario):
    result = pycosim.simulate(f"turbopump/{scenario}", faults=False, seed=7)
    assert not result["detector.alarm"].any()


def test_the_estimate_falls_short_by_the_curvature_of_the_load():
    # With δ = 0.3 the speed settles where 0.5 r² + 0.7 r − 0.2 = 1/0.7.
    speed = -0.7 + (0.49 + 2 * (0.2 + 1 / 0.7)) ** 0.5
    expected = 1 - 1 / (1 + 1.7 * (speed - 1))
    estimates = pycosim.simulate("turbopump/step")["detector.estimate"]
    assert estimates[-1000:].mean() == pytest.approx(expected, abs=0.002)


def test_designs_campaign_on_each_profile():
    result = run_campaign("turbopump/designs", runs=8, workers=1)
    assert result.passed
    assert len(set(result.parameters["case"])) == 8
    runs = result.runs
    for estimator in ("hinf", "mu"):
        for residual in ("h2_hinf", "matching"):
            assert (runs[f"{estimator}_error"] < runs[f"{residual}_error"]).all()


def test_tuning_campaign_trades_noise_for_accuracy():
    result = run_campaign("turbopump/tuning", runs=12, workers=1)
    assert result.passed
    for shape in ("0.01", "0.1", "1"):
        tight, loose = (
            {name: result.figure(name, shape, gamma).value for name in ("noise", "error")}
            for gamma in ("2.5", "50")
        )
        assert tight["noise"] > loose["noise"] and tight["error"] < loose["error"]


def test_the_study_runs_without_the_design_extra():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['control', 'slycot', 'cvxpy', 'dkpy']));"
        "import pycosim; assert pycosim.simulate('turbopump/designs').passed"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
