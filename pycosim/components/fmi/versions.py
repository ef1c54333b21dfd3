"""What differs between FMI 1, 2 and 3."""

import ctypes
import math
import os
from collections.abc import Mapping, Sequence
from ctypes import byref, c_bool, c_char, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from fmpy import fmi1, fmi2, fmi3

from pycosim.components.fmi.instance import (
    DISCARD,
    OK,
    WARNING,
    Instance,
    Progress,
    Update,
    references,
)
from pycosim.components.fmi.library import ALLOCATOR
from pycosim.components.fmi.log import FMI3_LOGGER, printf_logger
from pycosim.components.protocol import Context, StepFlags
from pycosim.system.declarations import Declaration


class Fmi2(Instance):
    boolean: ClassVar[type[np.generic]] = np.int32
    renamed: ClassVar[Mapping[str, str]] = {
        "GetFMUState": "GetFMUstate",
        "SetFMUState": "SetFMUstate",
        "FreeFMUState": "FreeFMUstate",
        "SerializedFMUStateSize": "SerializedFMUstateSize",
        "SerializeFMUState": "SerializeFMUstate",
        "DeserializeFMUState": "DeSerializeFMUstate",
    }

    def _instantiation(self, folder: Path, logging: bool) -> tuple[str, tuple[Any, ...]]:
        # The FMU may keep pointers to these for as long as it lives.
        self._callbacks = fmi2.fmi2CallbackFunctions(
            printf_logger(),
            fmi2.fmi2CallbackAllocateMemoryTYPE(ALLOCATOR[0]),
            fmi2.fmi2CallbackFreeMemoryTYPE(ALLOCATOR[1]),
            componentEnvironment=self.log.key,
        )
        self._texts = self.description.token.encode(), (folder / "resources").as_uri().encode()
        kind = fmi2.fmi2CoSimulation if self.mode.name == "cs" else fmi2.fmi2ModelExchange
        return "Instantiate", (kind, *self._texts, byref(self._callbacks), False, logging)

    def set_up(self, tolerance: float | None) -> None:
        self.call("SetupExperiment", *_experiment(self, tolerance))

    def enter_initialization(self) -> None:
        self.call("EnterInitializationMode")

    def progress(self, status: int, t: float, dt: float) -> Progress:
        if status != DISCARD:
            return Progress(t + dt)
        terminated = self._status("GetBooleanStatus", fmi2.fmi2Terminated, c_int())
        reached = self._status("GetRealStatus", fmi2.fmi2LastSuccessfulTime, c_double())
        unknown = t + dt if terminated else math.nan
        return Progress(unknown if reached is None else reached, bool(terminated))

    def _status(self, name: str, kind: int, value: Any) -> Any:
        known = self.offers(name) and self.attempt(name, kind, byref(value)) in (OK, WARNING)
        return value.value if known else None

    def update_discrete_states(self) -> Update:
        info = fmi2.fmi2EventInfo()
        self.call("NewDiscreteStates", byref(info))
        next_time = info.nextEventTime if info.nextEventTimeDefined else math.inf
        return Update(bool(info.newDiscreteStatesNeeded), bool(info.terminateSimulation), next_time)

    def completed_integrator_step(self) -> tuple[bool, bool]:
        event, terminated = c_int(), c_int()
        self.call("CompletedIntegratorStep", not self.saved_state, byref(event), byref(terminated))
        return bool(event), bool(terminated)


class Fmi1Slave(Fmi2):
    """FMI 1 has no initialization mode: one call initializes, after the values are set."""

    boolean = np.int8
    renamed: ClassVar[Mapping[str, str]] = {
        "FreeInstance": "FreeSlaveInstance",
        "Terminate": "TerminateSlave",
    }

    def _instantiation(self, folder: Path, logging: bool) -> tuple[str, tuple[Any, ...]]:
        self._callbacks = fmi1.fmi1CallbackFunctions(
            ctypes.cast(printf_logger(), fmi1.fmi1CallbackLoggerTYPE),
            fmi1.fmi1CallbackAllocateMemoryTYPE(ALLOCATOR[0]),
            fmi1.fmi1CallbackFreeMemoryTYPE(ALLOCATOR[1]),
        )
        self._texts = token, _ = self.description.token.encode(), folder.as_uri().encode()
        if self.mode.name == "me":
            return "InstantiateModel", (token, self._callbacks, logging)
        mime_type = b"application/x-fmu-sharedlibrary"
        return "InstantiateSlave", (*self._texts, mime_type, 0, 0, 0, self._callbacks, logging)

    set_up = Instance.set_up

    def enter_initialization(self) -> None:
        pass

    def exit_initialization(self) -> None:
        self.call("InitializeSlave", *_experiment(self, None)[2:])

    def progress(self, status: int, t: float, dt: float) -> Progress:
        if status != DISCARD:
            return Progress(t + dt)
        reached = self._status("GetRealStatus", fmi1.fmi1LastSuccessfulTime, c_double())
        return Progress(math.nan if reached is None else reached)


class Fmi1Model(Fmi1Slave):
    renamed: ClassVar[Mapping[str, str]] = {
        "FreeInstance": "FreeModelInstance",
        "GetNominalsOfContinuousStates": "GetNominalContinuousStates",
    }

    def call(self, name: str, *arguments: Any) -> None:
        if name not in ("EnterEventMode", "EnterContinuousTimeMode"):  # FMI 1 has no modes.
            super().call(name, *arguments)

    def exit_initialization(self) -> None:
        self._initial_event = info = fmi1.fmi1EventInfo()
        self.call("SetTime", self.context.start_time)
        self.call("Initialize", self._tolerance is not None, self._tolerance or 0.0, byref(info))

    def update_discrete_states(self) -> Update:
        info, self._initial_event = self._initial_event, None
        if info is None:
            info = fmi1.fmi1EventInfo()
            self.call("EventUpdate", False, byref(info))
        next_time = info.nextEventTime if ord(info.upcomingTimeEvent) else math.inf
        # Without intermediate results, one call iterates to the end.
        return Update(False, bool(ord(info.terminateSimulation)), next_time)

    def completed_integrator_step(self) -> tuple[bool, bool]:
        event = c_char()
        self.call("CompletedIntegratorStep", byref(event))
        return bool(event), False


class Fmi3(Instance):
    boolean = np.bool_
    renamed: ClassVar[Mapping[str, str]] = {"GetDerivatives": "GetContinuousStateDerivatives"}

    def _instantiation(self, folder: Path, logging: bool) -> tuple[str, tuple[Any, ...]]:
        self._texts = (
            self.description.token.encode(),
            os.fsencode(f"{folder / 'resources'}{os.sep}"),
        )
        common, log = (*self._texts, False, logging), (self.log.key, FMI3_LOGGER)
        if self.mode.name == "me":
            return "InstantiateModelExchange", (*common, *log)
        required, update = self.intermediate or (None, fmi3.fmi3IntermediateUpdateCallback())
        # Returning early is how an FMU in event mode stops at an event.
        events = self.event_mode, self.event_mode
        arguments = *common, *events, required, len(required or ()), *log, update
        return "InstantiateCoSimulation", arguments

    def enter_initialization(self) -> None:
        self.call("EnterInitializationMode", *_experiment(self, self._tolerance))

    def counts(self, size: int) -> tuple[int, ...]:
        return (size,)

    def _get_flat(self, group: Sequence[Declaration]) -> np.ndarray:
        if group[0].kind != "Binary":
            return super()._get_flat(group)
        size = sum(declared.variable.size for declared in group)
        lengths, pointers = (c_size_t * size)(), (c_void_p * size)()
        self.call("GetBinary", references(group), len(group), lengths, pointers, size)
        items = [
            ctypes.string_at(p, n) if p else b"" for p, n in zip(pointers, lengths, strict=True)
        ]
        return np.array(items, dtype=object)

    def _set_flat(self, group: Sequence[Declaration], flat: np.ndarray) -> None:
        if group[0].kind != "Binary":
            super()._set_flat(group, flat)
            return
        lengths = (c_size_t * flat.size)(*map(len, flat))
        pointers = (ctypes.c_char_p * flat.size)(*flat)
        self.call("SetBinary", references(group), len(group), lengths, pointers, flat.size)

    def step_results(self) -> tuple[Any, ...]:
        names = ("event_handling_needed", "terminate", "early_return", "last_successful_time")
        return tuple(byref(self.flags, getattr(StepFlags, name).offset) for name in names)

    def progress(self, status: int, t: float, dt: float) -> Progress:
        flags = self.flags
        terminated, event, early = flags.terminate, flags.event_handling_needed, flags.early_return
        flags.terminate = flags.event_handling_needed = flags.early_return = False
        reached = flags.last_successful_time
        if terminated:
            return Progress(reached if t <= reached <= t + dt else t + dt, terminated=True)
        if status == DISCARD:  # It leaves the FMU as it was before the call.
            return Progress(t)
        return Progress(reached if early else t + dt, event=event)

    def update_discrete_states(self) -> Update:
        again, terminated, _, _, timed = flags = [c_bool() for _ in range(5)]
        next_time = c_double()
        self.call("UpdateDiscreteStates", *map(byref, flags), byref(next_time))
        return Update(again.value, terminated.value, next_time.value if timed else math.inf)

    def completed_integrator_step(self) -> tuple[bool, bool]:
        event, terminated = c_bool(), c_bool()
        self.call("CompletedIntegratorStep", not self.saved_state, byref(event), byref(terminated))
        return event.value, terminated.value

    def continuous_sizes(self) -> tuple[int, int]:
        states, indicators = c_size_t(), c_size_t()
        self.call("GetNumberOfContinuousStates", byref(states))
        self.call("GetNumberOfEventIndicators", byref(indicators))
        return states.value, indicators.value


def instance_type(version: int, mode: str) -> type[Instance]:
    if version == 1:
        return Fmi1Slave if mode == "cs" else Fmi1Model
    return Fmi2 if version == 2 else Fmi3


def late_stop(context: Context) -> float:
    """The stop time to tell an FMU: it would refuse a last step that rounding takes past it."""
    return context.stop_time + 1e-9 * max(abs(context.start_time), abs(context.stop_time))


def _experiment(instance: Instance, tolerance: float | None) -> tuple[Any, ...]:
    start, stop = instance.context.start_time, late_stop(instance.context)
    return tolerance is not None, tolerance or 0.0, start, stop < math.inf, stop
