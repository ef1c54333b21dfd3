"""Reading a table's numbers, with a decimal point or a decimal comma, and never guessing which."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pycosim.support.errors import InputError

_TRUTH = {"true": True, "false": False, "wahr": True, "falsch": False, "vrai": True, "faux": False}
_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}'’\xa0\u202f]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+−]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−", ".-", f"{other}'’\xa0\u202f")
    for mark, other in _OTHER_MARK.items()
}


class Cells(NamedTuple):
    """A column as text, with the line that each cell is on."""

    name: str
    texts: list[str]
    lines: list[int]

    def error(self, row: int, complaint: str) -> InputError:
        text = f"{self.texts[row]!r:.60}" if self.texts[row] else "an empty cell"
        return InputError(f"line {self.lines[row]}, column '{self.name}': {text} {complaint}")


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def as_booleans(cells: Cells) -> np.ndarray | None:
    """The column as Booleans, if it spells any and holds nothing else but 0 and 1."""
    truth = {**_TRUTH, "1": True, "0": False}
    if cells.texts[0].lower() not in truth:
        return None
    words = {text.lower() for text in set(cells.texts)}
    if words <= truth.keys() and words & _TRUTH.keys():
        return np.array([truth[text.lower()] for text in cells.texts])
    return None


def decimal_mark(columns: list[Cells], separator: str) -> str:
    """The one decimal mark of a table. "1,234" and "1.234" alone may not settle it."""
    uses = {mark: use for mark in ".," if (use := _telling_use(columns, mark))}
    certain = [mark for mark, (_, _, is_certain) in uses.items() if is_certain]
    if len(certain) == 2:
        (points, point_row, _), (commas, comma_row, _) = uses["."], uses[","]
        raise commas.error(
            comma_row,
            f"has a decimal comma, but '{points.texts[point_row]}' on line "
            f"{points.lines[point_row]} has a decimal point. Use one of them throughout.",
        )
    mark = certain[0] if certain else "," if separator == ";" else "."
    if (other := _OTHER_MARK[mark]) in uses:
        cells, row, _ = uses[other]
        text = cells.texts[row]
        raise cells.error(
            row,
            f"may hold a decimal {_MARK_NAMES[other]} or a thousands separator. "
            f"Write {text.replace(other, mark)} or {text.replace(other, '')}.",
        )
    return mark


def _telling_use(columns: list[Cells], mark: str) -> tuple[Cells, int, bool] | None:
    """A cell in which `mark` must be the decimal mark, or failing that, one in which it may be."""
    doubtful = None
    for cells in columns:
        if mark not in "".join(cells.texts):
            continue
        for row, text in enumerate(cells.texts):
            if mark in text and _NUMBER[mark].fullmatch(text):
                if not _NUMBER[_OTHER_MARK[mark]].fullmatch(text) or "e" in text.lower():
                    return cells, row, True
                doubtful = doubtful or (cells, row, False)
    return doubtful


def as_numbers(cells: Cells, mark: str) -> np.ndarray:
    """The column as finite floats."""
    numbers = None
    if re.search(rf"[^-+\deE{mark}]", "".join(cells.texts)) is None:
        plain = cells.texts if mark == "." else [text.replace(",", ".") for text in cells.texts]
        with suppress(ValueError):
            numbers = np.array(plain, dtype=float)
    if numbers is None:
        numbers = np.array([_number(cells, row, mark) for row in range(len(cells.texts))])
    if not (finite := np.isfinite(numbers)).all():
        raise cells.error(int(finite.argmin()), "is too large for a 64-bit number.")
    return numbers


def _number(cells: Cells, row: int, mark: str) -> float:
    text = cells.texts[row]
    if _NUMBER[mark].fullmatch(text):
        return float(text.translate(_TO_PYTHON[mark]))
    remedy = "Write a plain number, and any unit in the header, as in 'u [mm]'."
    raise cells.error(row, f"is not a number. {remedy if text else 'Fill it, or remove the row.'}")
