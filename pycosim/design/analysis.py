"""The findings of a structural analysis, as data and as text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

_SETS_SHOWN = 40


@dataclass(frozen=True)
class RedundantSet:
    """Equations with one more than their unknowns need, and the faults that their residual sees."""

    equations: list[int]
    faults: list[str]


@dataclass(frozen=True)
class Analysis:
    """Equations are given by their index in `equations`; the text counts them from 1."""

    equations: list[str]
    known: list[str]
    unknowns: list[str]
    matching: dict[str, int]
    """For each unknown that has one, an equation to compute it from."""
    redundancy: int
    minimal_sets: list[RedundantSet] | None
    """None if they could number over a million."""
    faults: list[str]
    detectable: list[str]
    isolable_from: dict[str, list[str]]
    """For each fault, those to which some residual that sees it is blind."""

    def __str__(self) -> str:
        parts = [self._summary(), self._equations(), self._sets(), self._isolability()]
        return "\n\n".join(filter(None, map("\n".join, parts)))

    def _summary(self) -> Iterator[str]:
        yield (
            f"Equations: {len(self.equations)}. Unknowns: {len(self.unknowns)}. "
            f"Redundancy: {self.redundancy}."
        )
        yield f"Known: {_listed(self.known)}"
        if unmatched := [name for name in self.unknowns if name not in self.matching]:
            yield f"No equation is left for: {_listed(unmatched)}"

    def _equations(self) -> Iterator[str]:
        gives = {row: name for name, row in self.matching.items()}
        rows = [(f"e{i + 1}", gives.get(i, "(spare)"), e) for i, e in enumerate(self.equations)]
        return _table([("", "Gives", "Equation"), *rows])

    def _sets(self) -> Iterator[str]:
        if self.minimal_sets is None:
            yield "The minimal redundant sets are too many to find. Analyse a smaller part."
            return
        yield f"Minimal redundant sets: {len(self.minimal_sets)}"
        yield from _table(
            ("", " ".join(f"e{i + 1}" for i in each.equations), f"sees {_listed(each.faults)}")
            for each in self.minimal_sets[:_SETS_SHOWN]
        )
        if len(self.minimal_sets) > _SETS_SHOWN:
            yield f"  and {len(self.minimal_sets) - _SETS_SHOWN} more, which --json lists"

    def _isolability(self) -> Iterator[str]:
        def row(fault: str) -> tuple[str, str, str]:
            if fault not in self.detectable:
                return fault, "no", ""
            apart = (fault, *self.isolable_from[fault])
            return fault, "yes", _listed(other for other in self.faults if other not in apart)

        if self.faults:
            yield from _table(
                [("Fault", "Detectable", "Not isolable from"), *map(row, self.faults)]
            )


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "none"


def _table(rows: Iterable[tuple[str, ...]]) -> Iterator[str]:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
