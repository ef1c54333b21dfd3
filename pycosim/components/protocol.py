"""The one protocol through which a master drives every kind of component."""

import ctypes
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from pycosim.components.memory import Memory, Port
from pycosim.support.errors import SimulationError
from pycosim.system.variables import Interface


class Call(IntEnum):
    """The calls of one step."""

    SET = 1
    STEP = 2
    GET = 3


class StepRejected(SimulationError):  # noqa: N818
    """The component refused a step, but could be rolled back and given a shorter one."""


class Defaults(NamedTuple):
    """What a component proposes for a run of its own: FMI's default experiment."""

    start_time: float | None = None
    stop_time: float | None = None
    step: float | None = None


class Context(NamedTuple):
    """What the master gives a component for one run.

    `scratch` is a folder for the whole run, with a plain ASCII path where one can be had, which is
    removed however the run ends. `log(kind, message)` adds an event at the current time.
    `entering(call)` names the foreign function about to be called, in case it crashes or hangs.
    `end_run(time)`, during a step, reports that the component has ended the run at `time`.
    """

    start_time: float
    stop_time: float
    step: float
    seed: int
    scratch: Path
    log: Callable[[str, str], None]
    entering: Callable[[str], None]
    end_run: Callable[[float], None]
    #: Whether `set_input_derivatives` will be called in this run.
    interpolating: bool = False
    #: Seconds that one call may take.
    timeout: float = math.inf
    #: The user's working folder, if the run works in `scratch` to keep FMUs' litter out of it.
    home: Path | None = None


class NativeTransfer(NamedTuple):
    """One call such as fmi2SetReal, over `size` adjacent cells from `offset`."""

    function: int  # its address
    references: Sequence[int]
    offset: int
    size: int
    dtype: np.dtype[Any]  # of the C array: a Boolean is int32 in FMI 2 and bool in FMI 3


class StepFlags(ctypes.Structure):
    """The results of fmi3DoStep."""

    _fields_ = (
        ("last_successful_time", ctypes.c_double),
        ("event_handling_needed", ctypes.c_bool),
        ("terminate", ctypes.c_bool),
        ("early_return", ctypes.c_bool),
    )


@dataclass(frozen=True)
class NativeCalls:
    """Lets the compiled executor set, step and get an FMU without Python.

    When a call returns a status above Warning, or fmi3DoStep raises one of `flags`, the executor
    calls `resolve(call, status, t, dt)`. That raises, or finishes the call so the step can go on.
    """

    fmi_version: Literal[2, 3]
    instance: int
    do_step: int
    setters: Sequence[NativeTransfer]
    getters: Sequence[NativeTransfer]
    resolve: Callable[[Call, int, float, float], None]
    flags: StepFlags = field(default_factory=StepFlags)


class AttributeCalls(NamedTuple):
    """Lets the compiled executor set a Python object's attributes, call `step`, and read them.

    Their types are float64, int32 or bool. `explain` words whatever `step` raises. `folders`, if
    given, are the descriptors of the working folder for the step, and of the one to go back to.
    """

    owner: object
    step: Callable[[float, float], None]
    explain: Callable[[Exception], Exception]
    folders: tuple[int, int] | None = None


class Binding(NamedTuple):
    """A component tied to its cells. `advance(t, dt)` is write, step and read in one call."""

    write_inputs: Callable[[], None]
    read_outputs: Callable[[], None]
    advance: Callable[[float, float], None]
    native: NativeCalls | None = None
    attributes: AttributeCalls | None = None


class Component(ABC):
    """One part of a system, with FMI's life cycle.

    Constructing one only describes it: it raises `InputError`, and runs no foreign native code. The
    master then calls, perhaps in a forked process:

        start; (set | get)*; exit_initialization; bind; (set | step | get)*; terminate; close

    `close` comes whatever happened, also after a failed `start`; after it `start` may come again,
    for another run. Failures are `SimulationError`s whose message names the call and the cause: the
    master adds the component and the time. Values are Python scalars, or arrays of the variable's
    shape. The methods after `close` are needed only with the matching `Capability`.
    """

    name: str
    interface: Interface
    defaults = Defaults()
    #: Facts for the result file, such as an FMU's SHA-256.
    provenance: Mapping[str, str] = {}
    #: Whether it may drop files in the working folder. The run then works in `Context.scratch`.
    litters = False

    @abstractmethod
    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        """Instantiate, set these parameters and start values, and enter initialization mode."""

    @abstractmethod
    def set(self, values: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def get(self, names: Sequence[str]) -> list[Any]: ...

    @abstractmethod
    def exit_initialization(self) -> None: ...

    @abstractmethod
    def step(self, t: float, dt: float) -> None:
        """Advance to `t + dt` with the inputs last set."""

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        """Tie the variables set before each step, and those read after it, to their cells.

        `inputs` may hold tunable parameters, and `outputs` any recorded variable. Each list is
        adjacent in memory, mostly grouped by type. Override this to be faster.
        """
        names = [port.variable.name for port in outputs]

        def write_inputs() -> None:
            if inputs:
                self.set({port.variable.name: memory.read(port) for port in inputs})

        def read_outputs() -> None:
            for port, value in zip(outputs, self.get(names), strict=True):
                memory.write(port, value)

        def advance(t: float, dt: float) -> None:
            write_inputs()
            self.step(t, dt)
            read_outputs()

        return Binding(write_inputs, read_outputs, advance)

    def call_name(self, call: Call) -> str:
        """What to call a part of the step in a message: "fmi2DoStep"."""
        return call.name.lower()

    def next_event(self) -> float | None:
        """The next time at which an output is known to jump. Variable steps land on it."""
        return None

    def terminate(self) -> None:  # noqa: B027
        """End a run that went well."""

    def close(self) -> None:  # noqa: B027
        """Release everything. Never raises."""

    def save_state(self) -> None:
        """Remember the present state, in place of the one remembered before."""
        raise NotImplementedError

    def restore_state(self) -> None:
        """Go back to the remembered state, which stays remembered."""
        raise NotImplementedError

    def serialize_state(self) -> bytes:
        raise NotImplementedError

    def deserialize_state(self, state: bytes) -> None:
        """Continue from a serialized state. Called after `exit_initialization`."""
        raise NotImplementedError

    def directional_derivative(self, output: str, seeds: Mapping[str, np.ndarray]) -> np.ndarray:
        """How the elements of `output` change along `seeds`, flat arrays by input name."""
        raise NotImplementedError

    def set_input_derivatives(self, order: int, values: Mapping[str, np.ndarray]) -> None:
        """Give real inputs a time derivative for the next step. Called after `set`."""
        raise NotImplementedError
