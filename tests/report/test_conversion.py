import csv
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim import InputError, System, simulate
from pycosim.cli import main
from pycosim.results import columns
from pycosim.results.csv_file import write_csv
from pycosim.results.recording import Recording, Track
from pycosim.system.variables import Variable
from tests.report.samples import write_result


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture
def mixed(tmp_path):
    fast = {
        "time": [0.0, 0.1, 0.2, 0.1 + 0.2],
        "m": np.arange(16.0).reshape(4, 2, 2) / 3,
        "big": np.arange(4, dtype=np.uint64) + np.uint64(2**63),
        "der(x), ü": np.float32([0.1, np.nan, np.inf, -0.0]),
    }
    slow = {"time": [0.0, 0.15], "on": [False, True], "mode": ["=1+1", 'a,"b"\nc']}
    return write_result(tmp_path / "r.h5", {"fast": fast, "slow": slow}, units={"fast.m": "kg"})


def test_a_frame_keeps_names_types_and_units_and_holds_slow_signals(mixed):
    frame = mixed.to_pandas()
    assert frame.index.tolist() == [0, 0.1, 0.15, 0.2, 0.1 + 0.2]
    assert frame["slow.on"].tolist() == [False, False, True, True, True]
    assert frame["fast.m[2,1]"].tolist() == [2 / 3, 2, 2, 10 / 3, 14 / 3]
    assert frame["fast.big"].iloc[-1] == 2**63 + 3
    assert frame["slow.mode"].iloc[0] == "=1+1"
    assert (frame["slow.on"].dtype, frame["fast.der(x), ü"].dtype) == (bool, np.float32)
    assert frame.attrs["units"]["fast.m[1,2]"] == "kg"


def test_chosen_signals_bring_only_their_own_rows(mixed):
    assert mixed.to_pandas("slow.*").index.tolist() == [0, 0.15]
    assert list(mixed.to_pandas("fast.m[2]")) == ["fast.m[2,1]", "fast.m[2,2]"]
    with pytest.raises(InputError, match="Did you mean 'mode'"):
        mixed.to_pandas("slow.mod")


def test_the_csv_file_reads_back_bit_for_bit(mixed, tmp_path):
    path = tmp_path / "r.csv"
    assert main(["convert", str(mixed.path), "-o", str(path)]) == 0
    header, *rows = read_rows(path)
    read = dict(zip(header, zip(*rows, strict=True), strict=True))
    expected = mixed.to_pandas().reset_index().astype({"slow.on": int})
    assert header == list(expected)
    assert read.pop("slow.mode") == ("'=1+1",) * 2 + ('a,"b"\nc',) * 3
    for name, cells in read.items():
        assert np.array(cells, expected[name].dtype).tobytes() == expected[name].values.tobytes()


def test_the_csv_file_serves_as_an_input_table(wave, tmp_path):
    wave.to_csv(tmp_path / "wave.csv", "plant.y")
    system = System().configure(stop_time=10.0, step=0.1).add("t", table=tmp_path / "wave.csv")
    np.testing.assert_allclose(simulate(system)["t.plant.y"], wave["plant.y"], atol=1e-15)


@given(
    st.lists(st.sets(st.integers(0, 40), min_size=1), min_size=1, max_size=3), st.integers(1, 99)
)
def test_rates_merge_as_in_pandas_wherever_the_blocks_are_cut(clocks, cells):
    times = {f"c{i}": np.array(sorted(ticks), float) for i, ticks in enumerate(clocks)}
    variables = {"y": Variable("y", "output")}
    recording = Recording({name: Track(t, variables, {"y": -t}) for name, t in times.items()})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(columns, "_CELLS_AT_ONCE", cells)
        frame = columns.Columns(recording, recording.keys()).frame()
    expected = pd.DataFrame({f"{name}.y": pd.Series(-t, t) for name, t in times.items()})
    pd.testing.assert_frame_equal(frame, expected.sort_index().ffill().bfill(), check_names=False)


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@SUM(A1)", "\t=A1", "\r\n =A1", "＝A1"])
def test_a_formula_stays_text_in_a_name_and_in_a_cell(tmp_path, text):
    write_csv(tmp_path / "t.csv", [text, "n"], [[np.array([text]), np.array([-1.5])]])
    assert read_rows(tmp_path / "t.csv") == [[f"'{text}", "n"], [f"'{text}", "-1.5"]]


def test_binary_values_are_bytes_and_hexadecimal(tmp_path):
    data = np.array([np.uint8([0, 255]), np.uint8([0, 255, 1])], h5py.vlen_dtype(np.uint8))
    result = write_result(tmp_path / "r.h5", {"p": {"time": [0.0, 1.0], "data": data}})
    assert result.to_pandas()["p.data"].tolist() == [b"\x00\xff", b"\x00\xff\x01"]
    result.to_csv(tmp_path / "p.csv")
    assert [row[1] for row in read_rows(tmp_path / "p.csv")] == ["p.data", "00ff", "00ff01"]


def test_nothing_recorded_gives_an_empty_table(tmp_path):
    result = write_result(tmp_path / "r.h5", {})
    result.to_csv(tmp_path / "r.csv")
    assert result.to_pandas().empty and read_rows(tmp_path / "r.csv") == [["time"]]


def test_the_result_is_never_written_over(mixed):
    with pytest.raises(InputError, match="would be lost"):
        mixed.to_csv(mixed.path)


def test_csv_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_CELLS_AT_ONCE", 2000)
    peaks = []
    for rows in (4_000, 40_000):
        time = np.arange(float(rows))
        result = write_result(tmp_path / f"{rows}.h5", {"p": {"time": time, "y": time}})
        tracemalloc.start()
        result.to_csv(tmp_path / "r.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
