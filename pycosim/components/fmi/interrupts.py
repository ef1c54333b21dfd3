"""Keeping a Ctrl-C that strikes while C is calling back into Python."""

import _thread
import sys
import threading
from pathlib import Path
from typing import Any

_RETRY_SECONDS = 0.01


class _Hook:
    def __init__(self) -> None:
        self._usual = sys.unraisablehook

    def __call__(self, lost: Any) -> None:
        trace = lost.exc_traceback
        ours = trace and Path(trace.tb_frame.f_code.co_filename).parent == Path(__file__).parent
        if ours and isinstance(lost.exc_value, KeyboardInterrupt):
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        else:
            self._usual(lost)


def keep_interrupts() -> None:
    """ctypes drops an exception from a callback, so an interrupt in one of ours is sent again."""
    if not isinstance(sys.unraisablehook, _Hook):
        sys.unraisablehook = _Hook()
