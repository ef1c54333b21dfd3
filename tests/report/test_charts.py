import numpy as np
import pytest

from pycosim import InputError, System
from pycosim.report.charts import Window, charts_of
from pycosim.report.panels import signal_panels
from pycosim.report.style import typeset_unit
from pycosim.report.timeline import timeline_of
from pycosim.system.spec import Panel
from tests.report.samples import write_result

TIME = np.arange(11.0)


@pytest.fixture
def result_of(tmp_path):
    def write(columns, panels=(), **more):
        system = more.pop("system", None) or System(panels=list(panels))
        return write_result(tmp_path / "r.h5", {"p": {"time": TIME, **columns}}, system, **more)

    return write


def charts(result, *signals, start=None, end=None):
    panels = [panel for text in signals for panel in signal_panels(result, text)]
    return charts_of(result, panels, Window.of(result, start, end), 1000)


def labels(chart):
    return [curve.label for curve in chart.curves]


def test_signals_and_thresholds_are_converted_to_the_unit_of_the_panel(result_of):
    panel = Panel(title="T", signals=["p.a", "2 * p.a"], thresholds=["p.b", 7], unit="deg")
    result = result_of({"a": TIME, "b": TIME}, [panel], units={"p.a": "rad", "p.b": "rev"})
    (chart,), notes = charts(result)
    ends = [curve.values[-1] for curve in chart.curves + chart.thresholds]
    assert ends == pytest.approx([np.degrees(10), 20, 3600, 7])
    assert (chart.unit, notes) == ("deg", [])


def test_signals_share_an_axis_in_one_unit_or_else_each_names_its_own(result_of):
    units = {"p.a": "m", "p.b": "mm", "p.c": "K"}
    (alike, unlike), _ = charts(
        result_of(dict.fromkeys("abc", TIME), units=units), "p.a,p.b", "p.a, p.c"
    )
    assert (alike.unit, alike.curves[1].values[-1]) == ("m", pytest.approx(0.01))
    assert (unlike.unit, labels(unlike)) == ("", ["p.a (m)", "p.c (K)"])


def test_a_panel_that_was_not_recorded_is_skipped_with_a_note(result_of):
    panels = [Panel(title="Gone", signals=["p.gone"]), Panel(title="Here", signals=["p.a"])]
    found, (note,) = charts(result_of({"a": TIME}, panels))
    assert [chart.title for chart in found] == ["Here"]
    assert "'Gone' is left out: 'p.gone' was not recorded" in note


def test_defaults_step_in_when_no_panel_was_recorded(result_of):
    found, _ = charts(result_of({"a": TIME}, [Panel(title="Gone", signals=["p.gone"])]))
    assert [chart.title for chart in found] == ["p.a"]


def test_defaults_for_every_kind_of_variable(result_of):
    columns = {
        "alarm": TIME > 4,
        "valid": TIME < 9,
        "count": TIME.astype(np.int64),
        "m": TIME[:, None, None] * [[1, 2], [3, 4]],
        "mode": np.where(TIME > 2, "run", "idle"),
        **{f"x[{i}]": i * TIME for i in range(1, 12)},
    }
    flags, count, matrix, mode, array = charts(result_of(columns))[0]
    assert flags.has_lanes and labels(flags) == ["alarm", "valid"]
    assert count.curves[0].kind == "i" and not count.needs_legend
    assert {c.label: c.values[-1] for c in matrix.curves} == {
        "[1,1]": 10, "[1,2]": 20, "[2,1]": 30, "[2,2]": 40,
    }  # fmt: skip
    assert [mode.texts[int(code)] for code in mode.curves[0].values] == ["idle"] * 2 + ["run"] * 2
    assert array.title == "p.x"
    assert [curve.values[-1] for curve in array.curves] == list(range(10, 120, 10))


def test_of_500_outputs_those_that_matter_come_first_and_constants_never(result_of):
    columns = {f"y{i}": TIME * (i >= 60) for i in range(500)}
    system = System().add("p", fmu="p.fmu").add_metric("top", peak="p.y321")
    found, (note,) = charts(result_of(columns, system=system))
    assert len(found) == 12 and "12 of 84 default panels" in note
    assert labels(found[0])[0] == "y321"
    assert labels(found[1]) == ["y59", "y60", "y61", "y62", "y63", "y64"]


def test_a_huge_array_and_ever_changing_text_are_cut_with_a_note(tmp_path):
    time = np.arange(40.0)
    columns = {"time": time, "field": np.ones((40, 100)), "text": time.astype(str)}
    (chart,), notes = charts(write_result(tmp_path / "r.h5", {"p": columns}))
    assert len(chart.curves) == 24
    assert "24 of the 100 elements" in notes[0] and "different texts" in notes[1]


def test_commas_inside_an_expression_do_not_split_it(result_of):
    result = result_of({"m": np.ones((11, 2, 2)), "a,b": TIME})
    (chart,), _ = charts(result, "max(p.m[1,2], 3), `p.a,b`")
    assert [curve.values[-1] for curve in chart.curves] == [3, 10]


def test_a_window_between_two_rows_still_has_its_line(result_of):
    (chart,), _ = charts(result_of({"a": TIME}), start=3.2, end=3.4)
    assert chart.curves[0].time.tolist() == [3, 4]


@pytest.mark.parametrize("window", [(5, 5), (6, 2), (20, None), (np.nan, 3), (None, np.nan)])
def test_an_empty_window_is_refused(result_of, window):
    with pytest.raises(InputError, match="runs from 0 s to 10 s"):
        Window.of(result_of({"a": TIME}), *window)


def test_the_timeline_of_a_run(wave):
    timeline = timeline_of(wave, Window.of(wave))
    lanes = [lane.label for lane in timeline.lanes]
    assert lanes == ["offset", "detector alarm", "detector isolation"]
    assert (timeline.faults, timeline.alarms) == ([(4, 7)], [4.1])


def test_a_chattering_alarm_hides_neither_a_rare_event_nor_the_first_true_alarm(result_of):
    system = System().add("p", fmu="p.fmu")
    system.add_fault("p.a", "bias", start=6.00005, end=8.0, value=1.0)
    system.add_fault("p.a", "gain", start=7.0, value=1.0)
    events = [(i / 3000, "p", "alarm", "raised") for i in range(30_000)] + [(9.5, "p", "swap", "")]
    result = result_of({"a": TIME}, system=system, events=events)
    timeline = timeline_of(result, Window.of(result))
    assert (timeline.total, len(timeline.listed)) == (30_001, 51)
    assert (timeline.listed[40].kind, timeline.listed[-1].time) == ("swap", 29_999 / 3000)
    assert len(timeline.lanes[1].spans) < 1100
    assert timeline.faults == [(6.00005, 10)]
    assert timeline.alarms == [0, 18_001 / 3000, 7]


def test_the_events_of_a_thousand_components_fit_in_twelve_lanes(result_of):
    events = [(float(time), f"c{i}", "log", "") for time in range(5) for i in range(1000)]
    result = result_of({"a": TIME}, events=events)
    lanes = timeline_of(result, Window.of(result)).lanes
    assert (len(lanes), lanes[-1].label, len(lanes[-1].spans)) == (12, "989 more", 5)


def test_what_long_names_share_moves_to_the_title(result_of):
    (chart,), _ = charts(result_of({"bus.flags.ab": TIME > 1, "bus.flags.ac": TIME > 2}))
    assert (chart.title, labels(chart)) == ("p.bus.flags", ["ab", "ac"])


def test_units_are_typeset():
    written = ["kg.m2", "m.s-2", "rad/s", "N*m", "m^3", "0.5 m", "cmH2O"]
    shown = ["kg·m²", "m·s⁻²", "rad/s", "N·m", "m³", "0.5 m", "cmH2O"]
    assert list(map(typeset_unit, written)) == shown
