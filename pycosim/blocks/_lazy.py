"""Lets a package offer the blocks of its modules by name, importing only the one asked for."""

import re
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


@cache
def _homes(package: str) -> dict[str, str]:
    """Each name in the `__all__` of a module of `package`, with that module."""
    homes: dict[str, str] = {}
    for file in sorted(Path(sys.modules[package].__path__[0]).glob("[a-z]*.py")):
        if listed := re.search(r"^__all__ = \[(.*?)\]", file.read_text("utf-8"), re.M | re.S):
            homes |= dict.fromkeys(re.findall(r'"(\w+)"', listed[1]), f"{package}.{file.stem}")
    return homes


def lazy_exports(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of `package`."""

    def find(name: str) -> Any:
        if name == "__all__":
            return sorted(_homes(package))
        if name not in _homes(package):
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(import_module(_homes(package)[name]), name)

    return find, lambda: sorted(_homes(package))
