import contextlib
import os
import pty
import signal
import subprocess
import sys
import time

import fmpy
import pytest

from pycosim import Result
from pycosim.cli import main
from tests.parts import fmu, system

LAG = """
from pycosim import Block, Input, Output, Parameter

class Lag(Block):
    u = Input(1.0, unit="N.m")
    y = Output(unit="N.m")
    tau = Parameter(1.0, unit="s")

    def step(self, t, dt):
        self.y += dt * (self.u - self.y) / self.tau
"""


@pytest.fixture(autouse=True)
def folder(tmp_path):
    (tmp_path / "lag.py").write_text(LAG)
    study = system().add("lag", block="lag.py:Lag").add_metric("end", final="lag.y", max=0.7)
    (tmp_path / "study.toml").write_text(study.to_toml())
    with contextlib.chdir(tmp_path):
        yield tmp_path


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ([], 0, "0.65132"),
        (["--set", "lag.tau=500 ms"], 1, "FAIL"),
        (["--set", "lag.tau=0.5", "--no-faults"], 0, "0.89263"),
        (["--stop-time", "0.5", "--step", "0.5", "--algorithm", "jacobi"], 0, "Reached t = 0.5 s"),
        (["--profile"], 0, "(master)"),
        (["--set", "lag.tua=1"], 2, "Did you mean 'tau'"),
        (["--set", "tau"], 2, "COMPONENT.VARIABLE=VALUE"),
        (["--fidelity", "lag=detailed"], 2, "fidelity levels"),
        (["--sed", "1"], 2, "Did you mean '--seed'"),
        (["-o", "out.csv"], 2, "pycosim convert"),
        (["--step", "soon"], 2, "--step"),
        (["--set", "lag.tau=0"], 3, "lag.py"),
    ],
)
def test_exit_status_and_message(capsys, arguments, status, text):
    assert main(["run", "study.toml", *arguments]) == status
    output = "".join(capsys.readouterr())
    assert text in output
    assert "Traceback" not in output


def test_a_campaign_is_not_run_as_one_scenario(capsys):
    assert main(["run", "wheels/detection"]) == 2
    assert "pycosim campaign" in capsys.readouterr().err


def test_a_lone_modelica_model_runs(folder):
    (folder / "Ramp.mo").write_text(
        "model Ramp output Real y(start = 0); equation der(y) = 2; end Ramp;"
    )
    assert main(["run", "Ramp.mo:Ramp"]) == main(["run", "Ramp.mo", "--stop-time", "3"]) == 0
    assert Result("Ramp.h5")["Ramp.y"][-1] == pytest.approx(6)


def test_debug_shows_the_error_itself():
    with pytest.raises(Exception, match="Did you mean 'wheels/one-wheel'"):
        main(["run", "wheels/one-weel", "--debug"])


def test_running_a_result_again_does_not_overwrite_it(folder):
    assert main(["run", "study.toml"]) == main(["run", "study.h5"]) == 0
    assert sorted(file.name for file in folder.glob("*.h5")) == ["study-run.h5", "study.h5"]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ([], "campaign"),
        (["--version"], "pycosim 0."),
        (["run", "--help"], "--no-faults"),
        (["list"], "wheels/one-wheel"),
        (["check", "study.toml"], "is sound"),
        (["check", "coupling/oscillator", "--convergence"], "should meet 0.001"),
        (["info", "wheels/one-wheel"], "wheels.command"),
        (["info", "reaction-wheels"], "max_torque"),
        (["info", "lag.py:Lag"], "tau"),
        (["info", str(fmu("Lag", 2))], "fmi version: 2.0"),
    ],
)
def test_commands_that_describe(capsys, arguments, text):
    assert main(arguments) == 0
    assert text in capsys.readouterr().out


def test_build_writes_fmus_that_fmpy_runs(folder):
    assert main(["build", "reaction-wheels", "--fmi", "2", "-o", "built"]) == 0
    path = str(folder / "built" / "reaction-wheels-ideal.fmu")
    rows = fmpy.simulate_fmu(path, stop_time=3.0, start_values={"command[1]": 1e-3})
    assert rows["speed[1]"][-1] == pytest.approx(1.0)


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_rows(folder):
    endless = system(1e6, 1e-3).add("lag", fmu=fmu("Lag")).add("slow", fmu=fmu("Lag"), step=10.0)
    (folder / "endless.toml").write_text(endless.configure(record=["slow.y"]).to_toml())
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pycosim", "run", "endless.toml"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown, deadline = b"", time.monotonic() + 120
        while b"%" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 1000)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    os.close(screen)
    assert b"endless.toml" in shown
    result = Result(folder / "endless.h5")
    assert result.status == "interrupted"
    assert result.time()[-1] == result.statistics["end_time"] // 10 * 10
