"""The value buffer that a master shares with its components."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pycosim.system.variables import Variable

_LARGEST_EXACT = 2**53


class Port(NamedTuple):
    """Where a variable's elements lie in the buffer, in row order."""

    variable: Variable
    offset: int

    @property
    def cells(self) -> slice:
        return slice(self.offset, self.offset + self.variable.size)


class ObjectTable:
    """Stands a float64 in for each value that is none: text, bytes, and integers past 2^53.

    Copying, holding, delaying and recording then treat every type alike.
    """

    def __init__(self) -> None:
        self.objects: list[Any] = []
        self.on_new: Callable[[Any], object] = lambda value: None
        self._codes: dict[Any, float] = {}

    def encode(self, value: Any) -> float:
        if not isinstance(value, str | bytes):
            value = int(value)
            if abs(value) < _LARGEST_EXACT:
                return float(value)
        if value not in self._codes:
            self._codes[value] = float(_LARGEST_EXACT + 2 * len(self.objects))
            self.objects.append(value)
            self.on_new(value)
        return self._codes[value]

    def adopt(self, cells: np.ndarray, other: "ObjectTable") -> np.ndarray:
        """Cells that were encoded by another table, as this one encodes them."""
        codes = cells.tolist()
        return np.array(
            [self.encode(other._value(c)) if _LARGEST_EXACT <= c < np.inf else c for c in codes]
        )

    def _value(self, code: float) -> Any:
        return int(code) if code < _LARGEST_EXACT else self.objects[int(code - _LARGEST_EXACT) // 2]

    def decode(self, cells: np.ndarray, variable: Variable) -> np.ndarray:
        """`cells` in the variable's own type."""
        if not variable.opaque:
            whole = cells.astype(np.int64) if variable.family == "integer" else cells
            return whole.astype(variable.dtype)
        values = np.empty(cells.size, variable.dtype)
        values[:] = [self._value(code) for code in cells.ravel().tolist()]
        return values.reshape(cells.shape)


class Memory:
    """One float64 cell for each scalar that the master moves."""

    def __init__(self, cells: Sequence[float], table: ObjectTable) -> None:
        self.cells = np.array(cells, dtype=np.float64)
        self.table = table

    def read(self, port: Port) -> Any:
        """A Python scalar, or a new array."""
        variable = port.variable
        values = self.table.decode(self.cells[port.cells], variable)
        return values.reshape(variable.shape) if variable.shape else values.item()

    def write(self, port: Port, value: Any) -> None:
        self.cells[port.cells] = to_cells(value, port.variable, self.table)


def to_cells(value: Any, variable: Variable, table: ObjectTable) -> np.ndarray:
    if variable.opaque:
        return np.array([table.encode(item) for item in np.asarray(value, dtype=object).flat])
    return np.asarray(value, dtype=np.float64).ravel()
