"""Keeping a Ctrl-C that strikes while C is calling back into Python: ctypes would drop it."""

import sys
from pathlib import Path
from types import FrameType
from typing import Any


class _Hook:
    def __init__(self) -> None:
        self._usual = sys.unraisablehook

    def __call__(self, lost: Any) -> None:
        trace = lost.exc_traceback
        ours = trace and Path(trace.tb_frame.f_code.co_filename).parent == Path(__file__).parent
        if ours and isinstance(lost.exc_value, KeyboardInterrupt):
            _interrupt_when_back_in(sys._getframe(1))
        else:
            self._usual(lost)


def _interrupt_when_back_in(caller: FrameType) -> None:
    """Sending the signal again would not do: it would strike in the next callback."""

    def watch(frame: FrameType, event: str, argument: object) -> None:
        if frame is caller:
            raise KeyboardInterrupt  # This also removes the profile function.

    sys.setprofile(watch)


def keep_interrupts() -> None:
    if not isinstance(sys.unraisablehook, _Hook):
        sys.unraisablehook = _Hook()
