"""Modelica's unit strings (specification 3.6, chapter 19) in terms of FMI's base units."""

import math
import re
from collections import Counter
from dataclasses import dataclass

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_DEFINITIONS = {
    "g": (1e-3, "kg"),
    "sr": (1, "rad2"),
    "Hz": (1, "1/s"),
    "N": (1, "kg.m/s2"),
    "Pa": (1, "N/m2"),
    "J": (1, "N.m"),
    "W": (1, "J/s"),
    "C": (1, "A.s"),
    "V": (1, "W/A"),
    "F": (1, "C/V"),
    "Ohm": (1, "V/A"),
    "S": (1, "A/V"),
    "Wb": (1, "V.s"),
    "T": (1, "Wb/m2"),
    "H": (1, "Wb/A"),
    "lm": (1, "cd.sr"),
    "lx": (1, "lm/m2"),
    "Bq": (1, "1/s"),
    "Gy": (1, "J/kg"),
    "Sv": (1, "J/kg"),
    "kat": (1, "mol/s"),
    "var": (1, "W"),
    "min": (60, "s"),
    "h": (3600, "s"),
    "d": (86400, "s"),
    "l": (1e-3, "m3"),
    "L": (1e-3, "m3"),
    "deg": (math.pi / 180, "rad"),
    "rev": (math.tau, "rad"),
    "rpm": (math.tau / 60, "rad/s"),
    "bar": (1e5, "Pa"),
    "eV": (1.602176634e-19, "J"),
    "%": (0.01, "1"),
    "degC": (1, "K"),
    "degF": (5 / 9, "K"),
    "degRk": (5 / 9, "K"),
}
_OFFSETS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_PREFIXES = {
    "T": 12,
    "G": 9,
    "M": 6,
    "k": 3,
    "h": 2,
    "da": 1,
    "d": -1,
    "c": -2,
    "m": -3,
    "u": -6,
    "n": -9,
    "p": -12,
    "f": -15,
}


@dataclass(frozen=True)
class BaseUnit:
    """A value in the base units is `factor * value + offset`."""

    exponents: dict[str, int]
    factor: float
    offset: float


def base_unit(unit: str) -> BaseUnit | None:
    """None for a unit that is not known."""
    tokens = re.findall(r"[A-Za-z%]+(?:[-+]?\d+)?|\S", unit)
    try:
        factor, exponents = _quotient(tokens)
    except (LookupError, OverflowError):
        return None
    powers = {name: exponents[name] for name in _BASE_UNITS if exponents[name]}
    return None if tokens else BaseUnit(powers, factor, _OFFSETS.get(unit, 0.0))


def _quotient(tokens: list[str]) -> tuple[float, Counter[str]]:
    """Takes from `tokens` up to a closing parenthesis."""
    factor, sign = 1.0, 1
    exponents: Counter[str] = Counter()
    while True:
        scale, powers = _operand(tokens)
        factor *= scale**sign
        exponents.update({name: sign * power for name, power in powers.items()})
        # `J/kg.K` is no legal unit, and could mean either of two.
        if not tokens or tokens[0] not in ("./" if sign > 0 else "/"):
            return factor, exponents
        sign = -1 if tokens.pop(0) == "/" else 1


def _operand(tokens: list[str]) -> tuple[float, Counter[str]]:
    token = tokens.pop(0)
    if token == "(":
        inner = _quotient(tokens)
        if tokens.pop(0) != ")":
            raise KeyError(token)
        return inner
    if token == "1":
        return 1.0, Counter()
    name = token.rstrip("+-0123456789")
    power = int(token[len(name) :] or 1) if name else 1
    factor, exponents = _named(name)
    return factor**power, Counter({base: power * own for base, own in exponents.items()})


def _named(name: str) -> tuple[float, Counter[str]]:
    for prefix, decades in {"": 0, **_PREFIXES}.items():
        stem = name[len(prefix) :] if name.startswith(prefix) else ""
        if stem in _BASE_UNITS:
            return 10.0**decades, Counter({stem: 1})
        if stem in _DEFINITIONS:
            scale, definition = _DEFINITIONS[stem]
            factor, exponents = _quotient(re.findall(r"\w+|\S", definition))
            return 10.0**decades * scale * factor, exponents
    raise KeyError(name)
