"""Faults that users report of FMI masters, end to end.

Crashes and hangs are in test_crashes.py; types, Discard and clocks in tests/components/fmi.
"""

import csv
import re
import tempfile

import fmpy
import h5py
import numpy as np
import pytest

from pycosim import InputError, PycosimWarning, SimulationError, simulate
from pycosim.support.toolchain import LIBRARY_SUFFIX, compile_library
from tests.fmus.probe import HERE, Fault, alone, files, library, new_system, pack, probe
from tests.interop.processes import run
from tests.parts import Noise

every_version = pytest.mark.parametrize("version", [1, 2, 3])
BINARY = f"binaries/{fmpy.platform}/Probe{LIBRARY_SUFFIX}"


@every_version
def test_resources_are_found_whatever_the_paths_hold(tmp_path, monkeypatch, version):
    (awkward := tmp_path / "Zoë {x} 100%").mkdir()
    monkeypatch.setenv("PYCOSIM_CACHE", str(awkward / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(awkward))
    assert simulate(alone(probe(awkward, version, name="é #1")))["probe.resource"][0] == 42


@every_version
def test_instances_of_a_once_per_process_fmu_share_nothing(tmp_path, version):
    fmu = probe(tmp_path, version, flags={"canBeInstantiatedOnlyOncePerProcess": "true"})
    for _ in range(2):
        result = simulate(alone(fmu).add("twin", fmu=str(fmu)))
        assert [result[f"{n}.shared"][-1] for n in ("probe", "twin")] == pytest.approx([1, 1])
        assert result["twin.resource"][0] == 42


@every_version
def test_the_run_ends_at_the_stop_time(tmp_path, version):
    """The probe refuses to step past the stop time, or from any time but its own."""
    system = alone(probe(tmp_path, version), u=1)
    assert simulate(system, step=0.3)["probe.time"].tolist() == [0, 0.3, 0.6, 0.9, 1]
    result = simulate(system, step=1 / 60, stop_time=100, record=["probe.x"])
    assert result["probe.time"][::60].tolist() == list(range(101))


def test_a_fixed_step_fmu_stops_at_the_last_whole_step(tmp_path):
    fmu = probe(tmp_path, flags={"canHandleVariableCommunicationStepSize": "false"})
    with pytest.warns(PycosimWarning, match=r"0\.9"):
        result = simulate(alone(fmu, fault=Fault.FIXED_STEP, period=0.3), step=0.3)
    assert result["probe.time"].tolist() == [0, 0.3, 0.6, 0.9]


@every_version
def test_parameters_are_set_before_initialization(tmp_path, version):
    result = simulate(alone(probe(tmp_path, version), x0=10, u=1, label="pump"), step=0.2)
    assert result["probe.x"][:2] == pytest.approx([10, 10.2])
    assert result["probe.text_out"][0] == "pump"


@every_version
def test_a_parameter_that_the_fmu_drops_is_reported(tmp_path, version):
    (event,) = simulate(alone(probe(tmp_path, version), gain=3, fault=Fault.FORGET_GAIN)).events
    assert event.kind == "warning"
    assert event.message == "it did not keep 'gain' = 3.0, and runs with 1.0."


def test_every_value_that_cannot_be_applied_is_refused(tmp_path):
    with pytest.raises(InputError) as caught:
        simulate(alone(probe(tmp_path), y=1, gian=2, fault=0.5))
    assert [
        w for w in ("cannot be set", "'gain'", "whole number") if w not in str(caught.value)
    ] == []


@pytest.mark.parametrize("interface", ["cs", "me"])
def test_a_feed_through_chain_has_no_lag(tmp_path, interface):
    keys = {"fmu": str(probe(tmp_path)), "interface": interface}
    system = new_system().add("d", parameters={"x0": 1, "u": 1}, **keys)
    for name, source in (("c", "d.x"), ("b", "c.y"), ("a", "b.y")):
        system.add(name, parameters={"gain": 2}, **keys).connect(source, f"{name}.u")
    result = simulate(system)
    assert result["a.y"] == pytest.approx(8 * (1 + result["a.time"]))


def loop(tmp_path, gain):
    """a = 1 + gain × b, and b = a."""
    system = alone(fmu := probe(tmp_path), gain=gain, offset=1).add("b", fmu=str(fmu))
    return system.connect("probe.y", "b.u").connect("b.y", "probe.u")


def test_an_algebraic_loop_is_solved_or_named(tmp_path):
    assert simulate(loop(tmp_path, 3), algorithm="iterative")["b.y"] == pytest.approx([-0.5] * 11)
    with pytest.warns(PycosimWarning, match=r"algebraic loop.*probe\.y"):
        simulate(loop(tmp_path, 0.5))
    with pytest.raises(SimulationError, match=r"algebraic loop.*probe\.y"):
        simulate(loop(tmp_path, 1), algorithm="iterative")


def linked(tmp_path, source_unit, target_unit):
    source = probe(tmp_path, 2, name="source", units={"y": source_unit})
    target = probe(tmp_path, 3, name="target", units={"u": target_unit} if target_unit else {})
    return alone(source, offset=20).add("target", fmu=str(target)).connect("probe.y", "target.u")


@pytest.mark.parametrize(
    ("source", "target", "value"), [("m", "mm", 2e4), ("degC", "K", 293.15), ("m", "", 20)]
)
def test_units_are_converted(tmp_path, source, target, value):
    assert simulate(linked(tmp_path, source, target))["target.y"] == pytest.approx([value] * 11)


def test_different_dimensions_are_refused(tmp_path):
    with pytest.raises(InputError, match="'m' and 'kg' measure different things"):
        simulate(linked(tmp_path, "m", "kg"))


def test_an_invalid_description_and_a_misnamed_library_still_run(tmp_path):
    contents = files()
    description = contents["modelDescription.xml"].replace("<TypeDef", "<Vendor/><TypeDef", 1)
    contents["modelDescription.xml"] = description.replace(
        '<Unknown index="2" dependencies="1" />', ""
    )
    contents[BINARY.replace("Probe", "libmodel")] = contents.pop(BINARY)
    contents[BINARY.replace("Probe", "helper")] = "no FMI function here"
    with pytest.warns(PycosimWarning, match=r"odd\.fmu breaks the FMI standard.*Vendor"):
        result = simulate(alone(pack(tmp_path / "odd.fmu", contents), u=2))
    assert result["probe.x"][-1] == pytest.approx(2)


def test_a_missing_binary_is_named(tmp_path):
    contents = files()
    contents["binaries/win32/Probe.dll"] = contents.pop(BINARY)
    status, printed = run(tmp_path, pack(tmp_path / "windows.fmu", contents))
    assert status == 2
    assert re.search(rf"windows\.fmu: it has only binaries for win32.*{fmpy.platform}", printed)


@pytest.mark.skipif(fmpy.system != "linux", reason="it links as Linux does")
def test_a_shared_library_is_found_beside_the_model_or_named(tmp_path):
    (tmp_path / "solver.c").write_text("int solver;")
    solver, model = tmp_path / "libprobesolver.so", tmp_path / "Probe.so"
    compile_library([tmp_path / "solver.c"], solver, flags=[f"-Wl,-soname,{solver.name}"])
    flags = ["-O0", "-std=gnu11", "-Wl,--no-as-needed"]
    compile_library([HERE / "fmi2.c", solver], model, flags=flags)
    contents = files() | {BINARY: model.read_bytes()}
    with pytest.raises(InputError, match=r"needs the shared library libprobesolver\.so"):
        simulate(pack(tmp_path / "lacking.fmu", contents))
    contents[BINARY.replace("Probe.so", solver.name)] = solver.read_bytes()
    assert simulate(pack(tmp_path / "whole.fmu", contents)).status == "complete"


def test_an_fmu_that_fails_silently_to_instantiate_is_asked_why(tmp_path):
    contents = files(2)
    description = contents["modelDescription.xml"].replace('guid="probe"', 'guid="other"')
    fmu = pack(tmp_path / "probe.fmu", contents | {"modelDescription.xml": description})
    with pytest.raises(SimulationError, match=r"(?s)fmi2Instantiate failed.*GUID other is wrong"):
        simulate(alone(fmu))


def test_a_library_of_another_fmi_version_is_bad_input(tmp_path):
    fmu = pack(tmp_path / "probe.fmu", files(2) | {BINARY: library(3)})
    with pytest.raises(InputError, match=r"probe\.fmu: its library lacks the function fmi2Inst"):
        simulate(alone(fmu))


@pytest.mark.parametrize("version", [2, 3])
def test_a_missing_licence_is_named_before_the_run(tmp_path, version):
    with pytest.raises(InputError, match=r"(?s)lack a licence.*feature probe_runtime"):
        simulate(alone(probe(tmp_path, version), fault=Fault.NO_LICENCE), tmp_path / "out.h5")
    assert not (tmp_path / "out.h5").exists()


@pytest.mark.parametrize("isolate", [False, True])
def test_no_files_are_left_behind(tmp_path, monkeypatch, isolate):
    fmu = probe(tmp_path / "fmus", flags={"canBeInstantiatedOnlyOncePerProcess": "true"})
    for name in ("work", "temp"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    system = alone(fmu, isolate=isolate, fault=Fault.LITTER).add("own", block=Noise)
    simulate(system, "out.h5").close()
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["out.h5", "probe.fmu"]


@every_version
def test_log_lines_are_formatted_decoded_and_kept_apart(tmp_path, version):
    chatty = {"fault": Fault.CHATTY, "fault_time": 0.9}
    system = alone(fmu := probe(tmp_path, version), **chatty)
    result = simulate(system.add("twin", fmu=str(fmu), parameters=chatty))
    assert sorted(map(tuple, result.events)) == [
        (0.9, name, "warning", f"{name} is at 21.5 °C, 100%") for name in ("probe", "twin")
    ]


def test_awkward_names_and_times_survive_in_hdf5_and_csv(tmp_path):
    names = {"x": "der(x[1,2])", "y": "a/b", "held": "time"}
    system = alone(probe(tmp_path, names=names), u=1 / 3)
    times = {"start_time": 1e6, "stop_time": 1e6 + 2e-3, "step": 1e-3}
    with simulate(system, tmp_path / "out.h5", **times) as result:
        assert result["probe.a/b"].tolist() == [1 / 3] * 3
        assert result["probe.der(x[1,2])"] == pytest.approx(np.arange(3) / 3e3)
        result.to_csv(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["time"]) for row in rows] == [1e6, 1000000.001, 1000000.002]
    assert float(rows[0]["probe.a/b"]) == 1 / 3
    assert "probe.der(x[1,2])" in rows[0]
    with h5py.File(tmp_path / "out.h5") as file:
        assert file["signals/probe/time"][1] == 1000000.001


def test_a_lone_fmu_takes_its_inputs_from_a_table(tmp_path):
    (tmp_path / "in.csv").write_text("time,u,integer_in\n0,0,1\n0.5,1,2\n0.5,-1,2\n1,-1,3\n")
    status, _ = run(
        tmp_path, probe(tmp_path), "--input", "in.csv", "--step", 0.25, "--interface", "me"
    )
    assert status == 0
    with h5py.File(tmp_path / "probe.h5") as file:
        # Each step holds the input of its start: 0, 0.5, and after the jump -1.
        assert file["signals/probe/x"][:] == pytest.approx([0, 0, 0.125, -0.125, -0.375], abs=1e-9)
        assert file["signals/probe/integer_out"][:].tolist() == [1, 1, 2, 2, 3]
        assert file["signals/probe/y"][:].tolist() == [0, 0.5, -1, -1, -1]
