"""Matching a table's columns to the inputs that they feed, by name and by type."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.names import element_name
from pycosim.system.system import System
from pycosim.system.table import Table, column_names, read_table
from pycosim.system.values import coerce
from pycosim.system.variables import Variable, split_index, split_reference

_WHOLE_NUMBER = re.compile(r"([-+]?\d{1,30})(?:[.,]00?)?")


class _Names:
    """Finds a name as written or, failing that, in any letter case."""

    def __init__(self, meanings: Iterable[tuple[str, str]]) -> None:
        self._exact: dict[str, list[str]] = {}
        self._folded: dict[str, list[str]] = {}
        for name, meaning in meanings:
            self._exact.setdefault(name, []).append(meaning)
            self._folded.setdefault(name.casefold(), []).append(meaning)

    def find(self, header: str) -> tuple[list[str], tuple[int, ...]]:
        """What a header may mean, and the rest of its index: `m[1,2]` is also part of `m[1]`."""
        array, index = split_index(header)
        for known, fold in ((self._exact, str), (self._folded, str.casefold)):
            for used in range(len(index), -1, -1):
                name = header if used == len(index) else element_name(array, index[:used])
                if meanings := known.get(fold(name)):
                    return meanings, index[used:]
        return [], ()


def attach_input_table(system: System, path: Path, inputs: Mapping[str, Variable]) -> None:
    """Add a table that feeds `inputs`, the unconnected inputs by "component.variable"."""
    spellings = [(split_reference(full, system.components)[1], full) for full in inputs]
    spellings += [(full, full) for full in inputs]
    names = _Names(spellings)
    problems = Problems(str(path))
    headers: dict[str, str] = {}
    for header in column_names(path):
        matches, index = names.find(header)
        if not matches:
            choices = [name for name, _ in spellings] if len(system.components) == 1 else inputs
            problems.add(
                f"the column '{header}' names no unconnected input. {suggest(header, choices)}"
            )
        elif len(matches) > 1:
            problems.add(f"the column '{header}' may be {' or '.join(matches)}. Write it in full.")
        elif (other := headers.setdefault(element_name(matches[0], index), header)) != header:
            problems.add(f"the columns '{other}' and '{header}' feed one input. Remove one.")
    problems.raise_any()
    name = "input"
    while name in system.components:
        name += "_table"
    system.add(name, table=path.absolute())
    for target, header in headers.items():
        system.connect(f"{name}.{header}", target)


def read_outputs(
    path: Path, consumers: Mapping[str, Variable]
) -> tuple[np.ndarray, dict[Variable, np.ndarray]]:
    """The times of a table, and each of its columns as an output with that output's values."""
    headers = column_names(path)
    names, taken = _Names((name, name) for name in consumers), set(headers)
    feeds: dict[str, tuple[str, Variable]] = {}
    for header in headers:
        matches, index = names.find(header)
        # Another letter case counts only while no other column has the name asked for.
        name = element_name(matches[0], index) if len(matches) == 1 else None
        if name and (name == header or name not in taken):
            feeds[header] = name, consumers[matches[0]]
            taken.add(name)
    table = read_table(path, lambda header: header in feeds and feeds[header][1].opaque)
    outputs = {}
    for header, column in table.columns.items():
        natural_type = {"f": "float64", "b": "bool", "O": "string"}[column.dtype.kind]
        name, consumer = feeds.get(header, (header, Variable(header, "input", natural_type)))
        values = _typed(table, header, consumer, path)
        interpolated = consumer.family == "real" and consumer.variability == "continuous"
        variable = Variable(
            name,
            "output",
            "float64" if consumer.family == "real" else consumer.type,
            values.shape[1:],
            unit=table.units[header],
            variability="continuous" if interpolated else "discrete",
            depends_on=frozenset(),
        )
        outputs[variable] = values
    return table.time, outputs


def _typed(table: Table, header: str, consumer: Variable, path: Path) -> np.ndarray:
    column = table.columns[header]
    if consumer.family == "real":
        consumer = replace(consumer, type="float64")
    if column.dtype == consumer.dtype and consumer.type != "binary":
        return column
    cells = column.tolist()
    converted: dict[Any, Any] = {}
    for line, cell in zip(table.lines, cells, strict=True):
        if cell not in converted:
            try:
                converted[cell] = _convert(cell, consumer)
                if np.shape(converted[cell]) != np.shape(converted[cells[0]]):
                    raise InputError("expected as many values as in the first row.")
            except InputError as error:
                raise InputError(f"{path}: line {line}, column '{header}': {error}") from None
    return np.array([converted[cell] for cell in cells], dtype=consumer.dtype)


def _convert(cell: Any, consumer: Variable) -> Any:
    if not isinstance(cell, str) or consumer.family == "binary":
        return coerce(int(cell) if isinstance(cell, bool) else cell, consumer, ())
    # FMI 3 tools write a whole array into one cell, with spaces between its elements.
    if consumer.shape and len(words := cell.split()) == consumer.size > 1:
        return np.reshape([_convert(word, consumer) for word in words], consumer.shape)
    if whole := _WHOLE_NUMBER.fullmatch(cell):
        return coerce(int(whole[1]), consumer, ())
    if consumer.family != "real":
        return coerce({"true": True, "false": False}.get(cell.lower(), cell), consumer, ())
    with suppress(ValueError):
        if np.isfinite(number := float(cell)):
            return number
    raise InputError(f"expected a number, got {cell!r:.60}. Put any unit in the header.")
