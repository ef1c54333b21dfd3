"""The Python end of c/instance.h: from raw memory to a `Slave`, and from errors to statuses."""

import ctypes
import math
import os
import sys
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import msgspec

from pycosim.components.hosted_block import describe_exception
from pycosim.export.runtime.manifest import MANIFEST_FILE, Manifest, Slot
from pycosim.export.runtime.modules import PrivateModules
from pycosim.export.runtime.slave import Slave
from pycosim.support.errors import InputError, PycosimError
from pycosim.support.text import read_text
from pycosim.support.version import __version__

_OK, _WARNING, _ERROR = 0, 1, 3
_C_TYPES: dict[str, Any] = {
    "Real": ctypes.c_double,
    "Float64": ctypes.c_double,
    "Float32": ctypes.c_float,
    "Integer": c_int,
    "String": c_char_p,
    **{f"Int{bits}": getattr(ctypes, f"c_int{bits}") for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": getattr(ctypes, f"c_uint{bits}") for bits in (8, 16, 32, 64)},
}
_Forward = ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, c_char_p, *(c_void_p, c_size_t) * 2)


class _Instance(ctypes.Structure):
    _fields_ = (
        ("forward", _Forward),
        ("log", ctypes.CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_char_p)),
        ("name", c_char_p),
        ("resources", c_char_p),
        ("token", c_char_p),
    )


class _Bridge:
    def __init__(self, instance: _Instance) -> None:
        self._instance = instance
        self._resolved: dict[tuple[str, bytes], tuple[list[Slot], int]] = {}
        # The host reads strings and states after the call that gives them has returned.
        self._lent: object = None

    def open(self) -> None:
        resources = Path(os.fsdecode(self._instance.resources)).resolve()
        manifest = msgspec.json.decode(read_text(resources / MANIFEST_FILE), type=Manifest)
        if (self._instance.token or b"").decode(errors="replace") != manifest.token:
            raise InputError(f"{resources} belongs to another FMU than the model description.")
        if manifest.pycosim_version != __version__:
            versions = f"pycosim {manifest.pycosim_version}, and runs on {__version__}"
            self.log("warning", f"This FMU was exported by {versions}.")
        self._manifest = manifest
        self._types = _C_TYPES | {"Boolean": c_int if manifest.fmi_version == 2 else ctypes.c_bool}
        folders = (str(resources / folder) for folder in manifest.module_folders)
        self._modules = PrivateModules(manifest.modules, folders)
        name = self._instance.name.decode(errors="replace")
        self._slave = Slave(manifest, resources, name, self.log)

    def log(self, kind: str, message: str, status: int = _OK) -> None:
        status = status or (_WARNING if kind in ("warning", "error") else _OK)
        texts = (str(text).encode(errors="replace") for text in (kind, message))
        self._instance.log(ctypes.addressof(self._instance), status, *texts)

    def guard(self, function: Callable[..., None], *arguments: Any) -> int:
        try:
            function(*arguments)
        except BaseException as error:  # Nothing may be raised into C, where it would be lost.
            ours = isinstance(error, PycosimError)
            self.log("error", str(error) if ours else describe_exception(error), _ERROR)
            return _ERROR
        return _OK

    def call(
        self, method: bytes, kind: bytes, references: int, count: int, at: int, size: int
    ) -> None:
        with self._modules:
            match method:
                case b"get" | b"set" if count:
                    transfer = self._get if method == b"get" else self._set
                    transfer(kind.decode(), ctypes.string_at(references, 4 * count), at, size)
                case b"step":
                    times = (ctypes.c_double * size).from_address(at)
                    ended = self._slave.step(times[0], times[1])
                    times[2] = math.nan if ended is None else ended
                case b"set_times":
                    self._slave.set_times(*(ctypes.c_double * size).from_address(at))
                case b"save":
                    self._lent = state = ctypes.create_string_buffer(self._slave.save())
                    (c_size_t * size).from_address(at)[:] = [
                        ctypes.addressof(state),
                        len(state) - 1,
                    ]
                case b"restore":
                    self._slave.restore(ctypes.string_at(at, size))
                case b"exit_initialization" | b"terminate" | b"reset":
                    getattr(self._slave, method.decode())()
                case b"free":
                    self._slave.close()
                    if sys.stdout:  # An interpreter that never shuts down never flushes either.
                        sys.stdout.flush()

    def _get(self, kind: str, references: bytes, at: int, size: int) -> None:
        items: list[Any] = []
        slots = self._slots(kind, references, size)
        if _TIME in slots:
            for slot in slots:
                items += [self._slave.time] if slot is _TIME else self._slave.get([slot])
        else:
            items = self._slave.get(slots)
        array = (self._types[kind] * size).from_address(at)
        if kind == "String":
            self._lent = items = [item.encode(errors="replace") for item in items]
        array[:] = items
        if kind == "Integer" and array[:] != items:
            raise InputError(f"One of {items} is too large for FMI 2. Export it with --fmi 3.")

    def _set(self, kind: str, references: bytes, at: int, size: int) -> None:
        slots = self._slots(kind, references, size)
        if _TIME in slots:
            raise InputError("Time cannot be set.")
        items: list[Any] = (self._types[kind] * size).from_address(at)[:]
        if kind == "String":
            items = [(item or b"").decode(errors="replace") for item in items]
        self._slave.set(slots, list(map(bool, items)) if kind == "Boolean" else items)

    def _slots(self, kind: str, references: bytes, size: int) -> list[Slot]:
        if (kind, references) not in self._resolved:
            known, slots, total = [*self._manifest.slots, _TIME], [], 0
            for reference in memoryview(references).cast("I"):
                if reference >= len(known) or (slot := known[reference]).fmi_type != kind:
                    raise InputError(f"No {kind} variable has the value reference {reference}.")
                whole = slot.position is None and slot is not _TIME
                total += math.prod(self._manifest.variables[slot.name].shape) if whole else 1
                slots.append(slot)
            self._resolved[kind, references] = slots, total
        slots, total = self._resolved[kind, references]
        if size != total:
            raise InputError(f"Those variables hold {total} values, not {size}.")
        return slots


_TIME = Slot("", "Float64")
_bridges: dict[int, _Bridge] = {}


def _forward(address: int, method: bytes, *arguments: Any) -> int:
    bridge = _bridges.pop(address) if method == b"free" else _bridges[address]
    return bridge.guard(bridge.call, method, *arguments)


_FORWARD = _Forward(_forward)


def connect(address: int) -> None:
    """Give the C instance at `address` its `forward`, or log why it gets none."""
    instance = _Instance.from_address(address)
    bridge = _Bridge(instance)
    if bridge.guard(bridge.open) == _OK:
        _bridges[address], instance.forward = bridge, _FORWARD
