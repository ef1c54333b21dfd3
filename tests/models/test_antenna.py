"""The ship, the motors, the gyro and the beam, against closed forms and SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pycosim
from pycosim.support.bundled import EXPERIMENTS

LIBRARY = (EXPERIMENTS.parent / "models/Antenna").as_posix()


@pytest.fixture
def run(tmp_path):
    def run(model, parameters="", stop_time=1.0, step=0.01, fidelity=None, record="*", more=""):
        file = tmp_path / "plant.toml"
        file.write_text(
            f'[experiment]\nstop_time = {stop_time}\nstep = {step}\nrecord = ["*", "{record}"]\n'
            f'[components.plant]\nmodel = "{model}"\nparameters = {{ {parameters} }}\n{more}'
        )
        result = pycosim.simulate(file, fidelity={"plant": fidelity} if fidelity else {})
        return result.time("plant"), result

    return run


def test_exosystem_gives_three_sinusoids(run):
    time, result = run("ship", "phase = [0.3, 1, 2]", stop_time=50.0)
    expected = [30, 10, 8] * np.sin(2 * np.pi * time[:, None] / [8, 6, 50] + [0.3, 1, 2])
    assert np.degrees(result["plant.euler_angles"]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("fidelity", ["ideal", "detailed"])
def test_attitude_and_rate_belong_to_the_euler_angles(run, fidelity):
    _, result = run("ship", stop_time=10.0, fidelity=fidelity)
    attitude = Rotation.from_quat(result["plant.attitude"], scalar_first=True)
    assert attitude.as_euler("ZYX")[:, ::-1] == pytest.approx(result["plant.euler_angles"])
    differenced = (attitude[:-2].inv() * attitude[2:]).as_rotvec() / 0.02
    assert differenced == pytest.approx(result["plant.rate"][1:-1], abs=1e-4)


def test_sea_has_its_significant_height_and_peak_period(run):
    _, result = run(
        "ship", "speed = 0", stop_time=3000.0, step=0.5, fidelity="detailed", record="plant.surface"
    )
    surface = result["plant.surface"]
    assert 4 * surface.std() == pytest.approx(5, rel=0.02)
    peak = np.fft.rfftfreq(len(surface), 0.5)[np.argmax(abs(np.fft.rfft(surface)))]
    assert 1 / peak == pytest.approx(9, rel=0.04)


def test_hull_rings_down_in_a_calm(run):
    time, result = run("ship", "wave_height = 0", stop_time=20.0, fidelity="detailed")
    natural = 2 * np.pi / 8
    damped = natural * np.sqrt(1 - 0.1**2)
    expected = 30 * natural / damped * np.exp(-0.1 * natural * time) * np.sin(damped * time)
    assert np.degrees(result["plant.euler_angles"][:, 0]) == pytest.approx(expected, abs=1e-5)


def test_ideal_motors_integrate(run):
    time, result = run("antenna-motors", "command = [2, -0.1], initial_angles = [1, 0.5]")
    assert result["plant.angles"] == pytest.approx([1, 0.5] + time[:, None] * [2, -0.1])


def test_detailed_motors_step_within_their_limits(run):
    time, result = run(
        "antenna-motors", "command = [2, -0.01]", 1.0, 0.001, "detailed", "plant.rate"
    )
    rate, angles = np.degrees(result["plant.rate"]), np.degrees(result["plant.angles"])
    assert rate[:50, 0] == pytest.approx(1000 * time[:50])
    assert rate[-1, 0] == pytest.approx(60)
    assert angles / 0.045 == pytest.approx(np.round(angles / 0.045))
    slow = np.degrees(-0.01) * (time - 0.005 * (1 - np.exp(-time / 0.005)))
    assert angles[:, 1] == pytest.approx(slow, abs=0.0226)


def test_gyro_answers_a_step_as_equation_2_1(run):
    step = '[[faults]]\ntarget = "plant.rate"\nkind = "bias"\nvalue = 1.0\nstart = 0.01'
    time, result = run(f"{LIBRARY}:Antenna.GyroResponse", "rate = 2", 0.05, 0.001, more=step)
    expected = 1.0023 * (3 - np.exp(-np.maximum(time - 0.01, 0) / 4.673e-3))
    assert result["plant.sensed_rate"][:, 1] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_beam_error_is_the_satellite_seen_from_the_plate(run, seed):
    rng = np.random.default_rng(seed)
    ship = Rotation.random(rng=rng)
    bearing, elevation, *angles = rng.uniform(-1.5, 1.5, 4).tolist()
    _, result = run(
        f"{LIBRARY}:Antenna.Beam",
        f"bearing = {bearing}, elevation = {elevation}, angles = {angles}, "
        f"attitude = {ship.as_quat(scalar_first=True).tolist()}",
    )
    plate = ship * Rotation.from_euler("ZY", [angles[0], -angles[1]])
    x, y, z = (plate.inv() * Rotation.from_euler("ZY", [bearing, -elevation])).apply([1, 0, 0])
    assert result["plant.error"][-1] == pytest.approx([np.arctan2(y, x), np.arcsin(z)])
    assert result["plant.pointing_error"][-1] == pytest.approx(np.arccos(x))
