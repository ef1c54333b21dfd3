"""The FMI interface of a built FMU, in both versions."""

import ctypes
import math

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from tests.modelica.driver import Plant, build

MODEL = r"""
    model M "A \"lag\" <with> */ extras"
      parameter Real gain(unit = "N.m/rad", min = 0) = 2 "Says \"hi\" & <b> */ é";
      parameter Real first = 1;
      parameter Real twice = 2*gain;
      parameter Real m[2, 3](each unit = "mm") = [1, 2, 3; 4, 5, 6];
      input Real u, other;
      input Boolean is_on(start = true);
      output Real x(start = first, fixed = true, unit = "degC", displayUnit = "K");
      output Real area, through, root;
      output Boolean is_high = u > 1;
      Real steady;
    initial equation
      der(steady) = 0;
    equation
      der(x) = -gain*x + other;
      der(area) = u;
      der(steady) = 3 - steady;
      through = if is_on then twice*u + m[1, 2] else 0;
      root^3 + root = x + u;
      annotation(experiment(StopTime = 3, Tolerance = 1e-9));
    end M;
"""


@pytest.fixture(params=[2, 3])
def version(request):
    return request.param


def test_passes_validation(version):
    assert validate_fmu(str(build(MODEL, version))) == []


@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_runs_in_fmpy(version, interface):
    result = fmpy.simulate_fmu(
        build(MODEL, version), fmi_type=interface, start_values={"gain": 0.5, "first": 4.0}
    )
    assert result["time"][-1] == 3
    np.testing.assert_allclose(result["x"], 4 * np.exp(-0.5 * result["time"]), rtol=1e-6)


def test_model_exchange_announces_time_events(version):
    source = """
        model M output Real x;
        equation der(x) = if time > 0.3 and time < 0.301 then 1 else 0;
        end M;
    """
    result = fmpy.simulate_fmu(
        build(source, version), fmi_type="ModelExchange", stop_time=1, output_interval=0.5
    )
    assert result["x"][-1] == pytest.approx(1e-3, rel=2e-2)


def test_texts_and_units(version):
    plant = Plant(MODEL, version)
    assert plant.description.description == 'A "lag" <with> */ extras'
    assert plant.variables["gain"].description == 'Says "hi" & <b> */ é'
    units = {unit.name: unit for unit in plant.description.unitDefinitions}
    assert (units["mm"].baseUnit.m, units["mm"].baseUnit.factor) == (1, 1e-3)
    assert (units["degC"].baseUnit.K, units["degC"].baseUnit.offset) == (1, 273.15)
    assert units["degC"].displayUnits[0].offset == 273.15


def test_arrays_are_whole_in_fmi3_and_elements_in_fmi2():
    assert Plant(MODEL, 3, settings={"m": [[0, 7, 0], [0, 0, 0]]})["through"] == 7
    assert Plant(MODEL, 2, settings={"m[1,2]": 7.0})["through"] == 7
    assert Plant(MODEL, 2)["m[2,1]"] == 4


def test_outputs_depend_on_just_the_inputs_they_use(version):
    reads = {
        output.variable.name: {v.name for v in output.dependencies if v.causality == "input"}
        for output in Plant(MODEL, version).description.outputs
    }
    assert reads == {
        "x": set(),
        "area": set(),
        "through": {"u", "is_on"},
        "root": {"u"},
        "is_high": {"u"},
    }


@pytest.mark.parametrize("initialize", [False, True])
def test_outputs_follow_inputs_without_a_step(version, initialize):
    plant = Plant(MODEL, version, initialize=initialize)
    assert (plant["through"], plant["is_high"]) == (2, False)
    plant["u"] = 9.0
    assert (plant["through"], plant["is_high"]) == (38, True)
    assert plant["root"] == pytest.approx(2, rel=1e-12)


def test_tuning_recomputes_dependent_parameters(version):
    plant = Plant(MODEL, version).advance(1)
    plant["gain"] = 1.0
    assert plant["twice"] == 2
    assert plant.advance(1)["x"] == pytest.approx(math.exp(-3), rel=1e-7)


@pytest.mark.parametrize(
    ("name", "reason"), [("first", "only at the start"), ("x", "state"), ("twice", "computes")]
)
def test_what_cannot_be_set_says_why(version, name, reason):
    plant = Plant(MODEL, version)
    with pytest.raises(FMICallException):
        plant[name] = 5.0
    assert name in plant.log[-1]
    assert reason in plant.log[-1]


def test_a_state_that_is_set_wins_over_starts_and_initial_equations(version):
    plant = Plant(MODEL, version, start_time=10, initialize=False)
    assert (plant["x"], plant["steady"]) == (1, 3)
    plant["x"], plant["steady"], plant["first"] = 5.0, 4.0, 7.0
    plant.fmu.exitInitializationMode()
    plant.advance(1)
    assert plant["time"] == 11
    assert plant["x"] == pytest.approx(5 * math.exp(-2), rel=1e-7)
    assert plant["steady"] == pytest.approx(3 + math.exp(-1), rel=1e-7)


def test_reset_forgets_everything(version):
    plant = Plant(MODEL, version, settings={"x": 9.0, "gain": 5.0}).advance(1)
    plant.fmu.reset()
    plant.time = 0
    plant.enter_initialization()
    plant.fmu.exitInitializationMode()
    assert plant.advance(1)["root"] == Plant(MODEL, version).advance(1)["root"]


def test_directional_derivatives_pass_through_loops_and_parameters(version):
    plant = Plant(MODEL, version, settings={"u": 9.0})
    unknowns = plant.references("der(x)", "root", "through")
    by_state_and_input = plant.fmu.getDirectionalDerivative(
        unknowns, plant.references("x", "u"), [1, 2]
    )
    assert by_state_and_input == pytest.approx([-2, 3 / 13, 8])
    by_gain = plant.fmu.getDirectionalDerivative(unknowns, plant.references("gain"), [1])
    assert by_gain == pytest.approx([-1, 0, 18])


@pytest.mark.parametrize("is_stiff", [False, True])
def test_fmi2_extrapolates_inputs(is_stiff):
    plant = Plant(MODEL, 2, settings={"solver.stiff": is_stiff})
    plant.fmu.setRealInputDerivatives(plant.references("u", "u"), [1, 2], [2, 6])
    plant["u"] = 1.0
    # u = 1 + 2 t + 3 t²
    assert plant.advance(2, steps=2)["area"] == pytest.approx(14, rel=1e-9)
    assert plant["through"] == pytest.approx(4 * 17 + 2)
    rates = plant.fmu.getRealOutputDerivatives(plant.references("area", "through"), [1, 1])
    assert rates == pytest.approx([17, 4 * 14])
    plant["u"] = 1.0
    assert plant.advance(1)["area"] == pytest.approx(15, rel=1e-9)


def test_fmi3_asks_for_inputs_within_a_step():
    plant = Plant(MODEL)
    fmu = plant.fmu

    @fmpy.fmi3.fmi3IntermediateUpdateCallback
    def update(_environment, time, *_flags):
        plant["u"] = math.cos(time)

    fmu.fmi3FreeInstance(fmu.component)
    required = (ctypes.c_uint32 * 1)(*plant.references("u"))
    fmu.component = fmu.fmi3InstantiateCoSimulation(
        *(b"plant", fmu.guid.encode(), None, False, False, False, False, required, 1),
        *(None, fmpy.fmi3.fmi3LogMessageCallback(), update),
    )
    plant.enter_initialization()
    fmu.exitInitializationMode()
    plant["u"] = 1.0
    assert plant.advance(2)["area"] == pytest.approx(math.sin(2), rel=1e-7)


def test_calls_out_of_order_are_errors(version):
    plant = Plant(MODEL, version, initialize=False)
    with pytest.raises(FMICallException):
        plant.advance(1)
    assert "in initialization mode" in plant.log[-1]
    plant.fmu.exitInitializationMode()
    with pytest.raises(FMICallException):
        plant.fmu.doStep(5.0, 1.0)
    assert "the model is at 0" in plant.log[-1]


def test_a_parameter_out_of_range_stops_initialization(version):
    plant = Plant(MODEL, version, settings={"gain": -1.0}, initialize=False)
    with pytest.raises(FMICallException):
        plant.fmu.exitInitializationMode()
    assert "Test.mo:2: the parameter gain must be >= 0" in plant.log[-1]
