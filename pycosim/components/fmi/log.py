"""Receiving the messages that FMUs log, formatted and decoded."""

import ctypes
import itertools
import re
import shutil
from collections import deque
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2, fmi3

from pycosim.components.fmi.description import Description
from pycosim.support.cache import cached_folder, digest

STATUS_NAMES = dict(enumerate(("OK", "Warning", "Discard", "Error", "Fatal", "Pending")))
_KINDS = {0: "log", 1: "warning", 2: "warning"}
_REFERENCE = re.compile(r"#([ribs])(\d+)#")

_keys = itertools.count(1)
_logs: dict[int | bytes | None, "Log"] = {}


class Log:
    """One instance's messages. The FMU is given `key` as its environment, and hands it back."""

    def __init__(
        self, instance_name: bytes, description: Description, record: Callable[[str, str], None]
    ) -> None:
        self._description = description
        self.key = next(_keys)
        self.recent: deque[str] = deque(maxlen=5)
        self._record = record
        self._aliases: list[int | bytes] = []
        self.answer_to(self.key)
        self.answer_to(instance_name)

    def answer_to(self, alias: int | bytes) -> None:
        """FMI 1 has no environment, and some later FMUs hand back their instance instead."""
        self._aliases.append(alias)
        _logs[alias] = self

    def add(self, status: int, message: bytes | None) -> None:
        if text := decode(message).strip():
            if self._description.version < 3:
                text = _REFERENCE.sub(self._variable_name, text)
            self.recent.append(text)
            self._record(_KINDS.get(status, "error"), text)

    def _variable_name(self, match: re.Match[str]) -> str:
        """FMI 1 and 2 write "#r12#" for the real variable with the value reference 12."""
        for name, declared in self._description.declarations.items():
            if (declared.kind[0].lower(), declared.reference) == (match[1], int(match[2])):
                return name
        return match[0]

    def close(self) -> None:
        for alias in self._aliases:
            if _logs.get(alias) is self:
                del _logs[alias]


def decode(text: bytes | None) -> str:
    """FMI asks for UTF-8. What is not that is nearly always the Western Windows code page."""
    try:
        return (text or b"").decode()
    except UnicodeDecodeError:
        return (text or b"").decode("cp1252", errors="replace")


def _receive(key: int | None, name: bytes | None, status: int, _: bytes, message: bytes) -> None:
    if log := _logs.get(key) or _logs.get(name):
        log.add(status, message)


_FORMATTED_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_receive)
FMI3_LOGGER = fmi3.fmi3LogMessageCallback(
    lambda key, status, category, message: _receive(key, None, status, category, message)
)


@cache
def printf_logger() -> Any:
    """The logger for FMI 1 and 2, whose printf arguments only C can read.

    FMPy's proxy formats them, but keeps one global callback. A copy of it is loaded, so that
    pycosim and the user's own FMPy code do not take each other's messages.
    """
    original = Path(fmpy.logging.logging._name)
    key = digest(fmpy.__version__, fmpy.platform_tuple)
    folder = cached_folder("logger", key, lambda folder: shutil.copy(original, folder))
    callbacks = fmi2.fmi2CallbackFunctions(logger=_FORMATTED_LOGGER)
    ctypes.CDLL(str(folder / original.name)).addLoggerProxy(ctypes.byref(callbacks))
    return callbacks.logger
