import importlib.util

import pytest

from pycosim import InputError, SimulationError, simulate
from tests.fmus.probe import Fault, new_system, probe

HAS_PYFMI = importlib.util.find_spec("pyfmi") is not None
needs_pyfmi = pytest.mark.skipif(not HAS_PYFMI, reason="PyFMI is on conda-forge, not on PyPI")


def oscillator(fmu, loader, **parameters):
    system = new_system().add("a", fmu=str(fmu), loader=loader, parameters=parameters)
    system.add("b", fmu=str(fmu), loader=loader, parameters={"x0": 1, "boolean_in": True})
    return system.connect("a.x", "b.u").connect("b.x", "a.u", gain=-1)


@needs_pyfmi
@pytest.mark.parametrize("algorithm", ["gauss-seidel", "iterative"])
def test_it_gives_the_same_values_as_the_usual_loader(tmp_path, algorithm):
    fmu = probe(tmp_path, defines=["-DCOMPLETE"])
    systems = (oscillator(fmu, loader, label="é") for loader in ("pyfmi", "fmpy"))
    theirs, ours = (simulate(system, step=0.1, algorithm=algorithm) for system in systems)
    assert ours["a.x"][-1] < -0.5
    names = [name for name in ours if not name.endswith("shared")]
    assert {n: theirs[n].tolist() for n in names} == {n: ours[n].tolist() for n in names}


@needs_pyfmi
def test_an_error_stops_the_run(tmp_path):
    fmu = probe(tmp_path, defines=["-DCOMPLETE"])
    system = oscillator(fmu, "pyfmi", fault=Fault.FAIL, fault_time=0.2)
    with pytest.raises(SimulationError, match=r"a failed at t = 0\.2 s: do_step returned Error"):
        simulate(system, step=0.1)


@pytest.mark.skipif(HAS_PYFMI, reason="PyFMI is installed")
def test_without_it_the_error_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match="conda install -c conda-forge pyfmi"):
        simulate(oscillator(probe(tmp_path), "pyfmi"), stop_time=1, step=0.1)


def test_other_versions_are_refused(tmp_path):
    with pytest.raises(InputError, match="FMI 2 Co-Simulation only"):
        simulate(oscillator(probe(tmp_path, 3), "pyfmi"), stop_time=1, step=0.1)
