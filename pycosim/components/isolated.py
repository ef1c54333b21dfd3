"""Giving one component a process of its own, so that its crashes and its globals stay there."""

import contextlib
import ctypes
import mmap
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

import numpy as np

from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import Binding, Call, Component, Context
from pycosim.support.errors import InputError, PycosimError, SimulationError
from pycosim.support.processes import die_with_parent, how_it_ended

_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 2.0
_NAME_BYTES = 64


def isolate(component: Component) -> Component:
    if not hasattr(os, "fork"):
        raise InputError("this platform cannot fork, which isolate = true needs. Leave it out.")
    return _Isolated(component)


class _Isolated(Component):
    """Forwards each call to a process that lives from `start` to `close`."""

    def __init__(self, component: Component) -> None:
        self.name, self.interface = component.name, component.interface
        self.defaults, self.provenance = component.defaults, component.provenance
        self._component = component
        self._process: int | None = None

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        self._context = context
        self._busy = False
        # Shared, so that it still names the call after the process has died in it.
        self._call_name = mmap.mmap(-1, _NAME_BYTES)
        self._pipe, theirs = Pipe()
        _flush_output()
        parent, from_main = os.getpid(), threading.current_thread() is threading.main_thread()
        if (process := os.fork()) == 0:
            try:
                self._pipe.close()
                _die_with(parent, from_main)
                _Server(self._component, context, theirs, self._call_name).serve()
            finally:
                os._exit(1)
        self._process = process
        theirs.close()
        self._ask("start", values)

    def _ask(self, method: str, *arguments: Any, timeout: float | None = None) -> Any:
        if self._process is None or self._busy:
            raise SimulationError("its process has ended.")
        timeout = timeout or self._context.timeout
        deadline, self._busy = time.monotonic() + timeout, True
        self._call_name[:] = _padded(method)
        with contextlib.suppress(OSError):  # A dead process is found below.
            self._pipe.send((method, arguments))
        while True:
            match self._receive():
                case ("result", result):
                    self._busy = False
                    return result
                case ("error", error):
                    self._busy = False
                    raise error
                case ("log", kind, message):
                    self._context.log(kind, message)
                case ("end", end_time):
                    self._context.end_run(end_time)
            if time.monotonic() > deadline:
                self._stop()
                raise SimulationError(
                    f"it did not return within {timeout:g} s in {self._last_call()}. "
                    "If it needs longer, raise --timeout."
                )

    def _receive(self) -> Any:
        """The next message, or None if there is none just now."""
        assert self._process is not None
        with contextlib.suppress(EOFError, OSError):
            if self._pipe.poll(_POLL_SECONDS):
                return self._pipe.recv()
        finished, status = os.waitpid(self._process, os.WNOHANG)
        if not finished:
            return None
        self._process, code = None, os.waitstatus_to_exitcode(status)
        raise SimulationError(f"it {how_it_ended(code)} in {self._last_call()}.")

    def _last_call(self) -> str:
        return self._call_name[:].rstrip(b"\0").decode(errors="replace")

    def _stop(self) -> None:
        if self._process is not None:
            os.kill(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)
            self._process = None

    def close(self) -> None:
        try:
            with contextlib.suppress(PycosimError):
                self._ask("close", timeout=_CLOSING_SECONDS)
        finally:
            self._stop()
            if hasattr(self, "_pipe"):
                self._pipe.close()

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        general = super().bind(memory, inputs, outputs)
        names = [port.variable.name for port in outputs]

        def advance(t: float, dt: float) -> None:
            values = {port.variable.name: memory.read(port) for port in inputs}
            for port, value in zip(
                outputs, self._ask("advance", values, t, dt, names), strict=True
            ):
                memory.write(port, value)

        return general._replace(advance=advance)

    def call_name(self, call: Call) -> str:
        return self._component.call_name(call)

    def set(self, values: Mapping[str, Any]) -> None:
        self._ask("set", values)

    def get(self, names: Sequence[str]) -> list[Any]:
        return list(self._ask("get", names))

    def exit_initialization(self) -> None:
        self._ask("exit_initialization")

    def step(self, t: float, dt: float) -> None:
        self._ask("step", t, dt)

    def next_event(self) -> float | None:
        due: float | None = self._ask("next_event")
        return due

    def terminate(self) -> None:
        self._ask("terminate")

    def save_state(self) -> None:
        self._ask("save_state")

    def restore_state(self) -> None:
        self._ask("restore_state")

    def serialize_state(self) -> bytes:
        return bytes(self._ask("serialize_state"))

    def deserialize_state(self, state: bytes) -> None:
        self._ask("deserialize_state", state)

    def directional_derivative(self, output: str, seeds: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(self._ask("directional_derivative", output, seeds))

    def set_input_derivatives(self, order: int, values: Mapping[str, np.ndarray]) -> None:
        self._ask("set_input_derivatives", order, values)


class _Server:
    """The other end, in the component's process."""

    def __init__(
        self, component: Component, context: Context, pipe: Connection, call_name: mmap.mmap
    ) -> None:
        self._component, self._pipe, self._call_name = component, pipe, call_name
        self._lock = threading.Lock()  # FMUs may log from threads of their own.
        self._context = context._replace(
            log=lambda kind, message: self._send("log", kind, message),
            end_run=lambda end_time: self._send("end", end_time),
            entering=self._entering,
        )

    def serve(self) -> NoReturn:
        # Ctrl-C is the master's business: it closes this component, or kills its process.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if self._component.litters:
            os.chdir(self._context.scratch)
        while True:
            method, arguments = self._pipe.recv()
            try:
                self._send("result", self._call(method, *arguments))
            except PycosimError as error:
                self._send("error", error)
            except SystemExit as request:
                self._send("error", SimulationError(f"it called sys.exit({request.code!r})."))
            except Exception:
                self._send("error", SimulationError(traceback.format_exc()))

    def _call(self, method: str, *arguments: Any) -> Any:
        component = self._component
        if method == "start":
            return component.start(self._context, *arguments)
        if method == "advance":
            values, t, dt, names = arguments
            component.set(values)
            self._entering("step")
            component.step(t, dt)
            return component.get(names)
        result = getattr(component, method)(*arguments)
        if method == "close":
            _flush_output()
        return result

    def _entering(self, call: str) -> None:
        self._call_name[:] = _padded(call)

    def _send(self, *message: Any) -> None:
        with self._lock:
            self._pipe.send(message)


def _die_with(parent: int, from_main_thread: bool) -> None:
    """Make sure that this process ends when `parent` does, even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # The kernel's signal needs no turn from Python, but comes when the forking thread ends.
    if from_main_thread:
        die_with_parent()
    threading.Thread(target=watch, daemon=True).start()


def _padded(name: str) -> bytes:
    return name.encode()[:_NAME_BYTES].ljust(_NAME_BYTES, b"\0")


def _flush_output() -> None:
    with contextlib.suppress(Exception):
        sys.stdout.flush()
        sys.stderr.flush()
        ctypes.CDLL(None).fflush(None)
