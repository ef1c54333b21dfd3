"""The thrusters and the free body, as FMUs, against printed values and analytic solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pycosim import System, simulate
from pycosim.blocks.control import ThrustAllocator
from tests.models.plants import LEVELS, alone

S = np.sqrt(3) / 2
FORCES = np.array(  # Abauzit and Marzat 2013, eq. 2.2
    [
        [1, 1, 1, 1, -0.5, -0.5, -0.5, -0.5, -0.5, -0.5, -0.5, -0.5],
        [0, 0, 0, 0, 0, S, -S, 0, 0, -S, S, 0],
        [0, 0, 0, 0, S, 0, 0, S, -S, 0, 0, -S],
    ]
).T
CLUSTERS = np.array([[-1, -1, -1.25], [-1, 1, -1.25], [-1, 1, 1.25], [-1, -1, 1.25]])
POSITIONS = CLUSTERS[[0, 1, 2, 3, 0, 0, 1, 1, 2, 2, 3, 3]]
COMMAND = np.random.default_rng(0).uniform(0, 100, 12)


def test_the_blocks_assume_the_same_layout_and_only_two_pairs_of_torques_are_parallel():
    block = ThrustAllocator.create(0.1)
    assert_allclose(block.positions, POSITIONS)
    assert_allclose(block.directions / np.linalg.norm(block.directions, axis=1)[:, None], FORCES)
    torques = np.cross(POSITIONS, FORCES)
    assert_allclose(torques[2:4], -torques[:2])
    lines = torques[2:] / np.linalg.norm(torques[2:], axis=1)[:, None]
    assert np.degrees(np.arccos(abs(np.triu(lines @ lines.T, 1)).max())) > 32


@pytest.mark.parametrize("level", LEVELS)
def test_force_and_torque_follow_the_layout_and_its_errors(level):
    centre = np.array([0.02, -0.01, 0.015])
    tilts = np.random.default_rng(1).uniform(-3.5e-3, 3.5e-3, (3, 12))
    _, result = alone(
        "thrusters", 2.0, 1.0, level, command=COMMAND, centre_of_mass=centre, misalignment=tilts
    )
    forces = Rotation.from_rotvec(tilts.T).apply(FORCES)
    assert_allclose(result["plant.force"][-1], COMMAND @ forces, atol=3e-3)
    torques = np.cross(POSITIONS - centre, forces)
    assert_allclose(result["plant.torque"][-1], COMMAND @ torques, atol=3e-3)


def test_only_the_detailed_thrusters_clip_and_lag():
    command = np.linspace(-40, 180, 12)
    _, ideal = alone("thrusters", 0.3, 0.02, "ideal", command=command)
    assert_allclose(ideal["plant.thrust"][-1], command)
    time, detailed = alone("thrusters", 0.3, 0.02, "detailed", command=command)
    exact = np.outer(1 - np.exp(-time / 0.05), np.clip(command, 0, 100))
    assert_allclose(detailed["plant.thrust"], exact, atol=1e-5)


@pytest.mark.parametrize("level", LEVELS)
def test_a_spinning_body_with_a_sideways_force_traces_a_cycloid(level):
    spin, push, drift = 0.4, 20 / 879, 0.1
    time, result = alone(
        "deep-space-craft",
        30.0,
        0.5,
        level,
        force=[20.0, 0, 0],
        initial_rate=[0, 0, spin],
        initial_velocity=[0, 0, drift],
    )
    angle, radius = spin * time, push / spin**2
    exact = radius * (1 - np.cos(angle)), radius * (angle - np.sin(angle)), drift * time
    assert_allclose(result["plant.position"], np.column_stack(exact), atol=1e-5)


@pytest.mark.parametrize("level", LEVELS)
def test_a_couple_adds_angular_momentum_and_no_velocity(level):
    system = (
        System()
        .configure(stop_time=5.0, step=0.1)
        .add("body", model="deep-space-craft", fidelity=level)
        .add(
            "jets", model="thrusters", parameters={"command": [2, 2, 2, 2, 4, 0, 4, 0, 4, 0, 4, 0]}
        )
        .connect("jets.force", "body.force")
        .connect("jets.torque", "body.external_torque")
    )
    result = simulate(system)
    assert_allclose(result["body.velocity"], 0, atol=1e-12)
    torque = -4 * S * (1 + 1.25 + 1 + 1.25)
    assert_allclose(result["body.total_momentum"][-1], [5 * torque, 0, 0], atol=0.05)
