"""Moving values between a block's attributes and the buffer, by generated straight-line code.

That is several times faster than a loop over the ports. Only the names of attributes, which are
Python identifiers, go into the source.
"""

import struct
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np

from pycosim.components.block import Block
from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import Binding

FILE_NAME = "<binding>"
_SCALAR_LOADS = {"real": "cells[{}]", "integer": "int(cells[{}])", "bool": "cells[{}] != 0.0"}


def bind_block(
    block: Block,
    now: list[float],
    continuous: bool,
    memory: Memory,
    inputs: Sequence[Port],
    outputs: Sequence[Port],
    explain: Callable[[Exception], Exception],
) -> Binding:
    """`now[0]` is the time of a `continuous` block. `explain` words whatever is raised."""
    scope: dict[str, Any] = {"block": block, "now": now, "explain": explain}
    scope |= {"cells": memory.cells.data, "clock": time.perf_counter}
    for port in (*inputs, *outputs):
        scope[f"view{port.offset}"] = memory.cells[port.cells].reshape(port.variable.shape)
        scope[f"pack{port.offset}"] = struct.Struct(f"{port.variable.size}d").pack_into
    write = [f"block.{port.variable.name} = {_load(port)}" for port in inputs]
    read = [line for port in outputs for line in _store(port)]
    compute = ["block.compute_outputs(now[0])"] if continuous else []
    step = ["block.step(t, dt)", *(["now[0] = t + dt"] if continuous else []), *compute]

    def define(arguments: str, *parts: list[str]) -> Any:
        body = "".join(f"\n  {line}" for part in parts for line in part) or " pass"
        handler = "except Exception as error:\n  raise explain(error) from error"
        exec(_compile(f"def function({arguments}):\n try:{body}\n {handler}"), scope)
        return scope["function"]

    def timed(seconds: np.ndarray) -> Any:
        scope["seconds"] = seconds.data
        stop = ["ended = clock()", "seconds[0] += ended - began"]
        return define("t, dt", write, ["began = clock()"], step, stop, read)

    advance = define("t, dt", write, step, read)
    return Binding(define("", write), define("", compute, read), advance, timed=timed)


@lru_cache(maxsize=1024)
def _compile(source: str) -> CodeType:
    return compile(source, FILE_NAME, "exec")


def _load(port: Port) -> str:
    variable, offset = port
    if not variable.shape:
        return _SCALAR_LOADS[variable.family].format(offset)
    # A copy, so that `self.previous = self.u` keeps the old values.
    return (
        f"view{offset}.copy()"
        if variable.type == "float64"
        else f"view{offset}.astype('{variable.dtype.char}')"
    )


def _store(port: Port) -> list[str]:
    variable, offset = port
    if not variable.shape:
        return [f"cells[{offset}] = block.{variable.name}"]
    if len(variable.shape) > 1:
        return [f"view{offset}[...] = block.{variable.name}"]
    # NumPy takes five times as long as `struct` to read a tuple or a list.
    return [
        f"value = block.{variable.name}",
        f"if type(value) in (tuple, list): pack{offset}(cells, {8 * offset}, *value)",
        f"else: view{offset}[...] = value",
    ]
