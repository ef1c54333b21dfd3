import io

import lxml.etree
import matplotlib as mpl
import numpy as np
import pytest

from pycosim import PycosimWarning, System, simulate
from pycosim.cli import main
from pycosim.system.spec import Panel
from tests.report.samples import HOSTILE, watched_wave, write_result


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def test_a_figure_shows_the_signal_its_unit_the_fault_and_the_alarm(wave):
    before = dict(mpl.rcParams)
    figure = wave.plot()
    assert titles(figure) == ["Faults and events", "detector.alarm", "plant.y"]
    axes = figure.axes[-1]
    signal, alarm = axes.lines
    np.testing.assert_allclose(signal.get_ydata(), np.sin(signal.get_xdata()), atol=1e-12)
    assert (axes.get_ylabel(), axes.get_xlim(), alarm.get_xdata()[0]) == ("rad", (0, 10), 4.1)
    assert [(shade.get_x(), shade.get_width()) for shade in axes.patches] == [(4, 3)]
    assert dict(mpl.rcParams) == before
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_panels_are_chosen_by_number_or_title(hostile):
    assert titles(hostile.plot(panels=[3, "fla"]))[1:] == ["Text", "Flag"]


def test_text_is_never_read_as_mathematics_or_markup(hostile):
    figure = hostile.plot()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.BytesIO(), format="svg")
    texts = lxml.etree.fromstring(picture.getvalue()).xpath("//*[local-name()='text']/text()")
    assert {HOSTILE, "_under", f"The run failed. {HOSTILE}"} <= set(texts)
    assert texts.count("<b>$x^$</b>") == 5


def test_a_run_with_nothing_recorded_still_shows_its_fault(tmp_path):
    system = watched_wave().configure(record=[])
    system.metrics = {}
    with pytest.warns(PycosimWarning, match="No signal"):
        figure = simulate(system).plot()
    assert figure.axes[0].get_yticklabels()[0].get_text() == "offset"
    assert figure.axes[0].get_xlim() == (0, 10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[], [1.0], [np.nan, np.inf], [0.0, -1.0], [1e-300, 1e300]])
def test_degenerate_signals_are_drawn_without_complaint(tmp_path, values):
    panels = [Panel(title="y", signals=["p.y"], log=log) for log in (False, True)]
    tracks = {"p": {"time": np.arange(len(values), dtype=float), "y": np.array(values)}}
    figure = write_result(tmp_path / "r.h5", tracks, System(panels=panels)).plot()
    figure.draw_without_rendering()
    assert all(np.isfinite(axes.get_ylim()).all() for axes in figure.axes)
    assert len(figure.axes[0].lines) == 1 + (values == [1.0])


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_command_writes_the_same_bytes_every_time(wave, tmp_path, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        assert main(["plot", str(wave.path), "-o", str(path), "plant.*", "--start", "5"]) == 0
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plot", "plant.yy"], "Did you mean 'y'?"),
        (["plot", "plant.y +"], "cannot read the expression"),
        (["plot", "plnt.*"], "no signal fits 'plnt.*'. Did you mean 'plant.y'?"),
        (["plot", "--panel", "3"], "has no panel '3'"),
        (["plot", "--columns", "0"], "one or more"),
        (["plot", "-o", "wave.h5"], "End its name in .png"),
        (["report", "-o", "wave.h5"], "End its name in .html"),
        (["report", "--start", "11"], "runs from 0 s to 10 s"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(wave, capsys, arguments, message):
    assert main([arguments[0], str(wave.path), *arguments[1:]]) == 2
    assert message in capsys.readouterr().err
    assert list(wave.path.parent.iterdir()) == [wave.path]
