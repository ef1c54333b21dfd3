"""The pumps against closed-form solutions."""

import numpy as np
import pytest

from tests.models.plants import alone

RATINGS = {"oxygen-pump": (1424, 2100, 0.205, 0.25), "hydrogen-pump": (3560, 3370, 0.55, 0.2)}


def speeds(pump, fidelity, **parameters):
    time, result = alone(pump, 1.0, 0.02, fidelity, **parameters)
    return time, result["plant.speed"]


@pytest.mark.parametrize("pump", RATINGS)
@pytest.mark.parametrize("fidelity", ["linear", "nonlinear"])
def test_rests_at_its_rating_and_runs_away_without_load(pump, fidelity):
    speed, torque, _, inertia = RATINGS[pump]
    assert speeds(pump, fidelity)[1] == pytest.approx(speed)
    time, runaway = speeds(pump, fidelity, efficiency_loss=1)
    assert runaway == pytest.approx(speed + torque / inertia * time)


@pytest.mark.parametrize("pump", RATINGS)
def test_linear_level_is_a_first_order_lag(pump):
    speed, torque, flow, inertia = RATINGS[pump]
    time, actual = speeds(pump, "linear", efficiency_loss=0.2, volume_flow=1.1 * flow)
    rise = (1 / 0.8 - 1 - 0.3 * 0.1) / 1.7
    pole = 0.8 * 1.7 * torque / (inertia * speed)
    assert actual == pytest.approx(speed * (1 + rise * (1 - np.exp(-pole * time))), rel=1e-6)


@pytest.mark.parametrize("pump", RATINGS)
def test_nonlinear_level_solves_its_riccati_equation(pump):
    speed, torque, flow, inertia = RATINGS[pump]
    time, actual = speeds(
        pump, "nonlinear", efficiency_loss=0.3, volume_flow=1.1 * flow, mixture_ratio=7.2
    )
    # The relative speed follows r' = −k (r − high)(r − low), from r = 1.
    low, high = sorted(np.roots([0.5 * 1.2, 0.7 * 1.1, -0.2 * 1.1**2 / 1.2 - 1 / 0.7]))
    k = 0.7 * 0.5 * 1.2 * torque / (inertia * speed)
    ratio = (1 - high) / (1 - low) * np.exp(-k * (high - low) * time)
    assert actual == pytest.approx(speed * (high - low * ratio) / (1 - ratio), rel=1e-6)
