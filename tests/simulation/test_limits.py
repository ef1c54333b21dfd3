import os
import subprocess
import sys

import pytest

from pycosim import Block, InputError, Output, Result, System, simulate
from pycosim.system.spec import ComponentSpec
from tests.parts import Clock, fmu, system


def test_an_enormous_array_is_refused_before_it_is_made():
    class Enormous(Block):
        y = Output(shape=(10**6, 10**6))

    with pytest.raises(InputError, match="the limit is 2,000,000"):
        simulate(system().add("big", block=Enormous))


def test_too_many_components_are_refused():
    crowd = System(components=dict.fromkeys(map(str, range(100_001)), ComponentSpec(block=Clock)))
    with pytest.raises(InputError, match="over 100,000 components"):
        simulate(crowd, stop_time=1.0, step=1.0)


def test_a_long_chain_needs_no_deep_recursion():
    chain = system(0.1, record=["c0.y"]).add("c1500", block=Clock)
    for number in range(1500):
        chain.add(f"c{number}", fmu=fmu("Affine"), parameters={"b": 1.0})
        chain.connect(f"c{number + 1}.y", f"c{number}.u")
    assert simulate(chain)["c0.y"].tolist() == pytest.approx([1500.0, 1500.1])


def test_extends_has_a_depth_limit(tmp_path):
    for number in range(60):
        (tmp_path / f"{number}.toml").write_text(f'extends = "{number + 1}.toml"')
    with pytest.raises(InputError, match="more than 50 files deep"):
        simulate(tmp_path / "0.toml")


def test_runs_that_share_a_cold_cache_agree(tmp_path):
    environment = {**os.environ, "PYCOSIM_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "pycosim", "run", "coupling/oscillator", "-o"]
    runs = [subprocess.Popen([*command, tmp_path / f"{n}.h5"], env=environment) for n in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert len({Result(tmp_path / f"{n}.h5").metrics["error"] for n in range(3)}) == 1
    assert not list((tmp_path / "cache").glob("*/draft-*"))


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PYCOSIM_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(InputError, match="Set PYCOSIM_CACHE to a writable folder"):
        simulate("coupling/oscillator")
