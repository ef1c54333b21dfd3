"""A plant that changes its fidelity level in mid-run."""

import dataclasses
import functools
import math
import operator
import pickle
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import Binding, Call, Component, Context
from pycosim.support.errors import InputError, warn
from pycosim.system.units import Conversion, conversion
from pycosim.system.values import start_value
from pycosim.system.variables import Capability, Interface, Variable


class Stage(NamedTuple):
    """A level, and the time from which it is in use."""

    time: float
    level: str
    component: Component


class Swapping(Component):
    """At the first communication point at or after its time, each stage takes over from the last.

    It starts there with the same parameters and inputs, and each of its states takes the value of
    the variable of that name in the level before.
    """

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages, self._index = stages, 0
        components = [stage.component for stage in stages]
        self.name, self.provenance = components[0].name, components[0].provenance
        self.litters = any(component.litters for component in components)
        self.interface = _common([component.interface for component in components])

    @property
    def _active(self) -> Component:
        return self._stages[self._index].component

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        self._context, self._time, self._index = context, context.start_time, 0
        self._given = dict(values)
        self._active.start(context, self._settable(self._active, self._given))

    @staticmethod
    def _settable(component: Component, values: Mapping[str, Any]) -> dict[str, Any]:
        variables = component.interface.variables
        return {n: v for n, v in values.items() if n in variables and variables[n].settable}

    def _swap_if_due(self) -> None:
        while self._next_time() <= self._time + 1e-13 * abs(self._time):
            self._swap()

    def _swap(self) -> None:
        leaving, arriving = self._stages[self._index : self._index + 2]
        old, new = leaving.component.interface.variables, arriving.component.interface.variables
        scales = {
            n: scale for n, v in new.items() if v.is_state and (scale := _scale(old.get(n), v))
        }
        states = {n: gain * self._read([n])[n] + offset for n, (gain, offset) in scales.items()}
        outputs = (v.name for v in self.interface.with_causality("output") if v.family == "real")
        before = self._read(list(outputs)) | states
        self._switch(self._index + 1, states)
        jumps = {
            name: float(np.abs(value - before[name]).max())
            for name, value in self._read(list(before)).items()
            if not np.allclose(value, before[name], rtol=1e-9, atol=1e-15)
        }
        if refused := [name for name in states if name in jumps]:
            warn(
                f"{self.name}: the level '{arriving.level}' did not take over {', '.join(refused)}."
            )
        carried = ", ".join(name for name in states if name not in jumps) or "no state"
        sizes = (
            f"; {name} jumps by {size:.3g} {new[name].unit}".rstrip()
            for name, size in jumps.items()
        )
        self._context.log(
            "swap", f"{leaving.level} → {arriving.level}, carrying {carried}{''.join(sizes)}"
        )

    def _read(self, names: Sequence[str]) -> dict[str, Any]:
        return dict(zip(names, self._active.get(names), strict=True))

    def _next_time(self) -> float:
        later = self._stages[self._index + 1 :]
        return later[0].time if later else math.inf

    def _switch(self, index: int, states: Mapping[str, Any]) -> None:
        inputs = self._read([variable.name for variable in self.interface.with_causality("input")])
        self._active.terminate()
        self._active.close()
        self._index = index
        variables = self._active.interface.variables
        given = self._settable(self._active, self._given)
        values = {name: value for name, value in given.items() if not variables[name].is_state}
        self._active.start(
            self._context._replace(start_time=self._time),
            values | inputs | dict(states),
        )
        self._active.exit_initialization()
        self._binding = self._active.bind(*self._bound)

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        self._bound = memory, inputs, outputs
        self._binding = self._active.bind(*self._bound)

        def write_inputs() -> None:
            self._swap_if_due()
            self._binding.write_inputs()

        def advance(t: float, dt: float) -> None:
            self._swap_if_due()
            self._binding.advance(t, dt)
            self._time = t + dt

        return Binding(write_inputs, lambda: self._binding.read_outputs(), advance)

    def set(self, values: Mapping[str, Any]) -> None:
        self._given.update(values)
        self._active.set(values)

    def get(self, names: Sequence[str]) -> list[Any]:
        absent = [name for name in names if name not in self._active.interface.variables]
        values = self._read([name for name in names if name not in absent])
        values |= {n: self._given.get(n, start_value(self.interface.variables[n])) for n in absent}
        return [values[name] for name in names]

    def exit_initialization(self) -> None:
        self._active.exit_initialization()

    def step(self, t: float, dt: float) -> None:
        self._active.step(t, dt)
        self._time = t + dt

    def call_name(self, call: Call) -> str:
        return self._active.call_name(call)

    def next_event(self) -> float | None:
        self._swap_if_due()
        own = self._active.next_event()
        time = min(self._next_time(), math.inf if own is None else own)
        return time if time < math.inf else None

    def terminate(self) -> None:
        self._active.terminate()

    def close(self) -> None:
        self._active.close()

    def save_state(self) -> None:
        self._swap_if_due()  # Now, so that no rollback has to cross it.
        self._saved_time = self._time
        self._active.save_state()

    def restore_state(self) -> None:
        self._time = self._saved_time
        self._active.restore_state()

    def serialize_state(self) -> bytes:
        return pickle.dumps((self._index, self._time, self._given, self._active.serialize_state()))

    def deserialize_state(self, state: bytes) -> None:
        index, self._time, self._given, state = pickle.loads(state)
        if index != self._index:
            self._switch(index, {})
        self._active.deserialize_state(state)

    def set_input_derivatives(self, order: int, values: Mapping[str, np.ndarray]) -> None:
        self._active.set_input_derivatives(order, values)

    def directional_derivative(self, output: str, seeds: Mapping[str, np.ndarray]) -> np.ndarray:
        return self._active.directional_derivative(output, seeds)


def _scale(old: Variable | None, new: Variable) -> Conversion | None:
    """How a value of `old` becomes one of `new`, if the two are the same kind of quantity."""
    if old is not None and (old.family, old.shape) == ("real", new.shape):
        with suppress(InputError):
            return conversion(old.unit, new.unit, old.base_unit, new.base_unit)
    return None


def _alike(one: Variable, other: Variable | None) -> bool:
    return other is not None and (one.type, one.shape, one.unit) == (
        other.type,
        other.shape,
        other.unit,
    )


def _common(interfaces: Sequence[Interface]) -> Interface:
    """What every level has, and the parameters of any."""
    variables = {}
    for name, variable in {
        n: v for each in reversed(interfaces) for n, v in each.variables.items()
    }.items():
        forms = [
            each.variables[name]
            for each in interfaces
            if _alike(variable, each.variables.get(name))
        ]
        everywhere = len(forms) == len(interfaces)
        if variable.causality == "parameter":
            tunable = everywhere and all(
                form.variability == "tunable" and form.settable for form in forms
            )
            variables[name] = dataclasses.replace(
                variable, variability="tunable" if tunable else "fixed"
            )
        elif everywhere:
            direct = [form.depends_on for form in forms if form.depends_on is not None]
            depends_on = frozenset[str]().union(*direct) if len(direct) == len(forms) else None
            variables[name] = dataclasses.replace(variable, depends_on=depends_on)
    capabilities: Capability = functools.reduce(
        operator.and_, (each.capabilities for each in interfaces)
    )
    return Interface(variables, capabilities, description=interfaces[0].description)
