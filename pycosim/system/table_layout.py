"""Finding the separator, the header and the units in a table as somebody saved it."""

import csv
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pycosim.support.errors import InputError

MAX_TITLE_LINES = 200

# As a multiplier and a divisor, because 9 / 1000 is 0.009 and 9 × 0.001 is not.
TIME_UNITS = {
    unit: seconds
    for units, seconds in {
        "s sec secs second seconds": (1, 1),
        "ms msec millisecond milliseconds": (1, 10**3),
        "us µs μs microsecond microseconds": (1, 10**6),
        "ns nanosecond nanoseconds": (1, 10**9),
        "min minute minutes": (60, 1),
        "h hr hour hours": (3600, 1),
        "d day days": (86400, 1),
    }.items()
    for unit in units.split()
}

# Commas also occur within numbers and names, and spaces within anything, so they come last.
_SEPARATORS = "\t;|, "
_TIME = re.compile(
    r"(?P<word>time|t|timestamp|sim(?:ulation)?[ _]?time|zeit|temps|tiempo|tempo|tijd|tid)"
    rf"(?:(?: in |[ _/(]+)(?P<unit>{'|'.join(TIME_UNITS)})\)?)?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(?!#|N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #REF! or ####
_INDEX = re.compile(r"[\d, ]+")
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Heading(NamedTuple):
    name: str
    unit: str = ""


class Layout(NamedTuple):
    """`rows` yields the data. A heading without a name is a column that was left blank."""

    separator: str
    headings: list[Heading]
    time_column: int
    rows: Iterator[Row]


def find_layout(text: str) -> Layout:
    """The header is the last row that names the time before the numbers start."""
    lines = text.split("\n")
    for separator in _SEPARATORS:
        header, time_column = None, 0
        for row in _top_rows(lines, separator):
            if header and _NUMERIC.match(_cell(row, time_column)):
                break
            if (found := _find_time(_headings(row, separator))) is not None:
                header, time_column = row, found
        if header:
            return _layout_below(header, time_column, lines, separator)
    first = next(_top_rows(lines, ","), None)
    if first is None:
        raise InputError("the table is empty. It needs a header such as 'time,u' and a row.")
    raise InputError(
        f"no row names the time and another column; line {first.line} is "
        f"{lines[first.line - 1]!r:.60}. Start with a header such as 'time,u'."
    )


def _layout_below(header: Row, time_column: int, lines: list[str], separator: str) -> Layout:
    headings = _headings(header, separator)
    name, unit = headings[time_column]
    if not unit and (spelled := _TIME.fullmatch(name)):
        headings[time_column] = Heading(name, spelled["unit"] or "")
    rows = _rows_below(header, lines, separator)
    first = next(rows, None)
    if first and _is_units_row(first, time_column):
        headings = [_with_unit(heading, first, i) for i, heading in enumerate(headings)]
        first = next(rows, None)
    # Units may also stand in a comment below the header, or above it.
    for row in _top_rows(lines[: header.line + 1], separator):
        beside = abs(row.line - header.line) == 1 and len(row.cells) == len(headings)
        if beside and _unit(_cell(row, time_column)).lower() in TIME_UNITS:
            headings = [_with_unit(heading, row, i) for i, heading in enumerate(headings)]
    if first is None:
        raise InputError(f"there are no rows below the header on line {header.line}. Add one.")
    seen = set()
    for name, _ in headings:
        if name and name in seen:
            raise InputError(f"line {header.line}: two columns are named '{name}'. Rename one.")
        seen.add(name)
    return Layout(separator, headings, time_column, itertools.chain([first], rows))


def _top_rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Each line is read alone, so that a stray quote in a title spoils nothing."""
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        with suppress(csv.Error):
            # NumPy and MATLAB write the header as a comment.
            cells = next(_reader([re.sub(r"^[#%]+ *", "", line)], separator))
            if "".join(cells).strip():
                yield Row(number, cells)


def _rows_below(header: Row, lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything but a comment."""
    # Only a quote that is never closed carries a row into the line added here.
    reader = _reader([*lines[header.line :], ""], separator)
    line = header.line + 1
    try:
        for cells in reader:
            if line <= len(lines) < header.line + reader.line_num:
                raise InputError(f"line {line}: a quote is never closed. Close or remove it.")
            if "".join(cells).strip() and not _COMMENT.match(cells[0]):
                yield Row(line, cells)
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a cell is too long. Is a quote left open?") from None


def _reader(lines: list[str], separator: str) -> Any:
    ended = (f"{line.strip() if separator == ' ' else line}\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True)


def _cell(row: Row, column: int) -> str:
    return row.cells[column].strip() if column < len(row.cells) else ""


def _headings(row: Row, separator: str) -> list[Heading]:
    texts: list[str] = []
    for cell in row.cells:
        # Tools write m[1,2] without quotes, and a space parts a name from its [unit].
        if texts and (
            texts[-1].count("[") > texts[-1].count("]")
            or (separator == " " and cell.startswith(("[", "(")))
        ):
            texts[-1] += separator + cell
        else:
            texts.append(cell)
    texts = [" ".join(text.split()) for text in texts]
    spelled_as_arrays = {text.removesuffix(" [2]") for text in texts if text.endswith(" [2]")}
    return [_heading(text, spelled_as_arrays) for text in texts]


def _heading(text: str, arrays: set[str]) -> Heading:
    """`u [m]`, `u[m]` and `u (m)` have a unit; `u[1]` and `der(u)` are names; `u [1]` is either."""
    if text.endswith("]") and "[" in text:
        name, _, inside = text[:-1].rpartition("[")
        is_unit_one = inside == "1" and name.endswith(" ") and name.strip() not in arrays
        if _INDEX.fullmatch(inside) and not is_unit_one:
            return Heading(f"{name.strip()}[{inside.replace(' ', '')}]")
    elif text.endswith(")") and " (" in text:
        name, _, inside = text[:-1].partition(" (")
    else:
        return Heading(text)
    return Heading(name.strip(), _unit(inside))


def _unit(text: str) -> str:
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return "" if text.strip() in ("-", "–") else text.strip()


def _find_time(headings: list[Heading]) -> int | None:
    if sum(bool(heading.name) for heading in headings) < 2:
        return None
    first = next(i for i, heading in enumerate(headings) if heading.name)
    words = [match["word"] if (match := _TIME.fullmatch(name)) else "" for name, _ in headings]
    # Away from the first column, `T` is more likely a temperature.
    for column, word in enumerate(words):
        if len(word) > 1:
            return column
    if words[first] or (headings[first].unit in TIME_UNITS and len(headings[first].name) < 30):
        return first
    return None


def _is_units_row(row: Row, time_column: int) -> bool:
    unit = _unit(_cell(row, time_column))
    if unit:
        return unit.lower() in TIME_UNITS
    return not any(_NUMERIC.fullmatch(cell.strip()) for cell in row.cells)


def _with_unit(heading: Heading, units: Row, column: int) -> Heading:
    unit = _unit(_cell(units, column))
    if unit and heading.unit not in ("", unit):
        raise InputError(
            f"line {units.line}: '{heading.name}' is in '{unit}' here and in '{heading.unit}' "
            "in the header. Remove one of them."
        )
    return Heading(heading.name, unit or heading.unit)
