"""The flat model's variables, seen again as nested records and arrays of components."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from pycosim.modelica.syntax import Declaration
from pycosim.modelica.values import Value, array


class Component(Mapping[str, Value]):
    """Members are evaluated on demand, since one parameter may be bound to its neighbour."""

    def __init__(
        self,
        declarations: Iterable[Declaration],
        value_of: Callable[[Declaration], Value],
        depth: int = 0,
    ) -> None:
        self._value_of = value_of
        self._depth = depth
        self._members: dict[str, list[Declaration]] = {}
        self._inner: dict[str, Value] = {}
        for declaration in declarations:
            self._members.setdefault(declaration.path[depth][0], []).append(declaration)

    def __getitem__(self, name: str) -> Value:
        declarations = self._members[name]
        if len(declarations[0].path) == self._depth + 1:
            return self._value_of(declarations[0])
        if name not in self._inner:
            by_index: dict[tuple[int, ...], list[Declaration]] = {}
            for declaration in declarations:
                by_index.setdefault(declaration.path[self._depth][1], []).append(declaration)
            shape = max(by_index)
            parts = (by_index.get(tuple(i + 1 for i in at), []) for at in np.ndindex(shape))
            inner = (Component(part, self._value_of, self._depth + 1) for part in parts)
            self._inner[name] = array(inner, shape)
        return self._inner[name]

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)
