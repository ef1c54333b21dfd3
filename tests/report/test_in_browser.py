import numpy as np
import pytest

from pycosim.cli import main
from tests.report.browser import EXECUTABLE, Browser
from tests.report.samples import HOSTILE, ODD

pytestmark = pytest.mark.skipif(EXECUTABLE is None, reason="Chromium is not installed")

PLOTS = "[...document.querySelectorAll('.plot')]"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report. By the end of the test it must have asked for nothing else."""
    path = tmp_path / "report.html"

    def open_report(result):
        assert main(["report", str(result.path), "-o", str(path)]) == 0
        browser.open(path)

    yield open_report
    requests = browser.seen("Network.requestWillBeSent")
    assert [each["request"]["url"] for each in requests] == [path.as_uri()]
    for trouble in ("Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening"):
        assert browser.seen(trouble) == []


def texts(browser, selector):
    return browser.evaluate(
        f"[...document.querySelectorAll('{selector}')].map(each => each.textContent.trim())"
    )


def box(browser, selector):
    script = f"[...document.querySelectorAll('{selector}')].at(-1).getBoundingClientRect().toJSON()"
    return browser.evaluate(script)


def test_dragging_on_one_plot_zooms_all_and_a_double_click_undoes_it(browser, show, wave):
    show(wave)
    assert texts(browser, "figcaption") == ["Faults and events", "detector.alarm", "plant.y"]
    drawn = browser.evaluate(f"Array.from({PLOTS}[2].data[0].y)")
    np.testing.assert_allclose(drawn, wave["plant.y"], atol=1e-7)
    area, shade = box(browser, ".nsewdrag"), box(browser, '.shapelayer path[style*="0.09"]')
    start, end = (area["x"] + share * area["width"] for share in (0.4, 0.7))
    assert (shade["left"], shade["right"]) == pytest.approx((start, end), abs=1)

    y = area["y"] + 20
    for action, x in (("Pressed", start), ("Moved", start + 50), ("Moved", end), ("Released", end)):
        browser.mouse(f"mouse{action}", x, y)
    browser.wait_for(f"{PLOTS}[0].layout.xaxis.range[0] > 0")
    ranges = f"{PLOTS}.map(plot => plot.layout.xaxis.range)"
    np.testing.assert_allclose(browser.evaluate(ranges), [[4, 7]] * 3, atol=0.02)
    assert browser.evaluate(f"{PLOTS}[2].layout.yaxis.range[1]") == pytest.approx(0.8, abs=0.06)

    for clicks in (1, 2):
        browser.mouse("mousePressed", start, y, clicks)
        browser.mouse("mouseReleased", start, y, clicks)
    browser.wait_for(f"{PLOTS}[0].layout.xaxis.range[0] == 0")
    assert browser.evaluate(ranges) == [[0, 10]] * 3
    assert browser.evaluate(f"{PLOTS}[2].layout.yaxis.range[1]") > 1


def test_hostile_text_is_shown_as_it_was_written(browser, show, hostile):
    show(hostile)
    short = "<b>$x^$</b>"
    assert browser.evaluate("document.title") == HOSTILE
    assert texts(browser, "img, b") == []
    assert texts(browser, ".legendtext") == [short, "_under", "b.mode"]
    assert texts(browser, ".ytitle") == [short]
    assert texts(browser, ".ytick text").count(short) == 3
    browser.evaluate(f"Plotly.Fx.hover({PLOTS}[0], [{{curveNumber: 1, pointNumber: 0}}])")
    assert texts(browser, ".hovertext")[0].startswith(f"2 s: {HOSTILE}")

    node = box(browser, ".node rect")
    browser.mouse("mouseMoved", node["x"] + 5, node["y"] + 5, clicks=0)
    assert len(texts(browser, ".edge.near")) == 1


def test_pointing_at_a_dot_of_a_campaign_names_its_run(browser, show, campaign):
    show(campaign)
    assert texts(browser, ".ytick text")[:3] == ["one", ODD, "worn"]
    browser.evaluate(f"Plotly.Fx.hover({PLOTS}[0], [{{curveNumber: 0, pointNumber: 2}}])")
    (run,) = np.flatnonzero(
        (campaign.parameters["case"] == "one") & (campaign.runs["detection_delay"] == 3)
    )
    assert texts(browser, ".hovertext") == [f"run {run}: 3"]
