"""A whole system: components, connections, faults and metrics, as plain data."""

import copy
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import msgspec

from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system import schema
from pycosim.system.spec import (
    Bond,
    ComponentSpec,
    Connection,
    Experiment,
    Fault,
    Metric,
    Panel,
    Spec,
    Swap,
)
from pycosim.system.variables import split_reference


class System(Spec, kw_only=True):
    """What a system file holds. Building one in code takes the same keys:

    system = System().configure(stop_time=10, step=0.01)
    system.add("plant", fmu="plant.fmu", parameters={"k": 2.0})
    system.add("controller", block=Pid)
    system.connect("controller.y", "plant.u")
    """

    name: str = ""
    description: str = ""
    catalogs: list[str] = []
    experiment: Experiment = msgspec.field(default_factory=Experiment)
    components: dict[str, ComponentSpec] = {}
    connections: dict[str, Connection] = {}
    faults: list[Fault] = []
    metrics: dict[str, Metric] = {}
    panels: list[Panel] = []
    bonds: list[Bond] = []
    swaps: list[Swap] = []

    def configure(self, **settings: Any) -> Self:
        """Change keys of `[experiment]`. A value of None leaves its key as it is."""
        given = {key: value for key, value in settings.items() if value is not None}
        checked = _checked(Experiment, given, "experiment")
        for key in given:
            setattr(self.experiment, key, getattr(checked, key))
        return self

    def add(self, name: str, **keys: Any) -> Self:
        """Add a component, with the keys of `[components.NAME]`. `block` may be a class."""
        if name in self.components:
            raise InputError(f"There is already a component '{name}'. Choose another name.")
        self.components[name] = _checked(ComponentSpec, keys, f"components.{name}")
        return self

    def connect(self, source: str, target: str, **keys: Any) -> Self:
        """Feed the output `source` into the input `target`."""
        if target in self.connections:
            raise InputError(f"'{target}' is already fed by '{self.connections[target].source}'.")
        self.connections[target] = _checked(Connection, {"from": source, **keys}, target)
        return self

    def add_fault(self, target: str, kind: str, **keys: Any) -> Self:
        """Add a fault, with the keys of `[[faults]]`."""
        self.faults.append(_checked(Fault, {"target": target, "kind": kind, **keys}, "fault"))
        return self

    def add_metric(self, name: str, **keys: Any) -> Self:
        """Add a metric, with the keys of `[metrics.NAME]`."""
        self.metrics[name] = _checked(Metric, keys, f"metrics.{name}")
        return self

    def set(self, reference: str, value: Any) -> Self:
        """Give `component.variable` a parameter or start value."""
        component, variable = split_reference(reference, self.components)
        parameters = self.components[component].parameters
        parameters.pop(variable, None)  # Last, so that it wins over any element set before.
        parameters[variable] = value
        return self

    def set_fidelity(self, component: str, level: str) -> Self:
        if component not in self.components:
            raise InputError(
                f"There is no component '{component}'. {suggest(component, self.components)}"
            )
        self.components[component].fidelity = level
        return self

    def add_swap(self, component: str, fidelity: str, time: float) -> Self:
        """Change a component's fidelity level at `time`."""
        keys = {"component": component, "fidelity": fidelity, "time": time}
        self.swaps.append(_checked(Swap, keys, "swap"))
        return self

    def remove_faults(self) -> Self:
        """Drop the faults, and with them the metrics' bounds and published values."""
        for metric in self.metrics.values():
            metric.min = metric.max = metric.published = None
            for key in ("start", "end", "since"):
                for fault in self.faults:
                    if getattr(metric, key) == fault.name:
                        # The fault never comes: no delay counts from it, and no window ends at it.
                        setattr(metric, key, self.start_of(fault) if key == "start" else math.inf)
        self.faults = []
        return self

    def start_of(self, fault: Fault) -> float:
        return self.experiment.start_time if fault.start is None else fault.start

    def copy(self) -> Self:
        return copy.deepcopy(self)

    def to_tables(self) -> dict[str, Any]:
        """The contents of a system file that describes this system."""
        tables: dict[str, Any] = msgspec.to_builtins(self, enc_hook=_as_plain_data)
        for target, connection in tables.get("connections", {}).items():
            if list(connection) == ["from"]:
                tables["connections"][target] = connection["from"]
        return tables

    def to_toml(self) -> str:
        import tomli_w

        return tomli_w.dumps(self.to_tables())

    def _repr_html_(self) -> str:
        from pycosim.report.system_page import system_cell

        return system_cell(self)


def _checked(kind: type[schema.S], keys: dict[str, Any], where: str) -> schema.S:
    def plain(value: Any) -> Any:
        if isinstance(value, Path):
            return str(value)
        return value.tolist() if hasattr(value, "tolist") else value

    problems = Problems()
    table = {key: plain(value) for key, value in keys.items()}
    spec = schema.build(kind, table, where, problems)
    problems.raise_any()
    assert spec is not None
    return spec


def _as_plain_data(value: Any) -> Any:
    if isinstance(value, Path):
        return {"file": str(value)}
    if isinstance(value, type):
        return f"{value.__module__}:{value.__qualname__}"
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def map_paths(tables: dict[str, Any], change: Callable[[str], str]) -> None:
    """Apply `change` to every file path in the tables of a system file, in place."""

    def change_key(table: Any, key: Any) -> None:
        if isinstance(table[key], str):
            table[key] = change(table[key])

    for component in _tables_in(tables.get("components")):
        for key in {"fmu", "table"} & component.keys():
            change_key(component, key)
        for key in ("model", "block"):
            file, colon, name = str(component.get(key, "")).rpartition(":")
            if colon and (key == "model" or file.lower().endswith(".py")):
                component[key] = f"{change(file)}:{name}"
        for parameter in _tables_in(component.get("parameters")):
            if list(parameter) == ["file"]:
                change_key(parameter, "file")
    for fault in _tables_in(tables.get("faults")):
        if "table" in fault:
            change_key(fault, "table")
    if isinstance(catalogs := tables.get("catalogs"), list):
        for index in range(len(catalogs)):
            change_key(catalogs, index)


def _tables_in(container: Any) -> Iterator[dict[str, Any]]:
    items = container.values() if isinstance(container, dict) else container
    if isinstance(container, dict | list):
        yield from (item for item in items if isinstance(item, dict))
