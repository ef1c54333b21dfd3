import contextlib
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import pycosim
from pycosim import System
from pycosim.cli import main
from pycosim.export.system import export_system
from pycosim.modelica import build_fmu
from tests.export.hosts import driven, run_c_host
from tests.fidelity.test_levels import CATALOG
from tests.fmus.probe import Fault, alone, probe

PARTS = Path(__file__).with_name("parts.py")
VENDOR = Path(__file__).parents[1] / "fidelity" / "vendor.mo"
pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

PLAIN_FMPY = """
import json, sys, fmpy
def refuse(event, arguments):
    if event.startswith("socket."):
        raise RuntimeError(event)
sys.addaudithook(refuse)
rows = fmpy.simulate_fmu(sys.argv[1], stop_time=110, output_interval=0.1, output=sys.argv[2:])
print(json.dumps({name: rows[name].tolist() for name in rows.dtype.names}))
"""


def two_rates():
    """The second element of the plant's input is left open."""
    system = System(name="2 rates").configure(stop_time=3.0, step=0.1, seed=5)
    system.add("plant", block=f"{PARTS}:Plant").add("pi", block=f"{PARTS}:Controller", step=0.3)
    system.connect("plant.x[1]", "pi.x[1]").connect("pi.u[1]", "plant.u[1]")
    return system.add_fault("plant.x[1]", "bias", start=1.0, value=0.5)


@pytest.fixture(scope="module", params=[2, 3])
def fmu(request, tmp_path_factory):
    output = tmp_path_factory.mktemp("fmu") / "a.fmu"
    return export_system(two_rates(), output, fmi_version=request.param)


def first_of(rows, name):
    return (
        rows[f"{name}[1]"]
        if f"{name}[1]" in rows.dtype.names
        else rows[name].reshape(len(rows), -1)[:, 0]
    )


def test_one_wheel_gives_the_same_alarm_in_plain_fmpy(tmp_path):
    assert main(["export", "wheels/one-wheel", "-o", str(tmp_path / "a.fmu")]) == 0
    assert validate_fmu(tmp_path / "a.fmu") == []
    (work := tmp_path / "work").mkdir()
    names = "detector.alarm", "spacecraft.rate"
    # A fresh cache, and `false` for a compiler: nothing can be built.
    bare = os.environ | {"PYCOSIM_CACHE": str(tmp_path / "cache"), "CC": "false"}
    command = [sys.executable, "-c", PLAIN_FMPY, tmp_path / "a.fmu", *names]
    run = subprocess.run(command, env=bare, cwd=work, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    rows = json.loads(run.stdout.splitlines()[-1])
    with pycosim.Simulation("wheels/one-wheel", stop_time=110) as simulation:
        simulation.step(until=110)
    for name in names:
        np.testing.assert_array_equal(rows[name], simulation.result[name])
    assert 100 < rows["time"][rows["detector.alarm"].index(True)] <= 102
    assert not list(work.iterdir()) and not (tmp_path / "cache" / "modelica").exists()


def test_it_shows_outputs_open_inputs_and_parameters(fmu):
    assert validate_fmu(fmu) == []
    description = fmpy.read_model_description(fmu)
    names = {"input": set(), "output": set(), "parameter": set(), "independent": set()}
    for variable in description.modelVariables:
        whole = variable.name if variable.causality == "input" else variable.name.partition("[")[0]
        names[variable.causality].add(whole)
    assert names["input"] == {"plant.u[2]", "pi.enabled"}
    assert names["output"] == {"plant.x", "pi.u", "pi.samples"}
    assert names["parameter"] == {"plant.initial", "pi.gains", "experiment.seed"}
    experiment = description.defaultExperiment
    assert (float(experiment.stopTime), float(experiment.stepSize)) == (3.0, 0.1)


def test_only_inputs_that_pass_no_state_are_dependencies(tmp_path):
    system = two_rates().add("after", block=f"{PARTS}:Controller")
    system.connect("pi.u", "after.x", convert=False)
    del system.connections["pi.x[1]"]
    outputs = fmpy.read_model_description(export_system(system, tmp_path / "a.fmu")).outputs
    direct = {o.variable.name: [d.name for d in o.dependencies] for o in outputs if o.dependencies}
    assert direct == {"pi.u": ["pi.x"], "after.u": ["pi.x"]}


@pytest.mark.parametrize("step", [0.1, 0.025, 0.25, 1.0, 0.07])
def test_any_communication_step_shows_the_last_row(fmu, step):
    rows = fmpy.simulate_fmu(fmu, output_interval=step)
    result = pycosim.simulate(two_rates())
    assert rows["time"][-1] == pytest.approx(3.0)
    for name in ("plant.x", "pi.u"):
        last = np.searchsorted(result.time(name), rows["time"] + 1e-9) - 1
        np.testing.assert_array_equal(first_of(rows, name), result[f"{name}[1]"][last])


def test_parameters_the_seed_and_inputs_can_be_set(fmu):
    values = {"plant.initial": [4.0, 5.0], "plant.u[2]": 1.0}
    outer = System().configure(start_time=0.5, stop_time=3.0, step=0.1)
    outer.add("all", fmu=fmu, parameters=values | {"experiment.seed": 9})
    inner = pycosim.load(two_rates(), parameters=values, seed=9, start_time=0.5)
    results = []
    for system, prefix in ((outer, "all."), (inner, "")):
        with pycosim.Simulation(system) as simulation:
            simulation.step(until=1.4)
            simulation[f"{prefix}plant.u[2]"], simulation[f"{prefix}pi.gains[1]"] = -3.0, 4.0
            simulation.step(until=3.0)
        results.append(simulation.result[f"{prefix}plant.x"])
    np.testing.assert_array_equal(*results)
    assert results[0][0].tolist() == [4, 5] and results[0][-1, 1] < -1


def test_it_rolls_back_and_runs_with_no_stop_time(fmu, tmp_path):
    def carry_on(instance):
        return [
            (instance.fmu.doStep(0.25 * k, 0.25), instance["pi.samples"], instance[u])
            for k in range(3, 20)
        ]

    with driven(fmu, tmp_path / "one") as first, driven(fmu, tmp_path / "two") as second:
        u = "pi.u" if first.is_fmi3 else "pi.u[1]"
        first["plant.u[2]"] = 1.0
        first.initialize()
        first.fmu.doStep(0.0, 0.75)
        state, expected = first.saved(), carry_on(first)
        for instance in (first, second):
            instance.restore(state)
            assert carry_on(instance) == expected
    assert expected[-1][1] == 16


def test_levels_swaps_maps_and_tables_need_no_source(tmp_path):
    (sources := tmp_path / "sources").mkdir()
    shutil.copy(build_fmu(VENDOR, "Vendor", fmi_version=2), sources / "vendor.fmu")
    (sources / "catalog.toml").write_text(CATALOG)
    (sources / "drive.csv").write_text("time,torque\n0,0\n2,0.004\n")
    system = System().configure(stop_time=2.0, step=0.1).add("drive", table=sources / "drive.csv")
    for name in ("bought", "own"):
        system.add(name, model="reaction-wheels").connect("drive.torque", f"{name}.command[1]")
    (sources / "a.toml").write_text(system.to_toml())
    levels = {"bought": "vendor", "own": "detailed@1"}
    expected = pycosim.simulate(system, fidelity=levels, catalogs=[sources / "catalog.toml"])
    flags = [f"--fidelity={name}={level}" for name, level in levels.items()]
    flags += "--catalog", str(sources / "catalog.toml"), "-o", str(tmp_path / "a.fmu")
    assert main(["export", str(sources / "a.toml"), *flags]) == 0
    shutil.rmtree(sources)
    assert not [name for name in zipfile.ZipFile(tmp_path / "a.fmu").namelist() if ".mo" in name]
    result = pycosim.simulate(tmp_path / "a.fmu")
    for name in ("bought.speed", "own.speed", "own.torque"):
        np.testing.assert_array_equal(result[f"a.{name}"], expected[name])
    assert [event.message[:21] for event in result.events] == ["own: ideal → detailed"]


@pytest.mark.parametrize(("inner", "outer"), [(2, 3), (3, 2), (3, 3)])
def test_another_tools_fmu_ends_or_fails_the_run_from_inside(inner, outer, tmp_path):
    folder = fmpy.extract(probe(tmp_path, inner), tmp_path / "unpacked")
    system = alone(folder, isolate=inner == outer, u=1, fault_time=0.25)
    with pytest.warns(match="probe.binary_in") if inner == 3 else contextlib.nullcontext():
        path = export_system(system, tmp_path / "a.fmu", fmi_version=outer)
    shutil.rmtree(folder)
    assert validate_fmu(path) == []
    values = {"probe.fault": int(Fault.END_RUN), "probe.text_in": "ü", "probe.boolean_in": True}
    result = pycosim.simulate(path, parameters=values, step=0.2)
    assert result.time() == pytest.approx([0, 0.2, 0.25])
    assert (result["a.probe.text_out"][-1], result["a.probe.boolean_out"][-1]) == ("ü", True)
    with pytest.raises(pycosim.SimulationError, match=r"probe failed at t = 0\.2"):
        pycosim.simulate(
            path, parameters={"probe.fault": int(Fault.EXIT if inner == outer else Fault.FAIL)}
        )


def test_a_family_exports_at_the_level_asked_for(tmp_path):
    assert (
        main(["export", "reaction-wheels", "--fidelity=detailed", "-o", f"{tmp_path}/a.fmu"]) == 0
    )
    assert fmpy.read_model_description(tmp_path / "a.fmu").modelName.endswith("Detailed")


def test_a_part_is_never_overwritten(tmp_path):
    part = shutil.copy(build_fmu(VENDOR, "Vendor"), tmp_path / "a.fmu")
    with pytest.raises(pycosim.InputError, match="is a part of the system"):
        export_system(part, part)


def test_a_host_in_c_runs_a_system_with_plants(tmp_path):
    path = export_system("wheels/one-wheel", tmp_path / "a.fmu", fmi_version=2)
    description, folder = (
        fmpy.read_model_description(path),
        Path(fmpy.extract(path, tmp_path / "a")),
    )
    speed = next(v for v in description.modelVariables if v.name == "wheels.speed[1]")
    fmu = next(folder.glob("binaries/*/*")), (folder / "resources").as_uri(), description.guid
    run = run_c_host("fmi_host", tmp_path, 0.5, 220, *fmu, speed.valueReference)
    assert (run.returncode, run.stderr.count("[3]")) == (0, 0), run.stderr
    with pycosim.Simulation("wheels/one-wheel") as simulation:
        simulation.step(until=110)
        assert float(run.stdout) == simulation["wheels.speed[1]"]
