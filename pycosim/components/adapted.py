"""An FMU with names and units of its own, made to look like a level of a plant family."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pycosim.components.protocol import Call, Component, Context
from pycosim.support.errors import InputError, Problems, warn
from pycosim.system.catalog import Level
from pycosim.system.units import conversion
from pycosim.system.values import assign, start_value
from pycosim.system.variables import Capability, Interface, Variable, describe_shape

_KEPT = Capability.VARIABLE_STEP | Capability.SAVE_STATE | Capability.SERIALIZE_STATE


class _Match(NamedTuple):
    """An element of the FMU. Its value = gain × the family's value + offset."""

    variable: Variable
    position: int
    gain: float
    offset: float


class Adapted(Component):
    """`inner` behind the interface `family`. What of the two does not fit is an `InputError`."""

    def __init__(self, inner: Component, family: Interface, level: Level) -> None:
        self.name, self._inner, self._level = inner.name, inner, level
        self.provenance, self.litters = inner.provenance, inner.litters
        problems = Problems(f"the level {level.fmu or level.model} does not fit its family")
        self._fixed: dict[str, Any] = {}
        for name, value in level.parameters.items():
            with problems.about(f"parameters.{name}"):
                assign(self._fixed, inner.interface, name, value)
        for name in level.units:
            with problems.about("units"):
                inner.interface.select(name)
        self._matches = _match_all(family, inner.interface, level, problems)
        problems.raise_any()
        variables = {
            name: self._as_offered(variable)
            for name, variable in family.variables.items()
            if name in self._matches or variable.causality in ("input", "parameter")
        }
        capabilities = inner.interface.capabilities & _KEPT
        self.interface = Interface(variables, capabilities, description=inner.interface.description)

    def _as_offered(self, variable: Variable) -> Variable:
        theirs = [match.variable for match in self._matches.get(variable.name, {}).values()]
        declared = [each.depends_on for each in theirs]
        direct = {name for inputs in declared for name in inputs or ()}
        ours = (
            n
            for n, found in self._matches.items()
            if direct & {m.variable.name for m in found.values()}
        )
        tunable = bool(theirs) and all(each.variability == "tunable" for each in theirs)
        return dataclasses.replace(
            variable,
            depends_on=None if None in declared else frozenset(ours),
            settable=all(each.settable for each in theirs),
            is_state=bool(theirs) and all(each.settable for each in theirs) and variable.is_state,
            variability="fixed"
            if variable.variability == "tunable" and not tunable
            else variable.variability,
        )

    def _translate(self, values: Mapping[str, Any]) -> dict[str, Any]:
        changed = {}
        for name, value in values.items():
            items = np.ravel(value).tolist()
            for position, (variable, index, gain, offset) in self._matches.get(name, {}).items():
                item = (
                    items[position] * gain + offset
                    if variable.family == "real"
                    else items[position]
                )
                if variable.shape:
                    self._arrays.setdefault(variable.name, start_value(variable)).flat[index] = item
                changed[variable.name] = self._arrays[variable.name] if variable.shape else item
        return changed

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        variables = self.interface.variables
        if ignored := [n for n in values if n not in self._matches and n not in self._level.names]:
            warn(
                f"{self.name}: this level has no {', '.join(ignored)}, so those values are unused."
            )
        # The family's start values count, whatever the FMU's own defaults are.
        inputs = {v.name: start_value(v) for v in self.interface.with_causality("input")}
        self._arrays = {n: np.array(v) for n, v in self._fixed.items() if isinstance(v, np.ndarray)}
        self._unmatched = {n: start_value(v) for n, v in variables.items()} | dict(values)
        self._inner.start(context, self._fixed | self._translate(inputs | dict(values)))

    def set(self, values: Mapping[str, Any]) -> None:
        self._unmatched.update(values)
        self._inner.set(self._translate(values))

    def get(self, names: Sequence[str]) -> list[Any]:
        wanted = list({m.variable.name for n in names for m in self._matches.get(n, {}).values()})
        theirs = dict(
            zip(sorted(wanted), map(np.ravel, self._inner.get(sorted(wanted))), strict=True)
        )
        values = []
        for name in names:
            ours = np.array(self._unmatched[name], self.interface.variables[name].dtype)
            for position, (variable, index, gain, offset) in self._matches.get(name, {}).items():
                item = theirs[variable.name][index]
                ours.flat[position] = (item - offset) / gain if variable.family == "real" else item
            values.append(ours if ours.shape else ours.item())
        return values

    def exit_initialization(self) -> None:
        self._inner.exit_initialization()

    def step(self, t: float, dt: float) -> None:
        self._inner.step(t, dt)

    def call_name(self, call: Call) -> str:
        return self._inner.call_name(call)

    def next_event(self) -> float | None:
        return self._inner.next_event()

    def terminate(self) -> None:
        self._inner.terminate()

    def close(self) -> None:
        self._inner.close()

    def save_state(self) -> None:
        self._inner.save_state()

    def restore_state(self) -> None:
        self._inner.restore_state()

    def serialize_state(self) -> bytes:
        return self._inner.serialize_state()

    def deserialize_state(self, state: bytes) -> None:
        self._inner.deserialize_state(state)


def _match_all(
    family: Interface, inner: Interface, level: Level, problems: Problems
) -> dict[str, dict[int, _Match]]:
    """For each of the family's variables that the FMU has, a match for each element that it has."""
    matches: dict[str, dict[int, _Match]] = {}
    settled: set[tuple[str, int]] = set()
    for ours, theirs in level.names.items():
        with problems.about(f"names.{ours}"):
            settled |= {(v.name, position) for v, position in family.select(ours).elements}
            if theirs is not False:
                _match(family, ours, inner, str(theirs), level, matches)
    for name, variable in family.variables.items():
        open_ = [position for position in range(variable.size) if (name, position) not in settled]
        required = variable.causality in ("input", "output")
        if len(open_) == variable.size:
            # A parameter or state that it lacks is no fault.
            with (problems if required else Problems()).about(f"the {variable.causality} '{name}'"):
                _match(family, name, inner, name, level, matches)
        elif open_ and required:
            problems.add(f"`names` covers only a part of the {variable.causality} '{name}'.")
        elif variable.causality == "output" and 0 < len(matches.get(name, ())) < variable.size:
            problems.add(f"give all of the output '{name}' a name, or none of it.")
    return matches


def _match(
    family: Interface,
    our_name: str,
    inner: Interface,
    their_name: str,
    level: Level,
    matches: dict[str, dict[int, _Match]],
) -> None:
    ours = family.select(our_name)
    try:
        theirs = inner.select(their_name)
    except InputError as error:
        raise InputError(f"{error} Map it under `names`, to false if there is none.") from None
    mine, other = ours.first, theirs.first
    if ours.shape != theirs.shape:
        raise InputError(
            f"it is {describe_shape(ours.shape)}, "
            f"but '{their_name}' is {describe_shape(theirs.shape)}."
        )
    if mine.family != other.family:
        raise InputError(f"it is {mine.type}, but '{their_name}' is {other.type}.")
    if (mine.causality == "input") != (other.causality == "input"):
        raise InputError(
            f"its causality is {mine.causality}, but that of '{their_name}' is {other.causality}."
        )
    found = {}
    for (_, position), (variable, index) in zip(ours.elements, theirs.elements, strict=True):
        stated = level.units.get(variable.name) or level.units.get(their_name)
        if mine.unit not in ("", "1") and not (stated or variable.unit):
            warn(
                f"'{their_name}' of {level.fmu or level.model} has no unit, and is taken to be in "
                f"{mine.unit}. State its unit under `units`."
            )
        unit = (stated, None) if stated else (variable.unit, variable.base_unit)
        found[position] = _Match(
            variable, index, *conversion(mine.unit, unit[0], mine.base_unit, unit[1])
        )
    matches.setdefault(mine.name, {}).update(found)
