import io

import lxml.html
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from pycosim.cli import main
from pycosim.report.campaign_page import campaign_page
from pycosim.report.confusion import matrices_of
from pycosim.report.scores import _spread, distributions, shares
from tests.report.samples import ODD, figures_in


def test_a_distribution_counts_misses_but_not_healthy_runs(campaign):
    delays = distributions(campaign)[0]
    one, odd, worn = delays.rows
    assert delays.title == "detection_delay (s), judged by median"
    assert (sorted(one.values), one.box[2], one.remark) == ([1, 2, 3], 2, "none in 1 of 4")
    np.testing.assert_array_equal(campaign.runs["detection_delay"][one.runs], one.values)
    assert (one.bounds, one.failed, odd.published, odd.failed) == ([2], True, [4], False)
    assert (worn.label, worn.remark) == ("worn", "none in 4 of 4")


def test_of_many_runs_the_dots_keep_the_tails_and_the_box_counts_all():
    values = np.random.default_rng(0).normal(size=100_000)
    row = _spread("all", np.arange(len(values)), values, dots=400)
    assert len(row.values) <= 500 and set(np.sort(values)[-50:]) <= set(row.values)
    assert row.box == pytest.approx([-1.645, -0.674, 0, 0.674, 1.645], abs=0.02)


def test_a_rate_is_in_percent_with_its_exact_interval(campaign):
    row = next(score for score in shares(campaign) if score.name == "miss_rate").rows[0]
    assert (row.estimate, row.remark) == ([25], "1 of 4")
    assert row.interval == pytest.approx(100 * np.array(binomtest(1, 4).proportion_ci()))


def test_the_confusion_matrix_has_right_verdicts_down(campaign):
    (matrix,) = matrices_of(campaign)
    assert (matrix.expected, matrix.given) == (
        ["none", "first", ODD],
        ["none", "first", ODD, "failed"],
    )
    assert matrix.counts.tolist() == [[4, 0, 0, 0], [1, 3, 0, 4], [1, 3, 0, 0]]
    assert matrix.shade(1, 1)[:7] != matrix.shade(2, 1)[:7]


def test_the_page_and_the_notebook_cell_show_failures_as_text(campaign):
    for page in (campaign_page(campaign), campaign._repr_html_()):
        root = lxml.html.fromstring(page)
        assert not root.xpath("//i | //u")
        assert "<u>worn out</u>" in root.text_content()
        assert "median_detection_delay, failed_runs" in root.find_class("banner")[0].text_content()
        assert [cell.text for cell in root.xpath("//*[@class='confusion']//td")][-4:-2] == [
            "1",
            "3",
        ]
    assert "<i>" not in str(figures_in(campaign_page(campaign)))


def test_the_figure_shows_what_is_named(campaign):
    figure = campaign.plot("miss_rate", "confusion")
    assert [axes.get_title("left") for axes in figure.axes] == [
        "miss_rate (%)",
        "Verdicts of detector",
    ]
    figure.savefig(io.BytesIO(), format="svg")


def test_the_commands_take_a_campaign(campaign, tmp_path, capsys):
    for command, name in (("plot", "c.png"), ("report", "c.html"), ("convert", "c.csv")):
        assert main([command, str(campaign.path), "-o", str(tmp_path / name)]) == 0
    table = pd.read_csv(tmp_path / "c.csv", index_col="run")
    np.testing.assert_array_equal(table["detection_delay"], campaign.runs["detection_delay"])
    assert set(table["case"]) == {"one", f"'{ODD}", "healthy", "worn"}
    assert main(["plot", str(campaign.path), "mis_rate"]) == 2
    assert main(["report", str(campaign.path), "--start", "0"]) == 2
    errors = capsys.readouterr().err
    assert "Did you mean 'miss_rate'?" in errors and "--replay" in errors
