import contextlib
import math

import pytest

from pycosim import simulate
from pycosim.cli import main
from pycosim.results.comparison import Comparison
from tests.parts import Vector, fmu, system


def decay(tau=1.0, **settings):
    lag = system(2.0, **settings).add("lag", fmu=fmu("Lag"), parameters={"x0": 1.0, "tau": tau})
    return lag.add_metric("end", final="lag.y", max=0.2)


@pytest.fixture
def folder(tmp_path):
    with contextlib.chdir(tmp_path):
        for name, each in {
            "a": decay(),
            "near": decay(1.01),
            "far": decay(2.0),
            "other": decay().set("lag.x0", 1),
        }.items():
            simulate(each, f"{name}.h5").close()
        simulate(decay(), "short.h5", stop_time=1.9).close()
        simulate(system(2.0).add("v", block=Vector), "unrelated.h5").close()
        yield tmp_path


def test_the_difference_matches_its_closed_form_across_two_grids():
    results = {"fast": simulate(decay(step=0.001)), "slow": simulate(decay(2.0, step=0.007))}
    (difference,) = Comparison(results).differences["slow"]
    assert (difference.largest, difference.relative) == pytest.approx((0.25, 0.25), rel=1e-5)
    assert difference.time == pytest.approx(2 * math.log(2), abs=0.005)


def test_a_discrete_signal_differs_by_a_share_of_its_rows():
    healthy = system(0.9).add("v", block=Vector)
    faulty = healthy.copy().add_fault("v.count", "bias", value=5, start=0.7)
    found = Comparison({"a": simulate(healthy), "b": simulate(faulty)}).differences["b"]
    assert {d.signal: d.relative for d in found} == {"v.count": 0.3, "v.even": 0, "v.y": 0}


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ("far.h5", 0, "1 of 1 signal differ"),
        ("other.h5 --tolerance 0", 0, "0 of 1 signal differ"),
        ("near.h5 --tolerance 0.01", 0, "pass"),
        ("near.h5 --tolerance 0.001", 1, "lag.y differs too much"),
        ("near.h5 --tolerance 0.001 --tolerance lag.*=0.01", 0, "pass"),
        ("far.h5 --tolerance 1", 1, "end no longer keeps its bounds"),
        ("short.h5 --tolerance 1", 1, "another time"),
        ("unrelated.h5 --tolerance 1", 1, "lag.y cannot be compared"),
        ("near.h5 --tolerance lag.yy=1", 2, "Did you mean 'lag.y'"),
        ("near.h5 --tolerance tight", 2, "must be a number"),
        ("", 2, "only one run"),
    ],
)
def test_result_files_as_a_regression_check(folder, capsys, arguments, status, text):
    assert main(["compare", "a.h5", *arguments.split()]) == status
    assert text in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("levels", "columns"),
    [
        ([], ["as written", "all detailed"]),
        (["--fidelity", "wheels=ideal,detailed"], ["wheels=ideal", "wheels=detailed"]),
    ],
)
def test_levels_side_by_side_in_a_table_and_a_page(tmp_path, capsys, levels, columns):
    page = tmp_path / "page.html"
    assert main(["compare", "wheels/base", "--stop-time", "5", "-o", str(page), *levels]) == 0
    printed = capsys.readouterr().out
    for text in (*columns, "peak_pointing_error", "time spent stepping", "wheels.speed"):
        assert text in printed
        assert text in page.read_text()
