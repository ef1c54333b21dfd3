"""Driving a `Block` through the component protocol."""

import hashlib
import pickle
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pycosim.components.block import Block, describe_block, new_block
from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import Binding, Component, Context
from pycosim.support.errors import InputError, PycosimError, SimulationError
from pycosim.system.variables import describe_shape

T = TypeVar("T")


class HostedBlock(Component):
    def __init__(self, name: str, kind: type[Block], parameters: Mapping[str, Any]) -> None:
        self.name = name
        self.interface = describe_block(kind, parameters)
        self.uses_working_folder = not kind.__module__.startswith("pycosim.blocks.")
        self._kind = kind
        self._continuous = self.interface.timing == "continuous"

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        rng = generator_for(context.seed, self.name)
        self._block = _guard(new_block, self._kind, self.interface, context.step, rng, context.log)
        self._time = context.start_time
        self._initializing = self._inputs_changed = True
        self.set(values)
        _guard(self._block.setup)
        self._rng_after_setup = rng.bit_generator.state

    def set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if self._initializing and not np.array_equal(getattr(self._block, name), value):
                self._inputs_changed = True
            setattr(self._block, name, value.copy() if isinstance(value, np.ndarray) else value)

    def get(self, names: Sequence[str]) -> list[Any]:
        self._initialize()
        if self._continuous:
            _guard(self._block.compute_outputs, self._time)
        return [self._checked_value(name) for name in names]

    def _initialize(self) -> None:
        if self._initializing and self._inputs_changed:
            self._inputs_changed = False
            # How often the master comes back here must not change the block's noise.
            self._block.rng.bit_generator.state = self._rng_after_setup
            _guard(self._block.initialize, self._time)

    def _checked_value(self, name: str) -> Any:
        variable, value = self.interface.variables[name], getattr(self._block, name)
        try:
            if value is None or (variable.type == "string") != _is_text(value):
                raise TypeError
            array = np.broadcast_to(np.array(value, dtype=variable.dtype), variable.shape)
        except (TypeError, ValueError, OverflowError):
            raise SimulationError(
                f"'{name}' is declared as {describe_shape(variable.shape)} of {variable.type}, "
                f"but the block set it to {value!r:.80}."
            ) from None
        return array.copy() if variable.shape else array.item()

    def exit_initialization(self) -> None:
        self._initialize()
        self._initializing = False

    def step(self, t: float, dt: float) -> None:
        _guard(self._block.step, t, dt)
        self._time = t + dt

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        general = super().bind(memory, inputs, outputs)
        if any(port.variable.opaque for port in (*inputs, *outputs)):
            return general

        def explain(error: Exception) -> PycosimError:
            if error.__traceback__ and error.__traceback__.tb_next is None:
                general.read_outputs()  # The block's code is not at fault: name the bad output.
            return _failure(error)

        # Straight-line code is several times faster than a loop over the ports.
        scope: dict[str, Any] = {"host": self, "block": self._block, "explain": explain}
        scope["cells"] = memory.cells.data
        for port in (*inputs, *outputs):
            scope[f"at{port.offset}"] = memory.cells[port.cells].reshape(port.variable.shape)
        write = [f"block.{port.variable.name} = {_load(port)}" for port in inputs]
        step = ["block.step(t, dt)"]
        read = [f"{_store(port)} = block.{port.variable.name}" for port in outputs]
        if self._continuous:
            step.append("host._time = t + dt")
            read.insert(0, "block.compute_outputs(host._time)")

        def define(arguments: str, lines: list[str]) -> Any:
            body = "".join(f"\n  {line}" for line in lines or ["pass"])
            handler = "except Exception as error:\n  raise explain(error) from error"
            source = f"def function({arguments}):\n try:{body}\n {handler}"
            exec(compile(source, "<binding>", "exec"), scope)
            return scope["function"]

        return Binding(define("", write), define("", read), define("t, dt", write + step + read))

    def terminate(self) -> None:
        _guard(self._block.terminate)

    def save_state(self) -> None:
        self._saved = self._time, _guard(self._block.save_state)

    def restore_state(self) -> None:
        self._time, state = self._saved
        _guard(self._block.restore_state, state)

    def serialize_state(self) -> bytes:
        return _guard(pickle.dumps, (self._time, _guard(self._block.save_state)))

    def deserialize_state(self, state: bytes) -> None:
        self._saved = _guard(pickle.loads, state)
        self.restore_state()


def generator_for(seed: int, name: str) -> np.random.Generator:
    """A component's own noise: it depends on the seed and its name, and on nothing else."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")
    return np.random.default_rng([seed, key])


def _load(port: Port) -> str:
    variable, offset = port
    if variable.shape:
        # A copy, so that `self.previous = self.u` keeps the old values.
        plain = variable.type == "float64"
        return f"at{offset}.copy()" if plain else f"at{offset}.astype('{variable.type}')"
    form = {"real": "cells[{}]", "integer": "int(cells[{}])", "bool": "cells[{}] != 0.0"}
    return form[variable.family].format(offset)


def _store(port: Port) -> str:
    return f"at{port.offset}[...]" if port.variable.shape else f"cells[{port.offset}]"


def _is_text(value: Any) -> bool:
    return all(isinstance(item, str) for item in np.asarray(value, dtype=object).ravel()[:1])


def _guard(function: Callable[..., T], *arguments: Any) -> T:
    try:
        return function(*arguments)
    except Exception as error:
        raise _failure(error) from error


def _failure(error: Exception) -> PycosimError:
    if isinstance(error, InputError | SimulationError):
        return error
    return SimulationError(describe_exception(error))


def describe_exception(error: BaseException) -> str:
    """An exception from a user's code, with that code's frames and none of the host's."""
    here = str(Path(__file__).parent)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((here, "<frozen", "<binding"))
    ]
    summary = "".join(traceback.format_exception_only(error))
    return f"{summary}{''.join(traceback.format_list(frames))}".strip()
