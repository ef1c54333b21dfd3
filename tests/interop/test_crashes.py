"""An FMU that crashes, fails or hangs is named, and takes no rows and no folders with it."""

import os
import signal
import threading

import h5py
import pytest

from pycosim import Result, Simulation, SimulationError, simulate
from tests.fmus.probe import Fault, alone, probe
from tests.interop.processes import hanging_process, is_gone, launched, outcome, run, wait_until


def failing(folder, fault, version=2):
    """Arguments for a run whose step from 0.5 s goes wrong."""
    values = {"u": 1, "fault": int(fault), "fault_time": 0.5, "label": f"'{folder / 'pid'}'"}
    settings = [part for name, value in values.items() for part in ("--set", f"{name}={value}")]
    return probe(folder, version), "--step", 0.1, *settings


def assert_rows_kept(folder, status):
    with Result(folder / "probe.h5") as result:
        assert result.status == status
        assert result["probe.x"] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4, 0.5])
    assert list((folder / "temp").iterdir()) == []


@pytest.mark.parametrize(
    ("fault", "version", "words"),
    [
        (Fault.SEGFAULT, 2, ["SIGSEGV", "fmi2DoStep"]),
        (Fault.ABORT, 3, ["SIGABRT", "fmi3DoStep"]),
        (Fault.EXIT, 1, ["exit(7)", "fmiDoStep"]),
        (Fault.FAIL, 2, ["fmi2DoStep returned Error", "the pressure is -3 bar; see x"]),
        (Fault.HANG, 2, ["did not return within 2 s", "fmi2DoStep"]),
    ],
)
def test_the_command_names_the_component_call_and_time(tmp_path, fault, version, words):
    timeout = 2 if fault == Fault.HANG else 100
    status, printed = run(tmp_path, *failing(tmp_path, fault, version), "--timeout", timeout)
    assert status == 3
    assert [word for word in ("probe ", "t = 0.5 s", *words) if word not in printed] == []
    assert_rows_kept(tmp_path, "failed")


@pytest.mark.parametrize(
    ("interface", "call"), [("cs", "fmi2DoStep"), ("me", "fmi2GetDerivatives")]
)
def test_python_has_the_same_protection(tmp_path, interface, call):
    system = alone(probe(tmp_path), interface=interface, fault=Fault.SEGFAULT, fault_time=0.5)
    with pytest.raises(SimulationError, match=rf"probe crashed.*{call} at t = 0\.5 s") as caught:
        simulate(system, protect=True)
    assert caught.value.result["probe.time"][-1] == 0.5


def test_ctrl_c_ends_a_hang(tmp_path):
    with launched(tmp_path, "run", *failing(tmp_path, Fault.HANG)) as process:
        worker = hanging_process(tmp_path / "pid")
        os.killpg(process.pid, signal.SIGINT)
        assert outcome(process)[0] == 130
    assert is_gone(worker)
    assert_rows_kept(tmp_path, "interrupted")


@pytest.mark.parametrize(("interface", "fault"), [("me", Fault.NO_FAULT), ("cs", Fault.CHATTY)])
def test_ctrl_c_is_not_lost_in_a_callback(tmp_path, interface, fault):
    """Without a supervisor, the signal often strikes just as C calls back into Python."""
    system = alone(probe(tmp_path), interface=interface, fault=fault, u=1, ceiling=0.01)
    for _ in range(5):
        with (
            pytest.raises(KeyboardInterrupt),
            Simulation(system, stop_time=1e4, record=[]) as endless,
        ):
            threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGINT)).start()
            endless.step(until=1e4)


def test_after_kill_9_the_file_opens_and_no_process_stays(tmp_path):
    system = tmp_path / "probe.toml"
    system.write_text(f"""
        experiment = {{ stop_time = 1, step = 0.1 }}
        [components.probe]
        fmu = '{probe(tmp_path)}'
        isolate = true
        parameters = {{ fault = {Fault.HANG:d}, fault_time = 0.5, label = '{tmp_path / "pid"}' }}
    """)

    def rows(path):
        with h5py.File(path, locking=False) as file:
            return len(file["signals/probe/time"])

    def rows_are_on_disk():
        (copy := tmp_path / "copy.h5").write_bytes((tmp_path / "probe.h5").read_bytes())
        try:
            return rows(copy) == 6
        except (OSError, KeyError):
            return False

    with launched(tmp_path, "run", system) as process:
        isolated = hanging_process(tmp_path / "pid")
        wait_until(rows_are_on_disk)
        process.kill()
        wait_until(lambda: is_gone(isolated))
    with Result(tmp_path / "probe.h5") as result:
        assert result.status != "complete"
        assert result["probe.time"][-1] == 0.5
