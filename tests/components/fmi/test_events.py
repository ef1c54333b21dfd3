"""Model Exchange, and clocks. The probe refuses any call made in the wrong mode."""

import numpy as np
import pytest

from pycosim import Simulation, SimulationError, simulate
from pycosim.components.fmi import cvode
from tests.fmus.probe import Fault, alone, new_system, probe

both_interfaces = pytest.mark.parametrize("interface", ["cs", "me"])
EVERY_QUARTER = {"intervalVariability": "constant", "intervalDecimal": 0.25, "shiftDecimal": 0.1}


@pytest.fixture(params=[1, 2, 3])
def model(request, tmp_path):
    fmu = probe(tmp_path, request.param, interface="me")
    return lambda **parameters: alone(fmu, interface="me", **parameters)


def test_the_error_follows_the_tolerance(model):
    errors = []
    for tolerance in (1e-4, 1e-9):
        system = model(rate=-2, u=1, x0=3)
        system.components["probe"].tolerance = tolerance
        result = simulate(system, step=0.25)
        errors.append(abs(result["probe.x"] - 0.5 - 2.5 * np.exp(-2 * result["probe.time"])).max())
    assert errors[1] < 1e-7 < errors[0] < 1e-2


def test_a_stiff_model_takes_long_steps(model):
    assert simulate(model(rate=-1e9, u=1e9), step=0.5)["probe.x"][-1] == pytest.approx(1)


def test_state_events_are_found_within_a_step(model):
    result = simulate(model(u=1, ceiling=0.22), step=0.5)
    assert result["probe.resets"].tolist() == [0, 2, 4]
    assert result["probe.x"] == pytest.approx([0, 0.06, 0.12], abs=1e-9)


def test_time_events_show_in_the_row_of_their_time(model):
    """3 × 0.1 is a little over 0.3, and still belongs to it."""
    result = simulate(model(period=0.1), step=0.3, stop_time=0.9)
    assert result["probe.ticks"].tolist() == [0, 3, 6, 9]


def test_a_step_event_is_handled(model):
    result = simulate(model(u=1, fault=Fault.STEP_EVENT, fault_time=0.6), step=0.5)
    assert result["probe.step_events"].tolist() == [0, 0, 1]


def test_continuous_and_discrete_inputs_change_between_steps(model):
    with Simulation(model(u=1), step=0.5) as simulation:
        simulation.step()
        for name, value in {"u": -3, "boolean_in": True, "text_in": "on"}.items():
            simulation[f"probe.{name}"] = value
        simulation.step()
    result = simulation.result
    assert result["probe.x"] == pytest.approx([0, 0.5, -1], abs=1e-9)
    assert [result[f"probe.{n}"][-1] for n in ("y", "boolean_out", "text_out")] == [-3, True, "on"]


def test_an_error_under_the_solver_stops_the_run(model):
    with pytest.raises(SimulationError, match=r"(?s)Derivatives returned Error.*-3 bar"):
        simulate(model(fault=Fault.FAIL, fault_time=0.3), step=0.1)


def test_a_solver_that_gives_up_says_why(model):
    with pytest.raises(SimulationError, match=r"CVODE.* t = 0\.0"):
        simulate(model(rate=1e3, x0=-1e300), step=1.0)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"fault": Fault.ENDLESS_EVENT}, "did not settle"), ({"u": 1, "ceiling": 1e-12}, "chatter")],
)
def test_events_without_end_stop_the_run(tmp_path, parameters, message):
    with pytest.raises(SimulationError, match=message):
        simulate(alone(probe(tmp_path), interface="me", **parameters), step=0.1)


def test_all_versions_and_interfaces_mix(tmp_path):
    system, previous = new_system(), None
    for version in (1, 2, 3):
        for interface in ("cs", "me"):
            name = f"{interface}{version}"
            fmu = probe(tmp_path, version, name=name, interface=interface)
            system.add(name, fmu=str(fmu), interface=interface, parameters={"gain": 2})
            if previous:
                system.connect(f"{previous}.y", f"{name}.u")
            previous = name
    result = simulate(system.set("cs1.u", 1), step=0.25)
    assert result["me3.y"].tolist() == [64] * 5
    assert result["me3.x"] == pytest.approx(32 * result["me3.time"])


def test_adaptive_steps_roll_back_and_land_on_time_events(tmp_path):
    fmu = str(probe(tmp_path, 3))
    system = new_system().add("a", fmu=fmu, interface="me", parameters={"x0": 1, "period": 0.37})
    system.add("b", fmu=fmu, interface="me").connect("a.x", "b.u").connect("b.x", "a.u", gain=-1)
    result = simulate(system, step=0.3, algorithm="adaptive", tolerance=1e-3)
    time = result["a.time"]
    assert result["a.x"] == pytest.approx(np.cos(time), abs=0.02)
    assert time[1:][np.diff(result["a.ticks"]) == 1] == pytest.approx([0.37, 0.74])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("longest_history", [2**20, 300, 0])
def test_a_checkpoint_changes_no_bit_of_the_integration(
    tmp_path, monkeypatch, version, longest_history
):
    monkeypatch.setattr(cvode, "_MAX_HISTORY_BYTES", longest_history)
    system = alone(probe(tmp_path, version), interface="me", rate=-2, u=1, ceiling=0.3)
    unbroken, state = simulate(system)["probe.x"], tmp_path / "first.checkpoint"
    assert unbroken[:5] == pytest.approx((1 - np.exp(-0.2 * np.arange(5))) / 2, abs=1e-4)
    writing = simulate(system, checkpoint=state, checkpoint_time=0.3)
    assert writing["probe.x"].tolist() == unbroken.tolist()
    again = {"checkpoint": tmp_path / "second.checkpoint", "checkpoint_time": 0.4}
    assert simulate(system, resume=state, **again)["probe.x"].tolist() == unbroken[3:].tolist()
    assert simulate(system, resume=again["checkpoint"])["probe.x"].tolist() == unbroken[4:].tolist()


@both_interfaces
def test_a_resumed_run_keeps_its_clocks(tmp_path, interface):
    system = alone(probe(tmp_path, 3, clock=EVERY_QUARTER), interface=interface, u=1, ceiling=0.3)
    state = tmp_path / "half.checkpoint"
    whole = simulate(system, step=0.1, checkpoint=state, checkpoint_time=0.5)
    rest = simulate(system, step=0.1, resume=state)
    for name in ("probe.x", "probe.samples", "probe.held"):
        assert rest[name].tolist() == whole[name][5:].tolist()


@both_interfaces
@pytest.mark.parametrize(
    ("clock", "ticks"),
    [
        (EVERY_QUARTER, [0.1, 0.35, 0.6, 0.85]),
        ({"intervalVariability": "fixed"}, np.arange(0.05, 1, 0.1)),
        ({"intervalVariability": "tunable"}, [0.05, 0.25, 0.55, 0.95]),
        ({"intervalVariability": "changing"}, [0.1, 0.3, 0.6, 1.0]),
        ({"intervalVariability": "countdown"}, [0.1, 0.3, 0.6, 1.0]),
    ],
)
def test_clocks_tick_at_their_own_times(tmp_path, interface, clock, ticks):
    result = simulate(alone(probe(tmp_path, 3, clock=clock), interface=interface), step=0.2)
    counts = np.searchsorted(ticks, result["probe.time"] + 1e-9)
    assert result["probe.samples"].tolist() == counts.tolist()
    assert result["probe.held"] == pytest.approx(np.r_[0, ticks][counts])


@both_interfaces
@pytest.mark.parametrize(("algorithm", "last"), [("jacobi", 0.7), ("gauss-seidel", 0.6)])
def test_an_output_clock_triggers_another_fmu(tmp_path, interface, algorithm, last):
    """The tank overflows at 0.66 s. Gauss-Seidel passes that on within the step, Jacobi after."""
    seldom = {"intervalVariability": "constant", "intervalDecimal": 10, "shiftDecimal": 10}
    keys = {"fmu": str(probe(tmp_path, 3, clock=seldom)), "interface": interface}
    system = (
        new_system()
        .add("tank", parameters={"u": 1, "ceiling": 0.33}, **keys)
        .add("counter", **keys)
    )
    result = simulate(
        system.connect("tank.overflow", "counter.trigger"),
        step=0.1,
        stop_time=0.9,
        algorithm=algorithm,
    )
    assert result["tank.time"][result["tank.overflow"]] == pytest.approx([0.4, 0.7])
    assert result["tank.x"][-1] == pytest.approx(0.9 - 2 * 0.33)
    assert result["counter.triggers"][-1] == 2
    assert result["counter.held"][-1] == pytest.approx(last)
