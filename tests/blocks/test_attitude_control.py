"""The attitude controller and the sharing of its torque."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pycosim.blocks.control import AttitudePd, TorqueAllocator
from pycosim.support.errors import SimulationError

AXES = np.vstack([np.eye(3), np.full(3, 3**-0.5)])
FIELD = np.array([18e-6, -7e-6, 30e-6])
WANTED = np.array([4e-5, -3e-5, 2e-5])


@pytest.mark.parametrize(("mode", "bandwidth"), [(0, 0.5), (1, 0.25)])
def test_a_turn_on_spinning_wheels_is_a_critically_damped_response(mode, bandwidth):
    inertia, step, turn = np.array([3.0, 4.0, 5.0]), 0.01, np.array([0.3, -0.2, 0.4])
    pd = AttitudePd.create(step, inertia=inertia, bandwidth=[0.5, 0.25], damping=1.0)
    reference = Rotation.from_rotvec([1.0, 2.0, -0.5])
    pd.reference_attitude = -reference.as_quat(scalar_first=True)
    pd.mode, pd.wheel_momentum = mode, np.array([2.0, -1.0, 3.0])
    attitude = reference * Rotation.from_rotvec(turn)
    for _ in range(400):
        pd.attitude = attitude.as_quat(scalar_first=True)
        pd.step(0.0, step)
        gyroscopic = np.cross(pd.rate, inertia * pd.rate + pd.wheel_momentum)
        pd.rate = pd.rate + step * (pd.torque - gyroscopic) / inertia
        attitude *= Rotation.from_rotvec(step * pd.rate)
    left = (1 + 4 * bandwidth) * np.exp(-4 * bandwidth)
    assert_allclose((reference.inv() * attitude).as_rotvec(), left * turn, rtol=0.01)


def test_an_accelerating_reference_is_followed_without_lag():
    step, acceleration = 0.01, np.array([0.02, -0.01, 0.03])
    pd, attitude = AttitudePd.create(step, inertia=2.0), Rotation.identity()
    pd.reference_acceleration = acceleration
    for t in step * np.arange(300):
        reference = Rotation.from_rotvec(acceleration * t**2 / 2)
        pd.reference_attitude = reference.as_quat(scalar_first=True)
        pd.reference_rate, pd.attitude = acceleration * t, attitude.as_quat(scalar_first=True)
        pd.step(t, step)
        assert_allclose(pd.error, (reference.inv() * attitude).as_rotvec(), atol=1e-12)
        attitude *= Rotation.from_rotvec(step * (pd.rate + step * pd.torque / 4))
        pd.rate = pd.rate + step * pd.torque / 2
    assert abs(pd.error).max() < 1e-9


def test_a_mode_without_a_bandwidth_is_an_error():
    pd = AttitudePd.create(0.1)
    pd.mode = 1
    with pytest.raises(SimulationError, match="mode 1 has no bandwidth"):
        pd.step(0.0, 0.1)


def allocate(in_service, wanted=WANTED, field=FIELD, **parameters):
    block = TorqueAllocator.create(0.1, **parameters)
    block.in_service, block.wanted_torque, block.field = np.array(in_service), wanted, field
    block.step(0.0, 0.1)
    delivered = np.cross(block.dipole, field) - block.wheel_command @ AXES
    assert_allclose(block.torque, delivered, atol=1e-17)
    assert not block.wheel_command[~block.in_service].any()
    return block


@pytest.mark.parametrize("in_service", list(product([False, True], repeat=4)))
def test_any_set_of_wheels_delivers_the_torque_and_coils_alone_its_projection(in_service):
    block = allocate(in_service, weak_field=1e-12)
    unreachable = 0 if any(in_service) else FIELD * (FIELD @ WANTED) / (FIELD @ FIELD)
    assert_allclose(block.torque, WANTED - unreachable, rtol=1e-9)
    assert block.dipole.any() == (sum(in_service) < 3)


@pytest.mark.parametrize("in_service", [[True, True, True, False], [False, False, True, False]])
def test_saturation_keeps_the_direction(in_service):
    small, large = allocate(in_service), allocate(in_service, 1e4 * WANTED)
    name, limit = ("dipole", 10) if small.dipole.any() else ("wheel_command", 0.01)
    unsaturated = getattr(small, name)
    assert_allclose(getattr(large, name), limit * unsaturated / abs(unsaturated).max())


@pytest.mark.parametrize("in_service", [[False, True, True, False], [False, False, True, False]])
@pytest.mark.parametrize("field", [[2e-5, 0.0, 1e-9], [0.0, 0.0, 0.0]])
def test_coils_rest_when_the_field_gives_them_no_lever(in_service, field):
    block = allocate(in_service, np.array([1e-4, 0, 0]), np.array(field))
    assert abs(block.dipole).max() < 0.1
