"""One instance of an FMU: checked calls, and what the versions of FMI have in common."""

import ctypes
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from ctypes import byref, c_size_t, c_void_p
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pycosim.components.fmi.description import Mode
from pycosim.components.fmi.interrupts import keep_interrupts
from pycosim.components.fmi.library import load
from pycosim.components.fmi.log import STATUS_NAMES, Log, decode
from pycosim.components.fmi.package import Package
from pycosim.components.protocol import Context, StepFlags
from pycosim.support.errors import InputError, PycosimError, SimulationError
from pycosim.system.declarations import Declaration

OK, WARNING, DISCARD, ERROR, FATAL = range(5)
_LICENCE = re.compile(r"licen[cs]|flexlm|flexnet", re.IGNORECASE)


class Progress(NamedTuple):
    """How far a Co-Simulation step got."""

    time: float
    terminated: bool = False
    event: bool = False


class Update(NamedTuple):
    """The outcome of one round of an event."""

    again: bool
    terminated: bool
    next_time: float


class Instance(ABC):
    """Functions are named as in FMI 2 and 3, less the prefix: "DoStep"."""

    #: This version's names for the functions that it calls otherwise.
    renamed: ClassVar[Mapping[str, str]] = {}
    boolean: ClassVar[type[np.generic]]

    def __init__(self, name: str, package: Package, mode: Mode, context: Context) -> None:
        self.description = package.description
        self.mode = mode
        self.context = context
        self.handle: int | None = None
        self.flags = StepFlags()
        self.running = self.event_mode = False
        self.saved_state = c_void_p()
        #: For FMI 3's intermediate updates: the value references needed, and the callback.
        self.intermediate: tuple[Any, Any] | None = None
        keep_interrupts()
        self._path = package.path
        self._name = name.encode()
        context.entering("loading its library")
        self.library, self._folder = load(package, mode, context.scratch)
        self.log = Log(self._name, self.description, context.log)

    def instantiate(self) -> None:
        # With its logging on, an FMU may log every call. With it off, it need not say why it fails.
        for logging in (False, True):
            name, arguments = self._instantiation(self._folder, logging)
            if not self.offers(name):
                raise InputError(
                    f"{self._path}: its library lacks the function {self.full_name(name)}, so it "
                    "does not match its description. Export it again."
                )
            self.context.entering(self.full_name(name))
            self.handle = self.function(name)(self._name, *arguments)
            if self.handle or self.log.recent:
                break
        if self.handle is None:
            tool = " It needs its exporting tool to be installed." if self.mode.needs_tool else ""
            raise self._failure(f"{self.full_name(name)} failed.{tool}")
        self.log.answer_to(self.handle)
        self.log.recent.clear()
        self._listen_for_trouble()

    def _listen_for_trouble(self) -> None:
        names = [name.encode() for name in self.description.trouble_categories]
        if names and self.offers("SetDebugLogging"):
            # One that declines can still be run.
            self.attempt(
                "SetDebugLogging", True, len(names), (ctypes.c_char_p * len(names))(*names)
            )

    def free(self) -> None:
        if self.handle and not self.library.corrupt:
            with suppress(PycosimError):
                self._free_state()
            with suppress(PycosimError):
                self.attempt("FreeInstance")
        self.handle = None
        self.log.close()
        self.context.entering("unloading its library")
        self.library.release()

    def full_name(self, name: str) -> str:
        return self.library.prefix + self.renamed.get(name, name)

    def offers(self, name: str) -> bool:
        return self.library.find(self.renamed.get(name, name)) is not None

    def function(self, name: str) -> Any:
        function = self.library.find(self.renamed.get(name, name))
        if function is None:
            raise SimulationError(f"its library lacks the function {self.full_name(name)}.")
        return function

    def attempt(self, name: str, *arguments: Any) -> int:
        """Call a function on this instance, and return its status. Only Fatal is raised."""
        if self.library.corrupt:
            raise SimulationError("its library has returned Fatal, and cannot be called again.")
        function = self.function(name)
        self.context.entering(self.full_name(name))
        status: int = function(self.handle, *arguments)
        if status == FATAL:
            self.check(name, status)
        return status

    def call(self, name: str, *arguments: Any) -> None:
        self.check(name, self.attempt(name, *arguments))

    def check(self, name: str, status: int) -> None:
        if status not in (OK, WARNING):
            self.library.corrupt |= status == FATAL
            label = STATUS_NAMES.get(status, f"the unknown status {status}")
            raise self._failure(f"{self.full_name(name)} returned {label}.")

    def with_log(self, sentence: str) -> str:
        said = "".join(f"\n  {message:.1000}" for message in self.log.recent)
        return f"{sentence} The FMU's last messages:{said}" if said else sentence

    def _failure(self, sentence: str) -> PycosimError:
        if not self.running and any(_LICENCE.search(line) for line in self.log.recent):
            lack = "It seems to lack a licence: ask its author which it needs."
            return InputError(self.with_log(f"{self._path}: {sentence} {lack}"))
        return SimulationError(self.with_log(sentence))

    def c_type(self, declared: Declaration) -> np.dtype[Any]:
        if declared.kind == "Boolean":
            return np.dtype(self.boolean)
        return np.dtype(np.int64) if declared.kind == "Int64" else declared.variable.dtype

    def counts(self, size: int) -> tuple[int, ...]:
        """What follows the values in a call that moves `size` of them."""
        return ()

    def get(self, wanted: Sequence[Declaration]) -> list[Any]:
        values = {}
        for group in _by_kind(wanted):
            flat, start = self._get_flat(group), 0
            for declared in group:
                variable = declared.variable
                items = flat[start : start + variable.size].astype(variable.dtype)
                items = _negate(items) if declared.negated else items
                values[variable.name] = (
                    items.reshape(variable.shape) if variable.shape else items.item()
                )
                start += variable.size
        return [values[declared.variable.name] for declared in wanted]

    def set(self, targets: Sequence[Declaration], values: Mapping[str, Any]) -> None:
        for group in _by_kind(targets):
            parts = []
            for declared in group:
                variable = declared.variable
                items = np.array(values[variable.name], dtype=variable.dtype).ravel()
                if items.size != variable.size:
                    items = np.broadcast_to(items, variable.size)
                parts.append(_negate(items) if declared.negated else items)
            try:
                self._set_flat(group, np.concatenate(parts))
            except SimulationError as error:
                names = ", ".join(f"'{declared.variable.name}'" for declared in group[:5])
                more = ", ..." if len(group) > 5 else ""
                raise SimulationError(f"setting {names}{more}: {error}") from None

    def _get_flat(self, group: Sequence[Declaration]) -> np.ndarray:
        size = sum(declared.variable.size for declared in group)
        head = f"Get{group[0].kind}", references(group), len(group)
        if group[0].kind == "String":
            texts = (ctypes.c_char_p * size)()
            self.call(*head, texts, *self.counts(size))
            # The FMU owns these only until its next call, so they are copied now.
            return np.array([decode(text) for text in texts], dtype=object)
        flat = np.zeros(size, self.c_type(group[0]))
        self.call(*head, flat.ctypes.data, *self.counts(size))
        return flat

    def _set_flat(self, group: Sequence[Declaration], flat: np.ndarray) -> None:
        head = f"Set{group[0].kind}", references(group), len(group)
        if group[0].kind == "String":
            texts = (ctypes.c_char_p * flat.size)(*(text.encode(errors="replace") for text in flat))
            self.call(*head, texts, *self.counts(flat.size))
        else:
            flat = flat.astype(self.c_type(group[0]))
            self.call(*head, flat.ctypes.data, *self.counts(flat.size))

    def do_step(self, t: float, dt: float) -> int:
        # With no saved state, nothing can go back before t. FMI 1 reads the flag as "a new step".
        return self.attempt("DoStep", t, dt, not self.saved_state, *self.step_results())

    def save(self) -> None:
        # The standard lets an old state be overwritten, but many FMUs then leak it.
        self._free_state()
        self.call("GetFMUState", byref(self.saved_state))

    def _free_state(self) -> None:
        state, self.saved_state.value = c_void_p(self.saved_state.value), None
        if state:
            self.attempt("FreeFMUState", byref(state))

    def serialize(self) -> bytes:
        state, size = c_void_p(), c_size_t()
        self.call("GetFMUState", byref(state))
        self.call("SerializedFMUStateSize", state, byref(size))
        data = ctypes.create_string_buffer(size.value)
        self.call("SerializeFMUState", state, data, size)
        self.call("FreeFMUState", byref(state))
        return data.raw

    def deserialize(self, data: bytes) -> None:
        state = c_void_p()
        self.call("DeserializeFMUState", data, len(data), byref(state))
        self.call("SetFMUState", state)
        self.call("FreeFMUState", byref(state))

    @abstractmethod
    def _instantiation(self, folder: Path, logging: bool) -> tuple[str, tuple[Any, ...]]:
        """The function that makes an instance, and its arguments after the instance's name."""

    def set_up(self, tolerance: float | None) -> None:
        """Comes before any value is set: in 20-sim's exports, it resets the parameters."""
        self._tolerance = tolerance

    @abstractmethod
    def enter_initialization(self) -> None: ...

    def exit_initialization(self) -> None:
        self.call("ExitInitializationMode")

    def step_results(self) -> tuple[Any, ...]:
        """The arguments of DoStep that it writes to."""
        return ()

    @abstractmethod
    def progress(self, status: int, t: float, dt: float) -> Progress:
        """What became of the step that returned `status`, which is at worst Discard."""

    @abstractmethod
    def update_discrete_states(self) -> Update: ...

    @abstractmethod
    def completed_integrator_step(self) -> tuple[bool, bool]:
        """Whether an event is due, and whether the model ends the run."""

    def continuous_sizes(self) -> tuple[int, int]:
        """The numbers of continuous states and of event indicators."""
        return self.description.states, self.description.event_indicators


def references(group: Sequence[Declaration]) -> "ctypes.Array[ctypes.c_uint]":
    return (ctypes.c_uint * len(group))(*(declared.reference for declared in group))


def _by_kind(declarations: Iterable[Declaration]) -> Iterable[list[Declaration]]:
    groups: dict[str, list[Declaration]] = {}
    for declared in declarations:
        groups.setdefault(declared.kind, []).append(declared)
    return groups.values()


def _negate(items: np.ndarray) -> np.ndarray:
    return ~items if items.dtype == bool else -items
