"""The sliding-mode observer and the bank of unknown-input observers, against their theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from pycosim.blocks.diagnosis import SlidingModeObserver, UnknownInputBank
from pycosim.support.errors import InputError

STEP = 0.002
TIME = np.arange(1500) * STEP
SIGNATURES = np.array([[1, 0, 0, 2], [0, 3, 0, 0], [1, 1, -1, 0], [0, 1, 1, 1], [2, 0, 0, -1.0]])
INERTIA = np.array([2.0, 0.5, 1.0, 4.0])


def observe(observer, unknown, *outputs):
    """Run J ẏ = u + d under a busy u. `unknown` holds d for the interval after each sample."""
    known = 3 * np.sin(np.outer(TIME, 5 + np.arange(len(observer.inertia))))
    observer.measurement[:] = 7.0
    rows = []
    for t, u, d in zip(TIME, known, unknown, strict=True):
        observer.step(t, STEP)
        rows.append([np.copy(getattr(observer, name)) for name in outputs])
        observer.known_input[:] = u
        observer.measurement += STEP * (u + d) / observer.inertia
    return [np.array(column) for column in zip(*rows, strict=True)]


def sliding(**parameters):
    return SlidingModeObserver.create(STEP, **{"inertia": [2.0], **parameters})


def test_the_error_follows_its_differential_equation():
    observer = sliding(switching_gain=2.0, linear_gain=0.7, width=0.5)
    (error,) = observe(observer, np.full_like(TIME, 5.0), "error")
    exact = solve_ivp(
        lambda t, e: 2.5 - 0.7 * e - 2 * np.arctan(e / 0.5), (0, 3), [0], t_eval=TIME, rtol=1e-8
    )
    assert_allclose(error[:, 0] / 2, exact.y[0], atol=5e-3)


def test_while_sliding_the_injection_is_the_unknown_input_without_chatter():
    unknown = 2.5 * np.sign(np.sin(9 * TIME))
    (found,) = observe(sliding(width=1e-9), unknown, "disturbance")
    assert_allclose(found[1:, 0], unknown[:-1], atol=1e-9)


def test_it_leaves_the_surface_beyond_its_gain_and_regains_it_in_finite_time():
    unknown = np.where(TIME < 1, np.pi + 2, 0.0)  # J M π/2 is π.
    (error,) = observe(sliding(width=1e-9), unknown, "error")
    assert error.max() == pytest.approx(2, rel=0.01)
    assert TIME[abs(error[:, 0]) > 1e-9][-1] == pytest.approx(1 + 2 / np.pi, abs=0.01)


def test_smoothing_is_a_first_order_lag():
    (found,) = observe(sliding(width=1e-9, time_constant=0.4), np.ones_like(TIME), "disturbance")
    assert_allclose(found[:, 0], 1 - np.exp(-TIME / 0.4), atol=1e-9)


def test_the_tolerance_is_the_response_to_the_worst_healthy_disturbance():
    observer = sliding(inertia=[2.0, 2.0], switching_gain=3.0, time_constant=0.2)
    observer.uncertainty[:] = 0.01
    unknown = 0.01 * np.column_stack([-np.ones_like(TIME), np.cos(2 * TIME)])
    found, tolerance = observe(observer, unknown, "disturbance", "tolerance")
    assert_allclose(-found[:, 0], tolerance[:, 0], rtol=1e-5)
    assert np.all(abs(found[:, 1]) <= tolerance[:, 1] + 1e-12)


def test_a_disabled_observer_follows_the_measurement():
    observer = sliding()
    observer.enabled = False
    assert not observe(observer, np.ones_like(TIME), "disturbance")[0].any()
    observer.enabled = True
    observer.step(3.0, STEP)
    assert observer.error[0] == pytest.approx(STEP)


def bank():
    return UnknownInputBank.create(STEP, signatures=SIGNATURES, inertia=INERTIA, gain=2.0)


@pytest.mark.parametrize("faulty", range(len(SIGNATURES)))
def test_one_observer_is_blind_to_each_fault_whatever_its_course(faulty):
    course = np.random.default_rng(faulty).normal(1, 3, len(TIME))
    residual, closest = observe(bank(), np.outer(course, SIGNATURES[faulty]), "residual", "closest")
    assert residual[:, faulty].max() < 1e-6
    assert np.delete(residual[-1], faulty).min() > 0.1
    assert set(closest[1:]) == {faulty + 1}


def test_the_bank_equals_separate_observers_in_the_textbook_form():
    unknown, start = np.array([0.3, -1.0, 0.5, 2.0]), np.array([0.2, 0.0, -0.4, 0.1])
    observers = bank()
    observers.initial_error[:] = start
    (residual,) = observe(observers, np.tile(unknown, (len(TIME), 1)), "residual")
    decay = np.exp(-2 * TIME)[:, None]
    for signature, found in zip(SIGNATURES, residual.T, strict=True):
        blind = np.eye(4) - signature[:, None] @ np.linalg.pinv(signature[:, None])
        exact = decay * (blind @ start) + (1 - decay) * (blind @ unknown) / 2
        assert_allclose(found, np.linalg.norm(exact, axis=1), atol=3e-3)


def test_switching_the_bank_off_clears_its_verdict_and_its_memory():
    observers = bank()
    observe(observers, np.tile(100 * SIGNATURES[0], (len(TIME), 1)))
    observers.enabled = False
    observers.step(3.0, STEP)
    assert observers.closest == 0
    assert not observers.residual.any()
    observers.enabled = True
    assert observe(observers, np.tile(SIGNATURES[3], (len(TIME), 1)), "closest")[0][-1] == 4


@pytest.mark.parametrize(
    ("kind", "nonsense"),
    [
        (SlidingModeObserver, {"width": 0.0}),
        (SlidingModeObserver, {"inertia": [1.0, -1.0]}),
        (UnknownInputBank, {"signatures": [[1.0, 0.0], [0.0, 0.0]]}),
        (UnknownInputBank, {"gain": -1.0}),
    ],
)
def test_nonsense_is_refused(kind, nonsense):
    with pytest.raises(InputError, match=next(iter(nonsense))):
        kind.create(STEP, **nonsense)
