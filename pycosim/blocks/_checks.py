"""Checks of a block's parameters, for `setup`."""

import numpy as np
from numpy.typing import NDArray

from pycosim.components.block import Block
from pycosim.support.errors import InputError, suggest


def require_positive(block: Block, *names: str) -> None:
    _require(block, names, np.greater, "positive")


def require_not_negative(block: Block, *names: str) -> None:
    _require(block, names, np.greater_equal, "zero or more")


def require_one_of(block: Block, name: str, *choices: str) -> None:
    if (value := getattr(block, name)) not in choices:
        raise InputError(f"there is no {name} '{value}'. {suggest(value, choices)}")


def unit_rows(block: Block, name: str) -> NDArray[np.float64]:
    """The directions in a parameter's rows, scaled to unit length."""
    rows: NDArray[np.float64] = getattr(block, name)
    lengths: NDArray[np.float64] = np.linalg.norm(rows, axis=1, keepdims=True)
    if not np.isfinite(lengths).all():
        raise InputError(f"{name} must be finite.")
    if not lengths.all():
        raise InputError(f"{name} has a row of zeros. Give each row a direction.")
    return rows / lengths


def _require(block: Block, names: tuple[str, ...], compare: np.ufunc, wanted: str) -> None:
    values = {name: np.asarray(getattr(block, name)) for name in names}
    if problems := [
        f"{name} must be finite and {wanted}, not {value.tolist()}."
        for name, value in values.items()
        if not np.all(np.isfinite(value) & compare(value, 0))
    ]:
        raise InputError(*problems)
