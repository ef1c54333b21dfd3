from unittest import mock

import numpy as np
import pytest
from scipy.linalg import expm

from pycosim import (
    Block,
    Input,
    InputError,
    Output,
    PycosimWarning,
    SimulationError,
    load,
    simulate,
)
from pycosim.components.fmi.component import Fmu
from pycosim.simulation.assembly import assemble
from pycosim.simulation.convergence import estimate_errors
from pycosim.system.spec import Bond
from tests.parts import EulerLag, Gain, Probe, fmu, system


def linear_motion(matrix, start, time):
    values, vectors = np.linalg.eig(matrix)
    return ((vectors[0] * np.linalg.solve(vectors, start)) @ np.exp(np.outer(values, time))).real


def oscillator_error(target="coupling/oscillator", k=20.0, d=1.0, **options):
    matrix = [
        [0, 1, 0, 0],
        [-10 - k, -0.5 - d, k, d],
        [0, 0, 0, 1],
        [k / 2, d / 2, -5 - k / 2, -0.25 - d / 2],
    ]
    result = simulate(target, **options)
    exact = linear_motion(matrix, [1, 0, 1, 0], result.time())
    assert exact[-1] == pytest.approx(
        (expm(np.array(matrix) * result.time()[-1]) @ [1, 0, 1, 0])[0]
    )
    return np.abs(result["left.position"] - exact).max()


def quarter_car(**options):
    """The error against the exact solution, and the steps taken, repeated ones included."""
    matrix = [[0, 1, 0, 0], [-37.5, -2.5, 37.5, 2.5], [0, 0, 0, 1], [375, 25, -4125, -25]]
    result = simulate("coupling/quarter-car", **options)
    exact = 0.1 + linear_motion(matrix, [-0.1, 0, -0.1, 0], result.time())
    steps = len(result.time()) - 1 + result.statistics.get("repeated_steps", 0)
    return np.abs(result["chassis.height"] - exact).max(), steps


@pytest.mark.parametrize("name", ["oscillator", "stiff", "quarter-car"])
def test_the_experiments_meet_their_bounds(name):
    assert simulate(f"coupling/{name}").passed


@pytest.mark.parametrize(
    ("algorithm", "extrapolation", "order"),
    [
        ("jacobi", 0, 1),
        ("jacobi", 1, 2),
        ("gauss-seidel", 0, 1),
        ("gauss-seidel", 1, 2),
        ("iterative", 0, 1),
        ("iterative", None, 2),
        ("iterative", 2, 3),
    ],
)
def test_observed_order(algorithm, extrapolation, order):
    options = {"algorithm": algorithm, "extrapolation": extrapolation, "stop_time": 2.0}
    coarse, fine = (oscillator_error(step=step, **options) for step in (0.01, 0.005))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_explicit_extrapolation_is_exact_for_its_polynomial_once_started(version, order):
    chain = system(algorithm="jacobi", extrapolation=order)
    chain.add("time", fmu=fmu("Affine", version), parameters={"c": 1.0})
    for source, target in (("time", "square"), ("square", "cube")):
        chain.add(target, fmu=fmu("Integrator", version)).connect(f"{source}.y", f"{target}.u")
    result = simulate(chain)
    late = {
        name: np.diff(result[f"{name}.y"], degree)[-1]
        for name, degree in (("square", 1), ("cube", 1))
    }
    offset = result["square.y"][-1] - 0.5
    assert (late["square"] == pytest.approx((1 - 0.9**2) / 2)) == (order >= 1)
    assert (late["cube"] == pytest.approx((1 - 0.9**3) / 6 + 0.1 * offset)) == (order >= 2)


def test_a_stiff_link_diverges_explicitly_and_holds_implicitly():
    stiff = {"target": "coupling/stiff", "k": 1e4, "d": 50.0}
    assert oscillator_error(**stiff, algorithm="jacobi") > 1e3
    assert oscillator_error(**stiff) < 0.025


def algebraic_loop(first, second=None, kind=None):
    kind = kind or {"fmu": fmu("Affine")}
    loop = system(algorithm="iterative").add("a", **kind, parameters=first)
    return (
        loop.add("b", **kind, parameters=second or {}).connect("a.y", "b.u").connect("b.y", "a.u")
    )


@pytest.mark.parametrize("version", [2, 3])
def test_a_loop_on_which_substitution_diverges_is_solved_on_every_row(version):
    loop = algebraic_loop(
        {"k": -3.0, "b": 1.0, "c": 2.0}, {"k": 2.0}, {"fmu": fmu("Affine", version)}
    )
    with mock.patch.object(
        Fmu, "directional_derivative", autospec=True, side_effect=Fmu.directional_derivative
    ) as spy:
        result = simulate(loop)
    np.testing.assert_allclose(result["a.y"], (1 + 2 * result.time()) / 7, rtol=1e-9)
    assert spy.called


def test_a_nonlinear_loop_is_solved():
    result = simulate(algebraic_loop({"k": -4.0, "q": -1.0, "b": 5.0, "c": 1.0}))
    np.testing.assert_allclose(result["a.y"], (np.sqrt(45 + 4 * result.time()) - 5) / 2, rtol=1e-9)


def test_a_loop_of_blocks_is_solved():
    result = simulate(algebraic_loop({"k": -3.0, "b": 1.0}, {"k": 2.0}, {"block": Gain}))
    np.testing.assert_allclose(result["a.y"][1:], 1 / 7, rtol=1e-9)


@pytest.mark.parametrize(
    ("parameters", "when"),
    [
        ({"b": 1.0}, "0.0"),
        ({"k": 0.0, "q": 1.0, "c": 1.0}, r"0\.2"),
        ({"k": 0.0, "q": 1.0, "b": 1.0}, "0.0"),
    ],
)
def test_a_loop_with_no_solution_stops_the_run_and_is_named(parameters, when):
    with pytest.raises(SimulationError, match=rf"loop.*[ab]\.u.*does not converge at t = {when}"):
        simulate(algebraic_loop(parameters))


@pytest.mark.parametrize("algorithm", ["jacobi", "gauss-seidel", "adaptive"])
def test_explicit_algorithms_warn_of_a_loop_but_start_consistently(algorithm):
    with pytest.warns(PycosimWarning, match=r"delay.*algebraic loop.*a\.y"):
        result = simulate(algebraic_loop({"k": 0.5, "b": 1.0}), algorithm=algorithm)
    assert result["a.y"][0] == pytest.approx(2.0)


def test_iterative_keeps_a_sampled_controller_sampled_and_logs_once():
    class Logging(Gain):
        def step(self, t, dt):
            super().step(t, dt)
            self.log("stepped")

    loop = system(algorithm="iterative").add("plant", fmu=fmu("Integrator"), parameters={"x0": 1.0})
    loop.add("law", block=Gain, parameters={"k": -3.0}).connect("plant.y", "law.u").connect(
        "law.y", "plant.u"
    )
    np.testing.assert_allclose(simulate(loop)["plant.y"], 0.7 ** np.arange(11))
    assert (
        len(simulate(algebraic_loop({"k": -3.0, "b": 1.0}, kind={"block": Logging})).events) == 20
    )


def test_adaptive_reaches_jacobis_error_in_a_third_of_the_steps():
    jacobi_error, jacobi_steps = quarter_car(algorithm="jacobi", step=0.001)
    error, steps = quarter_car(tolerance=2e-6)
    assert error <= jacobi_error
    assert steps <= jacobi_steps / 3


@pytest.mark.parametrize(("algorithm", "tolerance"), [("adaptive", 1e-4), ("ecco", 1e-4)])
def test_a_tighter_tolerance_gives_a_smaller_error(algorithm, tolerance):
    loose, tight = (
        quarter_car(algorithm=algorithm, tolerance=t)[0] for t in (tolerance, tolerance / 100)
    )
    assert tight < loose / 5


def test_ecco_beats_fixed_steps_without_rollback():
    with mock.patch.object(Fmu, "save_state", side_effect=AssertionError):
        error, steps = quarter_car(algorithm="ecco", tolerance=1e-5)
    assert error < quarter_car(algorithm="jacobi", step=4 / steps)[0]


@pytest.mark.parametrize("algorithm", ["adaptive", "ecco"])
def test_variable_steps_land_on_samples_and_faults(algorithm):
    car = load("coupling/quarter-car", algorithm=algorithm, tolerance=1e-3)
    car.add("probe", block=Probe, step=0.35).connect("chassis.height", "probe.u")
    result = simulate(car.add_fault("chassis.force", "bias", value=10.0, start=1.2345, end=2.0001))
    time, samples = result.time("chassis"), result.time("probe")
    assert {1.2345, 2.0001, 4.0, *samples} <= set(time)
    assert np.array_equal(
        result["probe.seen"][1:], result["chassis.height"][np.isin(time, samples[:-1])]
    )


def test_adaptive_rolls_blocks_back_too():
    class Integrator(Block):
        u, y = Input(), Output(1.0, depends_on=())

        def step(self, t, dt):
            self.y += dt * self.u

    ring = (
        system(2.0, 0.5, algorithm="adaptive").add("a", block=Integrator).add("b", block=Integrator)
    )
    result = simulate(ring.connect("a.y", "b.u").connect("b.y", "a.u", gain=-1.0))
    assert result.statistics["repeated_steps"] > 0
    np.testing.assert_allclose(
        result["a.y"], np.cos(result.time()) - np.sin(result.time()), atol=5e-3
    )


@pytest.mark.parametrize(
    ("bonds", "message"),
    [
        ([], "needs a power bond"),
        ([Bond(effort="wheel.force", flow="whole.wheel_height")], "connected to 'whole'"),
    ],
)
def test_ecco_checks_its_bonds(bonds, message):
    car = load("coupling/quarter-car", algorithm="ecco")
    car.bonds = bonds
    with pytest.raises(InputError, match=message):
        simulate(car)


def test_the_convergence_check_estimates_the_true_error_and_a_step_that_works():
    estimates = estimate_errors(assemble("coupling/oscillator", step=0.01), tolerance=1e-3)
    (estimate,) = (each for each in estimates if each.signal == "left.position")
    assert estimate.error == pytest.approx(oscillator_error(step=0.01), rel=0.1)
    assert 0.5e-3 < oscillator_error(step=round(0.01 * estimate.factor, 6)) < 1e-3


@pytest.mark.parametrize("target", ["left.position", "right.other_position", "left.force"])
@pytest.mark.parametrize(("kind", "neutral"), [("bias", 0.0), ("gain", 1.0)])
def test_a_fault_that_changes_nothing_leaves_a_stiff_run_as_it_was(target, kind, neutral):
    stiff = load("coupling/stiff", stop_time=1.0)
    healthy = simulate(stiff)["left.position"]
    faulted = simulate(stiff.add_fault(target, kind, value=neutral, start=0.3))["left.position"]
    np.testing.assert_allclose(faulted, healthy, atol=1e-7)


def test_adaptive_sees_a_narrow_pulse_in_a_table(tmp_path):
    (tmp_path / "pulse.csv").write_text("time,u\n0,0\n5,0\n5.1,10\n5.2,0\n10,0\n")
    chain = system(10.0, 0.01, algorithm="adaptive").add("table", table=tmp_path / "pulse.csv")
    result = simulate(chain.add("sum", fmu=fmu("Integrator")).connect("table.u", "sum.u"))
    assert result["sum.y"][-1] == pytest.approx(1.0, abs=0.01)


def test_adaptive_keeps_an_explicit_block_stable_though_nothing_reads_it():
    lag = system(10.0, 0.01, algorithm="adaptive").add(
        "lag", block=EulerLag, parameters={"u": 1, "tau": 0.05}
    )
    result = simulate(lag)
    np.testing.assert_allclose(result["lag.y"], 1 - np.exp(-20 * result.time()), atol=0.01)


def test_adaptive_keeps_a_fine_history_for_a_delay():
    chain = system(5.0, 0.01, algorithm="adaptive").add(
        "ramp", fmu=fmu("Affine"), parameters={"c": 1.0}
    )
    result = simulate(chain.add_fault("ramp.y", "delay", value=1.0, start=3.0))
    late = result.time() >= 3
    np.testing.assert_allclose(result["ramp.y"][late], result.time()[late] - 1, atol=0.011)
