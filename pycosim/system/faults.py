"""Checking `[[faults]]` and breaking each into what it does to single scalars."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pycosim.support.errors import InputError, Problems
from pycosim.system.spec import Fault
from pycosim.system.units import NUMBER, conversion
from pycosim.system.values import coerce
from pycosim.system.variables import Selection, Variable
from pycosim.system.wiring import Element, Wiring

_KINDS_BY_FAMILY = {
    "integer": ("stuck", "dropout", "delay", "bias"),
    "bool": ("stuck", "dropout", "delay"),
    "string": ("stuck", "dropout", "delay"),
    "binary": ("stuck", "dropout", "delay"),
    "clock": ("dropout",),
}
_KEYS_BY_KIND = {"dropout": ["probability"], "sine": ["period"], "table": ["table", "mode"]}


class Profile(NamedTuple):
    times: np.ndarray
    values: np.ndarray


class ScalarFault(NamedTuple):
    """`identity` stays the same when unrelated faults come and go: noise is keyed by it."""

    spec: Fault
    element: Element
    identity: str
    value: Any
    profile: Profile | None


def resolve_faults(wiring: Wiring, problems: Problems) -> list[ScalarFault]:
    faults: list[ScalarFault] = []
    names = Counter(fault.name for fault in wiring.system.faults if fault.name)
    for name in (name for name, count in names.items() if count > 1):
        problems.add(f"two faults are named '{name}'. Rename one.")
    seen: Counter[str] = Counter()
    for number, spec in enumerate(wiring.system.faults, 1):
        with problems.about(f"faults[{number}] on '{spec.target}'"):
            for element, value, profile in _scalars(wiring, spec):
                key = f"{element.component}.{element.variable}#{element.position} {spec.kind}"
                seen[key] += 1
                faults.append(ScalarFault(spec, element, f"{key} {seen[key]}", value, profile))
    return faults


def _scalars(wiring: Wiring, spec: Fault) -> Iterator[tuple[Element, Any, Profile | None]]:
    reference = wiring.resolve(spec.target)
    selection, variable = reference.selection, reference.selection.first
    if variable.causality not in ("input", "output") and not (
        variable.causality == "parameter" and variable.variability == "tunable"
    ):
        raise InputError("only an input, an output or a tunable parameter can take a fault.")
    allowed = _KINDS_BY_FAMILY.get(variable.family)
    if allowed and spec.kind not in allowed:
        raise InputError(f"its type, {variable.type}, takes only {', '.join(allowed)} faults.")
    if spec.end is not None and spec.end <= wiring.system.start_of(spec):
        raise InputError("`end` must come after `start`.")
    for kind, keys in _KEYS_BY_KIND.items():
        for key in keys:
            if kind != spec.kind and getattr(spec, key) is not None:
                raise InputError(f"`{key}` belongs to a {kind} fault, not to a {spec.kind} fault.")
    needed = {"table": ["table"], "sine": ["value", "period"], "stuck": [], "dropout": []}
    for key in needed.get(spec.kind, ["value"]):
        if getattr(spec, key) is None:
            raise InputError(f"a {spec.kind} fault needs a `{key}`.")
    count = len(selection.elements)
    profiles = _profiles(spec, variable, count) if spec.kind == "table" else [None] * count
    return zip(reference.elements, _values(spec, selection), profiles, strict=True)


def _values(spec: Fault, selection: Selection) -> list[Any]:
    variable = selection.first
    if spec.value is None:
        blank = {"string": "", "binary": b""}.get(variable.type, 0)
        return [blank if spec.kind == "dropout" else None] * len(selection.elements)
    if spec.kind == "table":
        raise InputError("a table fault takes its values from `table`, not from `value`.")
    if spec.kind in ("gain", "delay"):
        variable = Variable("value", "parameter", unit="s" if spec.kind == "delay" else "1")
    elif spec.kind == "ramp":
        rate = f"({variable.unit})/s" if variable.unit else ""
        variable = dataclasses.replace(variable, unit=rate, base_unit=None)
    elif spec.kind not in ("stuck", "dropout"):
        return _checked(spec, _differences(spec.value, variable, selection.shape))
    return _checked(spec, coerce(spec.value, variable, selection.shape))


def _differences(value: Any, variable: Variable, shape: tuple[int, ...]) -> Any:
    """A bias of "2 degC" is 2 K, not 275.15 K: take away what a zero in that unit converts to."""

    def zero(item: Any) -> Any:
        return re.sub(NUMBER, "0", item, count=1) if isinstance(item, str) else 0

    zeros = np.frompyfunc(zero, 1, 1)(np.asarray(value, dtype=object))
    return coerce(value, variable, shape) - coerce(zeros, variable, shape)


def _checked(spec: Fault, values: Any) -> list[Any]:
    items: list[Any] = np.asarray(values, dtype=object).ravel().tolist()
    if spec.kind in ("delay", "noise") and not all(0 <= item < math.inf for item in items):
        raise InputError(f"the `value` of a {spec.kind} fault must be zero or more.")
    return items


def _profiles(spec: Fault, variable: Variable, count: int) -> list[Profile | None]:
    if isinstance(spec.table, str):
        times, columns = _read_profile(Path(spec.table), variable, spec.mode)
    else:
        if not spec.table or len({len(row) for row in spec.table}) != 1 or not spec.table[0]:
            raise InputError("`table` must be rows of one length: [[time, value], ...].")
        times, *columns = np.array(spec.table, dtype=np.float64).T
    if len(columns) not in (1, count):
        raise InputError(f"the table has {len(columns)} value columns for {count} elements.")
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise InputError("the table's times must be finite, and never decrease.")
    profiles: list[Profile | None] = [Profile(times.copy(), column.copy()) for column in columns]
    return profiles * (count // len(columns))


def _read_profile(path: Path, variable: Variable, mode: str | None) -> tuple[Any, list[Any]]:
    from pycosim.system.table import read_table

    table = read_table(path)
    columns = []
    for name, column in table.columns.items():
        if column.dtype == object:
            raise InputError(f"the column '{name}' of {path} holds text, not numbers.")
        target = "1" if mode == "multiply" else variable.unit
        gain, offset = conversion(table.units.get(name, ""), target)
        columns.append(gain * column.astype(np.float64) + (offset if mode == "replace" else 0.0))
    return table.time, columns
