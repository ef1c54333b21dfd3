import numpy as np
import pytest
from scipy import stats

from pycosim import Block, InputError, Output, PycosimWarning, simulate
from tests.parts import Clock, Gain, Probe, Vector, fmu, system

TIME = np.arange(21) / 10
DURING, SINCE = (TIME >= 0.5) & (TIME < 1.5), TIME - 0.5
STAIR = [[0.2, 1.0], [0.6, 3.0], [0.6, -1.0]]
PROFILE = np.where(SINCE < 0.6 - 1e-9, np.interp(SINCE, [0.2, 0.6], [1, 3]), -1)
CASES = [
    ("bias", {"value": 2.0}, TIME + 2),
    ("ramp", {"value": 3.0}, TIME + 3 * SINCE),
    ("gain", {"value": -2.0}, -2 * TIME),
    ("stuck", {}, 0.5),
    ("stuck", {"value": 7.0}, 7.0),
    ("dropout", {}, 0.0),
    ("delay", {"value": 0.3}, TIME - 0.3),
    ("delay", {"value": "250 ms"}, TIME - 0.3),
    ("delay", {"value": 0.8}, np.maximum(TIME - 0.8, 0)),
    ("sine", {"value": 2.0, "period": 0.8}, TIME + 2 * np.sin(2 * np.pi * SINCE / 0.8)),
    ("table", {"table": STAIR}, TIME + PROFILE),
    ("table", {"table": STAIR, "mode": "multiply"}, TIME * PROFILE),
    ("table", {"table": STAIR, "mode": "replace"}, PROFILE),
]


def watched_clock(stop=2.0, step=0.1):
    watched = system(stop, step).add("clock", block=Clock).add("probe", block=Probe)
    return watched.connect("clock.y", "probe.u")


@pytest.mark.parametrize("target", ["clock.y", "probe.u"])
@pytest.mark.parametrize(("kind", "keys", "faulted"), CASES)
def test_each_kind_follows_its_formula(target, kind, keys, faulted):
    result = simulate(watched_clock().add_fault(target, kind, start=0.5, end=1.5, **keys))
    expected = np.where(DURING, faulted, TIME)
    np.testing.assert_allclose(result["probe.seen"][1:], expected[:-1], atol=1e-12)
    np.testing.assert_allclose(
        result["clock.y"], expected if target == "clock.y" else TIME, atol=1e-12
    )
    assert [(event.time, event.kind) for event in result.events] == [(0.5, "fault"), (1.5, "fault")]


def test_a_profile_can_come_from_a_file(tmp_path):
    (tmp_path / "profile.csv").write_text("time,extra\n0,0\n2,10\n")
    result = simulate(watched_clock().add_fault("clock.y", "table", table=tmp_path / "profile.csv"))
    np.testing.assert_allclose(result["clock.y"], 6 * TIME)


@pytest.mark.parametrize(
    "kind", [{"block": Gain}, {"fmu": fmu("Affine", 2)}, {"fmu": fmu("Affine")}]
)
def test_a_parameter_and_a_loose_input_recover_when_their_faults_end(kind):
    faulty = system(2.0).add("gain", **kind, parameters={"u": 1.0, "k": 2.0})
    faulty.add_fault("gain.k", "gain", value=3.0, start=0.5, end=1.5)
    faulty.add_fault("gain.u", "bias", value=1.0, start=1.0, end=1.2)
    expected = np.where(DURING, 6.0, 2.0) * np.where((TIME >= 1.0) & (TIME < 1.2), 2, 1)
    assert simulate(faulty)["gain.y"][1:].tolist() == expected[:-1].tolist()


def test_faults_stack_in_order_on_elements_in_the_targets_unit():
    faulty = system(0.1).add("v", block=Vector).add_fault("v.y", "bias", value=[1, 0, "500 mm"])
    faulty.add_fault("v.y[1]", "gain", value=10).add_fault("v.even", "stuck", value=True)
    result = simulate(faulty)
    assert result["v.y"].tolist() == [[20.0, 2.0, 3.5]] * 2
    assert result["v.even"].all()


def test_a_bias_in_celsius_is_a_difference():
    class Thermometer(Block):
        y = Output(300.0, unit="K")

    faulty = system().add("t", block=Thermometer).add_fault("t.y", "bias", value="2 degC")
    assert simulate(faulty)["t.y"][-1] == pytest.approx(302.0)


def test_text_can_stick():
    class Talker(Block):
        word = Output("")

        def step(self, t, dt):
            self.word = f"at {t:.1f}"

    faulty = system(0.4).add("t", block=Talker).add_fault("t.word", "stuck", start=0.2, end=0.4)
    assert simulate(faulty)["t.word"].tolist() == ["", "at 0.0", "at 0.1", "at 0.1", "at 0.3"]


def test_noise_is_white_gaussian_and_belongs_to_its_seed_and_target():
    def noise(seed, *others):
        noisy = system(100.0, 0.01, seed=seed).add("v", block=Vector)
        for target in (*others, "v.y"):
            noisy.add_fault(target, "noise", value=0.5 * (target == "v.y"))
        return simulate(noisy)["v.y"] - [1, 2, 3]

    draws = noise(1)
    assert stats.kstest(draws.ravel() / 0.5, "norm").pvalue > 0.01
    correlation = np.corrcoef(np.hstack([draws[1:], draws[:-1], noise(2)[1:]]).T)
    assert np.abs(correlation - np.eye(9)).max() < 0.04
    assert np.array_equal(draws, noise(1, "v.u"))


def test_dropout_loses_its_share_of_samples():
    lossy = watched_clock(100.0, 0.01).add_fault("clock.y", "dropout", probability=0.3, value=-1.0)
    assert np.mean(simulate(lossy)["clock.y"] == -1) == pytest.approx(0.3, abs=0.015)


@pytest.mark.parametrize(
    ("target", "kind", "keys", "message"),
    [
        ("v.yy", "bias", {"value": 1}, "Did you mean 'y'"),
        ("v.y", "bias", {}, "needs a `value`"),
        ("v.y", "bias", {"value": [1, 2]}, "an array of 3"),
        ("v.y", "bias", {"value": "1 s"}, "different things"),
        ("v.even", "ramp", {"value": 1}, "takes only"),
        ("v.y", "delay", {"value": -1}, "zero or more"),
        ("v.y", "delay", {"value": 1e9}, "steps long"),
        ("v.y", "stuck", {"start": 2, "end": 1}, "after `start`"),
        ("v.y", "bias", {"value": 1, "period": 2}, "belongs to a sine"),
        ("v.y", "table", {"table": [[1, 0], [0, 1]]}, "never decrease"),
        ("lag.x0", "bias", {"value": 1}, "tunable"),
    ],
)
def test_a_bad_fault_is_named(target, kind, keys, message):
    faulty = system().add("v", block=Vector).add("lag", fmu=fmu("Lag"))
    with pytest.raises(InputError, match=message):
        simulate(faulty.add_fault(target, kind, **keys))


@pytest.mark.parametrize("source", [{"block": Gain}, {"fmu": fmu("Integrator")}])
@pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi", "iterative", "adaptive"])
def test_an_output_fault_acts_for_just_its_own_time(source, algorithm):
    chain = (
        system(2.0, algorithm=algorithm).add("source", **source).add("sum", fmu=fmu("Integrator"))
    )
    chain.connect("source.y", "sum.u").add_fault("source.y", "bias", value=10.0, start=0.5, end=1.5)
    result = simulate(chain)
    np.testing.assert_allclose(result["sum.y"], 10 * np.clip(result.time() - 0.5, 0, 1), atol=1e-12)


def test_a_fault_between_two_steps_is_a_warning():
    with pytest.warns(PycosimWarning, match="never acts"):
        simulate(watched_clock().add_fault("probe.u", "bias", value=1.0, start=0.31, end=0.39))
