"""Checks of a block's parameters, for `setup`."""

import numpy as np

from pycosim.components.block import Block
from pycosim.support.errors import InputError


def require_positive(block: Block, *names: str) -> None:
    _require(block, names, np.greater, "positive")


def require_not_negative(block: Block, *names: str) -> None:
    _require(block, names, np.greater_equal, "zero or more")


def _require(block: Block, names: tuple[str, ...], compare: np.ufunc, wanted: str) -> None:
    values = {name: np.asarray(getattr(block, name)) for name in names}
    if problems := [
        f"{name} must be finite and {wanted}, not {value.tolist()}."
        for name, value in values.items()
        if not np.all(np.isfinite(value) & compare(value, 0))
    ]:
        raise InputError(*problems)
