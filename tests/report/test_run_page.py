import tracemalloc

import h5py
import lxml.html
import numpy as np
import pytest

from pycosim import Result, simulate
from pycosim.cli import main
from pycosim.report.run_page import run_page
from tests.report.samples import HOSTILE, figures_in, watched_wave, write_result


def rows_of(page, section):
    rows = lxml.html.fromstring(page).xpath(f"//section[@id='{section}']//tbody/tr")
    return [[cell.text_content() for cell in row] for row in rows]


def banner_of(page):
    return lxml.html.fromstring(page).find_class("banner")[0].text_content()


def test_our_figure_stands_beside_the_published_one(wave):
    page = run_page(wave)
    assert rows_of(page, "metrics") == [["delay", "0.1 s", "0.25 s", "≤ 1 s", "pass"]]
    assert banner_of(page) == "Passed 1 of 1 bound kept."
    assert ["4.1", "detector", "alarm", "alarm raised"] in rows_of(page, "events")


def test_a_broken_bound_is_named():
    system = watched_wave().add_metric("never", first="plant.y > 9", max=1)
    assert banner_of(simulate(system)._repr_html_()) == "Failed 1 of 2 bounds broken: never."


@pytest.mark.parametrize("render", [run_page, Result._repr_html_])
def test_hostile_text_stays_text(hostile, render):
    root = lxml.html.fromstring(render(hostile))
    assert not root.xpath("//img | //b | //*[@onerror]")
    assert banner_of(render(hostile)).endswith(HOSTILE)
    assert root.xpath("//*[@data-node]/@data-node") == [HOSTILE, "b"]


def test_a_notebook_cell_has_no_script_and_a_closed_result_has_no_cell(wave):
    assert "<script" not in wave._repr_html_() and "plant.y" in wave._repr_html_()
    with Result(wave.path) as closed:
        pass
    assert closed._repr_html_() is None


def test_ten_million_rows_keep_every_spike_in_a_few_megabytes_and_flat_memory(tmp_path):
    random = np.random.default_rng(0)
    values = random.random(10_000_000, np.float32)
    spikes = np.arange(200) * 50_000 + random.integers(40_000, size=200)
    values[spikes] = (10 + random.random(200)) * random.choice([-1, 1], 200)
    time = np.arange(len(values)) * 1e-3
    with write_result(tmp_path / "long.h5", {"p": {"time": time, "y": values}}) as result:
        tracemalloc.start()
        page = run_page(result)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    result.path.unlink()
    (trace,) = figures_in(page)[0]["data"]
    seen = np.abs(trace["y"]) > 5
    np.testing.assert_array_equal(trace["x"][seen], time[spikes])
    np.testing.assert_array_equal(trace["y"][seen], values[spikes])
    assert len(page) < 3e6 and "thinned" in page
    assert peak < 45e6  # The times alone are 80 MB, and SciPy may have to be imported.


def test_many_long_curves_share_the_page(tmp_path):
    noise = np.random.default_rng(0).normal(size=(25_000, 24))
    noise[12_345, 23] = 50
    columns = {"time": np.arange(25_000.0), "a": noise, "b": noise[::-1]}
    page = run_page(write_result(tmp_path / "r.h5", {"p": columns}))
    assert len(page) < 4.5e6
    assert figures_in(page)[0]["data"][23]["y"].max() == 50


@pytest.mark.parametrize("values", [1e9 + np.arange(3) / 1000, np.array([1e-60, 1.0, 1e60])])
def test_what_single_precision_would_lose_is_kept(tmp_path, values):
    result = write_result(tmp_path / "r.h5", {"p": {"time": np.arange(3.0), "y": values}})
    np.testing.assert_array_equal(figures_in(run_page(result))[0]["data"][0]["y"], values)


def test_a_damaged_file_is_named(wave, tmp_path, capsys):
    whole = wave.path.read_bytes()
    (cut := tmp_path / "cut.h5").write_bytes(whole[: len(whole) // 2])
    (edited := tmp_path / "edited.h5").write_bytes(whole)
    with h5py.File(edited, "r+") as file:
        del file["events"]
    assert [main(["report", str(path)]) for path in (cut, edited)] == [2, 2]
    errors = capsys.readouterr().err
    assert "cut.h5 is not a readable" in errors and "edited.h5 is damaged" in errors
