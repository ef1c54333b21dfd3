from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim import InputError, System, simulate
from pycosim.campaign import run_campaign
from pycosim.campaign.campaign import Campaign
from pycosim.campaign.running import load_campaign
from tests.campaign.files import DETECTOR, PARTS, SYSTEM, write
from tests.campaign.parts import Plant

pytestmark = pytest.mark.usefixtures("inline")

DRAWS = """
[campaign]
repeats = 3
grid."plant.gain" = [1, 2]
random.plant.level = { uniform = ["100 cm", "2 m"] }
random.part = { uniform = [0, 1], size = 2 }
set."plant.weights" = ["{part[1]}", "{2 * part[2]}", "{offset}"]
cases.low.set.offset = 0
cases.high = { set.offset = 10, repeats = 1 }
"""


def test_the_file_shows_the_values_that_each_run_had(tmp_path):
    result = run_campaign(write(tmp_path, DRAWS))
    p = result.parameters
    assert list(p["case"]) == ["low", "high", "low", "high", "low", "low", "low", "low"]
    assert list(p["plant.gain"]) == [1, 1, 2, 2, 1, 2, 1, 2]
    assert result.unit("plant.level") == "cm"
    assert len(set(p["plant.level"])) == len(set(p["experiment.seed"])) == 8
    expected = p["plant.gain"] * p["plant.level"] / 100 + p["part"] @ [1, 2] + p["offset"]
    assert result.runs["y"] == pytest.approx(expected)
    assert result.figure("median_y", "2", "high").value == result.runs["y"][3]
    assert list(result.to_pandas()["part[2]"]) == list(p["part"][:, 1])


def test_a_run_depends_only_on_the_seed_and_its_number(tmp_path):
    path = write(tmp_path, DRAWS)
    first, longer, other = (
        run_campaign(path, runs=runs, seed=seed).runs["y"]
        for runs, seed in [(3, 1), (11, 1), (3, 2)]
    )
    assert list(first) == list(longer[:3])
    assert len(set(longer)) == 11
    assert not set(first) & set(other)
    more = run_campaign(path, runs=3, seed=1, campaign={"random": {"a": {"normal": [0, 1]}}})
    assert list(more.runs["y"]) == list(first)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=5), st.integers(1, 3))
def test_each_case_gets_its_runs_and_the_first_cover_all(repeats, levels):
    cases = {f"c{i}": {"repeats": count} for i, count in enumerate(repeats)}
    campaign = Campaign({"campaign": {"cases": cases, "grid": {"x": list(range(levels))}}})
    runs = [campaign.run(i).parameters for i in range(campaign.count_runs(None))]
    points = [(run["case"], run["x"]) for run in runs]
    assert Counter(points) == {(c, x): cases[c]["repeats"] for c in cases for x in range(levels)}
    assert len(set(points[: len(cases) * levels])) == len(cases) * levels


def test_paired_grid_points_share_draws_and_noise(tmp_path):
    text = """
    components.plant.parameters.noise = 1.0
    [campaign]
    repeats = 2
    paired = true
    grid."plant.level" = [0, 5]
    cases = { a = {}, b = {} }
    """
    y = run_campaign(write(tmp_path, text)).runs["y"].reshape(2, 2, 2)  # repeat, level, case
    assert y[:, 1] - y[:, 0] == pytest.approx(5)
    assert len(set(y[:, 0].flat)) == 4


def test_cases_bring_faults_times_and_components_of_their_own(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "other.py").write_text(
        "from pycosim import *\nclass Clock(Block):\n    y = Output()\n"
        "    def step(self, t, dt): self.y = t + dt\n"
    )
    text = """
    faults = [{ name = "f", target = "plant.y", kind = "bias", value = 1, start = 0.5 }]
    metrics.delay = { first = "plant.y > 0", since = "f" }
    [campaign]
    set."faults.f.value" = 3
    cases.biased = {}
    cases.healthy.faults = []
    cases.own.faults = [{ name = "f", target = "plant.y", kind = "stuck" }]
    cases.own.set = { "faults.f.value" = -2, "faults.f.start" = "500 ms" }
    cases.clock = { components.plant.block = "other.py:Clock", set."experiment.stop_time" = 4 }
    """
    write(tmp_path / "study", text)
    (tmp_path / "child.toml").write_text('extends = "study/campaign.toml"')
    result = run_campaign(tmp_path / "child.toml")
    assert list(result.runs["y"]) == [3, 0, -2, 7]
    np.testing.assert_equal(result.runs["delay"], [0, np.nan, np.nan, 0])
    np.testing.assert_equal(result.parameters["faults.f.value"], [3, np.nan, -2, 3])


def test_a_file_replaces_or_removes_what_it_inherits(tmp_path):
    write(tmp_path, DRAWS)
    (tmp_path / "child.toml").write_text(
        'extends = "campaign.toml"\n[campaign]\ncases.low = false\n'
        'random."plant.level" = { choice = [4] }'
    )
    parameters = run_campaign(tmp_path / "child.toml").parameters
    assert list(parameters["case"]) == ["high"] * 2
    assert list(parameters["plant.level"]) == [4, 4]


def test_fidelity_and_seed_can_be_axes():
    grid = {"fidelity.wheels": ["ideal", "detailed"], "experiment.seed": [7, 8]}
    campaign = load_campaign("wheels/base", changes={"grid": grid})
    system = campaign.system_of(2)
    assert (system.components["wheels"].fidelity, system.experiment.seed) == ("detailed", 7)


def test_a_system_built_in_code_needs_no_table():
    system = System().configure(stop_time=1, step=1).add("p", block=Plant, parameters={"noise": 1})
    result = run_campaign(system.add_metric("y", final="p.y"), runs=4)
    assert len(set(result.runs["y"])) == 4
    assert simulate(result.system_of(3)).metrics["y"] == result.runs["y"][3]


def test_every_run_can_branch_from_one_checkpoint(tmp_path):
    system = SYSTEM.replace("stop_time = 1.0", "stop_time = 4.0") + (
        "components.plant.parameters.noise = 1.0\n"
        'faults = [{ name = "f", target = "plant.y", kind = "bias", value = 0, start = 3 }]\n'
        'metrics.begins.first = "plant.y < 100"'
    )
    text = 'campaign = { checkpoint = "saved.h5", grid."faults.f.value" = [1, 2] }'
    path = write(tmp_path, text, system)
    whole = simulate(tmp_path / "base.toml", checkpoint=tmp_path / "saved.h5", checkpoint_time=2)
    result = run_campaign(path)
    assert list(result.runs["y"]) == [whole.metrics["y"] + 1, whole.metrics["y"] + 2]
    assert list(result.runs["begins"]) == [2, 2]
    with pytest.raises(InputError, match="parameter of 'plant' is not as it was"):
        run_campaign(path, campaign={"set": {"plant.gain": 3}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat = 3", "Did you mean 'repeats'"),
        ("runs = 0", "campaign.runs"),
        ('grid."detector.v" = [1]', "there is no variable 'v'"),
        ("grid.detector.u = [1]", "in quotes"),
        ("grid.x = []", "has no values"),
        ("grid.x = [1]\nset.x = 2", "also set or drawn"),
        ('set."faults.bais.value" = 1', "Did you mean 'bias'"),
        ('set."faults.bias.size" = 1', "no key 'size'"),
        ('set."fidelity.detector" = "ideal"', "fidelity"),
        ('set = { a = "{b}", b = "{a + 1}" }', "circle"),
        ('set.a = "{nobody}"', "nothing is named 'nobody'"),
        ('cases.a = {}\ncases.b.set."experiment.step" = -1', "with case = b: experiment.step"),
        (
            'random.k.integers = [1, 4]\nset."faults.bias.target" = "detector.u[{k}]"',
            "with k = 4: .*no element",
        ),
        ('diagnosis.alarm = "detector.alram"', "campaign.diagnosis.alarm.*Did you mean 'alarm'"),
        ('diagnosis.verdict = "detector.channel"', "which verdict is right"),
        ('diagnosis.fault = "other"', "no fault is named 'other'"),
        ("statistics.mis_rate.max = 0", "Did you mean 'miss_rate'"),
        ("statistics.miss_rate.max = 5", "as a fraction"),
        ("cases.step = {}\nstatistics.miss_rate.max.stop = 0", "Did you mean 'step'"),
        ("cases.step = {}\nstatistics.miss_rate.where = \"case == 'stop'\"", "mean 'step'"),
        ('by = "k"\nset.k = "step"\nstatistics.miss_rate.max.stop = 0', "no k is 'stop'"),
        ('statistics.s.mean = "delay"', "nothing named 'delay'"),
        ('statistics.s.quantile = "missed"', "`level`"),
        ('statistics.s = { mean = "missed", by = "z" }', "nothing named 'z'"),
        ('files = ["absent.csv"]', "There is no file"),
        ("set.missed = 1", "both a variable"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, text, message):
    path, output = write(tmp_path, f"[campaign]\n{text}", DETECTOR), tmp_path / "out.h5"
    with pytest.raises(InputError, match=message) as caught:
        run_campaign(path, output)
    assert str(path) in str(caught.value)
    assert not output.exists()


def test_every_bad_case_is_listed_at_once(tmp_path):
    text = f"""[campaign.cases]
    a.set."plant.level" = "3 s"
    b = {{}}
    c.components.plant.block = '{PARTS}:Plan'
    """
    with pytest.raises(InputError) as caught:
        run_campaign(write(tmp_path, text))
    first, second = caught.value.problems
    assert "case = a" in first
    assert "case = c" in second
