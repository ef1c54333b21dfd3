"""Co-Simulation in FMI 1, 2 and 3: values, steps that are cut short, states and derivatives."""

from contextlib import closing

import numpy as np
import pytest

from pycosim import Simulation, SimulationError, simulate
from pycosim.components.fmi import open_fmu
from pycosim.components.protocol import Context, StepRejected
from pycosim.system.spec import ComponentSpec
from tests.fmus.probe import Fault, alone, new_system, probe

every_version = pytest.mark.parametrize("version", [1, 2, 3])
with_states = pytest.mark.parametrize("version", [2, 3])

NUMBERS = {
    "boolean": True, "enumeration": 2, "integer": -(2**31), "float32": 0.15625,
    "int8": -128, "int16": -(2**15), "int32": -(2**31),
    "uint8": 255, "uint16": 2**16 - 1, "uint32": 2**32 - 1,
}  # fmt: skip
OPAQUE = {"int64": -(2**63) + 1, "uint64": 2**64 - 1, "text": "größer 10 €", "binary": b"a\0\xff"}


def started(fmu, scratch, **values):
    component = open_fmu("probe", fmu, ComponentSpec())
    ignore = lambda *arguments: None  # noqa: E731
    component.start(Context(0.0, 10.0, 0.1, 0, scratch, ignore, ignore, ignore), values)
    component.exit_initialization()
    return closing(component)


@every_version
def test_follows_the_exact_solution(tmp_path, version):
    result = simulate(alone(probe(tmp_path, version), rate=-2, u=1, x0=3), step=0.1)
    time = result["probe.time"]
    assert time[-1] == 1.0
    assert result["probe.x"] == pytest.approx(0.5 + 2.5 * np.exp(-2 * time), rel=1e-12)


@every_version
@pytest.mark.parametrize("executor", ["compiled", "python"])
@pytest.mark.parametrize("values", [NUMBERS, NUMBERS | OPAQUE], ids=["numbers", "all"])
def test_every_type_passes_through_a_connection(tmp_path, monkeypatch, version, executor, values):
    monkeypatch.setenv("PYCOSIM_EXECUTOR", executor)
    fmu = probe(tmp_path, version)
    offered = open_fmu("probe", fmu, ComponentSpec()).interface.variables
    values = {name: value for name, value in values.items() if f"{name}_in" in offered}
    system = new_system().add("first", fmu=str(fmu)).add("second", fmu=str(fmu))
    for name in values:
        system.connect(f"first.{name}_out", f"second.{name}_in")
    record = [f"second.{name}_out" for name in values]
    with Simulation(system, stop_time=0.3, step=0.1, record=record) as simulation:
        for name, value in values.items():
            simulation[f"first.{name}_in"] = value
        simulation.step(until=0.3)
        assert {name: simulation[f"second.{name}_out"] for name in values} == values
    for name in values.keys() - {"binary"}:
        column = simulation.result[f"second.{name}_out"].tolist()
        assert column[0] != values[name] == column[-1]


def test_a_structural_parameter_sets_the_size_of_arrays(tmp_path):
    system = alone(probe(tmp_path, 3), size=5, vector_in=[1, 2, 3, 4, 5])
    result = simulate(system, step=0.5)
    assert result["probe.vector_out"].tolist() == [[2, 4, 6, 8, 10]] * 3


@every_version
def test_a_discarded_step_is_finished_in_parts(tmp_path, version):
    system = alone(probe(tmp_path, version), u=1, longest_step=0.03)
    result = simulate(system, step=0.25, record=["probe.x"])
    assert result["probe.x"] == pytest.approx([0, 0.25, 0.5, 0.75, 1])


@every_version
def test_a_step_that_cannot_be_finished_is_rejected(tmp_path, version):
    faulty = {"fault": Fault.REFUSE_STEPS, "fault_time": 0.15}
    with started(probe(tmp_path, version), tmp_path, **faulty) as component:
        component.step(0.0, 0.1)
        with pytest.raises(StepRejected, match=r"discarded the step.*t = 0\.1") as caught:
            component.step(0.1, 0.1)
    assert ("'adaptive'" in str(caught.value)) == (version > 1)  # FMI 1 cannot roll back.


def test_an_early_return_does_not_shorten_the_step(tmp_path):
    system = alone(probe(tmp_path, 3), u=1, fault=Fault.RETURN_EARLY)
    result = simulate(system, step=0.25, record=["probe.x"])
    assert result["probe.x"] == pytest.approx([0, 0.25, 0.5, 0.75, 1])


@with_states
@pytest.mark.parametrize("interface", ["cs", "me"])
def test_an_fmu_can_end_the_run(tmp_path, version, interface):
    fmu = probe(tmp_path, version)
    system = alone(fmu, interface=interface, u=1, fault=Fault.END_RUN, fault_time=0.25)
    result = simulate(system, step=0.1, record=["probe.x"])
    assert result.status == "complete"
    assert result["probe.time"] == pytest.approx([0, 0.1, 0.2, 0.25])
    assert result["probe.x"] == pytest.approx(result["probe.time"])


@with_states
def test_states_are_restored_and_carried_to_another_instance(tmp_path, version):
    fmu = probe(tmp_path, version)
    with started(fmu, tmp_path, u=1.0) as component, started(fmu, tmp_path) as other:
        component.step(0.0, 1.0)
        component.save_state()
        other.deserialize_state(component.serialize_state())
        for dt in (2.0, 0.5):
            component.restore_state()
            component.step(1.0, dt)
            assert component.get(["x"]) == [1.0 + dt]
        other.step(1.0, 3.0)
        assert other.get(["x"]) == [4.0]


@with_states
def test_directional_derivative(tmp_path, version):
    with started(probe(tmp_path, version), tmp_path, gain=3.0) as component:
        assert component.directional_derivative("y", {"u": np.array([2.0])}) == [6.0]


def test_an_input_derivative_makes_a_ramp(tmp_path):
    with started(probe(tmp_path), tmp_path, u=1.0) as component:
        component.set_input_derivatives(1, {"u": np.array([4.0])})
        component.step(0.0, 3.0)
        assert component.get(["x"]) == [1 * 3 + 4 * 3**2 / 2]


def test_fmi3_inputs_are_interpolated_as_fmi2_inputs_are(tmp_path):
    from pycosim.modelica import build_fmu

    source = tmp_path / "Integrator.mo"
    source.write_text(
        "model Integrator input Real u; output Real x(start = 1, fixed = true);"
        "parameter Real k = 1; equation der(x) = k * u; end Integrator;"
    )

    def error(version, order):
        fmu = str(build_fmu(source, "Integrator", fmi_version=version))
        system = new_system().add("a", fmu=fmu).add("b", fmu=fmu, parameters={"k": -1})
        system.connect("a.x", "b.u").connect("b.x", "a.u")
        result = simulate(system, stop_time=2, step=0.01, algorithm="jacobi", extrapolation=order)
        return result["a.x"][-1] - np.cos(2) - np.sin(2)

    assert abs(error(3, 2)) < abs(error(3, 0)) / 50
    assert error(3, 2) == pytest.approx(error(2, 2), rel=1e-6)


@every_version
def test_initialization_sees_the_connected_input(tmp_path, version):
    """FMI 1 gives outputs only once initialized, and here one is needed before its input."""
    fmu = str(probe(tmp_path, version))
    system = (
        new_system().add("a", fmu=fmu, parameters={"x0": 2}).add("b", fmu=fmu, parameters={"x0": 5})
    )
    result = simulate(system.connect("a.x", "b.u").connect("b.x", "a.u"), step=0.5)
    assert (result["a.held"][0], result["b.held"][0]) == (5, 2)


@every_version
def test_nothing_is_called_after_fatal_and_the_next_run_works(tmp_path, version):
    """The probe aborts on any call after Fatal, also one to its other instance."""
    fmu = probe(tmp_path, version, name=f"fatal{version}", names={"held": "unshared"})
    system = alone(fmu, fault=Fault.FAIL_FATALLY, fault_time=0.5).add("other", fmu=str(fmu))
    with pytest.raises(SimulationError, match="DoStep returned Fatal"):
        simulate(system, step=0.1)
    assert simulate(alone(fmu, u=2), step=0.5)["probe.x"][-1] == 2
