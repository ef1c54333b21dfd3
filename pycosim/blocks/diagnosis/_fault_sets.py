"""The sets of faulty sun sensor and magnetometer components, and the choice between them."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

from pycosim.blocks.diagnosis._vector_pair import COMPONENTS

FaultSet = frozenset[str]

SUN, FIELD = COMPONENTS[:3], COMPONENTS[3:]
TOO_MANY = 3
_TWO_IN_ONE_SENSOR = 3

# The flags F2 and F3 of each set: Tables 4 and 5 of Nasrolahi, Bolandi and Abedi (2014).
_BY_TYPE = (
    combinations(COMPONENTS, 1),
    product(SUN, FIELD),
    (*combinations(SUN, 2), *combinations(FIELD, 2)),
)
FLAGS: dict[FaultSet, tuple[int, int]] = {
    frozenset(names): (fault_type, code)
    for fault_type, sets in enumerate(_BY_TYPE, start=1)
    for code, names in enumerate(sets, start=1)
}


class Verdict(NamedTuple):
    """How many components are faulty, up to `TOO_MANY`, and the sets that they may be."""

    size: int = 0
    candidates: tuple[FaultSet, ...] = ()
    best: FaultSet = frozenset()

    @property
    def certain(self) -> FaultSet:
        """The components that every candidate holds."""
        return frozenset.intersection(*self.candidates) if self.candidates else frozenset()

    @property
    def flags(self) -> tuple[int, int]:
        """F2 and F3. Pairs within one sensor fit equally well, so F3 does not pick among them."""
        fault_type, code = FLAGS.get(self.best, (0, 0))
        tied = fault_type == _TWO_IN_ONE_SENSOR and len(self.candidates) > 1
        return fault_type, 0 if tied else code

    def blames(self, sensor: Sequence[str]) -> bool:
        """Whether every candidate holds one of these components."""
        return bool(self.candidates) and not any(c.isdisjoint(sensor) for c in self.candidates)


def choose(
    statistics: Sequence[float],
    thresholds: Sequence[float],
    tie_margin: float,
    least: int,
    kept: FaultSet,
) -> Verdict:
    """The smallest sets that hold `kept`, have at least `least` members and pass their test.

    `statistics` follows the order of `FLAGS`, and `thresholds` is indexed by a set's size.
    """
    for size in range(max(least, 1), TOO_MANY):
        allowed = {
            faults: statistic
            for faults, statistic in zip(FLAGS, statistics, strict=True)
            if len(faults) == size and kept <= faults
        }
        best = min(allowed, key=allowed.__getitem__)
        if allowed[best] < thresholds[size]:
            limit = allowed[best] + tie_margin
            return Verdict(size, tuple(f for f, v in allowed.items() if v <= limit), best)
    return Verdict(TOO_MANY)
