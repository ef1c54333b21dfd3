import importlib
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from hypothesis import given, settings
from hypothesis import strategies as st

import pycosim
import pycosim.blocks
from pycosim import Block, InputError, System
from pycosim.cli import main
from pycosim.export.block import export_block
from pycosim.support.bundled import EXPERIMENTS
from pycosim.system.files import builtin_files
from pycosim.system.spec import ComponentSpec
from tests.export.hosts import driven, run_c_host

PARTS = Path(__file__).with_name("parts.py")
PLANT, CONTROLLER, ECHO = (f"{PARTS}:{name}" for name in ("Plant", "Controller", "Echo"))
GAINS = {"gains": [2.0, 3.0]}
both_versions = pytest.mark.parametrize("version", [2, 3])
pytestmark = pytest.mark.filterwarnings("error::pycosim.PycosimWarning")

NAMESAKE = """
from pathlib import Path
from pycosim import Block, Output, Parameter
import helper

class Source(Block):
    data = Parameter("")
    y = Output()

    def setup(self):
        self.box = helper.Box()

    def step(self, t, dt):
        from lazy.inner import VALUE
        self.y = self.box.value + VALUE + float(Path(self.data).read_text())
"""


def loop(controller, step=0.1):
    system = System().configure(stop_time=2.05, step=step, seed=7)
    system.add("plant", block=PLANT).add("pi", **controller)
    return system.connect("plant.x", "pi.x").connect("pi.u", "plant.u")


def namesake(folder, value):
    """An FMU whose files have the names of any other's. The sources are then gone."""
    (folder / "lazy").mkdir(parents=True)
    files = {
        "source.py": NAMESAKE,
        "helper.py": f"class Box:\n    value = {value}\n",
        "lazy/inner.py": f"VALUE = {10 * value}\n",
        "data.txt": str(100 * value),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    arguments = "export", "source.py:Source", "-o", "a.fmu", "--fmi", "2", "--set", "data=data.txt"
    subprocess.run([sys.executable, "-m", "pycosim", *arguments], cwd=folder, check=True)
    for name in files:
        (folder / name).unlink()
    return folder / "a.fmu"


@pytest.fixture(scope="module")
def namesakes(tmp_path_factory):
    return [namesake(tmp_path_factory.mktemp("block"), value) for value in (1, 2)]


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    output = tmp_path_factory.mktemp("fmu") / "pi.fmu"
    return export_block(CONTROLLER, output, fmi_version=2, parameters=GAINS, step=0.3)


@both_versions
def test_the_description_says_what_the_block_does(version, tmp_path):
    path = export_block(CONTROLLER, tmp_path / "a.fmu", fmi_version=version, parameters=GAINS)
    assert validate_fmu(path) == []
    description = fmpy.read_model_description(path)
    variables = {variable.name: variable for variable in description.modelVariables}
    direct = {o.variable.name: [d.name for d in o.dependencies] for o in description.outputs}
    if version == 2:
        assert direct == {"u[1]": ["x[1]", "x[2]"], "u[2]": ["x[1]", "x[2]"], "samples": []}
        assert (variables["gains[2]"].start, variables["u[2]"].unit) == ("3.0", "N.m")
    else:
        assert direct == {"u": ["x"], "samples": []}
        assert (variables["gains"].start, variables["u"].shape) == ("2.0 3.0", (2,))
    torque = next(unit for unit in description.unitDefinitions if unit.name == "N.m").baseUnit
    assert (torque.kg, torque.m, torque.s) == (1, 2, -2)
    assert description.description.startswith("A noisy integrating")
    again = export_block(CONTROLLER, tmp_path / "b.fmu", fmi_version=version, parameters=GAINS)
    assert again.read_bytes() == path.read_bytes()


@both_versions
@pytest.mark.parametrize("period", [None, 0.1, 0.3])
def test_hosted_and_exported_close_the_loop_alike(version, period, tmp_path):
    options = {"fmi_version": version, "parameters": GAINS, "seed": 7, "step": period}
    path = export_block(CONTROLLER, tmp_path / "a.fmu", **options)
    hosted = pycosim.simulate(loop({"block": CONTROLLER, "parameters": GAINS, "step": period}))
    exported = pycosim.simulate(loop({"fmu": path}))
    np.testing.assert_array_equal(exported["plant.x"], hosted["plant.x"])
    assert exported["pi.samples"][-1] == hosted["pi.samples"][-1] == (7 if period == 0.3 else 21)


def test_an_exported_observer_does_not_see_the_future(tmp_path):
    def watched(**observer):
        system = System().configure(stop_time=1.0, step=0.1).add("plant", model="reaction-wheels")
        system.set("plant.command", 1e-3).add("pi", **observer)
        return pycosim.simulate(system.connect("plant.speed[1]", "pi.x[1]"))["pi.u"]

    path = export_block(CONTROLLER, tmp_path / "a.fmu")
    np.testing.assert_array_equal(watched(fmu=path), watched(block=CONTROLLER))


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0.05, 0.1, 0.3, 0.7, 1 / 3]), min_size=1, max_size=12))
def test_the_period_holds_under_any_steps(controller, steps):
    with driven(controller, controller.parent / "unpacked") as instance:
        instance.initialize(start=5.0)
        time = 5.0
        for step in steps:
            instance.fmu.doStep(time, step)
            time += step
            assert instance["samples"] == int((time - 5.0) / 0.3 + 1e-9)


@both_versions
def test_every_type_the_start_time_and_the_log(version, tmp_path):
    path = export_block(ECHO, tmp_path / "a.fmu", fmi_version=version)
    assert validate_fmu(path) == []
    grid = np.arange(6).reshape(2, 3)
    system = System().configure(start_time=5.0, stop_time=6.0, step=1.0)
    result = pycosim.simulate(system.add("a", fmu=path, parameters={"word": "✓", "grid": grid}))
    assert list(result["a.text"]) == ["héllo ✓"] * 2
    assert (list(result["a.time"]), list(result["a.late"])) == ([5, 6], [False, True])
    np.testing.assert_array_equal(result["a.turned"][-1], grid.T)
    assert [event.message.replace("##", "#") for event in result.events] == ["100 %s done #r1#"]


@both_versions
def test_failures_are_errors_with_a_message_and_the_instance_survives(version, tmp_path):
    path = export_block(ECHO, tmp_path / "a.fmu", fmi_version=version, parameters={"limit": -1})

    def fails(message, function, *arguments):
        with pytest.raises(FMICallException) as caught:
            function(*arguments)
        assert caught.value.status == instance.messages[-1][0] == 3
        assert message in instance.messages[-1][1]

    with driven(path, tmp_path / "unpacked") as instance:
        fails("limit must not be negative", instance.initialize)
        instance.fmu.reset()
        fails("not allowed now", instance.fmu.doStep, 0.0, 1.0)
        instance["limit"] = 0.5
        instance.initialize(stop=3.0)
        fails("'greeting' is fixed", instance.__setitem__, "greeting", "hi")
        fails("'late' is an output", instance.__setitem__, "late", True)
        fails("value reference 99", instance.fmu.getBoolean, [99])
        fails("must go on from t = 0.0", instance.fmu.doStep, 1.0, 1.0)
        fails("passes the stop time", instance.fmu.doStep, 0.0, 4.0)
        instance.fmu.doStep(0.0, 1.0)
        before = instance.saved()
        fails('raise ZeroDivisionError("too late")', instance.fmu.doStep, 1.0, 1.0)
        instance.restore(before)
        instance["limit"] = 9.0
        instance.fmu.doStep(1.0, 1.0)
        assert instance["time"] == 2.0


@both_versions
def test_a_state_goes_on_in_another_instance(version, tmp_path):
    path = export_block(CONTROLLER, tmp_path / "a.fmu", fmi_version=version)
    x, u = ("x[1]", "u[1]") if version == 2 else ("x", "u")

    def carry_on(instance):
        return [(instance.fmu.doStep(0.5 * k, 0.5), instance[u])[1] for k in (1, 2, 3)]

    with driven(path, tmp_path / "one") as first, driven(path, tmp_path / "two") as second:
        first["experiment.seed"], first[x] = 3, 1.0
        first.initialize()
        first.fmu.doStep(0.0, 0.5)
        state, expected = first.saved(), carry_on(first)
        for instance in (first, second):
            instance.restore(state)
            assert carry_on(instance) == expected
    assert np.diff(expected) == pytest.approx([-0.5, -0.5], abs=0.4)


def test_files_of_the_same_names_stay_apart_in_one_process(namesakes):
    before = list(sys.path)
    system = System().configure(stop_time=1.0, step=1.0)
    for name, path in zip("abc", [*namesakes, namesakes[0]], strict=True):
        system.add(name, fmu=path)
    with pycosim.Simulation(system) as simulation:
        simulation.checkpoint(namesakes[0].with_name("state.h5"))
        simulation.step()
        assert [simulation[f"{name}.y"] for name in "abc"] == [111, 222, 111]
    assert sys.path == before and not {"helper", "lazy"} & sys.modules.keys()


def test_a_host_in_c_needs_no_settings_and_is_told_what_it_lacks(namesakes, tmp_path):
    arguments = [0.5, 2]
    for number, path in enumerate(namesakes):
        folder = Path(fmpy.extract(path, tmp_path / f"é 100% {number}"))
        description = fmpy.read_model_description(path)
        library, resources = next(folder.glob("binaries/*/*")), (folder / "resources").as_uri()
        arguments += library, resources, description.guid, 0
    run = run_c_host("fmi_host", tmp_path, *arguments)
    assert (run.returncode, run.stdout.split(), run.stderr) == (0, ["111", "222"], "")
    run = run_c_host("fmi_host", tmp_path, *arguments, PYCOSIM_PYTHON="/no/it's; not")
    assert run.returncode == 3 and "'/no/it's; not' is not one" in run.stderr
    arguments[4] = "{another}"
    assert "belongs to another FMU" in run_c_host("fmi_host", tmp_path, *arguments).stderr
    assert not list((tmp_path / "work").iterdir())


def library_blocks():
    packages = (m.name for m in pkgutil.iter_modules(pycosim.blocks.__path__) if m.ispkg)
    modules = [importlib.import_module(f"pycosim.blocks.{name}") for name in packages]
    found = ((module, name, getattr(module, name)) for module in modules for name in dir(module))
    return [f"{m.__name__}:{name}" for m, name, kind in found if issubclass(kind, Block)]


@pytest.fixture(scope="module")
def uses():
    """Each library block as some study sets it up."""
    systems = (pycosim.load(file) for file in builtin_files().values())
    specs = {spec.block: spec for system in systems for spec in system.components.values()}
    design = EXPERIMENTS / "turbopump" / "designs" / "hinf.json"
    sizes = {"filter": design, "inputs": 3, "outputs": 2}
    return {"pycosim.blocks.control:LinearFilter": ComponentSpec(parameters=sizes)} | specs


@pytest.mark.parametrize("block", library_blocks())
def test_every_library_block_exports_and_gives_the_same_outputs(block, uses, tmp_path):
    parameters = uses[block].parameters if block in uses else {}
    step = (uses[block].step if block in uses else None) or 0.1
    version = 2 + len(block) % 2
    options = {"fmi_version": version, "parameters": parameters, "step": step}
    path = export_block(block, tmp_path / "a.fmu", **options)
    assert validate_fmu(path) == []
    system = System().configure(stop_time=5 * step, step=step)
    hosted = pycosim.simulate(
        system.copy().add("a", block=block, parameters=parameters, allow_nan=True)
    )
    exported = pycosim.simulate(system.add("a", fmu=path, allow_nan=True))
    assert hosted.keys()
    for name in hosted.keys():  # noqa: SIM118
        np.testing.assert_array_equal(exported[name], hosted[name], err_msg=name)


def test_first_outputs_that_needed_the_period_are_owned_up_to(tmp_path):
    path = export_block("pycosim.blocks.diagnosis:SlidingRateObserver", tmp_path / "a.fmu")
    (event,) = pycosim.simulate(path, step=0.1, stop_time=0.2).events
    assert event.kind == "warning" and "--step" in event.message


def test_a_package_of_ones_own_comes_along(tmp_path, monkeypatch):
    (package := tmp_path / "sources" / "workshop").mkdir(parents=True)
    shutil.copy(PARTS, package)
    (package / "__init__.py").write_text("from .parts import Plant")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(package.parent)
        by_name = export_block("workshop:Plant", tmp_path / "a.fmu")
        by_class = export_block(sys.modules["workshop"].Plant, tmp_path / "c.fmu")
    del sys.modules["workshop"], sys.modules["workshop.parts"]
    shutil.rmtree(package)
    for path in (by_name, by_class):
        assert fmpy.simulate_fmu(path, stop_time=1, output_interval=0.5)["x"][-1][0] == 0.25

    class Local(Block):
        pass

    with pytest.raises(InputError, match="a file of its own"):
        export_block(Local, tmp_path / "b.fmu")


def test_resizing_an_exported_block_is_refused(tmp_path):
    path = export_block("pycosim.blocks.control:LinearFilter", tmp_path / "a.fmu")
    with pytest.raises(pycosim.SimulationError, match="'u' no longer has the shape"):
        pycosim.simulate(path, parameters={"inputs": 2})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([f"{PARTS}:Plnt"], "Did you mean 'Plant'"),
        ([str(PARTS)], "parts.py:Class"),
        (["missing.py:Plant"], "missing.py"),
        ([PLANT, "--set", "initail=1"], "Did you mean 'initial'"),
        ([PLANT, "--set", "initial=3 kg"], "cannot be converted"),
        ([PLANT, "--step", "0"], "positive"),
        ([PLANT, "--seed", "-1"], "seed"),
        ([PLANT, "--fidelity", "detailed"], "--fidelity does not apply"),
        (["reaction-wheels", "--seed", "0"], "--seed does not apply"),
        (["reaction-wheel"], "Did you mean 'reaction-wheels'"),
        (["wheels/one-whel"], "Did you mean 'wheels/one-wheel'"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, message, tmp_path, capsys):
    assert main(["export", *arguments, "-o", str(tmp_path / "a.fmu")]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
    assert not list(tmp_path.iterdir())
