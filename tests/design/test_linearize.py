"""Linearising FMUs, against slopes worked out by hand."""

import zipfile

import numpy as np
import pytest

from pycosim import InputError, PycosimWarning
from pycosim.design.linearize import linearize
from pycosim.design.problem import pose
from pycosim.design.spec import Design, Plant, Weight
from pycosim.modelica import build_fmu

PENDULUM = """
model Pendulum
  parameter Real stiffness = 4;
  input Real push[2](start = {0, 2});
  output Real height;
  Real x[2](start = {0.5235987755982988, 0}, each fixed = true) "Angle and rate";
equation
  der(x) = {x[2], push[2] - stiffness*sin(x[1]) - x[2] + 3*push[1]};
  height = 1 - cos(x[1]) + push[1]^2 + 5*push[1];
end Pendulum;
"""
SIGNALS = {"inputs": ["push[2]", "push[1]"], "outputs": ["height", "x[2]"]}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "Pendulum.mo"
    path.write_text(PENDULUM)
    return path


def without_derivatives(fmu, copy):
    with zipfile.ZipFile(fmu) as original, zipfile.ZipFile(copy, "w") as changed:
        for name in original.namelist():
            content = original.read(name)
            if name == "modelDescription.xml":
                for flag in (b'Derivative="true"', b'Derivatives="true"'):
                    content = content.replace(flag, flag.replace(b"true", b"false"))
                assert content != original.read(name)
            changed.writestr(name, content)
    return copy


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("exact", [True, False], ids=["derivatives", "differences"])
def test_slopes_and_operating_point(source, tmp_path, version, exact):
    fmu = build_fmu(source, "Pendulum", fmi_version=version)
    fmu = fmu if exact else without_derivatives(fmu, tmp_path / "plain.fmu")
    parameters = {"stiffness": 6, "push[2]": 3}
    system, point = linearize(Plant(fmu=str(fmu), parameters=parameters, **SIGNALS))
    cosine = 3**0.5 / 2
    np.testing.assert_allclose(system.A, [[0, 1], [-6 * cosine, -1]], atol=1e-7)
    np.testing.assert_allclose(system.B, [[0, 0], [1, 3]], atol=1e-7)
    np.testing.assert_allclose(system.C, [[0.5, 0], [0, 1]], atol=1e-7)
    np.testing.assert_allclose(system.D, [[0, 5], [0, 0]], atol=1e-7)
    assert point == pytest.approx({"push[2]": 3, "push[1]": 0, "height": 1 - cosine, "x[2]": 0})


def test_the_operating_point_passes_through_the_equations(source):
    problem = pose(
        Design(
            plant=Plant(model=f"{source}:Pendulum", inputs=["push[2]"], outputs=["height"]),
            equations={"push[2]": "4 * command + fault", "reading": "1000 * height"},
            inputs={"fault": Weight()},
            measurements={"command": Weight(), "reading": Weight()},
            estimates={"fault": Weight()},
        )
    )
    assert problem.operating_point["command"] == pytest.approx(0.5)
    assert problem.operating_point["reading"] == pytest.approx(1000 * (1 - 3**0.5 / 2))


def test_a_point_that_is_not_at_rest_is_reported(source):
    with pytest.warns(PycosimWarning, match=r"not at rest .* der\(x\)\[2\] = -1"):
        linearize(Plant(model=f"{source}:Pendulum", parameters={"stiffness": 6}, **SIGNALS))


def test_wrong_names_are_all_reported(source):
    plant = Plant(model=f"{source}:Pendulum", inputs=["push", "stiffness"], outputs=["hight"])
    with pytest.raises(InputError, match=r"(?s)is an array.*model's parameter.*mean 'height'"):
        linearize(plant)
