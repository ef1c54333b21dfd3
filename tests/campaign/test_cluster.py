"""A real scheduler and two workers, on loopback, with caches of their own and no compiler."""

import json
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest

from pycosim import InputError
from pycosim.campaign import run_campaign
from pycosim.modelica import build_fmu
from tests.campaign.files import PARTS, is_running, wait_until, write

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

MODEL = """model Lag
  parameter Real k = 1;
  output Real x(start = 1, fixed = true);
equation
  der(x) = -k * x;
end Lag;
"""
BLOCK = """
from pathlib import Path
from pycosim import Block, Output, Parameter
from sent_helper import double

class Reader(Block):
    source = Parameter("")
    y = Output()

    def step(self, t, dt):
        beside = Path(__file__).with_name("beside.txt")
        self.y = double(float(Path(self.source).read_text())) + float(beside.read_text())
"""
SYSTEM = """
experiment = { stop_time = 1.0, step = 0.25 }
components.plant = { block = "parts.py:Plant", parameters.noise = 1.0 }
components.reader = { block = "reader.py:Reader", parameters.source = { file = "data/n.txt" } }
components.model.model = "Lag.mo:Lag"
components.packed.fmu = "Lag.fmu"
components.family.model = "magnetorquers"
components.table.table = "data/ramp.csv"
metrics.y.final = "plant.y"
metrics.x.final = "model.x * packed.x"
metrics.read.final = "reader.y + table.u"
"""
CAMPAIGN = """
[campaign]
files = ["beside.txt"]
random."model.k" = { uniform = [1, 2] }
cases.sound = { repeats = 39, set."plant.trouble" = "slow" }
cases.crash.set."plant.trouble" = "crash"
"""


@pytest.fixture
def cluster(tmp_path):
    def start(command, name, *arguments):
        (home := tmp_path / name).mkdir()
        own = {"PYCOSIM_CACHE": str(home / "cache"), "TMPDIR": str(home)}
        # Any attempt to compile fails, as the compiler found is `false`.
        environment = os.environ | own | {"CC": "false"}
        loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        with (home / "log").open("w") as log:
            line = [sys.executable, "-m", f"distributed.cli.dask_{command}", *loopback, *arguments]
            processes.append(subprocess.Popen(line, cwd=home, env=environment, stderr=log))

    processes, contact = [], tmp_path / "scheduler.json"
    try:
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for name in ("one", "two"):
            start("worker", name, address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("error::pycosim.PycosimWarning")
def test_a_campaign_needs_no_shared_disk_and_survives_losing_a_worker(tmp_path, cluster):
    address, workers = cluster
    study, notes = tmp_path / "study", tmp_path / "notes"
    notes.mkdir()
    texts = {
        "Lag.mo": MODEL,
        "reader.py": BLOCK,
        "parts.py": PARTS.read_text(),
        "sent_helper.py": "from sent_package import TWO\ndef double(x): return TWO * x",
        "sent_package/__init__.py": "from .numbers import TWO",
        "sent_package/numbers.py": "TWO = 2",
        "beside.txt": "100",
        "data/n.txt": "21",
        "data/ramp.csv": "time,u\n0,0\n2,2",
    }
    for name, text in texts.items():
        (study / name).parent.mkdir(exist_ok=True)
        (study / name).write_text(text)
    shutil.copy(build_fmu(study / "Lag.mo", "Lag"), study / "Lag.fmu")
    path = write(study, f"components.plant.parameters.notes = '{notes}'{CAMPAIGN}", SYSTEM)
    local = run_campaign(path, workers=1)

    def sabotage(done, total):
        if done >= 1:
            shutil.rmtree(study, ignore_errors=True)
        if done >= 12:
            workers[0].kill()

    remote = run_campaign(path, scheduler=address, progress=sabotage)
    assert workers[0].wait(10) < 0
    assert list(remote.outcomes) == ["complete", "crashed"] + ["complete"] * 38
    np.testing.assert_equal((remote.runs, remote.parameters), (local.runs, local.parameters))
    assert remote.runs["read"][0] == 143
    assert remote.runs["x"][0] == pytest.approx(np.exp(-1 - remote.parameters["model.k"][0]), 1e-5)
    wait_until(lambda: not any(is_running(note.name) for note in notes.iterdir()), 20)
    assert not list((tmp_path / "two").glob("pycosim-*"))


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("pycosim.campaign.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            run_campaign(write(tmp_path, ""), tmp_path / "out.h5", scheduler=address)
    assert not list(tmp_path.glob("*h5*"))
