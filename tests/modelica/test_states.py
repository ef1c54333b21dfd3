"""Serialized states, which checkpoints hold, and which every later release must take."""

import hashlib
import math
import struct

import pytest
from fmpy.fmi1 import FMICallException

from tests.modelica.driver import Plant

LAG = """
    model M
      parameter Real rate = 1, twice = 2*rate;
      input Real u;
      Real x(start = 1), y = 3*x;
    equation
      der(x) = u - twice*x;
    end M;
"""
BUSY = """
    model M
      parameter Real gain = 1;
      Real x(start = 1), root(start = 1);
    equation
      der(x) = if mod(time, 0.03) < 0.01 then -gain*root elseif x > 0.8 then 1 else 20;
      root^3 + root = x;
    end M;
"""


def format_1(number=1):
    """LAG at time 4. Never change these bytes: users' checkpoints have them."""
    saved = {"time": 4, "solver.tolerance": 0, "solver.stiff": 0, "der(x)": -2, "given x": 0}
    saved |= {"rate": 0.5, "twice": 1, "u": 5, "x": 7, "x is given": 0, "y": 21}
    layout = hashlib.sha256("\n".join(["M", *saved, "u"]).encode()).hexdigest()[:32]
    header = [number, 1, 4, 3, 0, 0, 1e-8, 0.1, -math.inf, math.inf]
    numbers = [*header, *saved.values(), 0, 0, 0]
    return layout.encode() + struct.pack(f"<{len(numbers)}d", *numbers)


@pytest.mark.parametrize("version", [2, 3])
def test_the_first_format_resumes(version):
    plant = Plant(LAG, version).restore(format_1()).advance(1)
    assert (plant["time"], plant["y"]) == (5, pytest.approx(3 * (5 + 2 / math.e)))


def test_the_compilers_own_slots_are_no_part_of_it():
    reordered = """
        model M
          Real y = 3*x, x(start = 1); input Real u;
          parameter Real twice = 2*rate, rate(min = 0) = 1;
        equation
          der(x) = u - sqrt(twice^2)*x;
          assert(x < 100, "high");
        end M;
    """
    assert Plant(reordered).restore(format_1()).advance(1)["x"] == pytest.approx(5 + 2 / math.e)


@pytest.mark.parametrize(
    ("source", "data", "reason"),
    [
        (LAG.replace("twice", "other"), format_1(), "another model"),
        (LAG, format_1(number=2), "later release"),
        (LAG, format_1()[:-8], "damaged"),
        (LAG, format_1()[:8], "incomplete"),
    ],
    ids=["renamed", "newer", "cut", "stub"],
)
def test_other_bytes_are_refused(source, data, reason):
    plant = Plant(source)
    with pytest.raises(FMICallException):
        plant.restore(data)
    assert reason in plant.log[-1]


@pytest.mark.parametrize("version", [2, 3])
def test_it_resumes_bit_for_bit_and_past_the_earlier_stop_time(version):
    plant, whole = (Plant(BUSY, version) for _ in range(2))
    plant.fmu.reset()
    plant.enter_initialization(stop_time=0.1)
    plant.fmu.exitInitializationMode()
    plant["gain"] = whole["gain"] = 30.0
    resumed = Plant(BUSY, version).restore(plant.advance(0.1).serialized())
    whole.advance(0.1)
    for name in ("x", "root"):
        assert resumed.advance(0.005)[name] == whole.advance(0.005)[name]
