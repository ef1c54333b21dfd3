"""Pulses much shorter than the step, against their areas."""

import math

import fmpy
import pytest
from fmpy.validation import validate_fmu

from tests.modelica.driver import Plant, build

PERIODIC = {
    "mod(time, 0.02) < 0.005": 0.25,
    "time > delay and rem(time - delay, period) < period/4": 35 * 0.005,
    "abs(2*mod(50*time, 1) - 1) > 0.9": 0.1,
    "mod(integer(time/0.013), 7) == 3": 11 * 0.013,
    "ceil(-time/0.07) == -5 or div(time, 0.03) == 20": 0.1,
}
ON_STATES = {
    "angle > 41 and angle < 41.5": 0.005,
    "mod(angle, 2) < 0.1": 0.05,
    "100*time - floor(100*time) < duty": 0.3,
    "max(0, angle - 70) > 0": 0.3,
    "max(0, 30 - angle) > 0": 0.3,
    "angle > 50 and log(angle - 50) < 0": 0.01,
}
# An importer that looks only at the ends of its own steps may miss these.
RETURNING = {
    "abs(angle - 41.5) < 0.2": 0.004,
    "sin(314.1592653589793*time) > 0.9": math.acos(0.9) / math.pi,
}


def timing(condition):
    """y is how long the condition has held."""
    return f"""
        model M
          parameter Real delay = 0.301, period = 0.02;
          input Real duty(start = 0.3); Real angle; output Real y;
        equation
          der(angle) = 100; der(y) = if {condition} then 1 else 0;
        end M;
    """


@pytest.mark.parametrize(("condition", "duration"), (PERIODIC | ON_STATES | RETURNING).items())
def test_no_pulse_is_missed(condition, duration):
    source = timing(condition)
    for is_stiff, steps in ((False, 1), (False, 10), (True, 1), (True, 7)):
        plant = Plant(source, settings={"solver.stiff": is_stiff}).advance(1, steps)
        assert plant["y"] == pytest.approx(duration, abs=1e-6)
        assert plant.log == []
    assert bool(plant.description.eventIndicators) == (condition not in PERIODIC)
    if condition not in RETURNING:
        assert exchanged(source, 3) == pytest.approx(duration, abs=1e-5)


def exchanged(source, version, **options):
    fmu = build(source, version)
    assert validate_fmu(str(fmu)) == []
    options |= {"stop_time": 1, "output_interval": 0.1, "relative_tolerance": 1e-8}
    return fmpy.simulate_fmu(fmu, fmi_type="ModelExchange", **options)["y"][-1]


def test_fmi2_has_indicators_too():
    assert exchanged(timing("angle > 41 and angle < 41.5"), 2) == pytest.approx(0.005, abs=1e-6)


def test_at_a_time_event_the_derivative_is_that_of_the_time_to_come():
    source = timing("time > 0.33 and time <= 0.35")
    assert exchanged(source, 3, solver="Euler", step_size=0.1) == pytest.approx(0.02)


def test_a_bend_in_a_source_is_not_missed():
    source = "model M Real y; equation der(y) = max(0, sin(314.1592653589793*time) - 0.9); end M;"
    area = (math.sqrt(1 - 0.9**2) - 0.9 * math.acos(0.9)) / math.pi
    assert Plant(source).advance(1, steps=10)["y"] == pytest.approx(area, rel=1e-5)


def test_only_switches_that_a_derivative_feels_have_indicators():
    source = """
        model M
          function step input Real x; output Real y = if x > 3 then 1 else 0; end step;
          input Integer gear; Real x; output Real count = floor(1e6*x);
        equation
          der(x) = step(x) + min(x, 1) + noEvent(if x > 2 then 1 else 0)
            + (if gear > 1 then 1 else 0) + (if x > 4 then 1 else 0) + (if x > 4 then x else 0);
        end M;
    """
    assert Plant(source, 2).description.numberOfEventIndicators == 1


def test_sliding_along_a_switch_comes_to_an_end():
    source = "model M Real x(start = 1); equation der(x) = if x > 0.8 then -1 else 2; end M;"
    plant = Plant(source, settings={"solver.tolerance": 1e-6}).advance(1, steps=10)
    assert (plant["x"], plant.log) == (pytest.approx(0.8, abs=1e-3), [])
