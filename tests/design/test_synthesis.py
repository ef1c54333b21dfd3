"""Each method against a closed form or another library, on problems wired by hand."""

import control
import numpy as np
import pytest

from pycosim import InputError
from pycosim.design import norms, synthesis
from tests.design.files import LAG, MOTOR, ROBUST_CONTROL, as_system, design

s = control.tf("s")
POLE, DISTURBANCE, NOISE = 2, 3, 0.5
KALMAN_GAIN = np.hypot(POLE, DISTURBANCE / NOISE) - POLE
STATE_ESTIMATE = LAG + "[estimates]\nx = 1\n"


def test_least_bound_of_a_first_order_estimator(tmp_path):
    (bound,) = design(tmp_path, "margin = 1.0\n" + STATE_ESTIMATE).bounds
    least = 1 / np.hypot(POLE / DISTURBANCE, 1 / NOISE)
    assert bound.claimed == pytest.approx(least, rel=2e-3)
    assert least * (1 - 1e-5) <= bound.checked <= bound.claimed


def test_a_loose_bound_gives_the_kalman_filter(tmp_path):
    filter = as_system(design(tmp_path, "gamma = 1e4\n" + STATE_ESTIMATE))
    expected = np.array([[KALMAN_GAIN, 1]]) / (3j + POLE + KALMAN_GAIN)
    np.testing.assert_allclose(filter(3j), expected, rtol=1e-5)


def test_a_bound_out_of_reach_names_the_least(tmp_path):
    with pytest.raises(InputError, match=r"gamma = 0.4 cannot be reached. The least is 0.47"):
        design(tmp_path, "gamma = 0.4\n" + STATE_ESTIMATE)


def test_fault_estimate_on_an_integrating_plant_ignores_the_command(tmp_path):
    designed = design(tmp_path, MOTOR)
    assert (designed.inputs, designed.outputs) == (["command", "angle"], ["fault"])
    filter = as_system(designed)
    assert np.all(filter.poles().real < 0)
    for point in (0.01j, 1j, 30j):
        from_command, from_angle = filter(point)[0]
        from_fault = from_angle * 4 / (point * (point + 2))
        assert abs(from_command + from_fault) < 1e-6
        miss = np.hypot(abs((1 - from_fault) / (point + 1)), abs(0.001 * from_angle))
        assert miss <= designed.bounds[0].checked * 1.0001 < 0.1


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_controller_reaches_the_bound_of_mixed_sensitivity_synthesis(tmp_path):
    nominal = """
    margin = 1.0
    equations = { "der(x)" = "-x + u", y = "x + d" }
    inputs.d = 1
    measurements.y = 0
    controls.u = 0.1
    errors.y = { numerator = [0.5, 1], denominator = [1, 0.01] }
    """
    designed = design(tmp_path, nominal)
    plant, weight = 1 / (s + 1), (0.5 * s + 1) / (s + 0.01)
    least = control.mixsyn(plant, weight, control.tf(0.1, 1))[2][0]
    assert designed.bounds[0].checked == pytest.approx(least, rel=3e-3)
    assert np.all(control.feedback(plant, as_system(designed), sign=1).poles().real < 0)


def test_mu_beats_hinf_and_matches_the_closed_form(tmp_path):
    designed = design(tmp_path, ROBUST_CONTROL)
    unstructured = design(tmp_path, ROBUST_CONTROL.replace('"mu"', '"hinf"'))
    assert designed.bounds[0].claimed < 0.9 * unstructured.bounds[0].claimed
    # Without the small noise and effort, robust performance has μ = |W_p S| + |W_u T|.
    point = 1j * np.logspace(-3, 3, 600)
    loop = -as_system(designed)(point) / (point + 1)
    performance = abs((0.5 * point + 1) / (point + 0.01) / (1 + loop))
    robustness = abs((point + 2) / (0.5 * point + 10) * loop / (1 + loop))
    assert designed.bounds[0].checked == pytest.approx(max(performance + robustness), rel=0.01)


def test_structured_bound_agrees_with_dkpy_on_blocks_that_are_not_square():
    import dkpy

    rng = np.random.default_rng(1)
    matrix = rng.normal(size=(4, 5)) + 1j * rng.normal(size=(4, 5))
    blocks = [(2, 1), (1, 1), (1, 3)]
    structure = [dkpy.ComplexFullBlock(columns, rows) for rows, columns in blocks]
    expected = dkpy.SsvLmiBisection(n_jobs=1).compute_ssv(matrix[:, :, None], structure)[0][0]
    assert norms.structured_bound(matrix, blocks)[0] == pytest.approx(expected, rel=2e-3)


def test_mixed_design_minimises_its_auxiliary_cost(tmp_path):
    designed = design(tmp_path, 'method = "h2-hinf"\ngamma = 0.25\n' + LAG)
    # The cost is (L × noise)² P, with P from the Riccati equation of the H∞ bound.
    gains = np.linspace(10, 20, 10001)
    ratio = DISTURBANCE / 0.25
    lyapunov = (POLE + gains - np.sqrt((POLE + gains) ** 2 - ratio**2)) / ratio**2
    costs = NOISE * gains * np.sqrt(lyapunov)
    gain = gains[costs.argmin()]
    assert designed.outputs == ["x residual"]
    assert as_system(designed).poles() == pytest.approx([-POLE - gain], rel=1e-3)
    peak, energy = designed.bounds
    assert peak.checked == pytest.approx(DISTURBANCE / (POLE + gain), rel=1e-3)
    assert energy.checked == pytest.approx(NOISE * gain / np.sqrt(2 * (POLE + gain)), rel=1e-3)
    assert energy.claimed == pytest.approx(costs.min(), rel=2e-3)


def test_model_matching_follows_its_reference_and_ignores_the_known_input(tmp_path):
    quiet = LAG.replace("x = 0.5", "x = 0.01")
    designed = design(tmp_path, f'method = "model-matching"\n{quiet}[references]\nd.low_pass = 5')
    for point in (0.1j, 5j, 50j):
        from_state, from_input = as_system(designed)(point)[0]
        from_fault = from_state / (point + POLE)
        assert abs(from_input + from_fault) < 1e-8
        assert DISTURBANCE * abs(from_fault - 5 / (point + 5)) <= designed.bounds[0].checked
    assert designed.bounds[0].claimed < 0.5 * DISTURBANCE


@pytest.mark.parametrize(
    "spoil",
    [
        lambda filter, bound: (filter, 0.9 * bound),
        lambda filter, bound: (filter + control.ss(1, [[1e-9, 0]], 1e-9, [[0, 0]]), bound),
        lambda filter, bound: (filter + control.ss([], [], [], [[0, 1e-3]]), bound),
    ],
    ids=["low bound", "unstable", "known input shows"],
)
def test_a_false_claim_is_caught(tmp_path, monkeypatch, spoil):
    honest = synthesis._hinf
    monkeypatch.setattr(synthesis, "_hinf", lambda problem: spoil(*honest(problem)))
    with pytest.raises(InputError, match="the solver claims that H∞ is within"):
        design(tmp_path, STATE_ESTIMATE)


def test_sweeps_find_a_sharp_resonance_and_an_h2_norm():
    system = control.ss(100 / (s**2 + 0.2 * s + 100))
    response = lambda at: norms.frequency_response(system, at)  # noqa: E731
    frequencies = norms.sweep(system, beyond=3, per_decade=30)
    assert norms.peak(response, frequencies) == pytest.approx(50, rel=1e-3)
    assert norms.h2_norm(response, frequencies) == pytest.approx(control.norm(system, 2), rel=1e-3)


@pytest.mark.parametrize(
    "task",
    [
        "estimates.f = 1",
        'method = "model-matching"\nreferences.f.low_pass = 3',
        'method = "h2-hinf"\ngamma = "GAMMA"',
    ],
    ids=["hinf", "model-matching", "h2-hinf"],
)
def test_the_filter_does_not_depend_on_the_units(tmp_path, task):
    def response(torque, speed):
        text = f"""
        {task.replace('"GAMMA"', str(0.05 * speed))}
        equations."der(x)" = "(u + f) * {300 * speed / torque}"
        inputs.f = {{ gain = {1e-3 * torque}, low_pass = 1 }}
        measurements = {{ u = 0, x = {0.01 * speed} }}
        """
        output = speed if "h2-hinf" in task else torque
        return as_system(design(tmp_path, text))(2j) * [torque, speed] / output

    np.testing.assert_allclose(response(1e-3, 1e3), response(1.0, 1.0), rtol=0.02)
    np.testing.assert_allclose(response(1e6, 1e-3), response(1.0, 1.0), rtol=0.02)


def test_an_integrator_that_is_estimated_must_be_measured(tmp_path):
    blind = MOTOR.replace("C = [[1, 0]]", "C = [[1, 0], [0, 1]]").replace(
        'e"]\nA', 'e", "rate"]\nA'
    )
    with pytest.raises(InputError, match="Measure each unstable or integrating mode"):
        design(tmp_path, blind.replace("angle = 0.001", "rate = 0.001") + "angle = 1")


def test_a_mode_that_only_a_known_input_drives_is_followed(tmp_path):
    text = MOTOR.replace('"command + fault"', '"lag + fault"\n"der(lag)" = "command - lag"')
    filter = as_system(design(tmp_path, text.replace("fault = {", "fault = { floor = 0.1,")))
    from_command, from_angle = filter(1j)[0]
    assert abs(from_command + from_angle * 4 / ((1j + 1) * 1j * (1j + 2))) < 1e-6
    assert np.all(filter.poles().real < 0)
