import hashlib
import json
import shutil
import tomllib
from unittest import mock

import h5py
import numpy as np
import pytest

from pycosim import Block, InputError, Output, Result, SimulationError, simulate
from tests.parts import Clock, Vector, fmu, system


def test_plain_h5py_finds_the_documented_layout(tmp_path):
    built = system(seed=7).add("v", block=Vector).add("lag", fmu=fmu("Lag"), step=0.5)
    built.add_fault("lag.u", "bias", value=1.0, start=0.5).add_metric("steps", final="v.count")
    simulate(built, tmp_path / "out.h5").close()
    with h5py.File(tmp_path / "out.h5") as file:
        assert [file.attrs[key] for key in ("format_version", "status", "seed")] == [
            1,
            "complete",
            7,
        ]
        assert json.loads(file.attrs["versions"])["h5py"] == h5py.__version__
        assert file["signals/lag/time"][:].tolist() == [0, 0.5, 1]
        forms = {name: (each.dtype, each.shape) for name, each in file["signals/v"].items()}
        assert forms == {
            "time": (np.float64, (11,)), "y": (np.float64, (11, 3)),
            "count": (np.int32, (11,)), "even": (bool, (11,)),
        }  # fmt: skip
        assert file["signals/v/y"].attrs["unit"] == "m"
        assert file["events"][0].tolist() == (0.5, b"lag", b"fault", b"bias on lag.u starts")
        assert dict(file["metrics"].attrs) == {"steps": 10}
        stored = tomllib.loads(file["system"].asstr()[()])
    assert (
        stored["components"]["lag"]["sha256"] == hashlib.sha256(fmu("Lag").read_bytes()).hexdigest()
    )


@pytest.mark.parametrize("name", ["a/b", "time", ".", "50%2F", "é [1]", "x.y"])
def test_any_name_comes_back_exactly(name):
    kind = type("Odd", (Block,), {name: Output(4.0)})
    result = simulate(system().add(name, block=kind))
    assert result.keys() == [f"{name}.{name}"]
    assert result[f"{name}.{name}"].tolist() == [4.0] * 11
    assert result.time(name)[-1] == 1.0


def test_a_signal_that_is_not_there_gets_a_suggestion():
    with pytest.raises(KeyError, match="Did you mean 'count'"):
        simulate(system().add("v", block=Vector))["v.cont"]


class Failing(Block):
    y = Output()

    def setup(self):
        raise ValueError("no")


@pytest.mark.parametrize("protect", [False, True])
def test_a_run_that_fails_to_start_leaves_the_earlier_result(tmp_path, protect):
    simulate(system().add("clock", block=Clock), tmp_path / "out.h5").close()
    before = (tmp_path / "out.h5").read_bytes()
    with pytest.raises(SimulationError, match="ValueError: no"):
        simulate(system().add("bad", block=Failing), tmp_path / "out.h5", protect=protect)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("out.h5", before)]


def test_a_result_that_is_open_elsewhere_is_replaced_and_stays_readable(tmp_path):
    first = simulate(system().add("clock", block=Clock), tmp_path / "out.h5")
    second = simulate(system(2.0).add("clock", block=Clock), tmp_path / "out.h5")
    assert (first["clock.y"][-1], second["clock.y"][-1]) == (1.0, 2.0)


@pytest.mark.parametrize(
    ("name", "message"),
    [("notes.txt", "not an HDF5 file"), (".", "is a folder"), ("notes.txt/out.h5", "Cannot write")],
)
def test_a_bad_destination_is_refused_before_the_run(tmp_path, name, message):
    (tmp_path / "notes.txt").write_text("keep me")
    with pytest.raises(InputError, match=message):
        simulate(system().add("bad", block=Failing), tmp_path / name)
    assert (tmp_path / "notes.txt").read_text() == "keep me"


def test_a_full_disk_ends_the_run_with_a_readable_file(tmp_path):
    def usage(folder):
        used = sum(file.stat().st_size for file in folder.iterdir())
        return shutil._ntuple_diskusage(2_500_000, used, 2_500_000 - used)

    long = system(1000.0, 0.001).add("lag", fmu=fmu("Lag"))
    with (
        mock.patch("shutil.disk_usage", usage),
        pytest.raises(SimulationError, match="disk is full"),
    ):
        simulate(long, tmp_path / "out.h5")
    result = Result(tmp_path / "out.h5")
    assert result.status == "failed"
    assert 30_000 < len(result["lag.y"]) == len(result.time()) < 200_000


@pytest.mark.parametrize("protect", [False, True])
def test_an_interrupted_run_keeps_its_rows(tmp_path, protect):
    class Interrupted(Block):
        y = Output()

        def step(self, t, dt):
            if t > 0.45:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(system().add("i", block=Interrupted), tmp_path / "out.h5", protect=protect)
    result = Result(tmp_path / "out.h5")
    assert (result.status, result.time()[-1]) == ("interrupted", 0.5)


def test_foreign_and_future_files_are_refused(tmp_path):
    for attributes, message in (({}, "not a result file"), ({"format_version": 2}, "Upgrade")):
        with h5py.File(tmp_path / "other.h5", "w") as file:
            file.attrs.update(attributes)
        with pytest.raises(InputError, match=message):
            Result(tmp_path / "other.h5")
