import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim.modelica.units import base_unit


@pytest.mark.parametrize(
    ("unit", "exponents", "factor", "offset"),
    [
        ("N.m", {"kg": 1, "m": 2, "s": -2}, 1, 0),
        ("rad/s", {"s": -1, "rad": 1}, 1, 0),
        ("kg.m2", {"kg": 1, "m": 2}, 1, 0),
        ("mm", {"m": 1}, 1e-3, 0),
        ("cm3", {"m": 3}, 1e-6, 0),
        ("rev/min", {"s": -1, "rad": 1}, math.pi / 30, 0),
        ("W/(m2.K)", {"kg": 1, "s": -3, "K": -1}, 1, 0),
        ("s-1", {"s": -1}, 1, 0),
        ("uT", {"kg": 1, "s": -2, "A": -1}, 1e-6, 0),
        ("1", {}, 1, 0),
        ("degC", {"K": 1}, 1, 273.15),
        ("degC/s", {"s": -1, "K": 1}, 1, 0),
    ],
)
def test_base_units(unit, exponents, factor, offset):
    base = base_unit(unit)
    assert (base.exponents, base.factor, base.offset) == (exponents, pytest.approx(factor), offset)


@pytest.mark.parametrize("unit", ["", "furlong", "J/kg.K", "m/", "(m", "m)", "m^2", "2"])
def test_what_is_unknown_or_ambiguous_gets_no_base_unit(unit):
    assert base_unit(unit) is None


@given(st.text("kmgsNd./()-12 ", max_size=12))
def test_a_unit_over_itself_is_one(text):
    if base_unit(text):
        ratio = base_unit(f"({text})/({text})")
        assert (ratio.exponents, ratio.factor) == ({}, pytest.approx(1))
