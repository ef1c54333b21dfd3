"""The compiled executor: hands operations to executor.c, which calls back for Python's parts."""

import ctypes
import platform
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.components.protocol import Call, NativeTransfer
from pycosim.master.clock import ALWAYS, CALLS_PER_UNIT
from pycosim.master.executors import layout
from pycosim.master.executors.base import Executor, Program
from pycosim.master.executors.layout import Details, Kind
from pycosim.master.operations import Convert, Copy, Disturb, Invoke, Operation, Together, Unit
from pycosim.support.cache import cached_folder, digest
from pycosim.support.errors import InputError
from pycosim.support.toolchain import LIBRARY_SUFFIX, compile_library, extra_flags

_SOURCE = Path(__file__).with_name("executor.c")
_INTERPRETER = ("PyObject_CallFunction", "Py_DecRef", "PyEval_SaveThread", "PyEval_RestoreThread")


@cache
def load_library() -> ctypes.PyDLL:
    """executor.c, compiled on first use. As a PyDLL, it passes on what its callbacks raise."""
    name = f"executor{LIBRARY_SUFFIX}"
    key = digest(_SOURCE.read_bytes(), platform.machine(), name, extra_flags())
    folder = cached_folder("executor", key, lambda draft: compile_library([_SOURCE], draft / name))
    try:
        library = ctypes.PyDLL(str(folder / name))
    except OSError as error:
        raise InputError(f"Cannot load the compiled executor: {error}.") from error
    library.run_once.argtypes = [ctypes.c_void_p]
    library.run_loop.argtypes = [ctypes.c_void_p, ctypes.c_int64]
    library.run_once.restype = library.run_loop.restype = None
    return library


class NativeExecutor(Executor):
    def compile(self, operations: Sequence[Operation]) -> Program:
        return _Program(self, operations)


class _Program:
    def __init__(self, executor: Executor, operations: Sequence[Operation]) -> None:
        self._executor, plan = executor, executor.plan
        self._library = load_library()
        self._pinned: list[Any] = []
        pin = self._pin
        streams = [
            layout.Stream(
                *(pin(stream.rate), pin(stream.sources), len(stream.sources), stream.capacity),
                *(stream.ring.shape[1], pin(stream.ring), pin(stream.counters)),
            )
            for stream in plan.streams
        ]
        lowered = [self._lower(operation) for operation in operations]
        for later, earlier in pairwise(reversed(lowered)):
            if (earlier.kind, earlier.rate) == (later.kind, later.rate):
                earlier.alike = later.alike + 1
        program = layout.Program(
            *(ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p) for name in _INTERPRETER),
            clock=pin(plan.clock),
            cells=pin(plan.memory.cells),
            seed=plan.experiment.seed,
            rates=self._array(ctypes.c_void_p, [pin(rate) for rate in plan.rates]),
            streams=self._array(layout.Stream, streams),
            operations=self._array(layout.Operation, lowered),
            rate_count=len(plan.rates),
            stream_count=len(streams),
            operation_count=len(operations),
        )
        self._address = pin(program)

    def once(self) -> None:
        self._library.run_once(self._address)

    def loop(self, until: int) -> None:
        self._library.run_loop(self._address, until)

    def _pin(self, thing: Any) -> int:
        """The address of an array, a structure or a function, kept alive as long as the program."""
        self._pinned.append(thing)
        if isinstance(thing, np.ndarray):
            return int(thing.ctypes.data)
        return id(thing) if callable(thing) else ctypes.addressof(thing)

    def _array(self, kind: Any, items: Sequence[Any]) -> int:
        return self._pin((kind * len(items))(*items))

    def _lower(self, operation: Operation) -> layout.Operation:
        match operation:
            case Copy(_, sources, targets):
                arrays = (self._array(ctypes.c_int64, cells) for cells in (sources, targets))
                kind, details = Kind.COPY, Details(copy=layout.Copy(*arrays, len(sources)))
            case Convert(_, source, target, gain, offset):
                kind = Kind.CONVERT
                details = Details(convert=layout.Convert(source, target, gain, offset))
            case Disturb():
                kind, details = Kind.DISTURB, Details(pointer=self._pin(self._fault(operation)))
            case Invoke(_, function):
                kind, details = Kind.INVOKE, Details(pointer=self._pin(function))
            case Together():
                step_all = self._pin(self._executor.side_by_side(operation))
                return layout.Operation(
                    Kind.INVOKE, 0, self._pin(ALWAYS), Details(pointer=step_all)
                )
            case Unit():
                kind, details = self._step(operation)
        return layout.Operation(kind, 0, self._pin(operation.rate), details)

    def _fault(self, fault: Disturb) -> layout.Disturb:
        fields = {name: value for name, value in vars(fault).items() if name != "rate"}
        fields |= {"times": self._pin(fault.times), "values": self._pin(fault.values)}
        return layout.Disturb(points=len(fault.times), **fields)

    def _step(self, unit: Unit) -> tuple[Kind, Details]:
        executor, native = self._executor, unit.binding.native

        def resolve(call: int, status: int) -> None:
            if call == layout.NOT_A_NUMBER or native is None:
                executor.refuse_nan(unit)
            else:
                native.resolve(Call(call), status, unit.rate.t, unit.rate.dt)

        checked = self._pin(executor.plan.memory.cells[unit.checked_cells])
        step = layout.Step(
            activity=unit.index * CALLS_PER_UNIT,
            checked=checked,
            checked_end=checked + 8 * unit.checked,
            resolve=self._pin(resolve),
        )
        if native is None:
            step.advance = self._pin(executor.advance_of(unit))
            return Kind.STEP_PYTHON, Details(step=step)
        transfers = [self._transfer(each) for each in (*native.setters, *native.getters)]
        step.transfers = self._array(layout.Transfer, transfers)
        step.setters, step.getters = len(native.setters), len(native.getters)
        step.instance, step.do_step = native.instance, native.do_step
        step.flags = self._pin(native.flags)
        step.seconds = self._pin(unit.seconds) if executor.profile else None
        plain = step.setters == step.getters == 1 and not any(each.type for each in transfers)
        manner = "PLAIN" if plain and not executor.profile else "STEP"
        return Kind[f"{manner}_FMI{native.fmi_version}"], Details(step=step)

    def _transfer(self, transfer: NativeTransfer) -> layout.Transfer:
        function, references, offset, size, dtype = transfer
        cells = self._executor.plan.memory.cells[offset : offset + size]
        converted = cells if dtype == np.float64 else np.zeros(size, dtype)
        return layout.Transfer(
            *(function, self._array(ctypes.c_uint32, references)),
            *(self._pin(cells), self._pin(converted)),
            *(len(references), size, layout.TYPES.index(dtype.name)),
        )
