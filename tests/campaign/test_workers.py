import os
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest

from pycosim import InputError, Result, SimulationError
from pycosim.campaign import CampaignResult, run_campaign
from pycosim.cli import main
from tests.campaign.files import DETECTOR, PARTS, SYSTEM, is_running, wait_until, write

NOISY = """
components.plant.parameters = { noise = 1.0 }
metrics.threads.final = "plant.threads"
[campaign]
repeats = 12
random."plant.level" = { normal = [0, 1] }
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def test_any_number_of_workers_gives_the_same_file(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    (notes := tmp_path / "notes").mkdir()
    path = write(tmp_path, NOISY + f"set.plant = {{ notes = '{notes}', trouble = 'print' }}")
    one = run_campaign(path, workers=1)
    assert len(list(notes.iterdir())) == 1
    run_campaign(path, tmp_path / "three.h5", workers=3)
    with h5py.File(tmp_path / "three.h5") as file:
        assert (file.attrs["format_version"], file.attrs["status"]) == (1, "complete")
        assert list(file["runs/y"]) == list(one.runs["y"])
        assert list(file["parameters/plant.level"]) == list(one.parameters["plant.level"])
        assert set(file["runs/threads"]) == {1}
        assert file["statistics"][0]["value"] == pytest.approx(np.median(one.runs["y"]))


def test_a_crash_or_a_hang_costs_one_run(tmp_path, capsys):
    troubles = ["", "crash", "raise", "hang", "exit", "print"]
    system = DETECTOR + f"components.plant.block = '{PARTS}:Plant'"
    cases = [f"cases.c{i}.set.plant.trouble = '{each}'\n" for i, each in enumerate(troubles)]
    text = f"""[campaign]
    by = []
    diagnosis = {{ verdict = "detector.channel", expect = 1 }}
    {"".join(cases)}
    cases.c3.experiment.timeout = 1
    """
    output = tmp_path / "out.h5"
    assert main(["campaign", str(write(tmp_path, text, system)), "-o", str(output)]) == 1
    result = CampaignResult(output)
    assert list(result.outcomes) == ["complete", "crashed", "failed", "hung", "crashed", "complete"]
    for run, cause in {1: "SIGSEGV", 2: "out of range", 3: "no step for 1 s", 4: "exit(7)"}.items():
        assert cause in result.errors[run]
    assert result.figure("failed_runs").value == 4
    assert result.figure("miss_rate").value == result.figure("false_alarm_rate").value == 4 / 6
    labels, counts = result.confusions["detector"]
    assert (labels, counts[0].tolist()) == (["1", "failed"], [2, 4])
    assert "--replay 1" in capsys.readouterr().err
    assert main(["campaign", str(output), "--replay", "4", "-o", str(tmp_path / "one.h5")]) == 3
    assert "plant called exit(7)" in capsys.readouterr().err


def test_a_long_run_is_hung_only_past_the_campaigns_own_timeout(tmp_path):
    path = write(tmp_path, 'experiment.timeout = 3\ncampaign.set."plant.trouble" = "slow"')
    assert run_campaign(path, campaign={"set": {"experiment.stop_time": 200}}).seconds[0] > 4
    with pytest.raises(SimulationError, match=r"did not end within 0\.5 s"):
        run_campaign(path, campaign={"timeout": 0.5, "set": {"experiment.stop_time": 1e6}})


def start_script(tmp_path, text):
    """A campaign from a script with no `__main__` guard. Returns it and its workers' notes."""
    (notes := tmp_path / "notes").mkdir()
    write(tmp_path, text, SYSTEM + f"components.plant.parameters.notes = '{notes}'")
    (tmp_path / "script.py").write_text(
        "from pycosim.campaign import run_campaign\n"
        "run_campaign('campaign.toml', 'out.h5', workers=2)"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    return subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, env=environment), notes


@on_linux
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_workers_end_with_their_parent_and_finished_runs_are_kept(tmp_path, ending):
    text = 'campaign.grid."plant.trouble" = ["", "", "", "hang", "hang", ""]'
    script, notes = start_script(tmp_path, text)

    def three_are_written():
        assert script.poll() is None
        try:
            return list(CampaignResult(tmp_path / "out.h5").outcomes[:3]) == ["complete"] * 3
        except InputError:
            return False

    try:
        wait_until(lambda: three_are_written() and len(list(notes.iterdir())) == 2)
        script.send_signal(ending)
        script.wait(60)
    finally:
        script.kill()
    wait_until(lambda: not any(is_running(note.name) for note in notes.iterdir()), 20)
    result = CampaignResult(tmp_path / "out.h5")
    assert result.status == "interrupted"
    assert list(result.outcomes) == ["complete"] * 3 + ["pending"] * 3
    assert not result.passed


def interrupt(path, output):
    def progress(done, total):
        if done >= 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_campaign(path, output, progress=progress)


@pytest.mark.usefixtures("inline")
class TestResuming:
    def test_only_the_missing_runs_are_done(self, tmp_path):
        path, output = write(tmp_path, NOISY), tmp_path / "out.h5"
        interrupt(path, output)
        before = CampaignResult(output)
        kept = before.outcomes == "complete"
        assert before.figure("median_y").runs == kept.sum() == 6
        after, whole = run_campaign(path, output), run_campaign(path)
        assert list(after.seconds[kept]) == list(before.seconds[kept])
        np.testing.assert_equal((after.runs, after.parameters), (whole.runs, whole.parameters))
        assert after.passed

    def test_a_complete_file_takes_more_runs_and_new_statistics(self, tmp_path):
        path, output = write(tmp_path, NOISY), tmp_path / "out.h5"
        before = run_campaign(path, output, runs=4)
        changes = {"statistics": {"top": {"highest": "y"}}}
        after = run_campaign(path, output, runs=7, resume=True, campaign=changes)
        assert list(after.seconds[:4]) == list(before.seconds)
        assert after.figure("top").value == max(after.runs["y"])
        assert len(run_campaign(path, output, resume=True)) == 12
        with pytest.raises(InputError, match="runs past the first 3"):
            run_campaign(path, output, runs=3, resume=True)
        assert sorted(file.name for file in tmp_path.glob("*h5*")) == ["out.h5"]

    @pytest.mark.parametrize("change", ["seed", "range", "block", "neighbour"])
    def test_another_campaigns_file_is_refused(self, tmp_path, change):
        (tmp_path / "parts.py").write_text(PARTS.read_text() + "import campaign_neighbour\n")
        (tmp_path / "campaign_neighbour.py").touch()
        system = SYSTEM.replace(str(PARTS), "parts.py")
        path, output = write(tmp_path, NOISY, system), tmp_path / "out.h5"
        interrupt(path, output)
        contents, seed = output.read_bytes(), 5 if change == "seed" else None
        if change == "range":
            write(tmp_path, NOISY.replace("[0, 1]", "[0, 2]"), system)
        elif name := {"block": "parts.py", "neighbour": "campaign_neighbour.py"}.get(change):
            (tmp_path / name).write_text((tmp_path / name).read_text() + "EDITED = True\n")
        with pytest.raises(InputError, match="another campaign"):
            run_campaign(path, output, seed=seed)
        assert output.read_bytes() == contents
        assert run_campaign(path, output, seed=seed, resume=False).passed

    def test_a_campaign_in_which_nothing_runs_leaves_the_earlier_file(self, tmp_path):
        path, output = write(tmp_path, NOISY), tmp_path / "out.h5"
        run_campaign(path, output, runs=2)
        contents = output.read_bytes()
        with pytest.raises(SimulationError, match=r"(?s)Every run failed.*out of range"):
            run_campaign(path, output, campaign={"set": {"plant.trouble": "raise"}})
        assert output.read_bytes() == contents
        assert sorted(file.name for file in tmp_path.glob("*h5*")) == ["out.h5"]


@pytest.mark.usefixtures("inline")
def test_the_command_runs_checks_and_replays(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path, "experiment.record = []\n" + NOISY + "statistics.top = { highest = 'y', max = 9 }"
    )
    assert main(["campaign", "campaign.toml", "--check"]) == 0
    assert not list(tmp_path.glob("*.h5"))
    assert main(["campaign", "campaign.toml", "--runs", "5", "--seed", "3"]) == 0
    assert "≤ 9" in capsys.readouterr().out
    assert main(["campaign", "campaign.h5", "--replay", "4"]) == 0
    with Result("campaign-4.h5") as replay:
        assert replay["plant.y"][-1] == CampaignResult("campaign.h5").runs["y"][4]
    for bad in (["--runs", "0"], ["--workers", "0"], ["--replay", "-1"], ["--seed", "-1"]):
        assert main(["campaign", "campaign.toml", *bad]) == 2
    assert main(["campaign", "campaign.toml", "--replay", "1", "-o", "campaign.h5"]) == 2
    assert len(CampaignResult("campaign.h5")) == 5
