"""The master: takes a plan's components through their life cycle, and through time."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pycosim.components.protocol import Context
from pycosim.master.activity import culprit, enter, leave
from pycosim.master.algorithms import Algorithm
from pycosim.master.clock import aim
from pycosim.master.executors import Executor, choose_executor
from pycosim.master.extrapolation import extrapolated_links
from pycosim.master.operations import Unit
from pycosim.master.plan import Plan
from pycosim.master.propagation import Propagator
from pycosim.master.recording import Event
from pycosim.support.errors import InputError, SimulationError

_PAUSE_SECONDS = 0.05


class Master:
    """Call `start`, then `advance` until `done`, then `finish`; and `close` whatever happens.

    Rows wait in the plan's streams. `collect` is called when one is full, and must empty it; it is
    also called several times a second. Events go to `emit` at once.
    """

    def __init__(
        self,
        plan: Plan,
        algorithm: Algorithm,
        scratch: Path,
        emit: Callable[[Event], None],
        collect: Callable[[], None],
        profile: bool = False,
    ) -> None:
        self.plan, self.algorithm, self.clock = plan, algorithm, plan.clock
        self.executor: Executor = choose_executor()(plan, profile)
        self.propagator = Propagator(self.executor, {})
        self.stepping_seconds = 0.0
        self.overruns = 0
        self._scratch, self._collect, plan.journal.emit = scratch, collect, emit
        self._started: list[Unit] = []
        self._interpolating = {link.target.component for link in extrapolated_links(plan)}
        self._ended = False
        self._closing = threading.Event()
        self._wall_origin: float | None = None
        litter = any(unit.component.litters for unit in plan.units.values())
        self._home = Path.cwd() if litter else None

    @property
    def time(self) -> float:
        return self.clock.seconds(self.clock.now)

    @property
    def done(self) -> bool:
        return self._ended or self.clock.now >= self.clock.stop

    def start(self, resume: Callable[["Master"], None] | None = None) -> None:
        """Initialize the components, let `resume` take them to a checkpoint, and record a row."""
        plan = self.plan
        for unit in plan.units.values():
            self._started.append(unit)
            with self.calling(unit):
                unit.component.start(self._context(unit), plan.wiring.start_values[unit.name])
        with self._naming_failures(), self._working_in_scratch():
            self.propagator.initialize()
            sent = plan.memory.cells.copy()
            for unit in plan.units.values():
                with self.calling(unit):
                    unit.component.exit_initialization()
                    ports = list(unit.inputs.values()), list(unit.outputs.values())
                    unit.binding = unit.component.bind(plan.memory, *ports)
            self.propagator.read_outputs(plan.units.values())
            # An event at the start time may have changed an output.
            sources = [plan.source_cell(link.source) for link in plan.wiring.links]
            if not np.array_equal(sent[sources], plan.memory.cells[sources], equal_nan=True):
                self.propagator.sweep(plan.dependencies.groups)
                self.propagator.read_outputs(plan.units.values())
            self.algorithm.start(self.executor)
            if resume:
                resume(self)
        self.executor.record()
        threading.Thread(target=self._keep_pausing, daemon=True).start()

    def advance(self, until: int) -> None:
        """Step to the first instant at or after the tick `until`."""
        until = min(until, self.clock.stop)
        pace = self.plan.experiment.real_time
        while self.clock.now < until and not self._ended:
            self._collect()
            self.clock.pause = False
            began = time.perf_counter()
            if self._wall_origin is None and pace:
                self._wall_origin = began - self.time / pace
            with self._naming_failures(), self._working_in_scratch():
                self.algorithm.advance(self.clock.now + 1 if pace else until)
            self.stepping_seconds += time.perf_counter() - began
            if pace:
                self._wait_for_wall_clock(pace)

    def _wait_for_wall_clock(self, pace: float) -> None:
        assert self._wall_origin is not None
        deadline = self._wall_origin + self.time / pace
        self.overruns += time.perf_counter() > deadline
        while (remaining := deadline - time.perf_counter()) > 0:
            time.sleep(min(remaining, _PAUSE_SECONDS))
            self._collect()

    def finish(self) -> None:
        for unit in self._started:
            with self.calling(unit):
                unit.component.terminate()

    def close(self) -> None:
        self._closing.set()
        self.executor.close()
        while self._started:
            with self.calling(unit := self._started.pop()):
                unit.component.close()

    def _context(self, unit: Unit) -> Context:
        clock, experiment = self.clock, self.plan.experiment

        def log(kind: str, message: str) -> None:
            # A sampled block's line belongs to the row that shows what it has just computed.
            sampled = unit.component.interface.timing == "sampled"
            time = unit.rate.end_time if sampled else self.time
            self.plan.journal.add(Event(time, unit.name, kind, message))

        step = unit.rate.period / clock.ticks_per_second
        return Context(
            *(experiment.start_time, clock.stop_time, step, experiment.seed),
            *(self._scratch, log, partial(enter, clock, unit), partial(self._end_run, unit)),
            interpolating=unit.name in self._interpolating,
            timeout=experiment.timeout,
            home=self._home,
        )

    def _end_run(self, unit: Unit, at: float) -> None:
        """The others finish their step. A component on its own can stop just where it asked to."""
        self._ended = self.clock.pause = True
        self.plan.journal.add(Event(at, unit.name, "end", "ended the run"))
        rate = unit.rate
        if len(self.plan.units) == 1 and rate.begun < self.clock.tick(at) < rate.due:
            aim(self.clock, rate, self.clock.tick(at))

    def _keep_pausing(self) -> None:
        """Makes the compiled loop return now and then, so that Ctrl-C and the writer get a turn."""
        while not self._closing.wait(_PAUSE_SECONDS):
            self.clock.pause = True

    @contextlib.contextmanager
    def calling(self, unit: Unit) -> Iterator[None]:
        """Surrounds calls into a component that are not part of a step."""
        with self._naming_failures(), self._working_in_scratch():
            enter(self.clock, unit)
            yield

    def _working_in_scratch(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.chdir(self._scratch) if self._home else contextlib.nullcontext()

    @contextlib.contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except (SimulationError, InputError) as error:
            if (blamed := culprit(self.plan)) is None:
                raise
            if isinstance(error, InputError):
                raise InputError(*(f"{blamed[0]}: {each}" for each in error.problems)) from error
            raise SimulationError(f"{blamed[0]} failed at t = {self.time} s: {error}") from error
        finally:
            leave(self.clock)
