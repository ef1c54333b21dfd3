"""`isolate = true`: one component in a process of its own."""

import os

import pytest

from pycosim import Block, Output, Parameter, SimulationError, simulate
from tests.fmus.probe import Fault, alone, new_system, probe
from tests.interop.processes import hanging_process, is_gone


class Witness(Block):
    process = Output()
    noise = Output()
    fails = Parameter(False)

    def step(self, t, dt):
        if self.fails:
            raise ValueError("out of cheese")
        self.process, self.noise = os.getpid(), self.rng.normal()


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "iterative", "adaptive"])
def test_isolation_changes_no_value(tmp_path, algorithm):
    def run(isolate):
        system = alone(probe(tmp_path, 3), isolate=isolate, x0=1, label="a", vector_in=[1, 2, 3])
        system.add("other", fmu=str(probe(tmp_path, name="two")), interface="me", isolate=isolate)
        system.connect("probe.x", "other.u").connect("other.x", "probe.u", gain=-1)
        result = simulate(system, algorithm=algorithm, tolerance=1e-2)
        return {
            name: result[name].tolist()
            for name in result
            if not name.endswith(("shared", "binary_out"))
        }

    assert run(True) == run(False)


def test_instances_share_no_globals(tmp_path):
    fmu = probe(tmp_path)
    result = simulate(alone(fmu, isolate=True).add("twin", fmu=str(fmu), isolate=True))
    assert result["twin.shared"][-1] - result["twin.shared"][0] == pytest.approx(1)


def test_a_block_runs_elsewhere_with_the_same_noise_and_leaves_no_process():
    here, there = (
        simulate(new_system().add("block", block=Witness, isolate=isolate))
        for isolate in (False, True)
    )
    assert there["block.noise"].tolist() == here["block.noise"].tolist()
    assert here["block.process"][-1] == os.getpid()
    assert is_gone(int(there["block.process"][-1]))


def test_a_blocks_exception_shows_its_own_frame():
    system = new_system().add("block", block=Witness, isolate=True, parameters={"fails": True})
    with pytest.raises(SimulationError, match=r"(?s)out of cheese.*test_isolated\.py"):
        simulate(system)


@pytest.mark.parametrize("protect", [False, True])
@pytest.mark.parametrize(
    ("fault", "cause"), [(Fault.SEGFAULT, r"crashed \(SIGSEGV.*"), (Fault.EXIT, r"exit\(7\)")]
)
def test_a_crash_becomes_an_error(tmp_path, protect, fault, cause):
    system = alone(probe(tmp_path), isolate=True, fault=fault, fault_time=0.5)
    with pytest.raises(
        SimulationError, match=rf"probe .*t = 0\.5 s.*{cause} in fmi2DoStep"
    ) as caught:
        simulate(system, protect=protect)
    assert caught.value.result["probe.time"][-1] == 0.5


def test_a_hang_is_ended(tmp_path):
    system = alone(probe(tmp_path), isolate=True, fault=Fault.HANG, label=str(tmp_path / "pid"))
    with pytest.raises(SimulationError, match="did not return within 2 s in fmi2DoStep"):
        simulate(system, timeout=2)
    assert is_gone(hanging_process(tmp_path / "pid"))


def test_log_lines_and_the_end_of_the_run_come_through(tmp_path):
    system = alone(fmu := probe(tmp_path), isolate=True, fault=Fault.END_RUN, fault_time=0.15)
    system.add("talker", fmu=str(fmu), isolate=True, parameters={"fault": Fault.CHATTY})
    result = simulate(system)
    assert result["talker.time"][-1] == 0.2
    assert {(e.component, e.kind) for e in result.events} == {
        ("probe", "end"),
        ("talker", "warning"),
    }
