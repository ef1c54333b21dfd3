"""What all the shipped studies promise."""

import tomllib

import pytest

from pycosim.support.bundled import EXPERIMENTS

STUDIES = sorted(file.parent.name for file in EXPERIMENTS.glob("*/base.toml"))
TAKEN_AS_EXACT = {"wheels": {"wheels.speed"}}  # The study's page says so.


def test_descriptions_fit_a_line_of_the_list():
    for file in EXPERIMENTS.glob("*/*.toml"):
        assert 0 < len(tomllib.loads(file.read_text("utf-8"))["description"]) <= 70, file


@pytest.mark.parametrize("study", STUDIES)
def test_no_diagnosis_block_reads_a_plant(study):
    base = tomllib.loads((EXPERIMENTS / study / "base.toml").read_text("utf-8"))
    blocks = {name: each.get("block") for name, each in base["components"].items()}
    watchers = {name for name, block in blocks.items() if ".diagnosis:" in (block or "")}
    sources = {
        source if isinstance(source, str) else source["from"]
        for target, source in base["connections"].items()
        if target.partition(".")[0] in watchers
    }
    assert "detector" in watchers
    true_values = {source for source in sources if not blocks[source.partition(".")[0]]}
    assert true_values == TAKEN_AS_EXACT.get(study, set())
