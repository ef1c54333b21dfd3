"""Files written by release 0.1, which every later release must open. Never write them anew."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from pycosim import CampaignResult, Result, simulate
from pycosim.cli import main

HERE = Path(__file__).parent


def assert_is_the_study(result):
    """3 mN.m on 3 g.m2 from 0.5 s. The sensor is 0.4 s late, and its row one sample later still."""
    np.testing.assert_allclose(
        result["wheels.speed[1]"], np.maximum(result.time() - 0.5, 0), atol=1e-9
    )
    late = np.maximum(result.time("sensor") - 1.1, 0)
    np.testing.assert_allclose(result["sensor.y[1]"], late, atol=0.04)
    assert (result.status, result.metrics) == ("complete", {"speed": pytest.approx(1.5)})


def test_the_system_file_runs():
    assert_is_the_study(simulate(HERE / "system.toml"))


def test_the_result_opens_whole_and_runs_again():
    with Result(HERE / "result.h5") as result:
        assert_is_the_study(result)
        assert [event.kind for event in result.events] == ["fault", "fault", "alarm"]
        assert [(v.unit, v.published, v.passed) for v in result.verdicts] == [("rad/s", 1.5, True)]
        np.testing.assert_allclose(simulate(result.system)["sensor.y"], result["sensor.y"])


def test_the_checkpoint_resumes_with_its_noise_and_its_delay():
    resumed = simulate(HERE / "system.toml", resume=HERE / "checkpoint.h5")
    assert_is_the_study(resumed)
    with Result(HERE / "result.h5") as whole:
        np.testing.assert_allclose(resumed["sensor.y"], whole["sensor.y"][5:])


def test_the_campaign_opens_whole():
    campaign = CampaignResult(HERE / "campaign.h5")
    assert (campaign.status, len(campaign), campaign.passed) == ("complete", 4, True)
    np.testing.assert_allclose(
        campaign.runs["speed"], 500 * campaign.parameters["faults.push.value"]
    )
    assert simulate(campaign.system_of(1)).metrics["speed"] == pytest.approx(
        campaign.runs["speed"][1]
    )


@pytest.mark.parametrize("name", ["result.h5", "campaign.h5"])
def test_a_report_can_be_made(tmp_path, name):
    assert main(["report", shutil.copy(HERE / name, tmp_path)]) == 0
