import shutil
from pathlib import Path

import numpy as np
import pytest

from pycosim import InputError, PycosimWarning, load, simulate
from pycosim.components.plants import open_plant
from pycosim.modelica import build_fmu
from pycosim.system.catalog import read_catalog
from pycosim.system.spec import ComponentSpec
from tests.master.random_systems import bits
from tests.parts import system

CATALOG = """
[reaction-wheels.levels.vendor]
fmu = "vendor.fmu"
units = { n = "rpm" }
parameters = { drag = 0.0 }

[reaction-wheels.levels.vendor.names]
command = "trq"
powered = false
speed = "n"
momentum = "H"
inertia = "J"
"torque[1]" = "Tx"
"torque[2]" = "Ty"
"torque[3]" = "Tz"
"""


@pytest.fixture(params=[2, 3])
def catalog(tmp_path, request):
    built = build_fmu(Path(__file__).with_name("vendor.mo"), "Vendor", fmi_version=request.param)
    shutil.copy(built, tmp_path / "vendor.fmu")
    (tmp_path / "catalog.toml").write_text(CATALOG)
    return tmp_path / "catalog.toml"


def wheels(**parameters):
    return system(2.0).add(
        "wheels", model="reaction-wheels", parameters={"command": 0.003, **parameters}
    )


@pytest.mark.parametrize("family", read_catalog())
def test_the_levels_of_a_family_share_one_interface(family):
    def ports(level):
        interface = open_plant(
            "plant", ComponentSpec(model=family, fidelity=level), [], []
        ).interface
        both = (*interface.with_causality("input"), *interface.with_causality("output"))
        return {(v.name, v.causality, v.type, v.shape, v.unit) for v in both}

    first, *others = map(ports, read_catalog()[family].levels)
    assert others
    assert all(other == first for other in others)


def test_a_vendor_fmu_flies_the_scenario_like_the_model_that_it_copies(catalog):
    options = {"stop_time": 102.0, "catalogs": [catalog]}
    ours = simulate("wheels/one-wheel", **options)
    theirs = simulate("wheels/one-wheel", fidelity={"wheels": "vendor"}, **options)
    assert theirs.metrics["detection_delay"] == ours.metrics["detection_delay"]
    for name in ("wheels.speed", "wheels.momentum", "spacecraft.rate"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-6, atol=1e-12)


def test_a_value_that_the_vendor_fmu_cannot_take_is_reported(catalog):
    with pytest.warns(PycosimWarning, match="no max_torque"):
        simulate(wheels(max_torque=1.0), catalogs=[catalog], fidelity={"wheels": "vendor"})


def test_a_counterpart_with_no_unit_is_reported(catalog):
    catalog.write_text(CATALOG.replace('units = { n = "rpm" }', ""))
    with pytest.warns(PycosimWarning, match="'n' of .* has no unit, and is taken to be in rad/s"):
        simulate(wheels(), catalogs=[catalog], fidelity={"wheels": "vendor"})


def test_a_swap_after_the_end_is_reported():
    with pytest.warns(PycosimWarning, match="never happens"):
        simulate(wheels(), fidelity={"wheels": "detailed@5"})


def test_a_level_that_does_not_fit_lists_every_mismatch(catalog):
    changes = {
        "powered = false": "",
        '"rpm"': '"kg"',
        '"H"': '"Tx"',
        '"torque[3]" = "Tz"': "",
        '"trq"': '"trk"',
    }
    text = CATALOG
    for old, new in changes.items():
        text = text.replace(old, new)
    catalog.write_text(text)
    with pytest.raises(InputError) as raised:
        simulate(wheels(), catalogs=[catalog], fidelity={"wheels": "vendor"})
    expected = [
        "'powered'",
        "different things",
        "but 'Tx' is a scalar",
        "only a part",
        "Did you mean 'trq'",
    ]
    assert [part for part in expected if part not in str(raised.value)] == []


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "adaptive"])
def test_a_swap_carries_the_state_and_changes_the_physics(algorithm):
    coasting = wheels(command=0.0, initial_speed=100.0, viscous_friction=0.0)
    result = simulate(coasting, fidelity={"wheels": "detailed@0.5,ideal@1.5"}, algorithm=algorithm)
    # Only the detailed level has dry friction: 1e-4 N.m on 0.003 kg.m2, for one second.
    expected = 100 - np.clip(result.time() - 0.5, 0, 1) / 30
    np.testing.assert_allclose(result["wheels.speed[1]"], expected, rtol=1e-9)
    assert [event[::2] for event in result.events] == [(0.5, "swap"), (1.5, "swap")]
    assert (
        result.events[0].message == "ideal → detailed, carrying speed; torque jumps by 0.000158 N.m"
    )


def test_a_swap_carries_the_state_into_a_vendor_fmu_and_back(catalog):
    result = simulate(wheels(), catalogs=[catalog], fidelity={"wheels": "vendor@0.5,ideal@1.2"})
    np.testing.assert_allclose(result["wheels.speed[4]"], result.time(), rtol=1e-9)


def test_swapping_the_body_in_flight_leaves_no_jump():
    options = {"stop_time": 20.0, "parameters": {"spacecraft.initial_rate": [1e-3, 0, 0]}}
    plain = simulate("wheels/base", **options)
    swapped = simulate("wheels/base", fidelity={"spacecraft": "detailed@10"}, **options)
    assert "jump" not in next(event.message for event in swapped.events if event.kind == "swap")
    for name in ("spacecraft.attitude", "spacecraft.rate"):
        gap = np.abs(swapped[name] - plain[name]).max(axis=1)
        assert gap[100] == 0
        assert 0 < gap[101] < 0.5 * np.abs(plain[name][101] - plain[name][100]).max()


@pytest.mark.parametrize("time", [0.3, 0.5, 1.0])
def test_a_run_with_a_swap_resumes(tmp_path, time):
    swapping = wheels().add_swap("wheels", "detailed", 0.5)
    whole = simulate(swapping, checkpoint=tmp_path / "saved.h5", checkpoint_time=time)
    assert bits(simulate(swapping, resume=tmp_path / "saved.h5")) == bits(whole, since=time)


@pytest.mark.parametrize(
    ("fidelity", "message"),
    [
        ({"wheels": "detaild"}, "Did you mean 'detailed'"),
        ({"wheel": "detailed@1"}, "Did you mean 'wheels'"),
        ({"wheels": "detailed@soon"}, "not a number"),
        ({"wheels": "detailed@1,ideal@1"}, "same time"),
        ({"wheels": "ideal,detailed"}, "compare"),
    ],
)
def test_a_bad_choice_of_level_is_named(fidelity, message):
    with pytest.raises(InputError, match=message):
        simulate(load(wheels(), fidelity=fidelity))
