import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from pycosim import InputError
from pycosim.system.units import conversion, parse_quantity
from pycosim.system.variables import BaseUnit

FAMILIES = [
    ("m", "mm", "km", "inch"),
    ("K", "degC", "degF"),
    ("rad/s", "rpm", "deg/s", "rev/min"),
    ("N.m", "Nm", "mN.m"),
]


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("3000 rpm", "rad/s", 100 * math.pi),
        ("1 mN·m", "N.m", 1e-3),
        ("2 Nm", "N.m", 2.0),
        ("5000nT", "T", 5e-6),
        ("3 arcsec", "rad", 3 * constants.arcsec),
        ("0.25°", "rad", 0.25 * constants.degree),
        ("1 kg.m2", "g.cm2", 1e7),
        ("1 kg*m^2", "kg.m2", 1.0),
        ("60 1/min", "s-1", 1.0),
        ("68 degF", "K", constants.convert_temperature(68, "F", "K")),
        ("5 %", "", 0.05),
        ("-1.5e3", "m", -1500.0),
    ],
)
def test_quantities_as_typed(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("1,5 m", "m", "not a number"),
        ("1 000 m", "m", "not a number"),
        ("fast", "m", "not a number"),
        ("3 kg", "m", "different things"),
        ("3 furlongz", "m", "not known"),
        ("3 m", "", "declares none"),
        ("50 Hz", "rad/s", "2π"),
        ("1 m**9**9**9", "m", "not known"),
    ],
)
def test_what_cannot_be_read_is_refused(text, unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, unit)


@given(st.sampled_from(FAMILIES).flatmap(st.permutations), st.floats(-1e3, 1e3))
def test_a_tour_of_units_comes_home(units, value):
    travelled = value
    for source, target in zip(units, [*units[1:], units[0]], strict=True):
        gain, offset = conversion(source, target)
        travelled = gain * travelled + offset
    assert travelled == pytest.approx(value, abs=1e-9)


def test_a_models_own_definition_wins():
    assert conversion("thumb", "m", BaseUnit((0, 1, 0, 0, 0, 0, 0), 0.025)) == (0.025, 0.0)
