"""Every FMU under $PYCOSIM_CORPUS that FMPy runs must run here too, and give the same values."""

import multiprocessing
import os
import shutil
from pathlib import Path

import fmpy
import numpy as np
import pytest

import pycosim
from pycosim.components.fmi.package import open_package
from pycosim.support.errors import InputError, PycosimError
from pycosim.system.variables import Capability

pytestmark = pytest.mark.filterwarnings("ignore::pycosim.support.errors.PycosimWarning")

MAX_STEPS, MAX_SECONDS = 500, 20.0
SECONDS_ALLOWED = 60
SOLVER_TOLERANCE = 1e-8
#: As a share of a signal's peak. Under Model Exchange each tool takes its own solver steps.
AGREEMENT = {"cs": 1e-6, "me": 1e-3}


def corpus():
    """Each distinct FMU that has a library for this platform, with each interface it offers."""
    if not (folder := os.environ.get("PYCOSIM_CORPUS")):
        return [pytest.param(None, None, marks=pytest.mark.skip("PYCOSIM_CORPUS names no folder"))]
    unpacked = (path.parent for path in Path(folder).rglob("modelDescription.xml"))
    cases = {}
    for path in sorted({*Path(folder).rglob("*.fmu"), *unpacked}):
        try:
            package = open_package(path)
        except InputError:
            cases[path] = pytest.param(path, None, id=str(path.relative_to(folder)))
            continue
        if {fmpy.platform, "c-code"} & {*fmpy.supported_platforms(str(package.folder))}:
            for mode in package.description.modes:
                name = f"{path.relative_to(folder)}-{mode}"
                cases.setdefault((package.sha256, mode), pytest.param(path, mode, id=name))
    return list(cases.values())


def run_fmpy(path, folder, **settings):
    """FMPy's rows, or why there are none. It runs in a process of its own, as it may crash."""

    def work():
        os.chdir(folder)
        try:
            source = shutil.copytree(path, folder / "fmu") if path.is_dir() else path
            theirs.send(np.asarray(fmpy.simulate_fmu(str(source), validate=False, **settings)))
        except Exception as error:
            theirs.send(f"{error!r:.200}")

    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(SECONDS_ALLOWED) else "it hangs"
    except EOFError:
        return "it crashes"
    finally:
        process.kill()
        process.join()


def compared_names(description):
    """The numeric outputs, or for a model without any, some of its variables."""
    variables = [declared.variable for declared in description.declarations.values()]
    numeric = [v for v in variables if v.family in ("real", "integer", "bool")]
    outputs = [v.name for v in numeric if v.causality == "output"]
    moving = [v.name for v in numeric if v.variability == "continuous" and v.causality == "local"]
    return outputs or [name for name in moving if name != "time"][:20]


@pytest.mark.parametrize(("path", "mode"), corpus())
def test_agrees_with_fmpy(path, mode, tmp_path, record_property):
    if mode is None:
        assert isinstance(run_fmpy(path, tmp_path), str), "FMPy runs what pycosim cannot read"
        pytest.skip("neither tool reads it")
    description = open_package(path).description
    record_property("tool", description.tool)
    names = compared_names(description)
    tolerance = SOLVER_TOLERANCE if mode == "me" else None
    system = pycosim.System().add("model", fmu=str(path), interface=mode, tolerance=tolerance)

    start = description.defaults.start_time or 0.0
    span = (description.defaults.stop_time or start + 1.0) - start
    step = description.defaults.step or min(span, MAX_SECONDS) / MAX_STEPS
    if Capability.VARIABLE_STEP in description.modes[mode].capabilities and mode == "cs":
        # The tools round other steps differently, and an FMU's own solver amplifies that.
        step = 2.0 ** np.floor(np.log2(step))
    times = {"start_time": start, "stop_time": start + step * min(MAX_STEPS, round(span / step))}

    expected = run_fmpy(
        path,
        tmp_path,
        fmi_type={"cs": "CoSimulation", "me": "ModelExchange"}[mode],
        output=names,
        output_interval=step,
        relative_tolerance=tolerance,
        **times,
    )
    record = [f"model.{name}" for name in names]
    try:
        result = pycosim.simulate(
            system, protect=True, step=step, record=record, timeout=SECONDS_ALLOWED, **times
        )
    except PycosimError as error:
        if not isinstance(expected, str):
            raise
        pytest.skip(f"neither tool runs it. pycosim: {error}. FMPy: {expected}")
    assert result.status == "complete"
    if description.has_clocks:
        pytest.skip("only pycosim runs it: FMPy ticks no clocks")
    if isinstance(expected, str):
        pytest.skip(f"only pycosim runs it. FMPy: {expected}")

    assert result.statistics["end_time"] == pytest.approx(expected["time"][-1], abs=1.001 * step)
    # Under Model Exchange, FMPy has no row for after an event that ends the run.
    ended = mode == "me" and any(event.kind == "end" for event in result.events)
    rows = slice(-1 if ended else None)
    for name in names:
        values = result[f"model.{name}"][rows]
        assert_same_signal(result["model.time"][rows], values, expected, name, AGREEMENT[mode])


def assert_same_signal(times, values, expected, name, share):
    """At an event FMPy has a row for each side, and either will do."""
    theirs = expected[name].astype(float).reshape(len(expected), -1)
    ours = np.asarray(values, float).reshape(len(times), -1)
    together = np.abs(times[:, None] - expected["time"]) <= 1e-6 * (times[1] - times[0])
    shared = together.any(axis=1)
    assert shared.sum() >= len(times) - 2
    errors = np.abs(ours[:, None] - theirs).max(axis=2)
    worst = np.where(together, errors, np.inf).min(axis=1)[shared]
    allowed = share * np.abs(theirs).max() + 1e-9
    assert worst.max() <= allowed, f"{name} differs at t = {times[shared][worst.argmax()]}"
