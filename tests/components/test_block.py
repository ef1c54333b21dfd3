import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from pycosim import (
    Block,
    Input,
    InputError,
    Output,
    Parameter,
    PycosimWarning,
    SimulationError,
    simulate,
)
from tests.parts import Clock, Gain, fmu, system


@pytest.fixture(params=["compiled", "python"], autouse=True)
def executor(request):
    with mock.patch.dict(os.environ, PYCOSIM_EXECUTOR=request.param):
        yield


def test_an_input_array_that_the_block_keeps_does_not_change_under_it():
    class Difference(Block):
        u, y = Input(shape=2), Output(shape=2)

        def setup(self):
            self.previous, self.first_half = np.zeros(2), np.zeros(1)

        def step(self, t, dt):
            self.y = (self.u[0] - self.previous[0], self.u[0] - self.first_half[0])
            self.previous, self.first_half = (
                (self.u, self.u[:1].copy()) if t < 0.5 else (self.u.copy(), self.u[:1])
            )

    chain = (
        system().add("clock", block=Clock).add("d", block=Difference).connect("clock.y", "d.u[1]")
    )
    np.testing.assert_allclose(simulate(chain)["d.y"][2:], 0.1)


@pytest.mark.parametrize(
    "value", [[1, 2], (1.0, 2.0), np.array([1, 2]), np.arange(1.0, 3, 0.5)[::2]]
)
def test_an_array_output_takes_any_sequence(value):
    class Source(Block):
        y, flags = Output(shape=2), Output(shape=2, type=bool)

        def step(self, t, dt):
            self.y = value
            self.flags[1] = True

    result = simulate(system().add("s", block=Source))
    assert (result["s.y"][-1].tolist(), result["s.flags"][-1].tolist()) == ([1, 2], [False, True])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("y", None, "'y' is declared as a scalar of float64, but the block set it to None"),
        ("y", "1.5", "'y' is declared as a scalar"),
        ("y", float("nan"), "'y' is NaN"),
        ("z", [1, 2, 3], "'z' is declared as an array of 2"),
        ("n", 2.7, "'n' is declared as a scalar of int32"),
        ("on", None, "'on' is declared as a scalar of bool"),
        ("on", "no", "'on' is declared as a scalar of bool"),
        ("n", 2**40, "'n' is declared as a scalar of int32"),
    ],
)
def test_a_bad_output_is_named_and_the_rows_are_kept(name, value, message):
    class Bad(Block):
        y, z, n, on = Output(), Output(shape=2), Output(type=int), Output(False)

        def step(self, t, dt):
            if t > 0.25:
                setattr(self, name, value)

    with pytest.raises(SimulationError, match=rf"bad failed at t = 0\.3 s: .*{message}") as raised:
        simulate(system().add("bad", block=Bad))
    assert raised.value.result.time().tolist() == [0, 0.1, 0.2, 0.3]


def test_nan_can_be_allowed():
    gain = system().add("g", block=Gain, parameters={"b": float("nan")}, allow_nan=True)
    assert np.isnan(simulate(gain)["g.y"][-1])


@pytest.mark.parametrize("protect", [False, True])
def test_an_exception_shows_the_blocks_frames_and_no_others(protect):
    class Raising(Block):
        y = Output()

        def step(self, t, dt):
            self.y = 1 / (t - 0.2)

    with pytest.raises(
        SimulationError, match=r"r failed at t = 0\.2 s: ZeroDivisionError"
    ) as raised:
        simulate(system().add("r", block=Raising), protect=protect)
    assert "self.y = 1 / (t - 0.2)" in str(raised.value)
    assert str(raised.value).count('File "') == 1


def test_life_cycle_and_log():
    calls = []

    class Recorder(Block):
        u, y = Input(), Output()

        def setup(self):
            calls.append(("setup", self.period))

        def initialize(self, t):
            self.y = 2 * self.u

        def step(self, t, dt):
            self.log(self.y, "note")

        def terminate(self):
            calls.append("terminate")

    chain = system(1.2, start_time=1.0).add("clock", block=Clock).add("r", block=Recorder)
    result = simulate(chain.connect("clock.y", "r.u"))
    assert (calls, result["r.y"][0]) == ([("setup", 0.1), "terminate"], 2.0)
    assert result.events == [(1.1, "r", "note", "2.0"), (1.2, "r", "note", "2.0")]


def test_named_dimensions_follow_the_parameters():
    class Product(Block):
        matrix = Parameter([[1.0]], shape=("rows", "columns"))
        u, y = Input(1.0, shape="columns"), Output(shape="rows")

        def step(self, t, dt):
            self.y = self.matrix @ self.u

    product = system().add("p", block=Product, parameters={"matrix": [[1, 2, 3], [4, 5, 6]]})
    assert simulate(product)["p.y"][-1].tolist() == [6, 15]


def test_bad_declarations_are_named():
    class Odd(Block):
        speed = Input()
        y, z = Output(depends_on=["sped"]), Output(shape="n")

    with pytest.raises(InputError, match=r"(?s)Did you mean 'speed'.*dimension 'n'"):
        simulate(system().add("odd", block=Odd))
    with pytest.raises(InputError, match="Block uses that name"):
        type("Clash", (Block,), {"step": Parameter(1.0)})


def test_a_subclass_overrides_a_start_value():
    class Steep(Gain):
        k = 5
        u = 1.0

    assert simulate(system().add("g", block=Steep, parameters={"b": 0.5}))["g.y"][-1] == 5.5


def test_blocks_in_two_folders_each_import_their_own_neighbour(tmp_path):
    both = system()
    for number in (1, 2):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "study_gains.py").write_text(f"K = {number}.0")
        source = (
            "import pycosim, study_gains\nclass B(pycosim.Block): y = pycosim.Output(study_gains.K)"
        )
        (folder / "block.py").write_text(source)
        both.add(f"b{number}", block=f"{folder / 'block.py'}:B")
    result = simulate(both)
    assert (result["b1.y"][0], result["b2.y"][0]) == (1.0, 2.0)


def test_a_block_works_in_the_users_folder_while_fmus_work_elsewhere(tmp_path, monkeypatch):
    class Writer(Block):
        y = Output()

        def initialize(self, t):
            Path("first.txt").touch()

        def step(self, t, dt):
            Path(f"{t:.1f}.txt").touch()

    monkeypatch.chdir(tmp_path)
    simulate(system(0.2).add("writer", block=Writer).add("plant", fmu=fmu("Lag")))
    assert sorted(file.name for file in Path.cwd().iterdir()) == ["0.0.txt", "0.1.txt", "first.txt"]


def test_a_misnamed_step_or_output_is_a_warning():
    class Misnamed(Block):
        force = Output()

        def do_step(self, t, dt):
            self.force = 1.0

    class Misspelt(Block):
        force = Output()

        def step(self, t, dt):
            self.froce = 1.0

    for kind, message in ((Misnamed, "Is it `do_step`"), (Misspelt, "sets 'froce'.*'force'")):
        with pytest.warns(PycosimWarning, match=message):
            simulate(system().add("block", block=kind))


def test_a_parameter_with_a_unit_is_real_though_it_starts_whole():
    class Setpoint(Block):
        height, count = Parameter(100, unit="mm"), Parameter(3)

    block = Setpoint.create(0.1, height="0.1005 m")
    assert (block.height, type(block.count)) == (pytest.approx(100.5), int)
