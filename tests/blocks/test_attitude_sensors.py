"""The isolator and the bank of partial attitudes, fed with vectors made here."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.spatial.transform import Rotation

from pycosim.blocks.diagnosis import AttitudeSensorDiagnosis, PartialAttitudeBank
from pycosim.support.errors import InputError

# A geometry in which no two components leave the same trace.
SUN = np.array([0.48, -0.64, -0.60])
FIELD = np.array([-21800, -15000, 9000]) * 1e-9
NOISE = np.repeat([np.radians(0.1), 100e-9], 3)
SX, SY, SZ, MX, MY, MZ = range(6)
SINGLES = [(component,) for component in range(6)]
CROSS_PAIRS = list(product(range(3), range(3, 6)))
SAME_PAIRS = [*combinations(range(3), 2), *combinations(range(3, 6), 2)]
FAULT_SETS = SINGLES + CROSS_PAIRS + SAME_PAIRS
LEVEL = Rotation.identity()


def in_body(attitude):
    return attitude.apply([SUN, FIELD], inverse=True).ravel()


def offset(components, size=30.0):
    return size * NOISE * np.isin(range(6), components)


def present(block, measured):
    block.sun, block.field = measured[:3], measured[3:]
    block.sun_reference, block.field_reference = SUN, FIELD
    block.step(0.0, 1.0)
    return block


def feed(block, samples, bias=0.0, noise=1.0):
    for _ in range(samples):
        present(block, in_body(LEVEL) + bias + noise * NOISE * block.rng.standard_normal(6))
    return block


def least_cost(measured, start, without=()):
    """The χ² of an attitude fit by SciPy."""

    def residual(rotation):
        return np.delete((measured - in_body(Rotation.from_rotvec(rotation))) / NOISE, without)

    return 2 * optimize.least_squares(residual, start.as_rotvec()).cost


def flags(block):
    return block.detected, block.fault_type, block.fault_code, block.too_many_faults


def candidates(block):
    return [FAULT_SETS[index] for index in np.flatnonzero(block.candidates)]


@pytest.fixture
def isolator():
    return feed(AttitudeSensorDiagnosis.create(1.0), 20)


@pytest.mark.parametrize("seed", range(4))
def test_fits_agree_with_scipy_at_any_attitude(seed):
    rng = np.random.default_rng(seed)
    attitude = Rotation.random(rng=rng)
    block = AttitudeSensorDiagnosis.create(1.0, window=1, persistence=1)
    present(block, in_body(attitude))
    measured = in_body(attitude) + 8 * NOISE * rng.standard_normal(6)
    present(block, measured)
    assert block.chi_squared == pytest.approx(least_cost(measured, attitude), rel=1e-6)
    expected = [least_cost(measured, attitude, without) for without in FAULT_SETS]
    assert block.statistics == pytest.approx(expected, rel=0.01, abs=0.02)


def test_healthy_statistics_are_chi_squared_with_three_degrees_of_freedom():
    block = AttitudeSensorDiagnosis.create(1.0, window=5)
    values = np.array([(feed(block, 5).chi_squared, block.statistic) for _ in range(600)])
    assert stats.kstest(values, stats.chi2(3).cdf).pvalue.min() > 0.01
    assert block.thresholds == pytest.approx(stats.chi2.isf(1e-3, [3, 2, 1]), abs=0.005)
    assert not block.alarm


@pytest.mark.parametrize(("fault_type", "sets"), [(1, SINGLES), (2, CROSS_PAIRS)])
def test_each_isolable_set_gets_the_papers_flags(fault_type, sets):
    for code, components in enumerate(sets, start=1):
        block = feed(AttitudeSensorDiagnosis.create(1.0), 20, noise=0.1)
        feed(block, 20, offset(components), noise=0.1)
        assert flags(block) == (True, fault_type, code, False)
        assert set(np.flatnonzero(block.faulty)) <= set(components)


@pytest.mark.parametrize("components", SAME_PAIRS)
def test_two_faults_in_one_sensor_name_the_sensor_and_do_not_guess(isolator, components):
    feed(isolator, 20, offset(components[0], 50.0) + offset(components[1], -30.0), noise=0.0)
    in_sun = components[0] < MX
    assert flags(isolator) == (True, 3, 0, False)
    assert isolator.ambiguous
    assert components in candidates(isolator)
    assert isolator.blamed_sensors.tolist() == [in_sun, not in_sun]
    assert set(np.flatnonzero(isolator.faulty)) <= set(components)


def test_faults_that_come_in_turn_keep_what_was_isolated(isolator):
    assert not feed(isolator, 2, offset([MX])).detected
    assert feed(isolator, 1, offset([MX])).alarm
    feed(isolator, 30, offset([MX]))
    assert candidates(feed(isolator, 30, offset([MX, MY]))) == [(MX, MY), (MX, MZ)]
    assert flags(feed(isolator, 30, offset([MX, MY, SX]))) == (True, 0, 0, True)
    assert flags(feed(isolator, 30)) == (True, 0, 0, True)
    assert np.flatnonzero(isolator.faulty).tolist() == [MX]


def test_the_window_finds_a_fault_too_small_for_one_sample(isolator):
    assert feed(isolator, 20, offset([SY], 2.5), noise=0.0).detected
    assert isolator.chi_squared < isolator.thresholds[0]
    assert not isolator.alarm
    assert feed(isolator, 17, offset([SY], 2.5), noise=0.0).alarm


def test_a_glitch_latches_nothing(isolator):
    feed(isolator, 2, offset([MX], 500.0))
    assert feed(isolator, 5).detected
    assert flags(feed(isolator, 20)) == (False, 0, 0, False)
    assert not isolator.alarm
    assert not isolator.faulty.any()


@pytest.mark.parametrize("component", range(6))
def test_isolates_while_tumbling(component):
    block = AttitudeSensorDiagnosis.create(1.0)
    for t in range(90):
        measured = in_body(Rotation.from_rotvec(t * np.array([0.03, -0.05, 0.02])))
        present(
            block, measured + NOISE * block.rng.standard_normal(6) + offset([component]) * (t > 9)
        )
    assert flags(block) == (True, 1, component + 1, False)
    assert np.flatnonzero(block.faulty).tolist() == [component]


def test_eclipse_suspends_judgement_and_keeps_the_verdict(isolator):
    feed(isolator, 25, offset([MY]))
    isolator.sun_valid = False
    feed(isolator, 25, offset([SX, SY, SZ, MY]))
    assert not isolator.judging
    assert flags(isolator) == (True, 1, 5, False)
    isolator.sun_valid = True
    assert flags(feed(isolator, 1, offset([MY]))) == (True, 1, 5, False)
    assert isolator.judging


@given(st.lists(st.sampled_from([0.0, 1.0, -1.0, 0.6, 1e3]), min_size=6, max_size=6))
def test_dead_saturated_or_parallel_readings_give_finite_outputs(readings):
    measured = np.array(readings) * np.repeat([1.0, 3e-5], 3)
    block = present(AttitudeSensorDiagnosis.create(1.0, persistence=1), measured)
    bank = present(PartialAttitudeBank.create(1.0), measured)
    assert block.alarm
    assert np.isfinite([*block.statistics, *bank.variance, bank.weighted_variance]).all()


@pytest.mark.parametrize("kind", [AttitudeSensorDiagnosis, PartialAttitudeBank])
def test_a_missing_vector_cannot_be_judged(kind):
    block = feed(kind.create(1.0), 1)
    assert block.judging
    assert not present(block, np.full(6, np.nan)).judging


@pytest.mark.parametrize(
    ("name", "value"),
    [("window", 0), ("sun_noise", 0.0), ("thresholds", [1, 0, 1]), ("tie_margin", -1.0)],
)
def test_nonsense_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        AttitudeSensorDiagnosis.create(1.0, **{name: value})


@pytest.mark.parametrize("seed", range(5))
def test_every_method_of_the_bank_recovers_the_attitude(seed):
    attitude = Rotation.random(rng=seed)
    bank = present(PartialAttitudeBank.create(1.0), in_body(attitude))
    intermediate, _ = Rotation.align_vectors([SUN, FIELD], [[0, 0, 1], [1, 0, 0]], [np.inf, 1])
    expected = (intermediate.inv() * attitude).as_euler("ZYX")[::-1]
    assert bank.angles == pytest.approx(np.tile(expected, (18, 1)), abs=1e-9)


@pytest.mark.parametrize("component", range(6))
def test_a_fault_moves_just_the_nine_methods_that_use_it(component):
    bank = PartialAttitudeBank.create(1.0)
    healthy = present(bank, in_body(LEVEL)).angles.copy()
    moved = (present(bank, in_body(LEVEL) + offset([component], 1.0)).angles != healthy).any(axis=1)
    methods = [m for m in combinations(range(6), 3) if m not in [(SX, SY, SZ), (MX, MY, MZ)]]
    assert moved.tolist() == [component in method for method in methods]
    assert bank.variance == pytest.approx(bank.angles.var(axis=0))


def variance_error(attitudes, noise):
    """The median relative difference between the bank's weighted variance and the fit's χ²."""
    bank, fit = PartialAttitudeBank.create(1.0), AttitudeSensorDiagnosis.create(1.0)
    errors = []
    for attitude in attitudes:
        measured = in_body(attitude) + noise * NOISE * fit.rng.standard_normal(6)
        variance = present(bank, measured).weighted_variance
        errors.append(abs(variance / present(fit, measured).chi_squared - 1))
    return np.median(errors)


def test_weighted_variance_equals_chi_squared_to_first_order():
    attitudes = Rotation.random(100, rng=1)
    assert variance_error(attitudes, 1e-3) < 1e-3
    assert variance_error(attitudes, 1e-6) < 1e-6


def test_weighted_variance_is_near_chi_squared_at_full_noise_away_from_singularities():
    assert variance_error([LEVEL] * 100, 1.0) < 0.03
