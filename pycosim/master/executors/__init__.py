"""Executors run a plan's operations: one in C for speed, one in Python as its reference."""

import os

from pycosim.master.executors.base import Executor, Program
from pycosim.master.executors.native import NativeExecutor, load_library
from pycosim.master.executors.python import PythonExecutor
from pycosim.support.errors import InputError, warn

__all__ = ["Executor", "Program", "choose_executor"]


def choose_executor() -> type[Executor]:
    """The compiled executor, unless `$PYCOSIM_EXECUTOR` is "python" or it cannot be built."""
    if os.environ.get("PYCOSIM_EXECUTOR") == "python":
        return PythonExecutor
    try:
        load_library()
    except InputError as error:
        notice = f"Running the slower Python executor, which gives the same results. {error}"
        warn(notice)
        return PythonExecutor
    return NativeExecutor
