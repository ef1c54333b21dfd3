"""Assigning each equation an unknown of its own, by augmenting paths."""

from collections.abc import Iterable

from pycosim.modelica.equations import Scalar, ScalarEquation


class Matching:
    def __init__(self, unknowns: Iterable[Scalar]) -> None:
        self.equation_of: dict[Scalar, ScalarEquation | None] = dict.fromkeys(unknowns)

    def add(self, equation: ScalarEquation) -> list[ScalarEquation]:
        """Find `equation` an unknown, moving others to make room.

        Returns nothing on success, else a minimal set of equations, this one first, that has one
        more member than it has unknowns.
        """
        reached_from: dict[ScalarEquation, tuple[ScalarEquation, Scalar] | None] = {equation: None}
        queue = [equation]
        for current in queue:
            for unknown in (s for s in current.scalars if s in self.equation_of):
                holder = self.equation_of[unknown]
                if holder is None:
                    link: tuple[ScalarEquation, Scalar] | None = (current, unknown)
                    while link:
                        self.equation_of[link[1]] = link[0]
                        link = reached_from[link[0]]
                    return []
                if holder not in reached_from:
                    reached_from[holder] = (current, unknown)
                    queue.append(holder)
        return queue

    def undetermined(self) -> list[Scalar]:
        """Every unknown that could be the one left without an equation."""
        found = [unknown for unknown, holder in self.equation_of.items() if holder is None]
        seen = set(found)
        while more := [
            unknown
            for unknown, holder in self.equation_of.items()
            if holder and unknown not in seen and not seen.isdisjoint(holder.scalars)
        ]:
            found += more
            seen.update(more)
        return found


def listed(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def places(equations: Iterable[ScalarEquation]) -> str:
    return listed(f"'{e.label[:60]}' ({e.where.path.name}:{e.where.line})" for e in equations)
