"""What a slave drives: one run of a block or of a system."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from pycosim.system.variables import Variable

#: Takes an event's kind and its message.
Log = Callable[[str, str], None]

#: How many steps a run may take if the host names no stop time.
OPEN_END_STEPS = 10**9
#: The share of a step by which the host's sum of steps may miss an instant.
SLACK = 1e-5


class Run(Protocol):
    """The calls come in the order: start; get*; (set | get | step)*; terminate; close."""

    @property
    def variables(self) -> Mapping[str, Variable]: ...

    def start(self) -> None:
        """Initialize, with the values that the system holds."""

    def set(self, values: Mapping[str, Any]) -> None: ...

    def get(self, names: Sequence[str]) -> list[Any]: ...

    def step(self, t: float, dt: float) -> float | None:
        """Returns the time at which a component has ended the run, if one has."""

    def save(self) -> Any:
        """The state, in a form that can be pickled."""

    def restore(self, state: Any) -> None: ...

    def terminate(self) -> None: ...

    def close(self) -> None: ...
