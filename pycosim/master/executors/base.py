"""What the two executors have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from pycosim.components.protocol import Call
from pycosim.master.clock import CALLS_PER_UNIT, begin_instant
from pycosim.master.operations import Operation, Together, Unit
from pycosim.master.plan import Plan
from pycosim.support.errors import SimulationError


class Program(Protocol):
    """Operations made ready to run."""

    def once(self) -> None:
        """Run them at the present instant."""

    def loop(self, until: int) -> None:
        """Begin an instant, run them, end it, and again.

        Returns at the first instant at or after the tick `until`, or earlier if a stream is full or
        the clock says pause.
        """


class Executor(ABC):
    """Runs operations of a plan whose units have been bound."""

    def __init__(self, plan: Plan, profile: bool = False) -> None:
        self.plan, self.profile = plan, profile
        self._closers: list[Callable[[], object]] = []

    @abstractmethod
    def compile(self, operations: Sequence[Operation]) -> Program: ...

    def begin_instant(self) -> None:
        begin_instant(self.plan.clock, self.plan.rates)

    def end_instant(self) -> None:
        """Move to the next instant, and record the rates whose steps end there."""
        self.plan.clock.now = min(rate.due for rate in self.plan.rates)
        self.record()

    def record(self) -> None:
        for stream in self.plan.streams:
            if stream.rate.due == self.plan.clock.now:
                stream.put(self.plan.memory.cells)

    def refuse_nan(self, unit: Unit) -> None:
        cells = self.plan.memory.cells
        for name, port in unit.outputs.items():
            if port.offset < unit.checked_cells.stop and np.isnan(cells[port.cells]).any():
                raise SimulationError(
                    f"its output '{name}' is NaN. If that is intended, set allow_nan = true."
                )

    def advance_of(self, unit: Unit) -> Callable[[float, float], None]:
        """The Python call that sets, steps and gets a unit."""
        binding, step = unit.binding, unit.component.step
        if not self.profile:
            return binding.advance
        seconds, now = unit.seconds.data, time.perf_counter

        def timed(t: float, dt: float) -> None:
            binding.write_inputs()
            began = now()
            step(t, dt)
            seconds[0] += now() - began  # type: ignore[call-overload]
            binding.read_outputs()

        return timed

    def side_by_side(self, together: Together) -> Callable[[float, float], None]:
        """Step FMUs in threads. Other units hold the interpreter's lock, so they go in turn."""
        from concurrent.futures import ThreadPoolExecutor, wait

        fmus = [(u, self.compile([u])) for u in together.units if u.binding.native]
        others = self.compile([u for u in together.units if not u.binding.native])
        helpers = max(1, min(self.plan.experiment.threads, len(fmus)) - 1)
        pool = ThreadPoolExecutor(helpers)
        self._closers.append(pool.shutdown)

        def step_all(t: float, dt: float) -> None:
            pending = iter(fmus)
            failures: list[tuple[int, SimulationError]] = []

            def work() -> None:
                for unit, program in pending:
                    try:
                        program.once()
                    except SimulationError as error:
                        failures.append((unit.index, error))

            futures = [pool.submit(work) for _ in range(helpers)]
            work()
            for future in wait(futures).done:
                future.result()
            if failures:
                index, error = min(failures, key=lambda failure: failure[0])
                self.plan.clock.activity = index * CALLS_PER_UNIT + Call.STEP
                raise error
            others.once()

        return step_all

    def close(self) -> None:
        while self._closers:
            self._closers.pop()()
