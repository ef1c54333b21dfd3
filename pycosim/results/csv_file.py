"""Writing columns as CSV, with every digit, and with text that no spreadsheet will run."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import h5py
import numpy as np

from pycosim.support.errors import InputError
from pycosim.support.files import writing

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_csv(path: Path, header: Sequence[str], blocks: Iterable[Sequence[np.ndarray]]) -> None:
    """Each block holds the next rows, as one array for each name in `header`."""
    if path.is_file() and h5py.is_hdf5(path):
        raise InputError(f"{path} is an HDF5 file, and would be lost. Choose another name.")
    with writing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(map(_text, header))
        for columns in blocks:
            writer.writerows(zip(*map(_cells, columns), strict=True))


def _cells(column: np.ndarray) -> Iterable[object]:
    if column.dtype.kind in "OUT":
        return map(_text, column)
    cells: list[object] = (column.astype(np.uint8) if column.dtype == bool else column).tolist()
    return cells


def _text(value: object) -> str:
    text = value.hex() if isinstance(value, bytes) else str(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
