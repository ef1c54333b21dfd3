"""`pycosim design` and `pycosim analyze`, as the manual shows them."""

import json
import re
from pathlib import Path

import pytest

from pycosim.cli import main

DOCS = Path(__file__).parents[2] / "docs"


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)


def figures(text):
    return [float(number) for number in re.findall(r"(?<![\w.])\d+\.?\d*", text)]


def test_the_manual_leads_to_a_working_fault_estimator(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    design, system, variants = code_blocks("design.md", "toml")
    Path("Motor.mo").write_text(code_blocks("design.md", "modelica")[0])
    Path("load.toml").write_text(design)
    Path("system.toml").write_text(system)
    command, _, shown = code_blocks("design.md", "console")[0].partition("\n")
    assert main(command.split()[2:]) == 0
    assert figures(capsys.readouterr().out) == pytest.approx(figures(shown), rel=0.01)
    assert main(["run", "system.toml"]) == 0

    Path("load.toml").write_text(design + variants)
    assert main(["design", "load.toml", "-o", "out"]) == 0
    assert {file.name for file in Path("out").iterdir()} == {"load.json", "load-fast.json"}


def test_a_bad_design_leaves_the_old_filter(tmp_path, capsys):
    (tmp_path / "x.toml").write_text("method = 'mu'")
    (tmp_path / "x.json").write_text("old")
    assert main(["design", str(tmp_path / "x.toml")]) == 2
    assert "needs 'uncertainty'" in capsys.readouterr().err
    assert (tmp_path / "x.json").read_text() == "old"


def test_analyze_prints_what_the_manual_shows(capsys):
    command, _, shown = code_blocks("structural-analysis.md", "console")[0].partition("\n")
    assert main(command.split()[2:]) == 0
    printed = capsys.readouterr().out
    assert all(part in printed for part in shown.split("...\n"))


def test_analyze_takes_lists_and_gives_json(capsys):
    names = ["--known", "command,powered", "--sensor", "speed[1], speed[3]"]
    assert main(["analyze", "reaction-wheels", *names, "--fault", "command[2]", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["faults"] == ["command[2]", "speed[1] sensor", "speed[3] sensor"]
    assert found["detectable"] == found["faults"][1:]
