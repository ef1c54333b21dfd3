"""The pumps against closed-form solutions."""

import numpy as np
import pytest

import pycosim

RATINGS = {"oxygen-pump": (1424, 2100, 0.205, 0.25), "hydrogen-pump": (3560, 3370, 0.55, 0.2)}


def speeds(folder, pump, fidelity, parameters):
    file = folder / "pump.toml"
    file.write_text(
        "experiment = { stop_time = 1.0, step = 0.02 }\n"
        f'[components.pump]\nmodel = "{pump}"\nfidelity = "{fidelity}"\n'
        f"parameters = {{ {parameters} }}"
    )
    result = pycosim.simulate(file)
    return result.time("pump"), result["pump.speed"]


@pytest.mark.parametrize("pump", RATINGS)
@pytest.mark.parametrize("fidelity", ["linear", "nonlinear"])
def test_rests_at_its_rating_and_runs_away_without_load(tmp_path, pump, fidelity):
    speed, torque, _, inertia = RATINGS[pump]
    assert speeds(tmp_path, pump, fidelity, "")[1] == pytest.approx(speed)
    time, runaway = speeds(tmp_path, pump, fidelity, "efficiency_loss = 1")
    assert runaway == pytest.approx(speed + torque / inertia * time)


@pytest.mark.parametrize("pump", RATINGS)
def test_linear_level_is_a_first_order_lag(tmp_path, pump):
    speed, torque, flow, inertia = RATINGS[pump]
    changes = f"efficiency_loss = 0.2, volume_flow = {1.1 * flow}"
    time, actual = speeds(tmp_path, pump, "linear", changes)
    rise = (1 / 0.8 - 1 - 0.3 * 0.1) / 1.7
    pole = 0.8 * 1.7 * torque / (inertia * speed)
    assert actual == pytest.approx(speed * (1 + rise * (1 - np.exp(-pole * time))), rel=1e-6)


@pytest.mark.parametrize("pump", RATINGS)
def test_nonlinear_level_solves_its_riccati_equation(tmp_path, pump):
    speed, torque, flow, inertia = RATINGS[pump]
    changes = f"efficiency_loss = 0.3, volume_flow = {1.1 * flow}, mixture_ratio = 7.2"
    time, actual = speeds(tmp_path, pump, "nonlinear", changes)
    # The relative speed follows r' = −k (r − high)(r − low), from r = 1.
    low, high = sorted(np.roots([0.5 * 1.2, 0.7 * 1.1, -0.2 * 1.1**2 / 1.2 - 1 / 0.7]))
    k = 0.7 * 0.5 * 1.2 * torque / (inertia * speed)
    ratio = (1 - high) / (1 - low) * np.exp(-k * (high - low) * time)
    assert actual == pytest.approx(speed * (high - low * ratio) / (1 - ratio), rel=1e-6)
