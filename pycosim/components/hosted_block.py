"""Driving a `Block` through the component protocol."""

import contextlib
import difflib
import dis
import hashlib
import inspect
import os
import pickle
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pycosim.components.block import Block, describe_block, new_block
from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import AttributeCalls, Binding, Component, Context
from pycosim.support.errors import InputError, PycosimError, SimulationError, warn
from pycosim.system.variables import describe_shape

T = TypeVar("T")


class HostedBlock(Component):
    def __init__(self, name: str, kind: type[Block], parameters: Mapping[str, Any]) -> None:
        self.name = name
        self.interface = describe_block(kind, parameters)
        self._is_users = not kind.__module__.startswith("pycosim.blocks.")
        self._home: Path | None = None
        self._folders: tuple[int, int] | None = None
        self._kind = kind
        _warn_if_never_called(name, kind)
        self._continuous = self.interface.timing == "continuous"

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        # A user's block may open files by relative paths. The library's never do.
        self._home = context.home if self._is_users else None
        self._scratch = context.scratch
        rng = generator_for(context.seed, self.name)
        self._block = self._guard(
            new_block, self._kind, self.interface, context.step, rng, context.log
        )
        self._time = context.start_time
        self._initializing = self._inputs_changed = True
        self.set(values)
        self._guard(self._block.setup)
        self._rng_after_setup = rng.bit_generator.state

    def set(self, values: Mapping[str, Any]) -> None:
        self._inputs_changed = True
        for name, value in values.items():
            setattr(self._block, name, value.copy() if isinstance(value, np.ndarray) else value)

    def get(self, names: Sequence[str]) -> list[Any]:
        self._initialize()
        if self._continuous:
            self._guard(self._block.compute_outputs, self._time)
        return [self._checked_value(name) for name in names]

    def _initialize(self) -> None:
        if self._initializing and self._inputs_changed:
            self._inputs_changed = False
            # How often the master comes back here must not change the block's noise.
            self._block.rng.bit_generator.state = self._rng_after_setup
            self._guard(self._block.initialize, self._time)

    def _checked_value(self, name: str) -> Any:
        variable, value = self.interface.variables[name], getattr(self._block, name)
        try:
            if value is None or (variable.type == "string") != _is_text(value):
                raise TypeError
            array = np.empty(variable.shape, variable.dtype)
            array[...] = value
            if variable.family == "integer" and not variable.shape and array != value:
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise SimulationError(
                f"'{name}' is declared as {describe_shape(variable.shape)} of {variable.type}, "
                f"but the block set it to {value!r:.80}."
            ) from None
        return array if variable.shape else array.item()

    def exit_initialization(self) -> None:
        self._initialize()
        self._initializing = False

    def step(self, t: float, dt: float) -> None:
        self._guard(self._block.step, t, dt)
        if self._continuous:
            self._time = t + dt

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        general = super().bind(memory, inputs, outputs)
        opaque = any(port.variable.opaque for port in (*inputs, *outputs))
        if opaque or (self._home and not hasattr(os, "fchdir")):
            return general
        # Changing folder twice costs more than a step of plain arithmetic, which opens no file.
        if self._home and (self._continuous or _makes_calls(self._kind.step)):
            self._folders = os.open(self._home, os.O_RDONLY), os.open(self._scratch, os.O_RDONLY)

        def step_and_compute(t: float, dt: float) -> None:
            self._block.step(t, dt)
            self._time = t + dt
            self._block.compute_outputs(self._time)

        step = step_and_compute if self._continuous else self._block.step
        return general._replace(
            attributes=AttributeCalls(self._block, step, _failure, self._folders)
        )

    def _guard(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            with contextlib.chdir(self._home) if self._home else contextlib.nullcontext():
                return function(*arguments)
        except Exception as error:
            raise _failure(error) from error

    def close(self) -> None:
        folders, self._folders = self._folders or (), None
        for descriptor in folders:
            os.close(descriptor)

    def terminate(self) -> None:
        self._guard(self._block.terminate)
        if self._is_users:
            self._warn_of_misspelt_outputs()

    def _warn_of_misspelt_outputs(self) -> None:
        untouched = [
            output.name
            for output in self.interface.with_causality("output")
            if np.array_equal(getattr(self._block, output.name), output.start)
        ]
        for stray in vars(self._block).keys() - self.interface.variables.keys():
            if stray[0] != "_" and (meant := difflib.get_close_matches(stray, untouched, 1, 0.8)):
                warn(f"{self.name} sets '{stray}', and never its output '{meant[0]}'. A typo?")

    def save_state(self) -> None:
        self._saved = self._time, self._guard(self._block.save_state)

    def restore_state(self) -> None:
        self._time, state = self._saved
        self._guard(self._block.restore_state, state)

    def serialize_state(self) -> bytes:
        return self._guard(pickle.dumps, (self._time, self._guard(self._block.save_state)))

    def deserialize_state(self, state: bytes) -> None:
        self._saved = self._guard(pickle.loads, state)
        self.restore_state()


def generator_for(seed: int, name: str) -> np.random.Generator:
    """A component's own noise: it depends on the seed and its name, and on nothing else."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")
    return np.random.default_rng([seed, key])


def _warn_if_never_called(name: str, kind: type[Block]) -> None:
    methods = [each for each in dir(kind) if each[0] != "_" and not hasattr(Block, each)]
    if methods and all(getattr(kind, m) is getattr(Block, m) for m in ("step", "compute_outputs")):
        warn(
            f"{name} has no `step(self, t, dt)`, so its outputs never change. Is it `{methods[0]}`?"
        )


def _makes_calls(function: Callable[..., Any]) -> bool:
    if not inspect.isfunction(function):
        return True
    return any("CALL" in instruction.opname for instruction in dis.get_instructions(function))


def _is_text(value: Any) -> bool:
    first = np.asarray(value, dtype=object).ravel()[:1].tolist()
    return bool(first) and isinstance(first[0], str)


def _failure(error: Exception) -> PycosimError:
    if isinstance(error, InputError | SimulationError):
        return error
    return SimulationError(describe_exception(error))


def describe_exception(error: BaseException) -> str:
    """An exception from a user's code, with that code's frames and none of the host's."""
    host = [str(Path(__file__).parents[1] / package) for package in ("components", "master")]
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((*host, "<frozen"))
    ]
    summary = "".join(traceback.format_exception_only(error))
    return f"{summary}{''.join(traceback.format_list(frames))}".strip()
