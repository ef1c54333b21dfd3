"""Filling in a run's templates, and putting the values into its system."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from pycosim.campaign.values import as_numbers, label
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system import schema
from pycosim.system.expressions import Expression
from pycosim.system.system import System
from pycosim.system.variables import pick, split_index

_FIELD = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")


class Values:
    """A run's values by name. A template is filled in when first needed, so order is free."""

    def __init__(self, fixed: Mapping[str, Any], templates: Mapping[str, Any]) -> None:
        self._known, self._templates = dict(fixed), templates
        self._names = [*fixed, *templates]
        self._open: list[str] = []

    def all(self) -> dict[str, Any]:
        problems = Problems()
        for name in self._templates:
            with problems.about(f'set."{name}"'):
                self._value(name)
        problems.raise_any()
        return {name: self._known[name] for name in self._names}

    def fill(self, template: Any) -> Any:
        if isinstance(template, list):
            return [self.fill(each) for each in template]
        if isinstance(template, dict):
            return {key: self.fill(each) for key, each in template.items()}
        if not isinstance(template, str):
            return template
        if (whole := _FIELD.fullmatch(template)) and whole[1]:
            return self._evaluate(whole[1].strip())
        return _FIELD.sub(lambda f: self._text(f[1].strip()) if f[1] else f[0][0], template)

    def _text(self, field: str) -> str:
        value = self._evaluate(field)
        # Every digit is kept, so that a number with a unit after it is the number that was drawn.
        return repr(value).removesuffix(".0") if isinstance(value, float) else label(value)

    def _value(self, name: str) -> Any:
        if name not in self._names:
            array, index = split_index(name)
            if array not in self._names:
                raise InputError(f"nothing is named '{name}'. {suggest(name, self._names)}")
            return pick(np.asarray(self._value(array), dtype=object), index, array).tolist()
        if name not in self._known:
            if name in self._open:
                raise InputError(f"templates go in a circle: {' needs '.join(self._open)}.")
            self._open.append(name)
            try:
                self._known[name] = self.fill(self._templates[name])
            finally:
                self._open.pop()
        return self._known[name]

    def _evaluate(self, text: str) -> Any:
        expression = Expression(text, self._names.__contains__)
        if expression.lone:
            return self._value(expression.lone)
        rows = {name: as_numbers(self._value(name))[0][None] for name in expression.signals}
        return expression(np.zeros(1), rows)[0].tolist()


def apply(system: System, name: str, value: Any, fault_names: Collection[str]) -> bool:
    """Returns False if `name` belongs to a fault or a metric that only other runs have."""
    if "." not in name:
        return True
    head, _, rest = name.partition(".")
    owner, _, key = rest.rpartition(".")
    is_file = isinstance(value, dict) and list(value) == ["file"]
    if head in system.components or head not in ("faults", "metrics", "experiment", "fidelity"):
        system.set(name, Path(str(value["file"])) if is_file else value)
    elif head == "fidelity":
        system.set_fidelity(rest, str(value))
    elif head == "experiment":
        _change(system.experiment, rest, value)
    elif not owner:
        raise InputError(f"write it as {head}.NAME.KEY.")
    elif head == "metrics":
        if owner not in system.metrics:
            raise InputError(f"there is no metric '{owner}'. {suggest(owner, system.metrics)}")
        _change(system.metrics[owner], key, value)
    elif owner not in fault_names:
        raise InputError(f"no fault is named '{owner}'. {suggest(owner, fault_names)}")
    else:
        faults = [fault for fault in system.faults if fault.name == owner]
        for fault in faults:
            _change(fault, key, value["file"] if is_file else value)
        return bool(faults)
    return True


def _change(spec: msgspec.Struct, key: str, value: Any) -> None:
    if key in ("start", "end", "period", "start_time", "stop_time", "step"):
        if isinstance(value, str) and value[:1].isdigit():
            value = as_numbers(value, "s")[0].item()
    elif key in ("seed", "threads", "extrapolation") and isinstance(value, float):
        value = int(value) if value.is_integer() else value  # Expressions give floats.
    problems = Problems()
    changed = schema.build(type(spec), msgspec.to_builtins(spec) | {key: value}, "", problems)
    problems.raise_any()
    setattr(spec, key, getattr(changed, key))


def drop_unanchored_metrics(system: System, fault_names: Collection[str]) -> None:
    """Remove the metrics that count from a fault which only other runs have."""
    absent = set(fault_names) - {fault.name for fault in system.faults} - system.metrics.keys()
    for name, metric in list(system.metrics.items()):
        if absent & {metric.start, metric.end, metric.since}:
            del system.metrics[name]
            absent.add(name)
