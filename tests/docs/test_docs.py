"""The manual's commands and examples run, and its links lead somewhere."""

import contextlib
import re
import shlex
from pathlib import Path

import pytest

from docs import list_blocks
from pycosim.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"(?:`(?P<file>[\w./]+)`:\n\n)?```(?P<language>\w+)\n(?P<text>.*?)```", re.S)


@pytest.mark.parametrize(
    "page", sorted((ROOT / "docs" / "tutorials").glob("*.md")), ids=lambda p: p.stem
)
def test_a_tutorial_works_as_written(page, tmp_path):
    commands = 0
    with contextlib.chdir(tmp_path):
        for fence in FENCE.finditer(page.read_text()):
            if fence["file"]:
                Path(fence["file"]).write_text(fence["text"])
            for line in re.findall(r"^\$ pycosim (.*)", fence["text"], re.M):
                stated = re.search(r"# exit status (\d)", line)
                assert main(shlex.split(line, comments=True)) == int(stated[1] if stated else 0), (
                    line
                )
                commands += 1
    assert commands >= 5


def test_the_examples_of_the_python_api_run(tmp_path):
    scope = {"__name__": __name__}
    with contextlib.chdir(tmp_path):
        for fence in FENCE.finditer((ROOT / "docs" / "python-api.md").read_text()):
            exec(fence["text"], scope)
    assert scope["simulation"].result["wheels.speed[1]"][-1] == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_new_never_overwrites(tmp_path, capsys):
    (tmp_path / "blocks.py").write_text("mine")
    assert main(["new", str(tmp_path)]) == 2
    assert "already holds blocks.py" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_the_block_reference_is_current():
    assert list_blocks.PAGE.read_text(encoding="utf-8") == list_blocks.page()
