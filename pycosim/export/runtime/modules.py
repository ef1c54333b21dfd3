"""Keeping the modules of one FMU apart from those of the host, and of other FMUs."""

import sys
from collections.abc import Iterable
from types import ModuleType


class PrivateModules:
    """Within `with`, the `names` are imported from `folders`. Outside, no trace of them is left."""

    def __init__(self, names: Iterable[str], folders: Iterable[str]) -> None:
        self._names, self._folders = set(names), list(folders)
        self._away: dict[str, ModuleType] = {}

    def __enter__(self) -> None:
        if self._folders:
            sys.path[:0] = self._folders
            self._exchange()

    def __exit__(self, *exception: object) -> None:
        if self._folders:
            self._exchange()
            for folder in self._folders:
                sys.path.remove(folder)

    def _exchange(self) -> None:
        leaving = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(self._away)
        self._away = leaving
