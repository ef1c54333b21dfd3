"""The Spacecraft library, as FMUs, against analytic solutions, conservation laws and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import ellipj

from pycosim import System, simulate
from tests.models.plants import LEVELS, alone

ORBIT_RATE = np.sqrt(3.986004418e14 / 7078137.0**3)
MOMENTS, PRODUCTS = [4.98, 4.93, 1.60], [0.05, -0.04, 0.07]
INERTIA = np.array([[4.98, 0.05, -0.04], [0.05, 4.93, 0.07], [-0.04, 0.07, 1.60]])
AXES = np.vstack([np.eye(3), np.full(3, 3**-0.5)])
WHEEL_INERTIA = 0.003
SPEEDS = [30.0, -20.0, 10.0, 40.0]


def rotation(quaternion):
    return Rotation.from_quat(quaternion, scalar_first=True)


def body_on_wheels(step, body_level="ideal", wheel_level="ideal", **wheel_parameters):
    body = {
        "moments_of_inertia": MOMENTS,
        "products_of_inertia": PRODUCTS,
        "initial_rate": [0.02, -0.01, 0.03],
        "turn_with_orbit": False,
    }
    wheels = {"initial_speed": SPEEDS, **wheel_parameters}
    return (
        System()
        .configure(stop_time=40.0, step=step)
        .add("body", model="spacecraft", fidelity=body_level, parameters=body)
        .add("wheels", model="reaction-wheels", fidelity=wheel_level, parameters=wheels)
        .connect("wheels.torque", "body.wheel_torque")
        .connect("wheels.momentum", "body.initial_wheel_momentum")
    )


def shaken(system):
    for wheel, period in enumerate([7.0, 11.0, 17.0, 29.0], 1):
        system.add_fault(f"wheels.command[{wheel}]", "sine", value=8e-3, period=period)
    return system


def momentum_drift(result):
    """Of body and wheels in inertial axes, from each FMU's own states, relative to its size."""
    in_body = result["body.rate"] @ INERTIA + WHEEL_INERTIA * result["wheels.speed"] @ AXES
    momentum = rotation(result["body.inertial_attitude"]).apply(in_body)
    return abs(momentum - momentum[0]).max() / np.linalg.norm(momentum[0])


def test_a_torque_free_body_follows_jacobi_elliptic_functions():
    a, b, c = moments = [2.0, 3.0, 4.5]
    x, z = 0.3, 0.4
    time, result = alone(
        "spacecraft",
        100.0,
        0.5,
        moments_of_inertia=moments,
        initial_rate=[x, 0.0, z],
        turn_with_orbit=False,
    )
    modulus = (b - a) * a * x**2 / ((c - b) * c * z**2)
    sn, cn, dn, _ = ellipj(z * np.sqrt((c - b) * (c - a) / (a * b)) * time, modulus)
    y = x * np.sqrt(a * (c - a) / (b * (c - b)))
    assert_allclose(result["plant.rate"], np.column_stack([x * cn, y * sn, z * dn]), atol=1e-6)
    momentum = rotation(result["plant.inertial_attitude"]).apply(result["plant.rate"] * moments)
    assert abs(momentum - [a * x, 0, c * z]).max() < 1e-5


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_momentum_is_conserved_between_body_and_wheels_at_any_step(step):
    result = simulate(shaken(body_on_wheels(step)))
    assert np.ptp(result["wheels.speed"], axis=0).min() > 5
    assert momentum_drift(result) < 1e-7


def test_with_friction_and_motor_lag_the_momentum_error_shrinks_with_the_step():
    coarse, fine = (
        momentum_drift(simulate(shaken(body_on_wheels(step, wheel_level="detailed"))))
        for step in (0.01, 0.001)
    )
    assert fine < coarse / 8 < 1e-4


def test_the_appendage_trades_momentum_with_the_hub_and_loses_none():
    result = simulate(shaken(body_on_wheels(0.1, body_level="detailed")))
    assert momentum_drift(result) > 1e-5
    assert np.ptp(result["body.total_momentum"], axis=0).max() < 1e-7


def test_the_coupled_run_converges_to_one_scipy_integration():
    bandwidth, friction, dipole, field = 0.1, 2e-5, [5.0, -3.0, 8.0], [2e-5, -1e-5, 3e-5]
    to_wheels = -np.linalg.pinv(AXES.T)

    def slope(t, state):
        attitude, rate, speeds = rotation(state[:4]), state[4:7], state[7:]
        error = Rotation.from_rotvec([0, ORBIT_RATE * t, 0]) * attitude
        stored = WHEEL_INERTIA * speeds @ AXES
        wanted = np.cross(rate, MOMENTS * rate + stored) - MOMENTS * (
            bandwidth**2 * error.as_rotvec() + 1.8 * bandwidth * rate
        )
        on_wheels = to_wheels @ wanted - friction * speeds
        torque = np.cross(dipole, error.inv().apply(field)) - on_wheels @ AXES
        acceleration = np.linalg.solve(INERTIA, torque - np.cross(rate, INERTIA @ rate + stored))
        turning = [-state[1:4] @ rate, *(state[0] * rate + np.cross(state[1:4], rate))]
        return [*np.divide(turning, 2), *acceleration, *on_wheels / WHEEL_INERTIA]

    start = [1, 0, 0, 0, 0.02, -0.01, 0.03, *SPEEDS]
    exact = solve_ivp(slope, (0, 10), start, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]

    def errors(step):
        control = "pycosim.blocks.control"
        system = (
            body_on_wheels(step, viscous_friction=friction, max_torque=1.0)
            .add("coils", model="magnetorquers", parameters={"command": dipole, "field": field})
            .add("pd", block=f"{control}:AttitudePd", parameters={"inertia": MOMENTS})
            .add("share", block=f"{control}:TorqueAllocator", parameters={"max_torque": 1.0})
            .connect("coils.torque", "body.external_torque")
            .connect("body.attitude", "coils.attitude")
            .connect("body.attitude", "pd.attitude")
            .connect("body.rate", "pd.rate")
            .connect("wheels.momentum", "pd.wheel_momentum")
            .connect("pd.torque", "share.wanted_torque")
            .connect("share.wheel_command", "wheels.command")
        )
        result = simulate(system, stop_time=10.0)
        names = ["body.inertial_attitude", "body.rate", "wheels.speed"]
        parts = zip(names, np.split(exact, [4, 7]), strict=True)
        return np.array([abs(result[name][-1] - part).max() for name, part in parts])

    coarse, medium, fine = map(errors, (0.1, 0.02, 0.004))
    assert_allclose([coarse / medium, medium / fine], 5, rtol=0.05)
    assert fine[0] < 3e-5


def test_gravity_gradient_makes_the_pitch_librate():
    pitch, (x, y, z) = 1e-3, MOMENTS
    time, result = alone(
        "spacecraft",
        6000.0,
        20.0,
        moments_of_inertia=MOMENTS,
        gravity_gradient=True,
        initial_attitude=[np.cos(pitch / 2), 0.0, np.sin(pitch / 2), 0.0],
    )
    expected = pitch * np.cos(ORBIT_RATE * np.sqrt(3 * (x - z) / y) * time)
    assert_allclose(result["plant.euler_angles"], np.outer(expected, [0, 1, 0]), atol=1e-7)
    assert_allclose(result["plant.pointing_error"], abs(expected), atol=1e-7)


def test_a_tilted_body_reports_its_angles_and_feels_drag_on_its_projected_area():
    angles, areas, arm = [0.3, -0.5, 2.0], [7.5, 2.4, 2.0], [0.1, 0.15, -0.25]
    tilt = Rotation.from_euler("xyz", angles)
    _, result = alone(
        "spacecraft",
        1e-3,
        1e-3,
        moments_of_inertia=MOMENTS,
        initial_attitude=tilt.as_quat(scalar_first=True).tolist(),
        turn_with_orbit=False,
        drag_pressure=1e-3,
        face_areas=areas,
        centre_of_pressure=arm,
    )
    assert_allclose(result["plant.euler_angles"][0], angles)
    forward = tilt.inv().apply([1, 0, 0])
    force = -1e-3 * (abs(forward) @ areas) * forward
    assert_allclose(result["plant.rate"][1] * MOMENTS / 1e-3, np.cross(arm, force), rtol=1e-4)


def test_the_appendage_rings_at_its_free_frequency():
    time, result = alone(
        "spacecraft",
        20.0,
        0.05,
        "detailed",
        mode_participation=[0.6, 0.0, 0.0],
        mode_damping=0.0,
        external_torque=[1e-3, 0.0, 0.0],
        turn_with_orbit=False,
    )
    frequency = 2 * np.pi * 0.8 / np.sqrt(1 - 0.36)
    expected = 1e-3 / 4.92 * (time + 0.36 / 0.64 * np.sin(frequency * time) / frequency)
    assert_allclose(result["plant.rate"][:, 0], expected, atol=1e-7)


@pytest.mark.parametrize("level", LEVELS)
def test_wheels_spin_up_against_friction_and_coast_without_power(level):
    viscous, coulomb, start = 1e-4, 1e-3, 100.0
    time, result = alone(
        "reaction-wheels",
        20.0,
        0.5,
        level,
        command=[5e-3, 1.0, 5e-3, 0.0],
        powered=[True, True, False, True],
        initial_speed=start,
        viscous_friction=viscous,
        coulomb_friction=coulomb,
    )
    final = (np.array([5e-3, 1e-2, 0, 0]) - coulomb) / viscous
    expected = final + np.outer(np.exp(-viscous / WHEEL_INERTIA * time), start - final)
    assert_allclose(result["plant.speed"], expected, atol={"ideal": 1e-5, "detailed": 0.04}[level])


def test_detailed_wheels_stick_below_breakaway_and_stop_at_the_speed_limit():
    commands = [1.2e-4, 1.7e-4, 1e-2, -1e-2]
    _, result = alone("reaction-wheels", 400.0, 1.0, "detailed", command=commands)
    stuck, freed, forwards, backwards = result["plant.speed"][-1]
    assert stuck < 0.2 < 5 < freed
    assert 620 < forwards == pytest.approx(-backwards)
    assert result["plant.speed"].max() < 628


def test_back_emf_takes_torque_from_a_fast_wheel():
    speeds = [300.0, 600.0, -600.0, 0.0]
    _, result = alone(
        "reaction-wheels",
        0.4,
        0.2,
        "detailed",
        command=0.01,
        initial_speed=speeds,
        inertia=1.0,
        viscous_friction=0.0,
        coulomb_friction=0.0,
    )
    at_600 = 0.01 * (1 - 0.8 * 600 / 628) / 0.4
    torques = np.diff(result["plant.speed"], axis=0)[-1] / 0.2
    assert_allclose(torques, [0.01, at_600, 0.01, 0.01], rtol=1e-3)


@pytest.mark.parametrize("level", LEVELS)
def test_coils_lag_and_saturate_only_when_detailed(level):
    field, tilt = [2e-5, -1e-5, 3e-5], Rotation.from_rotvec([0.4, -1.0, 0.2])
    time, result = alone(
        "magnetorquers",
        1.0,
        0.01,
        level,
        command=[0.1, -6.0, 50.0],
        field=field,
        attitude=tilt.as_quat(scalar_first=True).tolist(),
    )
    dipole, limited = result["plant.dipole"], np.array([0.1, -6.0, 10.0])
    settled, rise = limited, 1
    if level == "detailed":
        settled, rise = 25 * np.tanh(limited / 25), 1 - np.exp(-time / 0.05)
    assert_allclose(dipole[-1], settled, rtol=1e-5)
    assert_allclose(dipole[:, 0], 0.1 * rise, atol=1e-5)
    assert_allclose(result["plant.torque"], np.cross(dipole, tilt.inv().apply(field)), atol=1e-15)
