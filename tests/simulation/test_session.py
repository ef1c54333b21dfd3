import gc

import numpy as np
import pytest

from pycosim import InputError, Result, Simulation, simulate
from tests.parts import Gain, Noise, Vector, fmu, system


def test_a_users_loop_controls_a_plant():
    plant = system().add("plant", fmu=fmu("Integrator"), parameters={"x0": 1.0})
    with Simulation(plant.add_metric("end", final="plant.y")) as simulation:
        while not simulation.done:
            simulation["plant.u"] = -3 * simulation["plant.y"]
            simulation.step()
        with pytest.raises(InputError, match="has ended"):
            simulation.step()
    np.testing.assert_allclose(simulation.result["plant.y"], 0.7 ** np.arange(11))
    assert simulation.result.metrics == {"end": pytest.approx(0.7**10)}


def test_set_values_pass_through_faults_and_keep_their_neighbours():
    faulty = system().add("v", block=Vector, parameters={"u": [1, 2, 3]})
    with Simulation(faulty.add_fault("v.u[2]", "bias", value=1.0)) as simulation:
        simulation["v.u[2]"] = "5000 mm"
        simulation.step(until=0.3)
        assert (simulation.time, simulation["v.u"].tolist()) == (0.3, [1.0, 6.0, 3.0])


@pytest.mark.parametrize(
    ("name", "message"), [("b.u", "connected"), ("b.y", "neither"), ("b.kk", "'k'")]
)
def test_what_cannot_be_set_is_refused(name, message):
    chain = system().add("a", block=Gain).add("b", block=Gain).connect("a.y", "b.u")
    with Simulation(chain) as simulation, pytest.raises(InputError, match=message):
        simulation[name] = 1.0


def test_an_error_in_the_users_loop_keeps_the_rows(tmp_path):
    noisy = system().add("noise", block=Noise)
    with pytest.raises(ZeroDivisionError), Simulation(noisy, tmp_path / "out.h5") as simulation:
        simulation.step(until=0.5)
        _ = 1 / 0
    result = Result(tmp_path / "out.h5")
    assert (result.status, len(result.time())) == ("failed", 6)


def test_a_temporary_result_goes_with_its_object():
    result = simulate(system().add("noise", block=Noise))
    path = result.path
    assert path.exists()
    del result
    gc.collect()
    assert not path.exists()


def test_noise_depends_on_the_seed_and_the_name_alone():
    alone = simulate(system(seed=5).add("noise", block=Noise))["noise.y"]
    crowded = simulate(system(seed=5).add("another", block=Noise).add("noise", block=Noise))
    assert np.array_equal(crowded["noise.y"], alone)
    assert not np.array_equal(crowded["another.y"], alone)
    assert not np.array_equal(simulate(system(seed=6).add("noise", block=Noise))["noise.y"], alone)


def test_a_result_file_can_be_run_again(tmp_path):
    noisy = system(seed=3).add("noise", block=Noise).add("lag", fmu=fmu("Lag"))
    first = simulate(
        noisy.connect("noise.y", "lag.u"), tmp_path / "first.h5", parameters={"lag.tau": 2}
    )
    assert np.array_equal(simulate(tmp_path / "first.h5")["lag.y"], first["lag.y"])
