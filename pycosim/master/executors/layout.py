"""The structures of c/program.h, field for field. Pointers are plain addresses."""

import ctypes
from ctypes import c_double, c_int32, c_int64, c_size_t, c_uint64, c_void_p
from enum import IntEnum
from typing import Any

NOT_A_NUMBER = 4
TYPES = (
    "float64",
    "float32",
    "int8",
    "uint8",
    "int16",
    "uint16",
    "int32",
    "uint32",
    "int64",
    "bool",
)
#: The functions of `Interpreter`, which ends with Python's Ellipsis.
INTERPRETER = (
    "PyObject_CallFunction", "Py_DecRef", "PyEval_SaveThread", "PyEval_RestoreThread",
    "PyObject_GetAttr", "PyObject_SetAttr", "PyObject_SetItem", "PyFloat_FromDouble",
    "PyLong_FromLong", "PyBool_FromLong", "PyFloat_AsDouble", "PyErr_Occurred",
    "PyErr_Clear",
)  # fmt: skip


class Kind(IntEnum):
    COPY = 0
    CONVERT = 1
    DISTURB = 2
    INVOKE = 3
    STEP_PYTHON = 4
    STEP_BLOCK = 5
    STEP_FMI2 = 6
    STEP_FMI3 = 7
    PLAIN_FMI2 = 8
    PLAIN_FMI3 = 9


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Copy(ctypes.Structure):
    _fields_ = _fields((c_void_p, "sources targets"), (c_int64, "count"))


class Convert(ctypes.Structure):
    _fields_ = _fields((c_int64, "source target"), (c_double, "gain offset"))


class Disturb(ctypes.Structure):
    _fields_ = _fields(
        (
            c_int64,
            "effect cell at_end gated_at_start start end state delay spacing capacity points",
        ),
        (c_uint64, "noise_key"),
        (c_double, "value probability frequency"),
        (c_void_p, "times values"),
    )


class Values(ctypes.Structure):
    _fields_ = _fields((c_void_p, "cells typed"), (c_int32, "size type"))


class Transfer(ctypes.Structure):
    _fields_ = _fields((c_void_p, "function references"), (c_size_t, "count"), (Values, "values"))


class Attribute(ctypes.Structure):
    _fields_ = _fields((c_void_p, "name"), (Values, "values"), (c_void_p, "array own in_own"))


class Step(ctypes.Structure):
    _fields_ = _fields(
        (c_int32, "activity setters getters home scratch"),
        (c_void_p, "instance do_step transfers checked checked_end flags seconds advance resolve"),
    )


class Details(ctypes.Union):
    _fields_ = _fields((Copy, "copy"), (Convert, "convert"), (Step, "step"), (c_void_p, "pointer"))


class Operation(ctypes.Structure):
    _fields_ = _fields((c_int32, "kind alike"), (c_void_p, "rate"), (Details, "details"))


class Stream(ctypes.Structure):
    _fields_ = _fields(
        (c_void_p, "rate sources"), (c_int64, "count capacity stride"), (c_void_p, "ring counters")
    )


class Program(ctypes.Structure):
    _fields_ = _fields(
        (c_void_p * (len(INTERPRETER) + 1), "python"),
        (c_void_p, "clock cells"),
        (c_uint64, "seed"),
        (c_void_p, "rates streams operations"),
        (c_int64, "rate_count stream_count operation_count"),
    )
