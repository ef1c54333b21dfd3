"""Guidance, position control and thrust allocation, against calculus and linear programming."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from pycosim.blocks.control import Manoeuvre, PositionPd, ThrustAllocator
from pycosim.support.errors import InputError

STANDARD = {
    name: getattr(ThrustAllocator.create(0.1), name) for name in ("positions", "directions")
}
LOPSIDED = {
    "positions": np.vstack([STANDARD["positions"], np.tile([0.5, 2.0, 0.0], (8, 1))]),
    "directions": np.vstack([STANDARD["directions"], np.tile([1.0, 0.0, 0.2], (8, 1))]),
}


def effects(positions, directions):
    forces = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return np.hstack([forces, np.cross(positions, forces)]).T


def allocate(layout, demand, thrust_error=0.0):
    allocator = ThrustAllocator.create(0.1, **layout)
    allocator.wanted_force[:], allocator.wanted_torque[:] = demand[:3], demand[3:]
    allocator.thrust_error[:] = thrust_error
    allocator.step(0.0, 0.1)
    return allocator


@pytest.mark.parametrize("layout", [STANDARD, LOPSIDED], ids=["standard", "lopsided"])
@given(demand=st.lists(st.floats(-200, 200), min_size=6, max_size=6))
def test_a_demand_is_met_whenever_a_linear_program_can_meet_it(layout, demand):
    matrix, allocator = effects(**layout), allocate(layout, demand)
    thrust, achieved = allocator.thrust, np.hstack([allocator.force, allocator.torque])
    assert 0 <= thrust.min() <= thrust.max() <= 100
    assert_allclose(achieved, matrix @ thrust, atol=1e-9)
    if linprog(np.zeros(len(thrust)), A_eq=matrix, b_eq=demand, bounds=(0, 100)).success:
        assert_allclose(achieved, demand, atol=1e-4)
    else:  # No thrust can move so as to lessen the miss.
        slope = matrix.T @ (achieved - demand)
        assert np.all(slope[thrust > 1e-9] < 1e-4)
        assert np.all(slope[thrust < 100 - 1e-9] > -1e-4)


def test_saturation_moves_thrust_to_the_thrusters_with_room():
    demand = [300.0, 0, 0, 0, 100.0, 50.0]
    assert allocate({**STANDARD, "max_thrust": 1e3}, demand).thrust.max() > 100
    allocator = allocate(STANDARD, demand)
    assert allocator.saturated
    assert_allclose(effects(**STANDARD) @ allocator.thrust, demand, atol=1e-4)


def test_a_pure_push_uses_only_the_axial_thrusters():
    assert_allclose(allocate(STANDARD, [40, 0, 0, 0, 0, 0]).thrust, [10] * 4 + [0] * 8, atol=1e-12)


def test_a_known_excess_is_made_up_for():
    demand, excess = [5, -3, 2, 1, 4, -6], 10 * np.eye(12)[11]
    thrust = allocate(STANDARD, demand, excess).thrust
    assert thrust.min() == 0
    assert_allclose(effects(**STANDARD) @ (thrust + excess), demand, atol=1e-12)


@pytest.mark.parametrize(
    ("kept", "message"), [(range(4), "span only 3"), (range(2, 9), "cannot balance")]
)
def test_a_layout_that_lacks_control_is_refused(kept, message):
    with pytest.raises(InputError, match=message):
        ThrustAllocator.create(0.1, **{name: rows[list(kept)] for name, rows in STANDARD.items()})


def test_a_thruster_without_a_direction_is_refused():
    with pytest.raises(InputError, match="row of zeros"):
        ThrustAllocator.create(0.1, directions=np.zeros((12, 3)))


def test_the_manoeuvre_is_its_formula_and_its_rates_are_its_derivatives():
    step, periods = 0.01, np.array([12.0, 10.0, 8.0])
    force, angles = np.array([3.0, -1.0, 2.0]), np.array([1.0, -0.8, 1.2])
    path = Manoeuvre.create(step, force=force, mass=4.0, rotation=angles, periods=periods)
    names = "position", "velocity", "acceleration", "attitude", "rate", "angular_acceleration"
    time, rows = np.arange(1200) * step, []
    for t in time:
        path.step(t, step)
        rows.append([getattr(path, name).copy() for name in names])
    position, velocity, acceleration, attitude, rate, turning = map(
        np.array, zip(*rows, strict=True)
    )
    phase = 2 * np.pi * time[:, None] / periods
    attitude = Rotation.from_quat(attitude, scalar_first=True)

    assert_allclose(4 * acceleration, force * np.sin(phase + np.pi * step / periods), atol=1e-5)
    assert_allclose(attitude.as_rotvec(), angles * (1 - np.cos(phase)) / 2, atol=1e-12)
    assert_allclose(position, cumulative_trapezoid(velocity, time, axis=0, initial=0), atol=1e-4)
    assert_allclose(np.diff(velocity, axis=0), step * acceleration[:-1], atol=1e-12)
    assert_allclose(np.diff(rate, axis=0), step * turning[:-1], atol=1e-12)
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    assert_allclose(turned / step, (rate[:-1] + rate[1:]) / 2, atol=1e-5)


def test_the_position_error_is_a_second_order_response_at_any_attitude():
    attitude, step = Rotation.from_rotvec([0.5, -2.0, 1.0]), 0.002
    control = PositionPd.create(step, mass=30.0, bandwidth=2.0, damping=1.0)
    control.attitude = attitude.as_quat(scalar_first=True)
    control.position[:] = start = np.array([1.0, -2.0, 0.5])
    control.reference_acceleration[:] = acceleration = np.array([0.3, 0.0, -1.0])
    to_inertial = attitude.as_matrix()
    for t in np.arange(1000) * step:
        control.reference_position[:] = acceleration * t**2 / 2
        control.reference_velocity[:] = acceleration * t
        control.step(t, step)
        assert abs(control.error - start * (1 + 2 * t) * np.exp(-2 * t)).max() < 6e-3
        control.velocity += step * to_inertial @ control.force / 30
        control.position += step * control.velocity
