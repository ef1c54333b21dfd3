"""Moving values between an FMU and the master's cells, with every argument built beforehand."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np

from pycosim.components.fmi.instance import Instance, references
from pycosim.components.fmi.library import address_of
from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import NativeTransfer
from pycosim.system.declarations import Declaration


class Transfers:
    """One call for each run of adjacent ports of one type. No port may be opaque."""

    def __init__(
        self,
        verb: Literal["Get", "Set"],
        instance: Instance,
        declarations: Mapping[str, Declaration],
        memory: Memory,
        ports: Sequence[Port],
    ) -> None:
        self.native: list[NativeTransfer] = []
        self.names: list[str] = []
        self._calls: list[Callable[[], None]] = []
        for offset, group in _runs(ports, declarations):
            name, dtype = verb + group[0].kind, instance.c_type(group[0])
            size = sum(declared.variable.size for declared in group)
            cells = memory.cells[offset : offset + size]
            address = address_of(instance.function(name))
            self.names.append(name)
            self.native.append(
                NativeTransfer(address, list(references(group)), offset, size, dtype)
            )
            self._calls.append(_prepare(instance, name, group, cells, dtype))
        self.run = self._calls[0] if len(self._calls) == 1 else self._run_all

    def _run_all(self) -> None:
        for call in self._calls:
            call()


def _runs(
    ports: Sequence[Port], declarations: Mapping[str, Declaration]
) -> list[tuple[int, list[Declaration]]]:
    runs: list[tuple[int, list[Declaration]]] = []
    continuation = None
    for variable, offset in ports:
        declared = declarations[variable.name]
        if variable.size:
            if (declared.kind, offset) != continuation:
                runs.append((offset, []))
            runs[-1][1].append(declared)
            continuation = declared.kind, offset + variable.size
    return runs


def _prepare(
    instance: Instance, name: str, group: list[Declaration], cells: np.ndarray, dtype: np.dtype
) -> Callable[[], None]:
    values = cells if dtype == np.float64 else np.zeros(cells.size, dtype)
    # With no declared types and ready-made arguments, ctypes has nothing to convert.
    function = ctypes.CFUNCTYPE(ctypes.c_int)(address_of(instance.function(name)))
    function.argtypes = None  # type: ignore[assignment]
    arguments = (
        ctypes.c_void_p(instance.handle),
        references(group),
        ctypes.c_size_t(len(group)),
        ctypes.c_void_p(values.ctypes.data),
        *map(ctypes.c_size_t, instance.counts(values.size)),
    )
    entering, full_name = instance.context.entering, instance.full_name(name)
    family = group[0].variable.family

    def call() -> None:
        entering(full_name)
        if status := function(*arguments):
            instance.check(name, status)

    def convert_and_set() -> None:
        with np.errstate(all="ignore"):
            if family == "real":
                values[:] = cells
            else:
                values[:] = cells != 0.0 if family == "bool" else cells.astype(np.int64)
        call()

    def get_and_convert() -> None:
        call()
        cells[:] = values != 0 if family == "bool" else values

    if values is cells:
        return call
    return convert_and_set if name.startswith("Set") else get_and_convert
