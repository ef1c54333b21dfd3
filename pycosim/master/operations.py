"""The operations that a plan is made of. They are data: an executor gives them effect.

Each belongs to a rate, and is skipped at instants when that rate is not due. Plain integers are
offsets into the value buffer.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pycosim.components.memory import Port
from pycosim.components.protocol import Binding, Component
from pycosim.master.clock import Rate


class Copy(NamedTuple):
    rate: Rate
    sources: Sequence[int]
    targets: Sequence[int]


class Convert(NamedTuple):
    rate: Rate
    source: int
    target: int
    gain: float
    offset: float


class Effect(IntEnum):
    """What a `Disturb` does, numbered as in program.h."""

    BIAS = 0
    RAMP = 1
    GAIN = 2
    FREEZE = 3
    REPLACE = 4
    NOISE = 5
    DELAY = 6
    SINE = 7
    PROFILE_ADD = 8
    PROFILE_MULTIPLY = 9
    PROFILE_REPLACE = 10


class Disturb(NamedTuple):
    """A fault on one cell, in place, between two ticks. Whatever it remembers lies at `state`."""

    rate: Rate
    effect: Effect
    cell: int
    at_end: bool  # whether the cell holds a value of the step's end, as an output's does
    start: int
    end: int
    gated_at_start: bool = False  # whether it is on goes by the step's start even so
    value: float = 0.0
    probability: float = 1.0
    frequency: float = 0.0
    noise_key: int = 0
    state: int = 0
    delay: int = 0
    spacing: int = 0
    capacity: int = 0
    times: np.ndarray = np.empty(0)
    values: np.ndarray = np.empty(0)


class Invoke(NamedTuple):
    """Call Python with the rate's `t` and `dt`."""

    rate: Rate
    function: Callable[[float, float], object]


@dataclass(eq=False)
class Unit:
    """A component's place in the plan. As an operation: set its inputs, step it, get its outputs.

    The first `checked` cells of its outputs must not come back as NaN.
    """

    index: int
    component: Component
    rate: Rate
    inputs: dict[str, Port] = field(default_factory=dict)
    outputs: dict[str, Port] = field(default_factory=dict)
    checked: int = 0
    binding: Binding = field(init=False)
    #: What an algorithm does to its inputs once they are fetched, before their faults.
    preparation: list[Invoke] = field(default_factory=list)
    #: Seconds spent in its own step, when profiling.
    seconds: np.ndarray = field(default_factory=lambda: np.zeros(1))

    @property
    def name(self) -> str:
        return self.component.name

    @property
    def checked_cells(self) -> slice:
        first = next((port.offset for port in self.outputs.values()), 0)
        return slice(first, first + self.checked)


class Together(NamedTuple):
    """Units that may step side by side."""

    units: Sequence[Unit]


Operation = Copy | Convert | Disturb | Invoke | Unit | Together


def merged(operations: Sequence[Operation]) -> list[Operation]:
    """Join neighbouring copies of one rate. No copy may feed its neighbour."""
    result: list[Operation] = []
    sources: list[int] = []
    targets: list[int] = []
    for operation in operations:
        if not isinstance(operation, Copy):
            result.append(operation)
            continue
        if not (result and isinstance(result[-1], Copy) and result[-1].rate is operation.rate):
            sources, targets = [], []
            result.append(Copy(operation.rate, sources, targets))
        sources += operation.sources
        targets += operation.targets
    return result
