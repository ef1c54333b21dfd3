"""Compiling a system, once, into flat lists of operations over one value buffer."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from pycosim.components.memory import Memory, ObjectTable, Port, to_cells
from pycosim.components.protocol import Component
from pycosim.master.clock import Clock, Rate
from pycosim.master.dependencies import Dependencies, Node
from pycosim.master.faults import lower_fault
from pycosim.master.operations import (
    Convert,
    Copy,
    Disturb,
    Invoke,
    Operation,
    Together,
    Unit,
    merged,
)
from pycosim.master.recording import Journal, Signal, Stream, ring_capacity
from pycosim.master.schedule import Schedule
from pycosim.system.faults import ScalarFault
from pycosim.system.values import start_value
from pycosim.system.variables import Variable
from pycosim.system.wiring import Element, Link


@dataclass
class Feed:
    """How one input gets its value.

    `held` runs at the start of an instant; `fresh` and then `faults` run just before the step.
    `direct` fetches every element from its source as that stands now, whatever the schedule.
    """

    links: list[Link] = field(default_factory=list)
    held: list[Operation] = field(default_factory=list)
    fresh: list[Operation] = field(default_factory=list)
    direct: list[Operation] = field(default_factory=list)
    faults: list[Operation] = field(default_factory=list)
    #: Where a faulted input keeps the sound value of its unconnected elements.
    nominal: Port | None = None


class Plan:
    """The layout of the buffer, and the operations on it. Making one runs no component.

    `periods` gives each component's step in ticks. Those of period None share `variable_rate`,
    whose period the algorithm chooses as it goes, starting from `default_period`.
    """

    def __init__(
        self,
        dependencies: Dependencies,
        components: Mapping[str, Component],
        faults: Sequence[ScalarFault],
        schedule: Schedule,
        clock: Clock,
        periods: Mapping[str, int | None],
        default_period: int,
    ) -> None:
        self.dependencies, self.wiring = dependencies, dependencies.wiring
        self.faults, self.schedule, self.clock = faults, schedule, clock
        self.experiment = self.wiring.system.experiment
        self.extrapolation = 0
        self.table, self.journal = ObjectTable(), Journal()
        #: The buffer's contents by name, which is how a checkpoint finds them in another plan.
        self.regions: dict[str, slice] = {}
        self.opaque_regions: set[str] = set()
        self._cells: list[float] = []

        start = self.experiment.start_time
        rates = {
            period: Rate(period or default_period, clock.now, clock.now, start, 0.0, start, True)
            for period in dict.fromkeys(periods.values())
        }
        self.rates = list(rates.values())
        self.variable_rate = rates.get(None)
        self.units = {
            name: Unit(index, component, rates[periods[name]])
            for index, (name, component) in enumerate(components.items())
        }
        self.feeds: dict[Node, Feed] = defaultdict(Feed)
        #: Each output as others see it, and the faults that lead there from the component's own.
        self.visible: dict[Node, Port] = {}
        self.output_faults: dict[Node, list[Operation]] = {}
        #: A faulted output as fresh links see it: with the faults that are on as its step starts.
        self._within_step: dict[Node, Port] = {}
        self.latches: list[Operation] = []

        self._place_variables()
        self._add_faults(default_period)
        self._gate_fresh_outputs()
        self._add_links()
        self.streams = self._make_streams()
        self.memory = Memory(self._cells, self.table)

    def allocate(self, name: str, values: Iterable[float], opaque: bool = False) -> int:
        """Add cells to the buffer. They are `opaque` if they may hold codes of the object table."""
        if opaque:
            self.opaque_regions.add(name)
        offset = len(self._cells)
        self._cells.extend(values)
        self.regions[name] = slice(offset, len(self._cells))
        return offset

    def _port(self, role: str, component: str, variable: Variable) -> Port:
        given = self.wiring.start_values[component]
        value = given[variable.name] if variable.name in given else start_value(variable)
        cells = to_cells(value, variable, self.table).tolist()
        return Port(
            variable, self.allocate(f"{role} {component}.{variable.name}", cells, variable.opaque)
        )

    def _place_variables(self) -> None:
        """Give cells to what is connected, faulted or recorded, grouped for few FMI calls."""
        written = {name: dict[str, Variable]() for name in self.units}
        read = {name: dict(self.wiring.recorded[name]) for name in self.units}
        for name, unit in self.units.items():
            if unit.rate is self.variable_rate and unit.component.interface.timing == "sampled":
                # It has no error control of its own, so the algorithm watches all that it does.
                read[name] |= {v.name: v for v in unit.component.interface.with_causality("output")}
        ends = (end for link in self.wiring.links for end in (link.source, link.target))
        for element in (*ends, *(fault.element for fault in self.faults)):
            variable = self.wiring.variable(element)
            side = read if variable.causality in ("output", "local") else written
            side[element.component][variable.name] = variable

        def order(variable: Variable) -> tuple[bool, bool, str, str]:
            must_be_number = variable.causality == "output" and variable.family == "real"
            return not must_be_number, variable.type != "float64", variable.type, variable.name

        for name, unit in self.units.items():
            for variable in sorted(written[name].values(), key=order):
                unit.inputs[variable.name] = self._port("input", name, variable)
            for variable in sorted(read[name].values(), key=order):
                port = unit.outputs[variable.name] = self._port("output", name, variable)
                self.visible[name, variable.name] = port
                if not order(variable)[0] and not self.wiring.system.components[name].allow_nan:
                    unit.checked += variable.size

    def _add_faults(self, default_period: int) -> None:
        for fault in self.faults:
            component, name = node = fault.element.owner
            unit, variable = self.units[component], self.wiring.variable(fault.element)
            is_output = variable.causality == "output"
            if not is_output:
                port, operations = unit.inputs[name], self.feeds[node].faults
            else:
                if node not in self.output_faults:
                    self.visible[node] = self._port("faulted", component, variable)
                    ports = unit.outputs[name], self.visible[node]
                    self.output_faults[node] = [_copy(unit.rate, *ports, range(variable.size))]
                port, operations = self.visible[node], self.output_faults[node]
            cell = port.offset + fault.element.position
            spacing = unit.rate.period
            if unit.rate is self.variable_rate:
                spacing = max(1, default_period // 16)
            allocate = partial(self.allocate, opaque=variable.opaque)
            operations.append(
                lower_fault(
                    fault, cell, is_output, unit.rate, spacing, self.clock, self.table, allocate
                )
            )

    def _gate_fresh_outputs(self) -> None:
        """A fresh value belongs to the step's end. A fault that starts there must not act yet."""
        linked = {link.source.owner for link in self.wiring.links}
        for node in filter(linked.__contains__, self.output_faults):
            unit, shown = self.units[node[0]], self.visible[node]
            port = self._within_step[node] = self._port("passed", node[0], shown.variable)
            gated = [
                each._replace(cell=each.cell - shown.offset + port.offset, gated_at_start=True)
                for each in self.output_faults[node]
                if isinstance(each, Disturb)
            ]
            # First, as the two share what a fault remembers, and the later one has the last word.
            copy = _copy(unit.rate, unit.outputs[node[1]], port, range(port.variable.size))
            self.output_faults[node][:0] = [copy, *gated]

    def _add_links(self) -> None:
        for link in self.wiring.links:
            feed = self.feeds[link.target.owner]
            source_rate = self.units[link.source.component].rate
            source = self.source_cell(link.source)
            feed.links.append(link)
            feed.direct.append(self._transfer(link, source))
            if link in self.schedule.fresh:
                feed.fresh.append(self._transfer(link, self.fresh_cell(link.source)))
                continue
            if source_rate is not self.units[link.target.component].rate:
                # The source's cell runs ahead to the end of its step. Keep the earlier value.
                latch = self.allocate(
                    "latch {}.{}#{}".format(*link.target),
                    [0.0],
                    self.wiring.variable(link.source).opaque,
                )
                self.latches.append(Copy(source_rate, [source], [latch]))
                source = latch
            feed.held.append(self._transfer(link, source))
        for (component, name), feed in self.feeds.items():
            unit = self.units[component]
            port = unit.inputs[name]
            connected = {link.target.position for link in feed.links}
            loose = [i for i in range(port.variable.size) if i not in connected]
            if feed.faults and loose:
                feed.nominal = self._port("nominal", component, port.variable)
                for operations in (feed.fresh, feed.direct):
                    operations.append(_copy(unit.rate, feed.nominal, port, loose))

    def source_cell(self, output: Element) -> int:
        return self.visible[output.owner].offset + output.position

    def fresh_cell(self, output: Element) -> int:
        port = self._within_step.get(output.owner, self.visible[output.owner])
        return port.offset + output.position

    def own_cell(self, output: Element) -> int:
        """Where an output lies before any fault."""
        return self.units[output.component].outputs[output.variable].offset + output.position

    def target_cell(self, input: Element) -> int:
        return self.units[input.component].inputs[input.variable].offset + input.position

    def _transfer(self, link: Link, source: int) -> Operation:
        rate, target = self.units[link.target.component].rate, self.target_cell(link.target)
        if link.mapping:
            return Invoke(rate, self._look_up(dict(link.mapping), source, target))
        if (link.gain, link.offset) != (1.0, 0.0):
            return Convert(rate, source, target, link.gain, link.offset)
        return Copy(rate, [source], [target])

    def _look_up(
        self, mapping: Mapping[float, float], source: int, target: int
    ) -> Callable[[float, float], None]:
        def look_up(t: float, dt: float) -> None:
            cells = self.memory.cells
            cells[target] = mapping.get(cells[source], cells[source])

        return look_up

    def _make_streams(self) -> list[Stream]:
        recorded = self.wiring.recorded
        columns = sum(v.size for variables in recorded.values() for v in variables.values())
        streams = []
        for rate in self.rates:
            signals, sources = [], list[int]()
            for name in (name for name, unit in self.units.items() if unit.rate is rate):
                for variable in recorded[name].values():
                    signals.append(Signal(name, variable, len(sources) + 1))
                    offset = self.visible[name, variable.name].offset
                    sources += range(offset, offset + variable.size)
            rows = (self.clock.stop - self.clock.now) // rate.period + 2
            if signals:
                capacity = ring_capacity(columns, max(rows, 1024 * (rate is self.variable_rate)))
                streams.append(Stream(rate, signals, sources, capacity))
        return streams

    def opening(self) -> list[Operation]:
        """What starts an instant: every held link takes its value, before anything steps."""
        held = (operation for feed in self.feeds.values() for operation in feed.held)
        return [*merged(self.latches), *merged(list(held))]

    def fetch(self, names: Iterable[str]) -> list[Operation]:
        """Bring these components' fresh links up to date."""
        return merged([op for node in self._input_nodes(names) for op in self.feeds[node].fresh])

    def step(self, names: Sequence[str]) -> list[Operation]:
        """Step these independent components, with the faults on either side."""
        units = [self.units[name] for name in names]
        before: list[Operation] = [op for unit in units for op in unit.preparation]
        before += [op for node in self._input_nodes(names) for op in self.feeds[node].faults]
        outputs = ((unit.name, name) for unit in units for name in unit.outputs)
        after = [op for node in outputs for op in self.output_faults.get(node, ())]
        side_by_side = self.experiment.threads > 1 and len(units) > 1
        return [*before, *([Together(units)] if side_by_side else units), *after]

    def stages(self, stages: Iterable[Sequence[str]]) -> list[Operation]:
        return [op for names in stages for op in (*self.fetch(names), *self.step(names))]

    def _input_nodes(self, names: Iterable[str]) -> list[Node]:
        return [(name, variable) for name in names for variable in self.units[name].inputs]


def _copy(rate: Rate, source: Port, target: Port, positions: Sequence[int]) -> Copy:
    return Copy(
        rate, [source.offset + i for i in positions], [target.offset + i for i in positions]
    )
