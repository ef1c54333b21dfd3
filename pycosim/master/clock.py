"""Time as integer ticks. `Clock` and `Rate` are laid out as in program.h, which shares them."""

import ctypes
import math
import mmap
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

from pycosim.support.errors import InputError

S = TypeVar("S", bound=ctypes.Structure)

NEVER = 2**62
#: `Clock.activity` is a unit's index times this, plus a `Call` or one of the two below.
CALLS_PER_UNIT = 8
IDLE, NAMED_CALL = 0, 4


class Clock(ctypes.Structure):
    """The present instant, and what a supervising process needs to know of it."""

    _fields_ = (
        ("now", ctypes.c_int64),
        ("stop", ctypes.c_int64),
        ("stop_time", ctypes.c_double),
        ("ticks_per_second", ctypes.c_double),
        ("pause", ctypes.c_int32),  # set from anywhere to get control back after this instant
        ("activity", ctypes.c_int32),
        ("named_calls", ctypes.c_int64),
        ("call_name", ctypes.c_char * 64),
    )

    def seconds(self, tick: int) -> float:
        time: float = self.stop_time if tick == self.stop else tick / self.ticks_per_second
        return time

    def tick(self, seconds: float) -> int:
        """The nearest tick. Times too far off to count become ±NEVER."""
        if seconds == self.stop_time:
            return int(self.stop)
        if not abs(seconds) * self.ticks_per_second < NEVER:
            return NEVER if seconds > 0 else -NEVER
        return round(Fraction(repr(float(seconds))) * int(self.ticks_per_second))


class Rate(ctypes.Structure):
    """The components that step together: from `begun` (`t`) to `due` (`end_time`), by `dt`."""

    _fields_ = (
        ("period", ctypes.c_int64),
        ("begun", ctypes.c_int64),
        ("due", ctypes.c_int64),
        ("t", ctypes.c_double),
        ("dt", ctypes.c_double),
        ("end_time", ctypes.c_double),
        ("active", ctypes.c_int64),
    )


#: The rate of operations that run at every instant.
ALWAYS = Rate(active=True)


def shared(kind: type[S]) -> S:
    """A structure in memory that a forked process shares with its parent."""
    return kind.from_buffer(mmap.mmap(-1, ctypes.sizeof(kind)))


def new_clock(start_time: float, stop_time: float, steps: Iterable[float]) -> Clock:
    """A clock on whose ticks every step falls exactly, 1/60 included, if any such clock exists."""
    steps = set(steps)
    span = max(abs(start_time), abs(stop_time), *steps)
    finest = max(10**9, 10 ** math.ceil(6 - math.log10(min(steps))))
    limit = min(2**53 / span, 2**53)
    per_second = math.lcm(*(_as_fraction(time).denominator for time in (*steps, start_time)))
    if per_second > limit:
        per_second = 1
    while per_second < finest and per_second * 10 <= limit:
        per_second *= 10
    clock = shared(Clock)
    clock.ticks_per_second, clock.stop_time = per_second, math.nan
    for step in steps:
        if abs(clock.tick(step) / per_second - step) > 1e-6 * step or span > 2**53:
            raise InputError(f"a step of {step} s is too short for times as large as {span} s.")
    clock.now, clock.stop = clock.tick(start_time), clock.tick(stop_time)
    clock.stop_time = stop_time
    return clock


def _as_fraction(seconds: float) -> Fraction:
    simple = Fraction(seconds).limit_denominator(10**6)
    close = math.isclose(simple, seconds, rel_tol=1e-15)
    return simple if close else Fraction(repr(float(seconds)))


def begin_instant(clock: Clock, rates: Sequence[Rate]) -> None:
    """Start a step of each rate that is due."""
    for rate in rates:
        rate.active = rate.due == clock.now
        if rate.active:
            rate.begun, rate.t = clock.now, rate.end_time
            aim(clock, rate, min(clock.now + rate.period, clock.stop))


def aim(clock: Clock, rate: Rate, due: int) -> None:
    """Make the step that `rate` has begun end at the tick `due`."""
    rate.due, rate.end_time = due, clock.seconds(due)
    rate.dt = (due - rate.begun) / clock.ticks_per_second
    # Some FMUs fail if rounding takes them past the stop time.
    if due == clock.stop and rate.t + rate.dt > clock.stop_time:
        rate.dt = clock.stop_time - rate.t
