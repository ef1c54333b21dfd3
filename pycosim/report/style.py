"""The colours and the wording that pictures and pages share."""

import math
import re

# Okabe and Ito's colours come first: they stay apart for colour-blind readers.
_COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00",
    "#6a3d9a", "#7f7f7f", "#8c564b", "#a6a600", "#17becf", "#1b2a49",
    "#9ecae1", "#ffd27f", "#8fd694", "#f4b6d7", "#3d5afe", "#ff8a65",
    "#b39ddb", "#bdbdbd", "#c49c94", "#5d6b00", "#00695c", "#ad1457",
)  # fmt: skip
INK, MUTED, GRID = "#1f2933", "#616e7c", "#e4e7eb"
FAULT, ALARM, PUBLISHED = "#f0a202", "#c81e1e", "#6a3d9a"
FAULT_OPACITY = 0.09

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def printable(text: str) -> str:
    """`text` without the characters that XML forbids."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def shorten(text: str, length: int) -> str:
    """One line of at most `length` characters. Names differ at their ends, so both are kept."""
    text = printable(" ".join(text.split()))
    if len(text) <= length:
        return text
    head = length // 3
    return f"{text[:head]}…{text[head + 1 - length :]}"


def typeset_unit(unit: str) -> str:
    """Modelica's "kg.m2" as "kg·m²"."""
    raised = re.sub(r"(?<=[A-Za-z)])\^?(-?\d)\b", lambda m: m[1].translate(_SUPERSCRIPTS), unit)
    return re.sub(r"(?<!\d)[.*](?=[A-Za-z(])", "·", raised)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: float | None) -> str:
    if value is None:
        return ""
    return "none" if math.isnan(value) else f"{value:.5g}"
