from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim import InputError, simulate
from tests.parts import Clock, Probe, fmu, system

STEPS = st.sampled_from(
    [Fraction(n, d) for n, d in [(1, 10), (3, 10), (1, 60), (1, 67), (7, 100), (1, 3), (2, 1)]]
)


def test_last_step_is_shorter():
    result = simulate(system(1.0, 0.3).add("probe", block=Probe))
    assert result.time().tolist() == [0, 0.3, 0.6, 0.9, 1.0]
    assert result["probe.dt"][1:] == pytest.approx([0.3, 0.3, 0.3, 0.1], abs=1e-15)


@given(st.lists(STEPS, min_size=1, max_size=3), st.integers(1, 300), st.integers(-20, 20))
def test_every_rate_keeps_its_exact_grid(steps, length, start):
    start, stop = Fraction(start, 10), Fraction(start, 10) + Fraction(length, 100)
    rates = system(float(stop), start_time=float(start))
    for number, step in enumerate(steps):
        rates.add(f"p{number}", block=Probe, step=float(step))
    result = simulate(rates)
    for number, step in enumerate(steps):
        grid = [start + k * step for k in range(-((start - stop) // step))]
        assert result.time(f"p{number}").tolist() == [*map(float, grid), float(stop)]
        assert result[f"p{number}.t"][1:].tolist() == [*map(float, grid)]
        assert (result[f"p{number}.t"] + result[f"p{number}.dt"])[-1] <= float(stop)


@pytest.mark.parametrize(("stop", "step"), [(np.pi, np.e / 100), (1e-9, 1e-11), (3e8, 1e6)])
def test_awkward_times_end_exactly(stop, step):
    time = simulate(system(stop, step).add("probe", block=Probe)).time()
    assert time[-1] == stop
    np.testing.assert_allclose(np.diff(time)[:-1], step, rtol=1e-6)


def test_run_of_no_length_has_its_first_row():
    assert simulate(system(0.0).add("clock", block=Clock))["clock.y"].tolist() == [0.0]


@pytest.mark.parametrize("algorithm", ["jacobi", "gauss-seidel"])
@given(STEPS, STEPS)
def test_a_sample_never_comes_from_the_future(algorithm, source_step, probe_step):
    rates = system(2.0, algorithm=algorithm)
    rates.add("ramp", fmu=fmu("Integrator"), parameters={"u": 1.0}, step=float(source_step))
    rates.add("probe", block=Probe, step=float(probe_step)).connect("ramp.y", "probe.u")
    seen = simulate(rates)["probe.seen"][1:]
    newest = [float(k * probe_step // source_step * source_step) for k in range(len(seen))]
    np.testing.assert_allclose(seen, newest, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stop_time": -1.0}, "before the start"),
        ({"stop_time": float("inf")}, "finite"),
        ({"step": 0.0}, "experiment.step"),
        ({"stop_time": 1e12, "step": 1e-12}, "too short"),
    ],
)
def test_impossible_times_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(system().add("probe", block=Probe), **settings)


def test_real_time_pacing_waits_and_counts_overruns():
    import time

    class Slow(Probe):
        def step(self, t, dt):
            time.sleep(0.02)

    began = time.perf_counter()
    simulate(system(0.4).add("probe", block=Probe), real_time=2.0)
    assert time.perf_counter() - began >= 0.2
    late = simulate(system(0.005, 0.001).add("slow", block=Slow), real_time=1.0)
    assert late.statistics["overruns"] == 5
