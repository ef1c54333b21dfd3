import json
import math
import shutil
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from lxml import etree

import pycosim
from pycosim.cli import main
from pycosim.export.ssp import write_ssp
from pycosim.export.system_file import write_system_file
from pycosim.modelica import build_fmu
from pycosim.support.errors import InputError, PycosimWarning
from pycosim.system.spec import Swap
from pycosim.system.ssp import read_ssp
from pycosim.system.system import System

MODEL = """model Slider
  parameter Real speed[2](each unit = "m/s") = {1, 1};
  parameter Real k = 1;
  input Real u[2](each unit = "mm", each start = 0);
  input Boolean hold(start = false);
  output Real x[2](each unit = "m", each start = 0, each fixed = true);
  output Real y[2];
  output Boolean far;
equation
  der(x) = speed;
  y = if hold then {0, 0} else k*u;
  far = x[1] > 1.25;
end Slider;
"""

ECOS = """
import json, sys
from ecospy import EcosSimulation
with EcosSimulation(step_size=0.1, ssp_path=sys.argv[1]) as simulation:
    simulation.init(parameter_set="initialValues")
    rows = []
    for _ in range(int(sys.argv[2])):
        simulation.step()
        rows.append([getattr(simulation, f"get_{sys.argv[3]}")(name) for name in sys.argv[4:]])
    simulation.terminate()
print(json.dumps(rows))
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "Slider.mo"
    path.write_text(MODEL)
    return path


@pytest.fixture
def system(source):
    system = System(name="two <sliders>").configure(stop_time=1.0, step=0.1)
    system.add("a b", model=f"{source}:Slider", parameters={"speed": ["7.2 km/h", 3]})
    system.add("c.d", model=f"{source}:Slider", parameters={"k": 2})
    return system.connect("a b.x", "c.d.u", gain=0.5, offset=1.0)


def written(system, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PycosimWarning)
        write_ssp(system, path)
    return path


def structure(package):
    with zipfile.ZipFile(package) as archive:
        return etree.fromstring(archive.read("SystemStructure.ssd"))


def assert_same_run(system, other, *names):
    before, after = pycosim.simulate(system), pycosim.simulate(other)
    for name in names:
        np.testing.assert_allclose(after[name], before[name], rtol=1e-12, err_msg=name)
    return after


def in_ecos(package, steps, kind, *names):
    pytest.importorskip("ecospy", reason="Ecos, an independent master, is not installed")
    command = [sys.executable, "-c", ECOS, package, str(steps), kind, *names]
    run = subprocess.run(command, capture_output=True, text=True, cwd=package.parent)
    assert run.returncode == 0, run.stderr
    return np.array(json.loads(next(x for x in run.stdout.splitlines() if x.startswith("[["))))


def test_the_package_validates_against_the_schemas(system, tmp_path):
    system.connect("a b.far", "c.d.hold", map=[(True, False)]).add_fault("a b.x", "bias", value=1)
    system.components["a b"].step = 0.05
    root = structure(written(system, tmp_path / "a.ssp"))
    schemas = Path(fmpy.__file__).parent / "ssp" / "schema"
    etree.XMLSchema(file=schemas / "SystemStructureDescription.xsd").assertValid(root)
    values = etree.XMLSchema(file=schemas / "SystemStructureParameterValues.xsd")
    sets = root.findall(".//{*}ParameterSet")
    assert len(sets) == 4 and all(values.validate(each) for each in sets)
    assert root.get("version") == "1.0"


def test_a_round_trip_gives_the_same_run(system, tmp_path):
    system.connect("a b.far", "c.d.hold", map=[(True, False), (False, True)])
    back = read_ssp(written(system, tmp_path / "a.ssp"))
    assert (back.name, back.experiment) == (system.name, system.experiment)
    result = assert_same_run(system, back, "c.d.y")
    assert result["c.d.y"][-1] == pytest.approx([2 * (1000 + 1), 2 * (1500 + 1)])


def test_fmi_3_arrays_make_it_ssp_2(system, source, tmp_path):
    for spec in system.components.values():
        spec.model, spec.fmu = None, str(build_fmu(source, "Slider", fmi_version=3))
    system.connections.clear()
    system.connect("a b.x[2]", "c.d.u[1]")
    package = written(system, tmp_path / "a.ssp")
    assert structure(package).get("version") == "2.0"
    assert len(zipfile.ZipFile(package).namelist()) == 2
    result = assert_same_run(system, read_ssp(package), "c.d.y")
    assert result["c.d.y"][-1] == pytest.approx([6000, 0])


def test_what_ssp_lacks_is_named_and_comes_back(system, tmp_path):
    (tmp_path / "profile.csv").write_text("time,a,b\n0,0,1\n1,5,1\n")
    (tmp_path / "drive.csv").write_text("time,u[1] [m],u[2] [m]\n0,0,1\n1,5,1\n")
    system.add("drive", table=tmp_path / "drive.csv").connect("drive.u", "a b.u")
    system.configure(algorithm="jacobi").add_metric("top", peak="c.d.y", max=1e6)
    system.components["c.d"].step = 0.2
    system.add_fault("c.d.u", "table", table=tmp_path / "profile.csv", name="wear")
    system.add_fault("c.d.u[1]", "gain", value=3, start=0.5, name="carried")
    system.add_fault("a b.x[2]", "ramp", value=3, start=0.2)
    with pytest.warns(PycosimWarning) as caught:
        write_ssp(system, tmp_path / "a.ssp")
    endings = [str(warning.message).rpartition(": ")[2] for warning in caught]
    assert endings == ["wear.", "top.", "algorithm.", "c.d.", "drive."]
    back = read_ssp(tmp_path / "a.ssp")
    assert back.components.keys() == system.components.keys()
    assert (back.metrics, back.faults[1:]) == (system.metrics, system.faults[1:])
    assert_same_run(system, back, "c.d.y", "a b.y")


def test_ecos_applies_the_values_units_and_faults(source, tmp_path):
    system = System().configure(stop_time=1.0, step=0.1)
    system.add("a", model=f"{source}:Slider", parameters={"speed": ["7.2 km/h", 0], "u[2]": 5})
    system.add("b", model=f"{source}:Slider").connect("a.x[1]", "b.u[1]", offset=1.0)
    system.add_fault("a.u[2]", "bias", value=1, start=0.3, end=0.6)
    system.add_fault("a.u[2]", "gain", value=10, start=0.5)
    system.add_fault("a.x[2]", "sine", value=2, period=1, start=0.2)
    names = ("b::y[1]", "fault_1::y", "a::y[2]", "fault_3::y")
    moved, biased, scaled, sine = in_ecos(written(system, tmp_path / "a.ssp"), 10, "real", *names).T
    assert moved[-1] == pytest.approx(2001)
    assert biased.tolist() == [5, 5, 6, 6, 6, 5, 5, 5, 5, 5]
    assert (scaled[0], scaled.max(), scaled[-1]) == (5, 60, 50)
    assert sine[-1] == pytest.approx(2 * math.sin(2 * math.pi * 0.8))


def test_ecos_finds_the_failed_wheel_as_pycosim_does(tmp_path):
    study = pycosim.load("wheels/one-wheel", stop_time=12.0)
    study.faults[0].start, study.metrics = 10.0, {}
    package = written(study, tmp_path / "a.ssp")
    there = in_ecos(package, 120, "bool", "detector::alarm")[:, 0]
    # Ecos steps all components at once, and sees the fault's FMU rather than the annotation.
    shutil.unpack_archive(package, tmp_path / "plain", "zip")
    root = structure(package)
    root.remove(root.find("{*}Annotations"))
    (tmp_path / "plain" / "SystemStructure.ssd").write_bytes(etree.tostring(root))
    here = pycosim.simulate(tmp_path / "plain", algorithm="jacobi")["detector.alarm"][1:]
    assert 100 < there.argmax() < 120
    assert there.tolist() == here.tolist()


def test_a_swap_and_an_adapted_level_are_refused_by_name(source, tmp_path):
    model = f'model = "{source.as_posix()}:Slider"'
    (tmp_path / "catalog.toml").write_text(
        f'[slider]\ndefault = "a"\nlevels.a = {{ {model} }}\n'
        f"levels.b = {{ {model}, parameters = {{ k = 2 }} }}"
    )
    system = System(catalogs=[str(tmp_path / "catalog.toml")]).add("s", model="slider")
    system.swaps.append(Swap(component="s", time=0.5, fidelity="b"))
    with pytest.raises(InputError, match=r"components\.s: .* swap to 'b' at 0\.5 s"):
        write_ssp(system, tmp_path / "a.ssp")
    system.swaps.clear()
    with pytest.raises(InputError, match=r"components\.s: .* 'b', which its catalogue adapts"):
        write_ssp(system.set_fidelity("s", "b"), tmp_path / "b.ssp")


def test_a_system_file_moves_with_its_folder(system, tmp_path):
    package = written(system, tmp_path / "a.ssp")
    write_system_file(read_ssp(package), tmp_path / "here" / "a.toml")
    write_system_file(read_ssp(package), tmp_path / "here" / "a.toml")
    assert 'fmu = "a-resources/Slider.fmu"' in (tmp_path / "here" / "a.toml").read_text()
    shutil.move(tmp_path / "here", tmp_path / "there")
    assert_same_run(system, tmp_path / "there" / "a.toml", "c.d.y")
    (tmp_path / "there" / "a-resources" / "Slider.fmu").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        write_system_file(read_ssp(package), tmp_path / "there" / "a.toml")


def test_a_faulty_system_writes_nothing(system, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        write_ssp(system.set("c.d.sped", 1), tmp_path / "a.ssp")
    assert not list(tmp_path.iterdir())


def test_the_command_converts_both_ways_and_overwrites_only_on_request(system, tmp_path, capsys):
    def convert(source, output, *flags):
        return main(["convert", str(tmp_path / source), "-o", str(tmp_path / output), *flags])

    original = system.to_toml()
    (tmp_path / "a.toml").write_text(original)
    assert (convert("a.toml", "a.ssp"), convert("a.ssp", "a.toml")) == (0, 2)
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "a.toml").read_text() == original
    assert (convert("a.ssp", "a.xml"), convert("a.ssp", "a.toml", "--force")) == (2, 0)
    assert_same_run(system, tmp_path / "a.toml", "c.d.y")
