"""Packages from other tools, found in the folder that PYCOSIM_CORPUS names."""

import os
from pathlib import Path

import numpy as np
import pytest

import pycosim
from pycosim.support.errors import InputError
from pycosim.system.ssp import read_ssp

FOLDER = os.environ.get("PYCOSIM_CORPUS")
PACKAGES = sorted(Path(FOLDER).rglob("*.ss[pd]")) if FOLDER else []

pytestmark = [
    pytest.mark.skipif(not PACKAGES, reason="PYCOSIM_CORPUS names no folder with SSP packages"),
    pytest.mark.filterwarnings("ignore::pycosim.support.errors.PycosimWarning"),
]

INCOMPLETE = ("there is no file", "no sources to compile", "needs a 'target'")

# Worked out by hand from the files of OMSimulator's packages: options, and final values.
EXPECTED = {
    "toplevelparameter1": ({}, {"addP.k1": -200, "addP.k2": -300}),
    "import_export_parameters1": ({}, {"addP.k1": 30, "addI.k2": 20, "addP.y": 30 * -20}),
    "LinearTransformation": ({"parameters": {"Gain1.u": 5}}, {"Add1.y": 2 * 5 + 3}),
    "LinearTransformation3": ({}, {"Gain1.y": (2 * 2 + 10) * (4 * 2 + 5)}),
    "embrace": ({"stop_time": 0.01}, {"ECS_HW.pipeA.L": 0.976535328081166}),
    # At rest again, k (U - k w) / R = d w + load.
    "dcmotor": (
        {"stop_time": 1.5, "step": 1e-3},
        {"SuT.edrive_mass.wB": (0.1 * 12 / 0.5 - 0.5) / (0.1**2 / 0.5 + 0.001)},
    ),
}


@pytest.mark.parametrize("path", PACKAGES, ids=lambda path: str(path.relative_to(FOLDER)))
def test_the_fmus_hold_the_values_that_are_bound(path):
    try:
        system = pycosim.load(path)
    except InputError as error:
        if not any(words in str(error) for words in INCOMPLETE):
            raise
        pytest.skip(f"it is incomplete: {error}")
    if not system.components:
        pytest.skip("it has no components")
    package = read_ssp(path)
    bound = {
        f"{name}.{variable}": value
        for name, spec in package.components.items()
        for variable, value in spec.parameters.items()
        if f"{name}.{variable}" not in system.connections
    }
    step = package.experiment.step or 1e-4
    # From 0, because some 20-sim FMUs give NaN from any other start time.
    times = {"start_time": 0, "step": step, "stop_time": 10 * step}
    result = pycosim.simulate(system, record=["*", *bound], **times)
    assert result.status == "complete"
    for name, value in bound.items():
        assert np.array_equal(result[name][0], value), name


@pytest.mark.parametrize("name", EXPECTED)
def test_known_packages_give_the_values_worked_out_by_hand(name):
    path = next((p for p in PACKAGES if name in (p.stem, p.parent.name)), None)
    if path is None:
        pytest.skip(f"{name} is not in the corpus")
    options, expected = EXPECTED[name]
    result = pycosim.simulate(path, record=list(expected), **options)
    assert {signal: result[signal][-1] for signal in expected} == pytest.approx(expected, rel=1e-4)
