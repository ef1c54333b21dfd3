"""Flattening: each path through systems and dictionaries becomes one connection, or one value."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pycosim.support.errors import InputError, Problems
from pycosim.system.names import element_name
from pycosim.system.spec import Connection
from pycosim.system.ssp.bindings import Value
from pycosim.system.ssp.links import End, Link
from pycosim.system.ssp.notes import Notes
from pycosim.system.ssp.quantities import Transformation, Unit, chain, item_value
from pycosim.system.ssp.terminals import Terminal, unit_of
from pycosim.system.system import System
from pycosim.system.units import Conversion
from pycosim.system.values import coerce
from pycosim.system.variables import pick


class _Route(NamedTuple):
    """The links from where a value arises to a component, in that order."""

    origin: End
    links: tuple[Link, ...]
    target: End


class Flattening:
    """Fills in the connections and parameters of `system`, whose components are there."""

    def __init__(
        self, system: System, links: Sequence[Link], values: Mapping[Terminal, Value], notes: Notes
    ) -> None:
        self._system, self._values, self._notes = system, values, notes
        self._incoming: dict[Terminal, list[Link]] = {}
        for link in links:
            self._incoming.setdefault(link.target.terminal, []).append(link)
        self._unused = {terminal: None for terminal in values if not terminal.declaration}

    def apply(self, problems: Problems) -> None:
        for terminal, value in self._values.items():
            if terminal.declaration:
                self._set(End(terminal), value, [(terminal, value.transformation)])
        for terminal in self._incoming:
            if terminal.declaration:
                with problems.about(f"the connection to '{terminal}'"):
                    for route in self._routes(terminal):
                        self._follow(route)
        for terminal in self._unused:
            self._notes.add("values not applied, as their connector sets nothing", str(terminal))

    def _routes(self, terminal: Terminal) -> Iterator[_Route]:
        """Trace back from a terminal. The elements of an array may come different ways."""
        pending = [_Route(End(terminal), (), End(terminal))]
        while pending:
            route = pending.pop()
            (here, index), extended = route.origin, []
            if not (route.links and here.declaration):
                for link in self._incoming.get(here, ()):
                    fed = link.target.indices
                    if fed[: len(index)] == index[: len(fed)]:
                        if link in route.links:
                            raise InputError(f"it goes in a circle through '{here}'.")
                        origin = End(link.source.terminal, link.source.indices + index[len(fed) :])
                        target = End(terminal, route.target.indices + fed[len(index) :])
                        extended.append(_Route(origin, (link, *route.links), target))
            if len({each.target for each in extended}) < len(extended):
                raise InputError(f"more than one connection feeds '{here}'. Keep one.")
            pending += reversed(extended)
            if not extended:
                yield route

    def _follow(self, route: _Route) -> None:
        origin, target = route.origin.terminal, route.target.terminal
        hops = [(link.target.terminal, link.transformation) for link in route.links]
        assert target.declaration
        given, taken = (
            origin.declaration and origin.declaration.variable,
            target.declaration.variable,
        )
        if given is None:
            self._pass_bound_value(route, hops)
        elif given.variability == "constant" and given.start is not None:
            value = Value(str(origin), np.array(given.start, dtype=object).squeeze(), origin.unit)
            self._set(route.target, value, hops, route.origin.indices)
        elif taken.causality == "input" or taken.variability == "tunable":
            self._system.connections[_name(route.target)] = self._connection(route, hops)
        else:
            raise InputError(
                f"a parameter cannot follow '{origin}', which is only known once the run has "
                "begun. Bind a value to it instead."
            )

    def _pass_bound_value(self, route: _Route, hops: list[tuple[Terminal, Transformation]]) -> None:
        """Nothing computes this signal, so the outermost connector with a value supplies it."""
        for position, link in enumerate(route.links):
            connector = link.source.terminal
            if (value := self._values.get(connector)) is not None:
                self._unused.pop(connector, None)
                way = [(connector, value.transformation), *hops[position:]]
                self._set(route.target, value, way, route.origin.indices)
                return

    def _set(
        self,
        target: End,
        value: Value,
        hops: Sequence[tuple[Terminal, Transformation]],
        index: tuple[int, ...] = (),
    ) -> None:
        terminal = target.terminal
        assert terminal.declaration
        variable = terminal.declaration.variable
        try:
            if not variable.settable:
                raise InputError("the model computes it")
            data = pick(value.data, index, value.name) if value.data.shape else value.data
            items = data.ravel().tolist()
            if variable.family != "real":
                items = [_look_up(item, {}, hops) for item in items]
            elif not all(isinstance(item, int | float) for item in items):
                raise InputError("it is a number, and the value is text")
            elif (scale := self._scale(value.unit, hops)) != Conversion():
                items = [scale.gain * item + scale.offset for item in items]
            for item in items:
                coerce(item, variable)
        except (InputError, OverflowError) as error:
            self._notes.add("values not applied", f"{terminal} ({str(error).rstrip('.')})")
        else:
            shaped = np.array(items, dtype=object).reshape(data.shape).tolist()
            parameters = self._system.components[terminal.owner].parameters
            parameters[element_name(terminal.name, target.indices)] = shaped

    def _connection(self, route: _Route, hops: list[tuple[Terminal, Transformation]]) -> Connection:
        origin, target = route.origin.terminal, route.target.terminal
        assert origin.declaration and target.declaration
        source = _name(route.origin)
        if target.declaration.variable.family != "real":
            if any(transformation.linear != Conversion() for _, transformation in hops):
                raise InputError("a linear transformation needs real numbers. Use a mapping.")
            return Connection(source=source, map=_lookup_table(origin, hops))
        scale = self._scale(origin.unit, hops)
        # Where the FMUs' own units explain the conversion, leave it to them: it reads better.
        stated = Conversion()
        for _, transformation in hops:
            stated = chain(stated, transformation.linear)
        if all(transformation.convert for _, transformation in hops):
            with suppress(InputError):
                natural = chain(unit_of(origin.declaration).to(unit_of(target.declaration)), stated)
                if np.allclose(natural, scale, rtol=1e-14, atol=0):
                    return Connection(source=source, gain=stated.gain, offset=stated.offset)
        return Connection(source=source, gain=scale.gain, offset=scale.offset, convert=False)

    def _scale(self, unit: Unit, hops: Sequence[tuple[Terminal, Transformation]]) -> Conversion:
        """All conversions and linear transformations in one. No unit means the one before."""
        scale = Conversion()
        for terminal, transformation in hops:
            if transformation.convert:
                gain, offset = self._convert(unit, terminal)
                is_difference = terminal.declaration and terminal.declaration.relative
                scale = chain(scale, Conversion(gain, 0.0 if is_difference else offset))
            scale = chain(scale, transformation.linear)
            if terminal.unit.name or not transformation.convert:
                unit = terminal.unit
        return scale

    def _convert(self, unit: Unit, terminal: Terminal) -> Conversion:
        try:
            return unit.to(terminal.unit)
        except InputError as error:
            if unit.known and terminal.unit.known:
                raise InputError(
                    f'{error}. Correct a unit, or set suppressUnitConversion="true".'
                ) from None
        change = f"'{unit.name}' to '{terminal.unit.name}' at {terminal}"
        self._notes.add("units not converted, as one of them is not defined", change)
        return Conversion()


def _name(end: End) -> str:
    return element_name(str(end.terminal), end.indices)


def _look_up(
    item: Any, items: Mapping[str, int], hops: Sequence[tuple[Terminal, Transformation]]
) -> Any:
    """Take a value of the enumeration `items`, or any other discrete value, through mappings."""
    for terminal, (_, _, lookup) in hops:
        if lookup and isinstance(next(iter(lookup)), str):
            name = next((name for name, number in items.items() if number == item), item)
            item = lookup.get(name, item)
        elif lookup:
            number = item_value(item, items or terminal.items)
            item = lookup.get(number, number)
        items = terminal.items or items
    declaration = hops[-1][0].declaration
    is_integer = declaration and declaration.variable.family == "integer"
    return item_value(item, items) if is_integer else item


def _lookup_table(
    origin: Terminal, hops: Sequence[tuple[Terminal, Transformation]]
) -> list[tuple[int | bool, int | bool]]:
    keys = [key for _, transformation in hops for key in transformation.lookup]
    sources = [key for key in keys if not isinstance(key, str)]
    if len(sources) < len(keys):
        sources += origin.items.values()
    pairs = {source: _look_up(source, origin.items, hops) for source in sources}
    return [(source, target) for source, target in pairs.items() if source != target]
