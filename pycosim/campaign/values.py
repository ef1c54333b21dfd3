"""The values that a campaign varies: as numbers with a unit, as text, and as columns of a file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pycosim.support.errors import InputError
from pycosim.system.units import NUMBER, base_unit, conversion

_QUANTITY = re.compile(rf"\s*({NUMBER})\s*([^\d\s.,].*|1/.+)")


def as_numbers(value: Any, unit: str | None = None) -> tuple[np.ndarray, str]:
    """A number, a quantity or nested lists of them, in `unit` or else in the first one's."""
    given = np.asarray(value, dtype=object)
    numbers = []
    for item in given.flat:
        if isinstance(item, int | float):
            number, own = item, ""
        elif isinstance(item, str) and (match := _QUANTITY.fullmatch(item)):
            number, own = float(match[1]), match[2].strip()
            base_unit(own)
        else:
            raise InputError(f"{item!r:.80} is not a number.")
        unit = own if unit is None else unit
        if bool(own) != bool(unit):
            raise InputError("give all of its numbers a unit, or none.")
        gain, offset = conversion(own, unit)
        numbers.append(gain * number + offset)
    return np.array(numbers, np.float64).reshape(given.shape), unit or ""


def with_unit(numbers: Any, unit: str) -> Any:
    """The reverse of `as_numbers`, for a number or nested lists of them."""
    if isinstance(numbers, list):
        return [with_unit(each, unit) for each in numbers]
    return f"{numbers!r} {unit}" if unit else numbers


def label(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(label, value))}]"
    if isinstance(value, dict) and "file" in value:
        return Path(str(value["file"])).name
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def labels_of(values: np.ndarray, unit: str) -> list[str]:
    """A column's rows as text, which is empty where a run has no value."""
    if values.dtype == object:
        return list(values)
    unused = np.isnan(values).reshape(len(values), -1).all(axis=1)
    rows = zip(values.tolist(), unused, strict=True)
    return ["" if empty else f"{label(row)} {unit}".strip() for row, empty in rows]


class Column(NamedTuple):
    """How one name is stored. `kind` is a NumPy type, with "object" for text."""

    kind: str = "float64"
    shape: tuple[int, ...] = ()
    unit: str = ""
    description: str = ""

    @classmethod
    def holding(cls, samples: Sequence[Any]) -> "Column":
        """Numbers if the samples agree in what they measure, and scalars can fill their arrays."""
        with suppress(InputError):
            _, unit = as_numbers(samples[0])
            shapes = {as_numbers(sample, unit)[0].shape for sample in samples} - {()}
            if len(shapes) <= 1:
                return cls("float64", shapes.pop() if shapes else (), unit)
        return cls("object")

    def pack(self, values: Sequence[Any]) -> np.ndarray:
        """Rows for these values, of which None stands for a run that has none."""
        if self.kind == "object":
            return np.array(["" if value is None else label(value) for value in values], object)
        if self.kind == "int64":
            return np.array([value or 0 for value in values], np.int64)
        rows = np.full((len(values), *self.shape), np.nan)
        for row, value in enumerate(values):
            if isinstance(value, float):
                rows[row] = value
            elif value is not None:
                with suppress(InputError, ValueError):  # Its run has failed, and says why.
                    rows[row] = as_numbers(value, self.unit)[0]
        return rows
