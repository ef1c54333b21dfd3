"""An FMU that can do nothing optional: each algorithm names it before the run."""

import zipfile

import numpy as np
import pytest

from pycosim import InputError, PycosimWarning, simulate
from tests.parts import fmu, system

FLAGS = (
    "canGetAndSetFMUstate", "canSerializeFMUstate", "canInterpolateInputs",
    "providesDirectionalDerivative",
)  # fmt: skip


def ring(folder, model, flags=FLAGS, **parameters):
    with zipfile.ZipFile(fmu(model, 2)) as archive:
        archive.extractall(folder)
    description = (folder / "modelDescription.xml").read_text()
    for flag in flags:
        assert f'{flag}="true"' in description
        description = description.replace(f'{flag}="true"', f'{flag}="false"')
    (folder / "modelDescription.xml").write_text(description)
    pair = system().add("plain", fmu=folder, parameters=parameters).add("able", fmu=fmu(model))
    return pair.connect("plain.y", "able.u").connect("able.y", "plain.u")


def test_implicit_coupling_and_checkpoints_are_refused(tmp_path):
    pair = ring(tmp_path, "Lag")
    with pytest.raises(InputError, match="plain cannot get and set its state"):
        simulate(pair, algorithm="iterative")
    with pytest.raises(InputError, match="'plain' cannot serialize"):
        simulate(pair, checkpoint=tmp_path / "checkpoint.h5")


def test_an_algebraic_loop_is_solved_without_rollback_or_derivatives(tmp_path):
    with pytest.warns(PycosimWarning, match="plain cannot get and set its state"):
        result = simulate(ring(tmp_path, "Affine", k=-3.0, b=1.0, c=1.0), algorithm="iterative")
    np.testing.assert_allclose(result["able.y"], (1 + result.time()) / 4, rtol=1e-9)


def test_adaptive_and_extrapolation_warn_and_run(tmp_path):
    pair = ring(tmp_path, "Lag", x0=1.0)
    with pytest.warns(PycosimWarning, match="plain cannot interpolate"):
        simulate(pair, extrapolation=1)
    with pytest.warns(PycosimWarning, match="plain cannot get and set its state"):
        result = simulate(pair, algorithm="adaptive", step=0.001)
    np.testing.assert_allclose(result["plain.y"], (1 + np.exp(-2 * result.time())) / 2, atol=2e-3)


def test_a_fixed_step_fmu_stops_on_a_whole_step_and_cannot_adapt(tmp_path):
    pair = ring(tmp_path, "Lag", ["canHandleVariableCommunicationStepSize"])
    with pytest.warns(PycosimWarning, match=r"plain cannot take a shorter last step.*0\.9 s"):
        assert simulate(pair, step=0.3).time()[-1] == 0.9
    with pytest.raises(InputError, match="'plain' cannot vary its step"):
        simulate(pair, algorithm="adaptive")
