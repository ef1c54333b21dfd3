"""What a reading ignored, as one warning for each kind of thing."""

from pycosim.support.errors import warn

_BRIEF_ITEMS = 5


class Notes:
    def __init__(self) -> None:
        self._items: dict[str, dict[str, None]] = {}
        self._brief: set[str] = set()

    def add(self, kind: str, item: str, *, brief: bool = False) -> None:
        """Of a `brief` kind, which may have thousands of harmless items, most are only counted."""
        self._items.setdefault(kind, {})[item] = None
        if brief:
            self._brief.add(kind)

    def warn(self, origin: str) -> None:
        for kind, items in self._items.items():
            shown = list(items)
            if kind in self._brief and len(shown) > _BRIEF_ITEMS:
                shown[_BRIEF_ITEMS:] = [f"and {len(shown) - _BRIEF_ITEMS} more"]
            warn(f"{origin}: {kind}: {', '.join(shown)}.")
