"""The integrators, against SciPy and analytic solutions, and their failures."""

import math

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import solve_ivp

from tests.modelica.driver import Plant

FORCED = """
    model M
      Real x(start = 1), v, force;
    equation
      der(x) = v;
      der(v) = force - sin(x);
      force + force^3 = cos(2*time) - v;
    end M;
"""
ROBERTSON = """
    model M
      Real a(start = 1), b(nominal = 1e-5), c;
    equation
      der(a) = -0.04*a + 1e4*b*c;
      der(c) = 3e7*b^2;
      der(b) = -der(a) - der(c);
    end M;
"""
FAULTY = """
    model M
      input Real rate, square, limit(start = 1e9), soft_limit(start = 1e9), ceiling(start = 1e9);
      input Real divisor(start = 1);
      output Real ratio = 1/divisor;
      Real x(start = 1), root(start = 1), z;
    equation
      der(x) = rate + square*x^2;
      root^2 = min(1, ceiling - time);
      der(z) = root;
      assert(time < limit, "past 100% of the limit");
      assert(time < soft_limit, "late", AssertionLevel.warning);
    end M;
"""


def forced_reference():
    def rates(time, state):
        half = (math.cos(2 * time) - state[1]) / 2
        radical = math.sqrt(half**2 + 1 / 27)
        return [state[1], np.cbrt(half + radical) + np.cbrt(half - radical) - math.sin(state[0])]

    return solve_ivp(rates, (0, 2), [1, 0], method="DOP853", rtol=1e-13, atol=1e-13).y[:, -1]


def forced_error(is_stiff, tolerance, steps):
    plant = Plant(FORCED, settings={"solver.stiff": is_stiff, "solver.tolerance": tolerance})
    plant.advance(2, steps)
    return np.linalg.norm([plant["x"], plant["v"]] - forced_reference())


@pytest.mark.parametrize(("is_stiff", "order"), [(False, 5), (True, 4)])
def test_order_of_convergence(is_stiff, order):
    # So loose a tolerance makes each communication step one step of the method.
    coarse, fine = (forced_error(is_stiff, 0.5, steps) for steps in (64, 128))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.5)


@pytest.mark.parametrize("is_stiff", [False, True])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_error_follows_the_tolerance(is_stiff, tolerance):
    assert forced_error(is_stiff, tolerance, steps=1) < 20 * tolerance


def test_stiff_kinetics():
    def rates(_time, y):
        first, last = -0.04 * y[0] + 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [first, -first - last, last]

    expected = solve_ivp(rates, (0, 1e5), [1, 0, 0], method="LSODA", rtol=1e-11, atol=1e-16).y[
        :, -1
    ]
    plant = Plant(ROBERTSON, settings={"solver.stiff": True}).advance(1e5)
    assert [plant[name] for name in "abc"] == pytest.approx(expected, rel=1e-5)
    assert plant.log == []


def test_the_explicit_method_says_when_it_labours():
    plant = Plant(ROBERTSON).advance(200)
    assert "set solver.stiff" in plant.log[0]


def test_a_switch_on_a_state_is_located():
    source = "model M Real x; equation der(x) = if x < 0.3 then 1 else 5; end M;"
    assert Plant(source).advance(1)["x"] == pytest.approx(0.3 + 5 * 0.7, rel=2e-8)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("rate", math.nan, "der(x) is not finite"),
        ("square", 1.0, "step size fell below"),
        ("ceiling", 1.5, "Newton's method found no solution for root (Test.mo:8)"),
        ("limit", 1.0, "Test.mo:10: past 100% of the limit"),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_a_failed_step_says_why(version, name, value, message):
    plant = Plant(FAULTY, version)
    plant[name] = value
    with pytest.raises(FMICallException):
        plant.advance(2)
    assert message in plant.log[-1]
    with pytest.raises(FMICallException):
        plant.advance(2)
    assert "after an error" in plant.log[-1]


def test_an_output_that_is_not_finite_is_an_error_once_running():
    plant = Plant(FAULTY, settings={"divisor": 0.0}, initialize=False)
    assert plant["ratio"] == math.inf
    plant.fmu.exitInitializationMode()
    with pytest.raises(FMICallException):
        plant["ratio"]
    assert "ratio is not finite" in plant.log[-1]


def test_a_warning_is_logged_once():
    plant = Plant(FAULTY, settings={"soft_limit": 0.5}).advance(2, steps=8)
    assert plant.log == ["At time 0.5 an assertion failed: Test.mo:11: late"]
