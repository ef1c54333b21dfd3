"""The ends of child processes."""

import ctypes
import signal
import sys

_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """Have this process killed when its parent ends, even inside a hung call. Only Linux can."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def how_it_ended(exit_code: int) -> str:
    """The words for a process's exit code, which is negative for a signal."""
    if exit_code >= 0:
        return f"called exit({exit_code})"
    return f"crashed ({signal.Signals(-exit_code).name}: {signal.strsignal(-exit_code)})"
