"""Taking a step on trial."""

from collections.abc import Iterable, Sequence
from typing import Self

from pycosim.master.activity import enter, leave
from pycosim.master.operations import Unit
from pycosim.master.plan import Plan
from pycosim.system.variables import Capability


def lacking_rollback(units: Iterable[Unit]) -> list[str]:
    return [
        u.name for u in units if Capability.SAVE_STATE not in u.component.interface.capabilities
    ]


class Trial:
    """Within `with`, `undo` takes the units and the buffer back to where they were on entry.

    Events are held back meanwhile, so that only those of the last attempt count.
    """

    def __init__(self, plan: Plan, units: Sequence[Unit]) -> None:
        self._plan, self._units = plan, units
        self._cells = plan.memory.cells.copy()

    def __enter__(self) -> Self:
        self._cells[:] = self._plan.memory.cells
        for unit in self._units:
            enter(self._plan.clock, unit)
            unit.component.save_state()
        leave(self._plan.clock)
        self._plan.journal.hold()
        return self

    def undo(self) -> None:
        self._plan.memory.cells[:] = self._cells
        for unit in self._units:
            enter(self._plan.clock, unit)
            unit.component.restore_state()
        leave(self._plan.clock)
        self._plan.journal.hold()

    def __exit__(self, *exception: object) -> None:
        self._plan.journal.release()
