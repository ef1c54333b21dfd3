import shutil
from pathlib import Path

import numpy as np

import pycosim
from pycosim.campaign.cargo import Cargo, relocated
from pycosim.campaign.trial import Trial
from pycosim.modelica import build_fmu
from tests.fidelity.test_levels import CATALOG

TANK = "model Tank output Real x(start = 1, fixed = true); equation der(x) = -{}*x; end Tank;"
TANKS = """
[tank]
default = "slow"
levels.slow = {{ model = "slow/Tank.mo:Tank" }}
levels.fast = {{ model = "{}/fast/Tank.mo:Tank" }}
levels.unused = {{ fmu = "absent.fmu" }}
"""


def test_a_catalogue_travels_with_the_levels_in_use(tmp_path):
    home, worker = tmp_path / "home", tmp_path / "worker"
    for name, rate in (("slow", 1), ("fast", 3)):
        (home / name).mkdir(parents=True)
        (home / name / "Tank.mo").write_text(TANK.format(rate))
    vendor = Path(__file__).parents[1] / "fidelity" / "vendor.mo"
    shutil.copy(build_fmu(vendor, "Vendor", fmi_version=2), home / "vendor.fmu")
    (home / "catalog.toml").write_text(CATALOG + TANKS.format(home.as_posix()))
    system = pycosim.System(catalogs=[str(home / "catalog.toml")]).configure(stop_time=2, step=0.5)
    system.add("wheels", model="reaction-wheels", fidelity="vendor", parameters={"command": 0.003})
    system.add("tank", model="tank").add_swap("tank", "fast", 1.0)
    trial, cargo = Trial(system, [], None, 10.0), Cargo([])
    expected = pycosim.simulate(system)
    cargo.add(trial)
    identity = cargo.digest()

    def mirrored(path):
        return worker.joinpath(*Path(path).resolve().parts[1:])

    for file in cargo.files:
        mirrored(file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, mirrored(file))
    sent = relocated(trial, lambda path: str(mirrored(path).relative_to(worker)))
    (home / "vendor.fmu").write_text("another")
    assert cargo.digest() != identity
    shutil.rmtree(home)
    result = pycosim.simulate(relocated(sent, lambda path: str(worker / path)).system)
    np.testing.assert_array_equal(result["wheels.speed"], expected["wheels.speed"])
    np.testing.assert_allclose(result["tank.x"][-1], np.exp(-1 - 3), rtol=1e-5)
