"""Tables of values over time, read from CSV files as people save them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pycosim.support.errors import InputError
from pycosim.support.text import read_text
from pycosim.system.table_layout import TIME_UNITS, Layout, find_layout
from pycosim.system.table_numbers import Cells, as_booleans, as_numbers, decimal_mark, is_number


@dataclass(frozen=True)
class Table:
    """`time` is in seconds and never falls; a repeated time is a jump.

    A column is float64, bool, or object for text. `units` has an entry for each column, "" where
    the file states none. `lines` gives each row's line in the file, for messages.
    """

    time: np.ndarray
    columns: dict[str, np.ndarray]
    units: dict[str, str]
    lines: np.ndarray


def read_table(path: Path, is_text: Callable[[str], bool] = lambda name: False) -> Table:
    """Read a CSV file. The columns that `is_text` names stay text, even if they hold digits."""
    with _layout_of(path) as layout:
        return _parse(layout, is_text)


def column_names(path: Path) -> list[str]:
    """The names that `read_table` would give the columns, without reading their values."""
    with _layout_of(path) as (_, headings, time_column, _):
        return [name for i, (name, _) in enumerate(headings) if name and i != time_column]


@contextmanager
def _layout_of(path: Path) -> Iterator[Layout]:
    text = read_text(path)
    try:
        yield find_layout(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(layout: Layout, is_text: Callable[[str], bool]) -> Table:
    named = _split_columns(layout)
    time_name, time_unit = layout.headings[layout.time_column]
    time_cells = named.pop(time_name)
    columns: dict[str, np.ndarray] = {}
    for name, cells in named.items():
        if not is_text(name) and (booleans := as_booleans(cells)) is not None:
            columns[name] = booleans
        elif is_text(name) or not any(map(is_number, cells.texts)):
            columns[name] = np.array(cells.texts, dtype=object)
    numeric = [cells for name, cells in named.items() if name not in columns]
    mark = decimal_mark([time_cells, *numeric], layout.separator)
    time = _seconds(time_cells, time_unit, mark)
    columns |= {cells.name: as_numbers(cells, mark) for cells in numeric}
    return Table(
        time,
        {name: columns[name] for name in named},
        {name: unit for name, unit in layout.headings if name in named},
        np.array(time_cells.lines),
    )


def _split_columns(layout: Layout) -> dict[str, Cells]:
    names = [heading.name for heading in layout.headings]
    while not names[-1]:
        names.pop()
    width = len(names)
    lines: list[int] = []
    flat: list[str] = []
    for line, cells in layout.rows:
        if len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
            remedy = "Give each column one value."
            if len(cells) > width and layout.separator == ",":
                remedy = "With decimal commas, separate the columns by semicolons."
            raise InputError(
                f"line {line}: {layout.separator.join(cells)!r:.60} has {len(cells)} cells, "
                f"but the header has {width}. {remedy}"
            )
        lines.append(line)
        flat += cells[:width]
    columns = [
        Cells(name, list(map(str.strip, flat[i::width])), lines) for i, name in enumerate(names)
    ]
    # Left of the time, a column without a name is the row number that pandas and R write.
    for number, column in enumerate(columns[layout.time_column :], layout.time_column + 1):
        if not column.name and any(column.texts):
            raise InputError(f"column {number} holds values but has no name. Name or remove it.")
    return {column.name: column for column in columns if column.name}


def _seconds(cells: Cells, unit: str, mark: str) -> np.ndarray:
    if unit and unit.lower() not in TIME_UNITS:
        raise InputError(f"'{unit}' is not a unit of time. Use s, ms, us, ns, min, h or d.")
    multiplier, divisor = TIME_UNITS[unit.lower() or "s"]
    time: np.ndarray = as_numbers(cells, mark) * multiplier / divisor
    if (falls := np.diff(time) < 0).any():
        row = int(falls.argmax()) + 1
        raise cells.error(row, f"comes after '{cells.texts[row - 1]}'. Sort the rows by time.")
    return time
