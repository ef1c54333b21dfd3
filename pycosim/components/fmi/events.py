"""FMUs whose events pycosim handles: Model Exchange, and Co-Simulation with clocks.

A step is cut at each event, so events happen at their own times whatever the master's step is. A
clock travels as a Boolean: an input ticks at the start of each step in which it is true, and any
other clock is true after a step in which it ticked.
"""

import copy
import math
import pickle
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pycosim.components.fmi.clocks import Timer, start_timer
from pycosim.components.fmi.component import Fmu
from pycosim.components.fmi.cosimulation import finish_step, rounding_slack
from pycosim.components.fmi.instance import Progress, references
from pycosim.components.protocol import Context
from pycosim.support.errors import SimulationError
from pycosim.system.declarations import Declaration
from pycosim.system.values import start_value

_MAX_ROUNDS = 1000


@dataclass
class _Timeline:
    """What must be saved beside the FMU's own state."""

    time: float
    announced: float = math.inf
    ended: bool = False
    event_due: bool = False
    timers: list[Timer] = field(default_factory=list)
    #: The last values of inputs, and of clocks and clocked variables, which exist only in events.
    known: dict[str, Any] = field(default_factory=dict)
    #: Changes that wait for an event.
    pending: dict[str, Any] = field(default_factory=dict)


class EventDriven(Fmu):
    #: The function that leaves event mode.
    _resume: str

    @abstractmethod
    def _advance(self, start: float, stop: float) -> Progress:
        """Go on to `stop`, or to an event or the end of the run before it."""

    def _disturbed(self) -> None:
        """Note that an input, an event or a restored state has broken the solution's smoothness."""

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        declarations = self._declarations.values() if self._version == 3 else ()
        self._clocks = [declared for declared in declarations if declared.kind == "Clock"]
        ticking = {c.reference for c in self._clocks if c.schedule or _is_port(c)}
        self._clocked = {
            declared.variable.name: declared
            for declared in declarations
            if declared.kind != "Clock" and ticking.intersection(declared.clocks)
        }
        held = (declared.variable for declared in (*self._clocks, *self._clocked.values()))
        self._held = {variable.name: start_value(variable) for variable in held}
        self._timeline = _Timeline(context.start_time, known={**self._held, **values})
        super().start(context, values)

    def set(self, values: Mapping[str, Any]) -> None:
        timeline, at_once = self._timeline, {}
        for name, value in values.items():
            declared = self._declarations[name]
            variable = declared.variable
            before = timeline.known.get(name, variable.start)
            timeline.known[name] = copy.copy(value)
            if self._initializing:
                if declared.kind != "Clock":
                    at_once[name] = value
            elif name not in self._held and not _same(before, value):
                smooth = variable.variability == "continuous" and variable.family == "real"
                (at_once if smooth else timeline.pending)[name] = timeline.known[name]
        if self._initializing:
            super().set(at_once)
        elif at_once:
            self._set_smooth_inputs(at_once)

    def _set_smooth_inputs(self, values: Mapping[str, Any]) -> None:
        super().set(values)
        self._disturbed()

    def get(self, names: Sequence[str]) -> list[Any]:
        timeline = self._timeline
        if (timeline.pending or timeline.event_due) and not timeline.ended:
            self._handle_event()
        live = [name for name in names if name not in self._held]
        values = dict(zip(live, super().get(live), strict=True))
        return [values[n] if n in values else copy.copy(timeline.known[n]) for n in names]

    def exit_initialization(self) -> None:
        time = self._timeline.time
        timers = [start_timer(self._instance, c, time) for c in self._clocks if c.schedule]
        super().exit_initialization()
        self._timeline.timers = timers
        self._handle_event(entered=True)
        if self._timeline.ended:
            self._context.end_run(time)

    def step(self, t: float, dt: float) -> None:
        timeline, end, slack = self._timeline, t + dt, rounding_slack(t, dt)
        inputs = [clock for clock in self._clocks if clock.variable.causality == "input"]
        timeline.known.update({c.variable.name: False for c in self._clocks if c not in inputs})
        triggered = [clock for clock in inputs if timeline.known[clock.variable.name]]
        if (triggered or timeline.pending or timeline.event_due) and not timeline.ended:
            self._handle_event(triggered)
        stalled = 0
        while timeline.time < end - slack and not timeline.ended:
            # An event that only rounding puts past the end belongs to this step.
            start, due = timeline.time, self._next_event()
            stop = max(due, start) if due <= end + slack else end
            progress = self._advance(start, stop)
            timeline.time, timeline.ended = progress.time, progress.terminated
            if (progress.event or timeline.time >= due - slack) and not timeline.ended:
                self._handle_event()
            stalled = stalled + 1 if timeline.time - start < 1e-7 * dt else 0
            if stalled > _MAX_ROUNDS:
                raise SimulationError(
                    f"its events chatter at t = {start:.12g} s: {_MAX_ROUNDS} came with next to no "
                    "time between them. Give the switch in the model some hysteresis."
                )
        if timeline.ended:
            self._context.end_run(min(timeline.time, end))

    def next_event(self) -> float | None:
        return due if (due := self._next_event()) < math.inf else None

    def _next_event(self) -> float:
        return min([self._timeline.announced, *(t.next_tick for t in self._timeline.timers)])

    def _handle_event(self, triggered: Sequence[Declaration] = (), entered: bool = False) -> None:
        instance, timeline = self._instance, self._timeline
        if not entered:
            instance.call("EnterEventMode")
        changes, timeline.pending, timeline.event_due = timeline.pending, {}, False
        super().set(changes)
        for _ in range(_MAX_ROUNDS):
            due = self._due_timers()
            self._tick([*triggered, *(self._declarations[timer.name] for timer in due)])
            triggered = ()
            update = instance.update_discrete_states()
            if update.terminated:
                timeline.ended = True
                return
            for timer in due:
                timer.tick()
            for timer in timeline.timers:
                timer.update(instance, self._declarations[timer.name], timeline.time, timer in due)
            if not update.again and not self._due_timers():
                break
        else:
            raise SimulationError(
                f"its event at t = {timeline.time:.12g} s did not settle in {_MAX_ROUNDS} rounds."
            )
        # Some FMUs go on announcing an event that is over.
        timeline.announced = update.next_time if update.next_time > timeline.time else math.inf
        instance.call(self._resume)
        self._disturbed()

    def _due_timers(self) -> list[Timer]:
        time = self._timeline.time
        timers = self._timeline.timers
        return [t for t in timers if t.next_tick <= time + rounding_slack(time, t.interval)]

    def _tick(self, clocks: list[Declaration]) -> None:
        """Tick `clocks`, see which outputs tick with them, and move the variables of them all."""
        instance, known = self._instance, self._timeline.known
        if clocks:
            flags = np.ones(len(clocks), bool)
            instance.call("SetClock", references(clocks), len(clocks), flags.ctypes.data)
            instance.set(self._clocked_by(clocks, inputs=True), known)
        if outputs := [clock for clock in self._clocks if clock.variable.causality == "output"]:
            flags = np.zeros(len(outputs), bool)
            instance.call("GetClock", references(outputs), len(outputs), flags.ctypes.data)
            fired = [clock for clock, flag in zip(outputs, flags, strict=True) if flag]
            instance.set(self._clocked_by(fired, inputs=True), known)
            clocks = clocks + fired
        results = self._clocked_by(clocks, inputs=False)
        known.update(zip((d.variable.name for d in results), instance.get(results), strict=True))
        known.update({c.variable.name: True for c in clocks if c.variable.causality != "input"})

    def _clocked_by(self, clocks: Sequence[Declaration], inputs: bool) -> list[Declaration]:
        active = {clock.reference for clock in clocks}
        return [
            declared
            for declared in self._clocked.values()
            if active.intersection(declared.clocks) and _is_given(declared) == inputs
        ]

    def save_state(self) -> None:
        super().save_state()
        self._saved = copy.deepcopy(self._timeline)
        self._disturbed()  # So that the step after saving is the same as one after restoring.

    def restore_state(self) -> None:
        super().restore_state()
        self._timeline = copy.deepcopy(self._saved)
        self._disturbed()

    def serialize_state(self) -> bytes:
        return pickle.dumps((self._timeline, super().serialize_state()))

    def deserialize_state(self, state: bytes) -> None:
        self._timeline, own = pickle.loads(state)
        super().deserialize_state(own)
        self._disturbed()


class ClockedCoSimulation(EventDriven):
    _resume = "EnterStepMode"

    def _instantiate(self) -> None:
        self._instance.event_mode = True
        super()._instantiate()

    def _advance(self, start: float, stop: float) -> Progress:
        if stop - start <= rounding_slack(start, 0.0):
            return Progress(stop)
        status = self._instance.do_step(start, stop - start)
        return finish_step(self._instance, status, start, stop - start)


def _is_port(declared: Declaration) -> bool:
    return declared.variable.causality in ("input", "output")


def _is_given(declared: Declaration) -> bool:
    return declared.variable.causality == "input" or declared.variable.variability == "tunable"


def _same(before: Any, value: Any) -> bool:
    return np.array_equal(before, value) if isinstance(value, np.ndarray) else before == value
