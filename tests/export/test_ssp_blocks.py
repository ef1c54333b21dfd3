import numpy as np
import pytest

import pycosim
from pycosim.cli import main
from tests.export.hosts import ecos_library, run_c_host

pytestmark = pytest.mark.filterwarnings("ignore::pycosim.PycosimWarning")


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    path = tmp_path_factory.mktemp("ssp") / "one-wheel.ssp"
    assert main(["convert", "wheels/one-wheel", "-o", str(path)]) == 0
    return path


def test_the_study_comes_back_with_the_same_bits(package):
    results = []
    for target in (package, "wheels/one-wheel"):
        with pycosim.Simulation(target) as simulation:
            simulation.step(until=110)
        results.append(simulation.result)
    for name in ("detector.alarm", "gyro.measured_rate", "wheels.speed"):
        np.testing.assert_array_equal(results[0][name], results[1][name], err_msg=name)


def test_ecos_finds_the_failed_wheel_with_no_python_of_its_own(package, tmp_path):
    flags = "detector::alarm", "isolation::Fx", "isolation::Fy", "isolation::Fz"
    run = run_c_host("ecos_host", tmp_path, ecos_library(), package, 0.1, 1100, *flags)
    assert run.returncode == 0, run.stdout + run.stderr
    lines = (line.split() for line in run.stdout.splitlines() if line.startswith("first "))
    first = {flag: float(time) for _, flag, time in lines}
    assert first.keys() == {"detector::alarm", "isolation::Fx"}
    assert 100 < first["detector::alarm"] <= 102 and 100 < first["isolation::Fx"] <= 105
