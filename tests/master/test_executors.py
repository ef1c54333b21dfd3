import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings

from pycosim import SimulationError, simulate
from pycosim.master.executors import choose_executor
from pycosim.master.executors.native import NativeExecutor
from tests.master.random_systems import bits, systems
from tests.parts import Noise, fmu, system

pytestmark = pytest.mark.filterwarnings("ignore:.*algebraic loop")


def test_the_compiled_executor_is_the_default():
    assert choose_executor() is NativeExecutor


@settings(max_examples=80)
@given(systems())
def test_both_executors_give_the_same_bits(random_system):
    compiled = simulate(random_system)
    with mock.patch.dict(os.environ, PYCOSIM_EXECUTOR="python"):
        assert bits(simulate(random_system)) == bits(compiled)


@settings(max_examples=10)
@given(systems())
def test_threads_protection_and_profiling_change_no_bit(random_system):
    plain = bits(simulate(random_system))
    for options in ({"threads": 2}, {"protect": True}, {"profile": True}):
        assert bits(simulate(random_system, **options)) == plain


@pytest.mark.parametrize("protect", [False, True])
def test_no_row_is_lost_when_the_ring_wraps(protect):
    ramp = system(100.0, 0.001).add("ramp", fmu=fmu("Affine"), parameters={"c": 1.0})
    result = simulate(ramp, protect=protect)
    assert np.array_equal(result.time(), np.arange(100_001) / 1000)
    np.testing.assert_allclose(result["ramp.y"], result.time(), rtol=1e-14)


def test_a_failure_in_a_thread_names_its_component():
    pair = system(threads=2).add("good", fmu=fmu("Lag")).add("bad", fmu=fmu("Lag"))
    with pytest.raises(SimulationError, match=r"bad failed at t = 0\.5 s"):
        simulate(pair.add_fault("bad.u", "stuck", value=float("nan"), start=0.5))


def test_without_a_compiler_python_takes_over_and_says_so(tmp_path):
    noisy = system().add("noise", block=Noise)
    (tmp_path / "system.toml").write_text(noisy.to_toml())
    script = (
        "import sys; sys.modules['ziglang'] = None; import pycosim;"
        f"print(pycosim.simulate({str(tmp_path / 'system.toml')!r})['noise.y'][-1].hex())"
    )
    bare = {"PATH": "", "PYCOSIM_CACHE": str(tmp_path / "cache")}
    run = subprocess.run([sys.executable, "-c", script], env=bare, capture_output=True, text=True)
    assert "slower Python executor" in run.stderr
    assert "pip install ziglang" in run.stderr
    assert float.fromhex(run.stdout) == simulate(noisy)["noise.y"][-1]
