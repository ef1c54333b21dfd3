"""Finding sources, the cache, and what the archive holds."""

import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest

from pycosim.modelica import build_fmu, model_structure, source_files
from pycosim.support.errors import InputError
from pycosim.support.toolchain import compile_library
from tests.modelica.driver import build, write

LAG = "model M output Real x(start = 1); equation der(x) = -x; end M;"
PACKAGE = {
    "Plant/package.mo": "package Plant constant Real rate = 2; end Plant;",
    "Plant/Parts/package.mo": "within Plant; package Parts end Parts;",
    "Plant/Parts/Base.mo": "within Plant.Parts; partial model Base output Real y; end Base;",
    "Plant/Parts/Ramp.mo":
        "within Plant.Parts; model Ramp extends Base; equation y = rate*time; end Ramp;",
    "Plant/Parts/Unfinished.mo": "within Plant.Parts; model Unfinished Real",
    # Broken, and named like a word in the model.
    "Plant/y.mo": "within Plant; model y (",
    "Stray.mo": "model Stray equation = ;",
}  # fmt: skip


@pytest.fixture
def package(tmp_path):
    for name, text in PACKAGE.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / "Plant"


def final_y(fmu):
    return fmpy.simulate_fmu(fmu, stop_time=1, output_interval=1)["y"][-1]


def test_any_way_into_a_package_gives_the_same_fmu(package):
    sources = (package, package / "package.mo", package / "Parts" / "Ramp.mo")
    [fmu] = {build_fmu(source, "Plant.Parts.Ramp") for source in sources}
    assert final_y(fmu) == 2
    assert final_y(build_fmu(sources[-1], "Ramp")) == 2


def test_only_the_files_that_matter_renew_the_fmu(package):
    first = build_fmu(package, "Plant.Parts.Ramp")
    (package / "Parts" / "Unfinished.mo").write_text("still broken")
    assert build_fmu(package, "Plant.Parts.Ramp") == first
    (package / "package.mo").write_text("package Plant constant Real rate = 3; end Plant;")
    assert final_y(build_fmu(package, "Plant.Parts.Ramp")) == 3


def test_a_broken_file_that_is_needed_is_named(package):
    (package / "Parts" / "Base.mo").write_text(
        "within Plant.Parts;\nmodel Base Real y = ; end Base;"
    )
    with pytest.raises(InputError, match=r"Base\.mo:2: syntax error"):
        build_fmu(package, "Plant.Parts.Ramp")


def test_libraries_come_from_beside_the_file_or_from_modelicapath(package, monkeypatch):
    text = "model M extends Plant.Parts.Ramp; end M;"
    beside = package.with_name("M.mo")
    beside.write_text(text)
    assert package / "Parts" / "Base.mo" in source_files(beside)
    monkeypatch.setenv("MODELICAPATH", str(package.parent))
    assert final_y(build_fmu(write(text), "M")) == 2


def test_source_files_are_the_package_and_no_strays(package):
    expected = sorted(package.parent / name for name in PACKAGE if name != "Stray.mo")
    assert source_files(package / "Parts" / "Ramp.mo") == expected


@pytest.mark.parametrize(
    ("file", "model", "options", "complaint"),
    [
        ("Parts/Ramp.mo", "Plant.Parts.Rump", {}, "Did you mean 'Plant.Parts.Ramp'"),
        ("Missing.mo", "Missing", {}, "no Modelica file"),
        ("..", "Plant", {}, "no package.mo"),
        (".", "Plant.Parts.Ramp", {"fmi_version": 1}, "Choose 2 or 3"),
        (".", "Plant.Parts.Ramp", {"platforms": ["window"]}, "Did you mean 'windows'"),
    ],
)
def test_bad_requests(package, file, model, options, complaint):
    with pytest.raises(InputError, match=complaint):
        build_fmu(package / file, model, **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_editors_save_them(tmp_path, encoding):
    path = tmp_path / "Test.mo"
    path.write_text(f"// Größe\n{LAG}\n", encoding=encoding, newline="\r\n")
    assert build_fmu(path, "M") == build(f"// Größe\n{LAG}\n")


def test_a_build_is_reproducible_and_a_cache_hit_is_light(tmp_path, monkeypatch):
    first = build(LAG).read_bytes()
    monkeypatch.setenv("PYCOSIM_CACHE", str(tmp_path))
    script = (
        "import pathlib, sys; from pycosim.modelica import build_fmu;"
        f"print(build_fmu(pathlib.Path({str(write(LAG))!r}), 'M'), 'casadi' in sys.modules,"
        "'rumoca' in sys.modules, sep='\\n')"
    )
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
        for _ in range(2)
    )
    assert Path(cold[0]).read_bytes() == first
    assert warm == [cold[0], "False", "False"]


@pytest.mark.parametrize("version", [2, 3])
def test_the_sources_compile_alone_without_a_warning(tmp_path, version):
    zipfile.ZipFile(build(LAG, version)).extractall(tmp_path)
    headers = Path(fmpy.__file__).with_name("c-code")
    flags = ["-O0", "-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{headers}"]
    description = fmpy.read_model_description(tmp_path)
    listed = description.buildConfigurations[0].sourceFileSets[0].sourceFiles
    [library] = tmp_path.glob("binaries/*/*")
    compile_library([tmp_path / "sources" / name for name in listed], library, flags=flags)
    assert fmpy.simulate_fmu(tmp_path, stop_time=1)["x"][-1] == pytest.approx(0.3678794)


def test_structure_of_a_model_with_too_many_equations():
    path = write("""
        model M
          parameter Real k = 1;
          input Real u;
          output Real y = 2*(x[1] + u);
          Real x[2];
        equation
          for i in 1:2 loop
            der(x[i]) = -k*sin(x[i]);
          end for;
          (x[1] - u) = 0 "redundant";
        end M;
    """)
    structure = model_structure(path, "M")
    assert [
        (e.line, e.label, set(e.variables), e.derivatives, e.parameters)
        for e in structure.equations
    ] == [
        (4, "y = 2*(x[1] + u)", {"y", "x[1]", "u"}, (), ()),
        (8, "der(x[i]) = -k*sin(x[i]) [i = 1]", {"x[1]"}, ("x[1]",), ("k",)),
        (8, "der(x[i]) = -k*sin(x[i]) [i = 2]", {"x[2]"}, ("x[2]",), ("k",)),
        (10, "(x[1] - u) = 0", {"x[1]", "u"}, (), ()),
    ]
    assert (structure.inputs, structure.outputs) == (("u",), ("y",))
    assert (structure.states, structure.parameters) == (("x[1]", "x[2]"), ("k",))
