"""FMI 3 clocks that are driven by time, which the importer must tick."""

import ctypes
import math
from dataclasses import dataclass

from fmpy import fmi3

from pycosim.components.fmi.instance import Instance, references
from pycosim.support.errors import SimulationError
from pycosim.system.declarations import Declaration

_PERIODIC = ("constant", "fixed", "tunable")


@dataclass
class Timer:
    """When one clock ticks next. Counting from an origin keeps a periodic clock from drifting."""

    name: str
    variability: str
    asks_instance: bool
    origin: float = math.inf
    interval: float = 0.0
    ticks: int = 0

    @property
    def next_tick(self) -> float:
        return self.origin + self.ticks * self.interval

    def tick(self) -> None:
        if self.variability in _PERIODIC:
            self.ticks += 1
        else:
            self.origin = math.inf

    def update(self, instance: Instance, clock: Declaration, time: float, ticked: bool) -> None:
        """After an event, take up a new interval if the FMU may have one."""
        if self.asks_instance and (ticked or self.variability != "changing"):
            qualifier, interval = _ask_interval(instance, clock)
            if qualifier == fmi3.fmi3IntervalNotYetKnown:
                self.origin = math.inf
            elif self.variability == "tunable":
                if qualifier == fmi3.fmi3IntervalChanged and interval != self.interval:
                    self.origin, self.interval, self.ticks = time, _period(clock, interval), 1
            elif qualifier == fmi3.fmi3IntervalChanged:
                self.origin, self.interval, self.ticks = time, interval, 1
            elif ticked and self.variability == "changing":
                self.origin = time


def start_timer(instance: Instance, clock: Declaration, time: float) -> Timer:
    """Called in initialization mode, which is when a clock's interval and shift are known."""
    assert clock.schedule is not None
    variability, interval, shift = clock.schedule
    name = clock.variable.name
    if variability not in _PERIODIC:
        timer = Timer(name, variability, asks_instance=True)
        timer.update(instance, clock, time, ticked=True)
        return timer
    asks_instance = interval is None and variability == "tunable"
    if interval is None:
        delay = ctypes.c_double()
        instance.call("GetShiftDecimal", references([clock]), 1, ctypes.byref(delay))
        interval, shift = _ask_interval(instance, clock)[1], delay.value
    return Timer(name, variability, asks_instance, time + shift, _period(clock, interval))


def _ask_interval(instance: Instance, clock: Declaration) -> tuple[int, float]:
    interval, qualifier = ctypes.c_double(), ctypes.c_int()
    results = ctypes.byref(interval), ctypes.byref(qualifier)
    instance.call("GetIntervalDecimal", references([clock]), 1, *results)
    return qualifier.value, interval.value


def _period(clock: Declaration, interval: float) -> float:
    if not interval > 0:
        raise SimulationError(f"the clock '{clock.variable.name}' has the interval {interval}.")
    return interval
