"""The compiled executor: hands operations to executor.c, which calls back for Python's parts."""

import ctypes
import platform
import sys
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pycosim.components.protocol import AttributeCalls, Call, NativeCalls
from pycosim.master.clock import ALWAYS, CALLS_PER_UNIT
from pycosim.master.executors import layout
from pycosim.master.executors.base import Executor, Program
from pycosim.master.executors.layout import Details, Kind
from pycosim.master.operations import Convert, Copy, Disturb, Invoke, Operation, Together, Unit
from pycosim.support.cache import cached_folder, digest
from pycosim.support.errors import InputError
from pycosim.support.toolchain import LIBRARY_SUFFIX, compile_library, extra_flags

_PAGE_BYTES = 2**16
_SOURCES = Path(__file__).with_name("c")


@cache
def load_library() -> ctypes.PyDLL:
    """executor.c, compiled on first use. As a PyDLL, it passes on what its callbacks raise."""
    name = f"executor{LIBRARY_SUFFIX}"
    key = digest(
        *(file.read_bytes() for file in sorted(_SOURCES.iterdir())),
        platform.machine(),
        name,
        extra_flags(),
    )
    folder = cached_folder(
        "executor", key, lambda draft: compile_library([_SOURCES / "executor.c"], draft / name)
    )
    try:
        library = ctypes.PyDLL(str(folder / name))
    except OSError as error:
        raise InputError(f"Cannot load the compiled executor: {error}.") from error
    library.run_once.argtypes = [ctypes.c_void_p]
    library.run_loop.argtypes = [ctypes.c_void_p, ctypes.c_int64]
    library.run_once.restype = library.run_loop.restype = None
    return library


@cache
def _interpreter() -> Any:
    functions = (
        ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p) for name in layout.INTERPRETER
    )
    return (ctypes.c_void_p * (len(layout.INTERPRETER) + 1))(*functions, id(...))


@cache
def _reference_counts_are_readable() -> bool:
    """Whether an object starts with its count of references, as blocks.h assumes."""
    holders = [np.zeros(1)] * 5
    return ctypes.c_uint32.from_address(id(holders[0])).value == len(holders)


class NativeExecutor(Executor):
    def compile(self, operations: Sequence[Operation]) -> Program:
        return _Program(self, operations)


class _Program:
    def __init__(self, executor: Executor, operations: Sequence[Operation]) -> None:
        self._executor, plan = executor, executor.plan
        self._library = load_library()
        self._pinned: list[Any] = []
        self._free = self._room = 0
        self._explainers: dict[int, Callable[[Exception], Exception]] = {}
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
            python=_interpreter(),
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
        try:
            self._library.run_once(self._address)
        except Exception as error:
            self._explain(error)
            raise

    def loop(self, until: int) -> None:
        try:
            self._library.run_loop(self._address, until)
        except Exception as error:
            self._explain(error)
            raise

    def _explain(self, error: Exception) -> None:
        """A block's `step` is called bare, so what it raises is put into words here."""
        explain = self._explainers.get(self._executor.plan.clock.activity)
        if explain and (explained := explain(error)) is not error:
            raise explained from error

    def _pin(self, thing: Any) -> int:
        """The address of an array, a structure or a function, kept alive as long as the program."""
        self._pinned.append(thing)
        if isinstance(thing, np.ndarray):
            return int(thing.ctypes.data)
        return id(thing) if callable(thing) or isinstance(thing, str) else ctypes.addressof(thing)

    def _array(self, kind: Any, items: Sequence[Any]) -> int:
        """A copy of `items`, right behind the last. Scattered, a large plan misses the cache."""
        array = (kind * len(items))(*items)
        size = -(-ctypes.sizeof(array) // 8) * 8
        if size > self._room:
            self._room = max(size, _PAGE_BYTES)
            self._free = self._pin(np.empty(self._room // 8))
        address = self._free
        ctypes.memmove(address, array, ctypes.sizeof(array))
        self._free, self._room = address + size, self._room - size
        return address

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
        fields = {name: value for name, value in fault._asdict().items() if name != "rate"}
        fields |= {"times": self._pin(fault.times), "values": self._pin(fault.values)}
        return layout.Disturb(points=len(fault.times), **fields)

    def _step(self, unit: Unit) -> tuple[Kind, Details]:
        executor, binding = self._executor, unit.binding
        checked = self._pin(executor.plan.memory.cells[unit.checked_cells])
        step = layout.Step(
            activity=unit.index * CALLS_PER_UNIT,
            checked=checked,
            checked_end=checked + 8 * unit.checked,
            seconds=self._pin(unit.seconds) if executor.profile else None,
        )
        handle: Callable[[Call, int], None] | None = None
        if binding.native:
            kind, handle = self._add_fmu(step, unit, binding.native)
        elif binding.attributes and _reference_counts_are_readable():
            kind, handle = Kind.STEP_BLOCK, self._add_block(step, unit, binding.attributes)
        else:
            kind, step.advance = Kind.STEP_PYTHON, self._pin(executor.advance_of(unit))

        def resolve(call: int, detail: int) -> None:
            if call == layout.NOT_A_NUMBER or handle is None:
                executor.refuse_nan(unit)
            else:
                handle(Call(call), detail)

        step.resolve = self._pin(resolve)
        return kind, Details(step=step)

    def _values(self, offset: int, typed: np.ndarray) -> layout.Values:
        cells = self._executor.plan.memory.cells.ctypes.data + 8 * offset
        return layout.Values(
            cells, typed.ctypes.data, typed.size, layout.TYPES.index(typed.dtype.name)
        )

    def _add_fmu(
        self, step: layout.Step, unit: Unit, native: NativeCalls
    ) -> tuple[Kind, Callable[[Call, int], None]]:
        transfers = []
        for function, references, offset, size, dtype in (*native.setters, *native.getters):
            cells = self._executor.plan.memory.cells[offset : offset + size]
            self._pin(typed := cells if dtype == np.float64 else np.zeros(size, dtype))
            listed = self._array(ctypes.c_uint32, references)
            transfers.append(
                layout.Transfer(function, listed, len(references), self._values(offset, typed))
            )
        step.transfers = self._array(layout.Transfer, transfers)
        step.setters, step.getters = len(native.setters), len(native.getters)
        step.instance, step.do_step = native.instance, native.do_step
        step.flags = self._pin(native.flags)
        plain = step.setters == step.getters == 1 and not any(t.values.type for t in transfers)
        manner = "PLAIN" if plain and not self._executor.profile else "STEP"
        return (
            Kind[f"{manner}_FMI{native.fmi_version}"],
            lambda call, status: native.resolve(call, status, unit.rate.t, unit.rate.dt),
        )

    def _add_block(
        self, step: layout.Step, unit: Unit, calls: AttributeCalls
    ) -> Callable[[Call, int], None]:
        ports = [*unit.inputs.values(), *unit.outputs.values()]
        attributes = (layout.Attribute * len(ports))()
        arrays: dict[int, np.ndarray] = {}  # The one reference of ours to each.

        def renew(number: int) -> None:
            variable, offset = ports[number]
            typed = arrays[number] = np.zeros(variable.shape, variable.dtype)
            attributes[number].values = self._values(offset, typed)
            attributes[number].array = id(typed) if variable.shape else None

        for number, (variable, _) in enumerate(ports):
            renew(number)
            attributes[number].name = self._pin(sys.intern(variable.name))
            own = getattr(calls.owner, variable.name)
            form = type(own) is np.ndarray and (own.shape, own.dtype, own.flags.c_contiguous)
            if number >= len(unit.inputs) and form == (variable.shape, variable.dtype, True):
                attributes[number].own, attributes[number].in_own = id(own), self._pin(own)

        def handle(call: Call, number: int) -> None:
            if call is Call.SET:
                renew(number)
                setattr(calls.owner, ports[number].variable.name, arrays[number])
            else:
                unit.binding.read_outputs()

        step.transfers, step.instance = self._pin(attributes), id(calls.owner)
        step.setters, step.getters = len(unit.inputs), len(unit.outputs)
        step.advance = self._pin(calls.step)
        step.home, step.scratch = calls.folders or (-1, -1)
        self._explainers[step.activity + Call.STEP] = calls.explain
        return handle
