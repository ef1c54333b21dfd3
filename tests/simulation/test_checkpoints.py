import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycosim import Block, InputError, Output, PycosimWarning, Simulation, load, simulate
from tests.master.random_systems import bits, systems
from tests.parts import Noise, system

pytestmark = pytest.mark.filterwarnings("ignore:.*algebraic loop")


def assert_resumes(target, folder, time, **options):
    whole = simulate(target, checkpoint=folder / "saved.h5", checkpoint_time=time, **options)
    assert bits(whole) == bits(simulate(target, **options))
    rest = simulate(target, resume=folder / "saved.h5", **options)
    assert rest.time()[0] >= time
    assert bits(rest) == bits(whole, since=min(rest.time(name)[0] for name in rest))


@settings(max_examples=30)
@given(systems(), st.sampled_from([0.1, 0.31, 0.6]))
def test_a_resumed_run_equals_an_unbroken_one(tmp_path_factory, random_system, time):
    assert_resumes(random_system, tmp_path_factory.mktemp("run"), time)


@pytest.mark.parametrize("algorithm", ["iterative", "adaptive", "ecco", "jacobi"])
def test_each_algorithm_resumes_with_its_own_state(tmp_path, algorithm):
    options = {"algorithm": algorithm, "extrapolation": 2, "stop_time": 0.5, "step": 0.01}
    assert_resumes("coupling/oscillator", tmp_path, 0.2, **options)


def test_text_resumes(tmp_path):
    class Talker(Block):
        word = Output("")

        def step(self, t, dt):
            self.word = f"at {t:.1f}"

    talker = system().add("t", block=Talker).add_fault("t.word", "delay", value=0.3)
    whole = simulate(talker, checkpoint=tmp_path / "saved.h5", checkpoint_time=0.5)
    assert (
        simulate(talker, resume=tmp_path / "saved.h5")["t.word"].tolist()
        == whole["t.word"][5:].tolist()
    )


def test_fault_cases_branch_from_one_healthy_checkpoint(tmp_path):
    saved = tmp_path / "healthy.h5"
    simulate("wheels/base", stop_time=20.0, record=[], checkpoint=saved)
    for target, start in (("wheels.command[1]", 20.0), ("gyro.measured_rate[2]", 21.0)):
        case = load("wheels/base", stop_time=25.0).add_fault(
            target, "bias", value=1e-3, start=start
        )
        branch = simulate(case, resume=saved)
        assert branch["detector.alarm"].any()
        assert bits(branch) == bits(simulate(case), since=20.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.configure(seed=2), "the seed"),
        (lambda s: s.configure(step=0.05), "the step of 'noise'"),
        (lambda s: s.configure(stop_time=0.2), "later stop time"),
        (lambda s: s.set("noise.u", 2.0), "a parameter of 'noise'"),
        (lambda s: s.add("other", block=Noise), "the component 'other'"),
        (lambda s: s.add_fault("noise.y", "bias", value=1, start=0.2), "faults differ"),
        (lambda s: s.add_fault("noise.y", "delay", value=0.3, start=0.6), "faults differ"),
    ],
)
def test_a_checkpoint_of_another_system_is_refused(tmp_path, change, message):
    noisy = system().add("noise", block=Noise)
    with Simulation(noisy) as simulation:
        simulation.step(until=0.5)
        simulation.checkpoint(tmp_path / "saved.h5")
    with pytest.raises(InputError, match=message):
        simulate(change(noisy), resume=tmp_path / "saved.h5")


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "iterative"])
def test_a_branch_whose_fault_starts_at_the_checkpoint_equals_an_unbroken_run(tmp_path, algorithm):
    healthy = load(
        "coupling/oscillator", algorithm=algorithm, extrapolation=1, stop_time=0.4, step=0.01
    )
    simulate(healthy, checkpoint=tmp_path / "saved.h5", checkpoint_time=0.2)
    case = healthy.add_fault("right.force", "bias", value=5.0, start=0.2)
    assert bits(simulate(case, resume=tmp_path / "saved.h5")) == bits(simulate(case), since=0.2)


def test_an_edited_file_a_shifted_grid_and_a_shared_path_are_noticed(tmp_path):
    saved, table = tmp_path / "saved.h5", tmp_path / "input.csv"
    table.write_text("time,u\n0,0\n1,1\n")
    source = system(step=0.3).add("table", table=table)
    simulate(source, stop_time=0.5, checkpoint=saved)
    with pytest.warns(PycosimWarning, match="between two steps of table"):
        simulate(source, resume=saved)
        with pytest.raises(InputError, match="both the result and a checkpoint"):
            simulate(source, saved, resume=saved)
    table.write_text("time,u\n0,0\n1,2\n")
    with pytest.raises(InputError, match="the component 'table'"):
        simulate(source, resume=saved)
