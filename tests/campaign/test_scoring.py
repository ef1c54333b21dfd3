"""The detector of parts.py alarms 1/size seconds after a bias, and names it after 2/size."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pycosim.campaign import run_campaign
from pycosim.campaign.sample import Sample
from pycosim.campaign.spec import CampaignSpec
from pycosim.campaign.statistics import compute_figures, share_with_interval
from pycosim.cli import main
from tests.campaign.files import DETECTOR, write

pytestmark = pytest.mark.usefixtures("inline")
NAN = math.nan

CASES = """
[campaign.cases]
large.set."faults.bias.value" = 2.0
second.set."faults.bias.target" = "detector.u[2]"
small.set."faults.bias.value" = 0.2
tiny.set."faults.bias.value" = 0.01
wrong.expect = "z"
healthy.faults = []
early = { set."detector.u" = [0, 0, 0.7] }
"""
DIAGNOSIS = """
[campaign.diagnosis]
verdict = "detector.channel"
labels = ["x", "y", "z"]
expect = { "detector.u[1]" = "x", "detector.u[2]" = 2 }
"""


def test_each_run_is_scored(tmp_path):
    result = run_campaign(write(tmp_path, CASES + DIAGNOSIS, DETECTOR))
    expected = {
        "faulty": [1, 1, 1, 1, 1, 0, 1],
        "false_alarm": [0, 0, 0, 0, 0, 0, 1],
        "missed": [0, 0, 0, 1, 0, 0, 1],
        "detection_delay": [0.5, 1, 4.8, NAN, 1, NAN, NAN],
        "expected": [1, 2, 1, 1, 3, 0, 1],
        "verdict": [1, 2, 0, 0, 1, 0, 3],
        "isolation_delay": [1, 2, NAN, NAN, NAN, NAN, NAN],
        "isolation_after_alarm": [0.5, 1, NAN, NAN, NAN, NAN, NAN],
    }
    np.testing.assert_equal({name: result.runs[name].tolist() for name in expected}, expected)
    labels, counts = result.confusions["detector"]
    assert labels == ["none", "x", "y", "z"]
    assert counts.tolist() == [[1, 0, 0, 0], [2, 1, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]]
    assert result.tables()[-1].rows[1] == ["x", "2", "1", "·", "1"]


def test_final_verdicts_deadlines_and_several_detectors(tmp_path):
    text = """
    [campaign]
    by = []
    cases.x = { set."detector.u" = [0, 0, 0.7] }
    [[campaign.diagnosis]]
    verdict = { y = "detector.channel == 2", x = "detector.channel == 1" }
    decision = "final"
    [[campaign.diagnosis]]
    name = "late"
    alarm = "detector.channel == 1"
    within = 4.0
    """
    result = run_campaign(write(tmp_path, text, DETECTOR))
    # t - 2 overtakes 0.7 t at t = 6.67.
    assert (result.runs["verdict"][0], result.runs["isolation_delay"][0]) == (2, 4.7)
    assert result.figure("late_miss_rate").value == 1
    assert result.figure("late_false_alarm_rate").value == 0


def test_statistics_have_conditions_groups_bounds_and_published_values(tmp_path):
    text = """
    [campaign]
    by = []
    grid.size = [0.05, -0.1, 0.4, 1, 2]
    set."faults.bias.value" = "{size}"
    [campaign.statistics]
    miss_rate = { max = 0.3, published = 0.049 }
    worst_detection_delay = false
    largest_missed = { highest = "abs(size)", where = "missed", max = 0.1 }
    quick = { share = "detection_delay <= 1", where = "size > 0.2", min = 0.6 }
    never = { highest = "size", where = "false_alarm", max = 0 }
    delay = { mean = "detection_delay", by = "size", max = { "2" = 0.5, "1" = 0.9 } }
    """
    result = run_campaign(write(tmp_path, text, DETECTOR))
    seen = {(f.name, *f.group): (f.value, f.runs, f.passed) for f in result.figures}
    assert seen["miss_rate",] == (0.4, 5, False)
    assert seen["median_detection_delay",] == (2.4, 5, None)
    assert seen["largest_missed",] == (0.1, 2, True)
    assert seen["quick",] == (2 / 3, 3, True)
    assert seen["never",][1:] == (0, None)
    assert (seen["delay", "2"], seen["delay", "1"]) == ((0.5, 1, True), (1, 1, False))
    assert ("worst_detection_delay",) not in seen
    assert not result.passed
    by_size, overall = result.tables()
    assert by_size.header == ["", "0.05", "-0.1", "0.4", "1", "2"]
    assert ["delay [s]", "none", "none", "2.4", "1 FAIL", "0.5"] in by_size.rows
    assert ["miss_rate", "40 %", "", "5.27–85.3 %", "5", "≤ 30 %", "4.9 %", "FAIL"] in overall.rows


def test_the_bounds_of_metrics_hold_in_every_run_unless_relaxed(tmp_path):
    path = write(tmp_path, 'metrics.y.max = 2.5\ncampaign.grid."plant.level" = [1, 2, 3]')
    assert not run_campaign(path).passed
    assert run_campaign(path, campaign={"statistics": {"within_bounds": {"min": 0.6}}}).passed


def test_many_groups_go_down_and_wide_tables_are_split(tmp_path):
    text = f'campaign.grid."faults.bias.value" = {list(range(1, 11))}'
    *parts, _ = run_campaign(write(tmp_path, text, DETECTOR)).tables(width=80)
    assert len(parts) > 1
    for part in parts:
        assert [row[0] for row in part.rows] == [str(size) for size in range(1, 11)]
        assert sum(max(map(len, each)) for each in zip(part.header, *part.rows, strict=True)) < 80


def figure(values, failed=None, **statistic):
    failed = np.zeros(len(values), bool) if failed is None else np.array(failed, bool)
    sample = Sample({"x": np.array(values, float)}, {"p": np.arange(len(values))}, {}, failed)
    return compute_figures(CampaignSpec(statistics={"s": statistic}), sample)[-1]


@given(st.lists(st.floats(-1e6, 1e6), min_size=2), st.floats(0, 1))
def test_quantiles_agree_with_numpy(values, level):
    expected = np.quantile(values, level)
    assert figure(values, quantile="x", level=level).value == pytest.approx(expected, abs=1e-2)
    assert figure(values, deviation="x").value == pytest.approx(np.std(values, ddof=1))


@given(st.integers(0, 50), st.integers(0, 50).map(lambda n: n + 1))
def test_intervals_agree_with_scipy(hits, misses):
    for count in (hits, misses + hits):
        expected = stats.binomtest(count, hits + misses).proportion_ci(0.9)
        assert share_with_interval(count, hits + misses, 0.9)[1:] == pytest.approx(tuple(expected))


def test_a_failed_run_counts_against_every_kind_of_figure():
    values, failed = [1, 2, NAN], [0, 0, 1]
    assert figure(values, failed, share="x > 5", max=0.1).value == 1 / 3
    assert figure(values, failed, share="not x > 5", min=0.9).value == 2 / 3
    assert figure(values, failed, median="x").value == 2
    assert figure(values, failed, median="x", min=0).value == 1
    assert figure(values, failed, highest="p", where="x < 5", max=9).passed is False
    assert figure(values, failed, highest="x", where="p < 2", max=9).passed is True


def test_a_campaign_that_is_cut_short_says_so_beside_its_verdict(tmp_path, capsys):
    path = write(tmp_path, "[campaign]\nrepeats = 3\nstatistics.top = { highest = 'y', max = -1 }")
    output, page = tmp_path / "out.h5", tmp_path / "out.html"
    for options, is_short in ((["--runs", "2"], True), (["--resume"], False)):
        assert main(["campaign", str(path), "-o", str(output), *options]) == 1
        assert ("Cut short to 2 of its 3 runs" in capsys.readouterr().out) == is_short
        assert main(["report", str(output), "-o", str(page)]) == 0
        assert ("Cut short" in page.read_text(encoding="utf-8")) == is_short


def test_an_inherited_statistic_can_be_removed(tmp_path):
    write(tmp_path, "[campaign.statistics]\ntop.highest = 'y'\nbottom.lowest = 'y'")
    child = tmp_path / "child.toml"
    child.write_text('extends = "campaign.toml"\ncampaign.statistics.top = false')
    assert [figure.name for figure in run_campaign(child).figures] == ["failed_runs", "bottom"]
