import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from pycosim import InputError, load, simulate
from pycosim.simulation.assembly import assemble
from pycosim.support.errors import Problems
from pycosim.system.files import system_from_tables
from tests.parts import system

BLOCKS = """
from pycosim import Block, Input, Output, Parameter

class Part(Block):
    speed = Input(unit="rad/s")
    torque = Output(unit="N.m")
    vector = Output(shape=3, unit="rad/s")
    flag = Output(type=bool)
    gain = Parameter(1.0)
    offset = Parameter(0.0, unit="N.m")
    count = Parameter(2)

    def step(self, t, dt):
        self.torque = self.gain * self.speed + self.offset
"""
BASE = """
[experiment]
stop_time = 1.0
step = 0.5

[components.a]
block = "parts/blocks.py:Part"
parameters = { gain = 2.0, speed = 1.0 }

[[faults]]
name = "offset"
target = "a.torque"
kind = "bias"
value = 100.0

[metrics.end]
final = "a.torque"
since = "offset"
max = 200.0
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "blocks.py").write_text(BLOCKS)
    (tmp_path / "base.toml").write_text(BASE)
    return tmp_path


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def test_extends_merges_tables_replaces_lists_and_keeps_paths(folder):
    text = """
        extends = "../base.toml"
        faults = []
        components.a.parameters.offset = "500 mN.m"
        metrics.end = { final = "a.torque" }
    """
    result = simulate(write(folder / "cases" / "case.toml", text))
    assert [(v.value, v.max) for v in result.verdicts] == [(2.5, None)]


def test_false_removes_an_inherited_entry(folder):
    assert not load(
        write(folder / "case.toml", 'extends = "base.toml"\nmetrics.end = false')
    ).metrics


def test_false_removes_one_bound(folder):
    system = load(write(folder / "case.toml", 'extends = "base.toml"\nmetrics.end.max = false'))
    assert (system.metrics["end"].final, system.metrics["end"].max) == ("a.torque", None)


def test_a_removed_component_takes_its_connections_along(folder):
    system = load(
        write(folder / "case.toml", 'extends = "wheels/base"\ncomponents.observer = false')
    )
    assert "detector.rate" in system.connections
    assert not [name for name in system.connections if name.startswith("observer")]


def test_no_faults_drops_the_bounds_too(folder):
    system = load(folder / "base.toml").add_metric("after", peak="a.torque", start="offset", max=0)
    result = simulate(system.add_metric("before", peak="a.torque", end="offset"), faults=False)
    assert [(str(v.value), v.passed) for v in result.verdicts] == [
        ("nan", None),
        *[("2.0", None)] * 2,
    ]


def test_times_may_carry_units(folder):
    text = BASE.replace("step = 0.5", 'step = "250 ms"').replace(
        "value =", 'start = "0.01 min"\nvalue ='
    )
    system = load(write(folder / "case.toml", text))
    assert (system.experiment.step, system.faults[0].start) == (0.25, 0.6)


def test_all_problems_are_listed_at_once(folder):
    text = """
        extends = "base.toml"
        experiment = { stop_tme = 2.0, algorithm = "jakobi", record = ["z.*"], seed = -1 }
        components.b = { block = "parts/blocks.py:Part", parameters = { gian = 1, count = 2.5 } }
        components.c = { block = "parts/blocks.py:Part" }
        metrics.other = { peak = "a.torqe" }
        [connections]
        a.speed = "b.torque"
        "b.speed" = "a.vector"
        "c.speed" = "a.flag"
        "a.torque" = "b.speed"
        "bb.speed" = "a.vector[4]"
    """
    with pytest.raises(InputError) as raised:
        simulate(write(folder / "bad.toml", text))
    expected = [
        "Did you mean 'stop_time'?", "Did you mean 'jacobi'?",
        "no output matches", "experiment.seed",
        "Did you mean 'gain'?", "expected a whole number, got 2.5", "Did you mean 'torque'?",
        "'b.torque' is in N.m and 'a.speed' is in rad/s",
        "'a.vector' is an array of 3 and 'b.speed' is a scalar",
        "'a.flag' is bool and 'c.speed' is float64", "written backwards", "no component 'bb'",
        "no element [4]",
    ]  # fmt: skip
    assert [part for part in expected if part not in str(raised.value)] == []
    assert len(raised.value.problems) == len(expected)
    assert all("bad.toml" in problem for problem in raised.value.problems)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "case.toml"', "goes in a circle"),
        ('extends = "bse.toml"', "Did you mean 'base.toml'"),
        ("stop_time = ", "not valid TOML.*line 1"),
        ("a = " + "[" * 5000, "too deeply"),
        ("", "no components"),
        ('components.a = { block = "parts/blocks.py:Prt" }', "Did you mean 'Part'"),
        ('components.a = { block = "parts/block.py:Part" }', "Did you mean 'blocks.py'"),
        ('components.a = { model = "reaction-wheel" }', "Did you mean 'reaction-wheels'"),
        ('components.a = { fmu = "a.fmu", block = "b:C" }', "exactly one of"),
    ],
)
def test_a_broken_file_names_its_cause(folder, text, message):
    with pytest.raises(InputError, match=message):
        simulate(write(folder / "case.toml", text + "\n"))


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path", ["'parts\\blocks.py:Part'", '"parts\\blocks.py:Part"', '"parts\\\\blocks.py:Part"']
)
def test_a_file_saved_on_windows_gives_the_same_result(folder, encoding, path):
    text = "# 20 °C\n" + BASE.replace('"parts/blocks.py:Part"', path)
    (folder / "windows.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert simulate(folder / "windows.toml").metrics == {"end": 102.0}


ANYTHING = st.recursive(
    st.sampled_from(
        [0, -1, 1.5, float("nan"), True, "", "a", "a.torque", "1 m", "tests.parts:Gain"]
    ),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["a", "from", "file"]), inner)
    ),
    max_leaves=4,
)
PLACES = [
    "components", "components.a", "components.a.block", "components.a.parameters",
    "components.a.parameters.gain",
    "components.a.step", "connections", "connections.x", "faults", "metrics", "metrics.end.final",
    "metrics.end.since", "experiment", "experiment.record", "experiment.step", "panels", "extends",
]  # fmt: skip


@pytest.mark.parametrize("place", PLACES)
@given(value=ANYTHING)
def test_any_value_anywhere_runs_or_is_refused_in_words(tmp_path_factory, place, value):
    folder = tmp_path_factory.getbasetemp()
    write(folder / "parts" / "blocks.py", BLOCKS)
    tables = table = tomllib.loads(BASE)
    *parents, key = place.split(".")
    for parent in parents:
        table = table.setdefault(parent, {})
    table[key] = value
    try:
        assemble(write(folder / "any.toml", tomli_w.dumps(tables)))
    except InputError as error:
        assert error.problems


@given(st.text(min_size=1, max_size=8), st.floats(allow_nan=False), st.floats(0.1, 10))
def test_a_system_survives_its_own_toml(name, value, gain):
    built = system().add(name, fmu="/plant.fmu", parameters={name: [value]})
    built.connect(f"{name}.y", f"{name}.u", gain=gain).add_fault(name, "bias", value=value)
    assert system_from_tables(tomllib.loads(built.to_toml()), Problems()) == built
