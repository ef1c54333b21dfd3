"""Turning a value that a user wrote into one that fits a variable."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.support.errors import InputError
from pycosim.system.units import parse_quantity
from pycosim.system.variables import Interface, Variable, describe_shape


def coerce(value: Any, variable: Variable, shape: tuple[int, ...] | None = None) -> Any:
    """`value` as a Python scalar or NumPy array of the variable's type, shape and unit.

    A scalar fills an array. Nothing is rounded or wrapped to make it fit.
    """
    shape = variable.shape if shape is None else shape
    if type(value) is float and not shape and variable.family == "real":
        return value
    given = np.asarray(value, dtype=object)
    if given.shape not in (shape, ()):
        raise InputError(f"expected {describe_shape(shape)}, got {describe_shape(given.shape)}.")
    items = [_coerce_scalar(item, variable) for item in given.flat]
    if not shape:
        return items[0]
    flat = np.empty(math.prod(shape), dtype=variable.dtype)
    flat[:] = items
    return flat.reshape(shape)


def _coerce_scalar(value: Any, variable: Variable) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    match variable.family:
        case "real" if isinstance(value, str):
            return parse_quantity(value, variable.unit, variable.base_unit)
        case "real" if is_number:
            return float(value)
        case "integer" if is_number and math.isfinite(value) and value == int(value):
            limits = np.iinfo(variable.dtype)
            if not limits.min <= value <= limits.max:
                raise InputError(f"{value} is outside the range of an {variable.type}.")
            return int(value)
        case "bool" | "clock" if isinstance(value, int | float) and value in (0, 1):
            return bool(value)
        case "string" if isinstance(value, str | Path):
            return str(value)
        case "binary" if isinstance(value, bytes):
            return value
        case "binary" if isinstance(value, str):
            try:
                return bytes.fromhex(value)
            except ValueError:
                pass
    expected = {
        "real": "a number",
        "integer": "a whole number",
        "string": "text in quotes",
        "binary": "hexadecimal text",
    }.get(variable.family, "true or false")
    raise InputError(f"expected {expected}, got {value!r}.")


def assign(values: dict[str, Any], interface: Interface, name: str, value: Any) -> None:
    """Put a start value into `values`, by whole variable, though `name` may be part of one."""
    selection = interface.select(name)
    for variable in selection.variables:
        if not variable.settable:
            raise InputError(f"'{variable.name}' is computed by the model, and cannot be set.")
    if not selection.elements:
        return
    items = np.ravel(np.asarray(coerce(value, selection.first, selection.shape), dtype=object))
    for variable in selection.variables:
        if variable.shape:
            values[variable.name] = np.array(values.get(variable.name, start_value(variable)))
    for (variable, index), item in zip(selection.elements, items, strict=True):
        if variable.shape:
            values[variable.name].flat[index] = item
        else:
            values[variable.name] = item


def start_value(variable: Variable) -> Any:
    """The variable's declared start value, or its type's zero."""
    zero = {"string": "", "binary": b""}.get(variable.type, 0)
    return coerce(zero if variable.start is None else variable.start, variable)
