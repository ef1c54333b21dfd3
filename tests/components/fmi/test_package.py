"""FMUs as files: folders, sources, what is missing, and what is done only once."""

import fmpy
import pytest

from pycosim import InputError, SimulationError, simulate
from pycosim.components.fmi import library, open_fmu
from pycosim.system.spec import ComponentSpec
from tests.fmus.probe import HERE, alone, files, pack, probe


def without_binaries(contents):
    return {name: data for name, data in contents.items() if not name.startswith("binaries")}


def test_an_unpacked_folder_runs_and_its_edits_are_seen(tmp_path):
    for name, data in files().items():
        (path := tmp_path / "model" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
    assert simulate(tmp_path / "model", step=1)["model.resource"][0] == 42
    (tmp_path / "model/resources/value.txt").write_text("1234")
    assert simulate(tmp_path / "model", step=1)["model.resource"][0] == 1234


def test_a_zipped_folder_runs(tmp_path):
    fmu = pack(tmp_path / "nested.fmu", {f"model/{name}": data for name, data in files().items()})
    assert simulate(fmu, step=1)["nested.resource"][0] == 42


@pytest.mark.parametrize("version", [2, 3])
def test_sources_are_compiled(tmp_path, version):
    contents = without_binaries(files(version)) | {
        "sources/model.c": (HERE / f"fmi{version}.c").read_text(),
        "sources/probe.h": (HERE / "probe.h").read_text(),
    }
    if version == 3:
        contents["sources/include/probe.h"] = contents.pop("sources/probe.h")
        contents["sources/unlisted.c"] = "#error not part of the build"
        contents["sources/model.c"] += "\n#if ANSWER != 42\n#error\n#endif\n"
        contents["sources/buildDescription.xml"] = """<fmiBuildDescription fmiVersion="3.0">
            <BuildConfiguration modelIdentifier="Probe"><SourceFileSet>
            <SourceFile name="model.c"/><PreprocessorDefinition name="ANSWER" value="42"/>
            <IncludeDirectory name="include"/>
            </SourceFileSet></BuildConfiguration></fmiBuildDescription>"""
    assert simulate(alone(pack(tmp_path / "source.fmu", contents), u=2), step=1)["probe.x"][-1] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda contents: {"readme.txt": ""}, r"bad\.fmu is not an FMU"),
        (lambda c: c | {"modelDescription.xml": "<fmiModelDescription"}, r"bad\.fmu: modelDesc"),
        (
            lambda c: c | {"modelDescription.xml": '<fmiModelDescription fmiVersion="4.0"/>'},
            r"bad\.fmu.*version '4\.0'",
        ),
        (
            lambda c: c | {"modelDescription.xml": '<fmiModelDescription fmiVersion="3.0"/>'},
            "neither Co-Simulation nor Model Exchange",
        ),
        (
            lambda c: c | {"modelDescription.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'},
            r"bad\.fmu.*entities",
        ),
        (lambda c: without_binaries(c) | {"sources/a.c": "#error oops"}, r"(?s)bad\.fmu.*oops"),
        (
            lambda c: {n: b"text" if n.startswith("binaries") else d for n, d in c.items()},
            r"bad\.fmu: Probe\.\w+ cannot be loaded",
        ),
    ],
)
def test_what_cannot_run_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        simulate(pack(tmp_path / "bad.fmu", change(files())))


def test_an_interface_that_is_not_offered_is_named(tmp_path):
    with pytest.raises(InputError, match="offers only Co-Simulation"):
        simulate(probe(tmp_path, 1), interface="me")


def test_an_impossible_array_is_refused_before_it_is_made(tmp_path):
    with pytest.raises(InputError, match="'vector_in' needs a size from 0 to"):
        simulate(alone(probe(tmp_path, 3), size=10**15))


def test_a_failed_instantiation_gives_the_reason(tmp_path):
    contents = files()
    contents["modelDescription.xml"] = contents["modelDescription.xml"].replace('"probe"', '"old"')
    with pytest.raises(SimulationError, match=r"(?s)fmi2Instantiate failed.*GUID old is wrong"):
        simulate(pack(tmp_path / "stale.fmu", contents))


def test_a_file_is_described_validated_and_loaded_once(tmp_path, monkeypatch):
    fmu = probe(tmp_path)
    first, second = (open_fmu(name, fmu, ComponentSpec()) for name in "ab")
    assert first.interface is second.interface
    simulate(fmu, step=1)
    calls = []
    monkeypatch.setattr(fmpy, "read_model_description", lambda *a, **k: calls.append("validate"))
    monkeypatch.setattr(library, "Library", lambda *a, **k: calls.append("load"))
    simulate(probe(tmp_path, name="same_bytes"), step=1)
    assert calls == []
