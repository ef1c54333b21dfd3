"""What a reading ignored, as one warning for each kind of thing."""

import warnings

from pycosim.support.errors import PycosimWarning


class Notes:
    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = {}

    def add(self, kind: str, item: str) -> None:
        self._items.setdefault(kind, {})[item] = None

    def warn(self, origin: str) -> None:
        for kind, items in self._items.items():
            warnings.warn(f"{origin}: {kind}: {', '.join(items)}.", PycosimWarning, stacklevel=3)
