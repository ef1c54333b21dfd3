"""Units as Modelica, FMI and people write them, and conversions between them."""

import re
from functools import cache
from typing import Any, NamedTuple

from pycosim.support.errors import InputError
from pycosim.system.variables import BaseUnit

_DIMENSIONS = ("mass", "length", "time", "current", "temperature", "substance", "luminosity")
# Spellings that pint lacks, or reads as something else ("Nm" is a yarn count there).
_SPELLINGS = {
    "Nm": "(N*m)", "mNm": "(mN*m)", "kNm": "(kN*m)", "Nms": "(N*m*s)", "rev": "revolution",
    "Ohm": "ohm", "kOhm": "kiloohm", "mOhm": "milliohm", "RPM": "rpm", "degRk": "degR",
    "°C": "degC", "°F": "degF", "°": "deg", "%": "percent",
}  # fmt: skip
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*(?P<number>{NUMBER})\s*(?P<unit>.*)")
_UNIT_TEXT = re.compile(r"[\w°%./*·^() +-]{1,100}")


class Conversion(NamedTuple):
    """target = gain × source + offset"""

    gain: float = 1.0
    offset: float = 0.0


def conversion(
    source: str,
    target: str,
    source_base: BaseUnit | None = None,
    target_base: BaseUnit | None = None,
) -> Conversion:
    """How to turn a value in unit `source` into unit `target`. An empty unit matches anything.

    A model's own definition of its unit wins over what the name usually means.
    """
    if not source or not target or (source == target and not (source_base and target_base)):
        return Conversion()
    old, new = source_base or base_unit(source), target_base or base_unit(target)
    if old.exponents != new.exponents:
        if source == target:
            return Conversion()
        raise InputError(f"'{source}' and '{target}' measure different things")
    if ("Hz" in source and _is_angle(target)) or ("Hz" in target and _is_angle(source)):
        raise InputError(f"'{source}' and '{target}' may or may not differ by 2π")
    return Conversion(old.factor / new.factor, (old.offset - new.offset) / new.factor)


def _is_angle(unit: str) -> bool:
    return re.search("rad|deg|rpm|rev|°", unit) is not None


def parse_quantity(text: str, unit: str, base: BaseUnit | None = None) -> float:
    """The value of "3000 rpm" in `unit`."""
    match = _QUANTITY.fullmatch(text)
    if match is None or re.match(r"[,.\d]", match["unit"].removeprefix("1/")):
        raise InputError(f"'{text}' is not a number with a unit, such as \"1.5 rad/s\".")
    typed = match["unit"].strip()
    if typed and not unit:
        if any(base_unit(typed).exponents):
            raise InputError(f"'{text}' has a unit, but the variable declares none to convert to.")
        unit = "1"
    try:
        gain, offset = conversion(typed, unit, None, base)
    except InputError as error:
        raise InputError(f"'{text}' cannot be converted: {error}.") from None
    return float(match["number"]) * gain + offset


@cache
def base_unit(unit: str) -> BaseUnit:
    """What a unit such as "kg.m2", "rev/min" or "degC" is in SI."""
    try:
        if not _UNIT_TEXT.fullmatch(unit) or re.search(r"(\^|\*\*)[^A-Za-z]*(\^|\*\*)", unit):
            raise ValueError(unit)
        registry = _registry()
        parsed = registry.parse_units(_as_pint(unit))
        zero, one = (registry.Quantity(x, parsed).to_base_units().magnitude for x in (0.0, 1.0))
        # Subtracting would lose digits, so an offset unit's factor comes from its difference unit.
        if zero:
            one = (
                (registry.Quantity(1.0, parsed) - registry.Quantity(0.0, parsed)).to("K").magnitude
            )
    except Exception:  # pint's parser raises many unrelated types
        raise InputError(f"the unit '{unit}' is not known") from None
    exponents = tuple(float(parsed.dimensionality[f"[{name}]"]) for name in _DIMENSIONS)
    return BaseUnit(exponents, float(one), float(zero))


def _as_pint(unit: str) -> str:
    text = re.sub(r"(?<!\d)\.|\.(?!\d)|·", "*", unit)
    text = re.sub(r"(?<=[A-Za-z)])([-+]?\d+)(?![A-Za-z])", r"**\1", text)
    return re.sub(r"°[CF]?|%|[A-Za-z]+", lambda word: _SPELLINGS.get(word[0], word[0]), text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
