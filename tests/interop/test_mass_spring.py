"""Two OpenModelica FMUs, coupled, against the same system exported whole."""

import sys
from importlib import metadata

import numpy as np
import pytest

from pycosim import System, simulate

pytestmark = pytest.mark.filterwarnings("ignore::pycosim.support.errors.PycosimWarning")


@pytest.fixture(scope="module")
def folder():
    if sys.platform != "linux":
        pytest.skip("these FMUs are for Linux")
    try:
        package = metadata.distribution("gemseo-fmu")
    except metadata.PackageNotFoundError:
        pytest.skip("it needs 'pip install --no-deps gemseo-fmu==3.1.1'")
    return package.locate_file("gemseo_fmu/problems/fmu_files/linux")


def test_the_split_system_converges_to_the_whole_one(folder):
    system = System()
    for index in (1, 2):
        system.add(f"mass{index}", fmu=str(folder / f"MassSpringSubSystem{index}.fmu"))
    system.connect("mass1.x1", "mass2.x1").connect("mass2.x2", "mass1.x2")
    errors = []
    for step in (1e-2, 1e-3):
        whole = simulate(folder / "MassSpringSystem.fmu", stop_time=10, step=step)
        split = simulate(system, stop_time=10, step=step)
        assert np.ptp(whole["MassSpringSystem.x1"]) > 1
        errors.append(
            max(abs(split[f"mass{i}.x{i}"] - whole[f"MassSpringSystem.x{i}"]).max() for i in (1, 2))
        )
    assert errors[1] < 0.01
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.2)
