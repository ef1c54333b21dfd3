"""What faults do to a cell. faults.h does the same arithmetic in the same order.

Applying a fault twice at one tick equals applying it once to the later value, so algorithms may
iterate. Noise is a function of the tick, so it needs no state and survives rollback.
"""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from pycosim.components.memory import ObjectTable
from pycosim.master.clock import NEVER, Clock, Rate
from pycosim.master.operations import Disturb, Effect
from pycosim.support.errors import InputError
from pycosim.system.faults import ScalarFault

MAX_DELAY_SAMPLES = 10_000_000
_MASK = 2**64 - 1
_EFFECTS = {
    "bias": Effect.BIAS, "ramp": Effect.RAMP, "gain": Effect.GAIN, "stuck": Effect.REPLACE,
    "dropout": Effect.REPLACE, "noise": Effect.NOISE, "delay": Effect.DELAY, "sine": Effect.SINE,
    "add": Effect.PROFILE_ADD, "multiply": Effect.PROFILE_MULTIPLY,
    "replace": Effect.PROFILE_REPLACE,
}  # fmt: skip


def lower_fault(
    fault: ScalarFault,
    cell: int,
    at_end: bool,
    rate: Rate,
    spacing: int,
    clock: Clock,
    table: ObjectTable,
    allocate: Callable[[str, list[float]], int],
) -> Disturb:
    """The operation for a fault. A delay keeps samples at least `spacing` ticks apart."""
    spec = fault.spec
    effect = _EFFECTS[spec.mode or "add" if spec.kind == "table" else spec.kind]
    start = clock.now if spec.start is None else clock.tick(spec.start)
    end = NEVER if spec.end is None else clock.tick(spec.end)
    details: dict[str, Any] = {}
    if fault.profile is not None:
        details = fault.profile._asdict()
    elif fault.value is None:
        effect = Effect.FREEZE
        details = {"state": allocate(f"fault {fault.identity} {start}", [math.inf, 0.0])}
    elif effect is Effect.DELAY:
        delay = clock.tick(fault.value)
        capacity = delay // spacing + 3
        if capacity > MAX_DELAY_SAMPLES:
            raise InputError(
                f"the delay on '{spec.target}' is over {MAX_DELAY_SAMPLES} steps long."
            )
        state = allocate(f"fault {fault.identity} {delay}", [0.0] * (2 + 2 * capacity))
        details = {"delay": delay, "spacing": spacing, "capacity": capacity, "state": state}
    else:
        is_real = isinstance(fault.value, float)
        details = {
            "value": fault.value if is_real else table.encode(fault.value),
            "probability": 1.0 if spec.probability is None else spec.probability,
            "frequency": 0.0 if spec.period is None else 2 * math.pi / spec.period,
            "noise_key": int.from_bytes(hashlib.sha256(fault.identity.encode()).digest()[:8]),
        }
    return Disturb(rate, effect, cell, at_end, start, end, **details)


def disturb(fault: Disturb, cells: Any, clock: Clock, seed: int) -> None:
    tick = fault.rate.due if fault.at_end else fault.rate.begun
    x = cells[fault.cell]
    if fault.effect is Effect.DELAY:
        delayed = _delayed(fault, cells, float(tick), x)  # It listens before it acts.
    if not fault.start <= (fault.rate.begun if fault.gated_at_start else tick) < fault.end:
        return
    elapsed = (tick - fault.start) / clock.ticks_per_second
    key = fault.noise_key ^ _mix(seed)
    match fault.effect:
        case Effect.BIAS:
            x = x + fault.value
        case Effect.RAMP:
            x = x + fault.value * elapsed
        case Effect.GAIN:
            x = x * fault.value
        case Effect.FREEZE:
            if float(tick) <= cells[fault.state]:
                cells[fault.state], cells[fault.state + 1] = float(tick), x
            x = cells[fault.state + 1]
        case Effect.REPLACE:
            if _uniform(key, tick, 0) <= fault.probability:
                x = fault.value
        case Effect.NOISE:  # Box and Muller (1958)
            radius = math.sqrt(-2.0 * math.log(_uniform(key, tick, 0)))
            x = x + fault.value * (radius * math.cos(2 * math.pi * _uniform(key, tick, 1)))
        case Effect.DELAY:
            x = delayed
        case Effect.SINE:
            x = x + fault.value * math.sin(fault.frequency * elapsed)
        case Effect.PROFILE_ADD:
            x = x + _profile(fault, elapsed)
        case Effect.PROFILE_MULTIPLY:
            x = x * _profile(fault, elapsed)
        case Effect.PROFILE_REPLACE:
            x = _profile(fault, elapsed)
    cells[fault.cell] = x


def _mix(bits: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits + 0x9E3779B97F4A7C15) & _MASK
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _MASK
    return bits ^ (bits >> 31)


def _uniform(key: int, tick: int, draw: int) -> float:
    """A number in (0, 1]."""
    return ((_mix((_mix(key ^ _mix(tick & _MASK)) + draw) & _MASK) >> 11) + 1) / 2**53


def _delayed(fault: Disturb, cells: Any, tick: float, x: float) -> float:
    """The state: a count of samples, the number of the one in use, a ring of (tick, value)."""

    def entry(number: int) -> int:
        return fault.state + 2 + 2 * (number % fault.capacity)

    count, used = int(cells[fault.state]), int(cells[fault.state + 1])
    if count == 0 or tick >= cells[entry(count - 1)] + fault.spacing:
        cells[entry(count)] = tick
        count += 1
    if cells[entry(count - 1)] == tick:
        cells[entry(count - 1) + 1] = x
    while used + 1 < count and cells[entry(used + 1)] <= tick - fault.delay:
        used += 1
    cells[fault.state], cells[fault.state + 1] = float(count), float(used)
    return x if fault.delay == 0 else float(cells[entry(used) + 1])


def _profile(fault: Disturb, elapsed: float) -> float:
    after = bisect_right(fault.times, elapsed)  # type: ignore[call-overload, unused-ignore]
    if after == 0 or after == len(fault.times):
        return float(fault.values[max(after - 1, 0)])
    (t0, t1), (v0, v1) = fault.times[after - 1 : after + 1], fault.values[after - 1 : after + 1]
    return float(v0 + (v1 - v0) * ((elapsed - t0) / (t1 - t0)))
