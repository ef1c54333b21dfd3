"""The errors a user sees. Each is a sentence naming the file, the item and the remedy."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class PycosimError(Exception):
    """Base of every error that pycosim raises on purpose."""


class InputError(PycosimError):
    """Bad input, found before the run: exit status 2. `problems` holds one sentence each."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return f"{len(self.problems)} problems:" + "".join(f"\n  - {p}" for p in self.problems)


class SimulationError(PycosimError):
    """The run started and could not finish: exit status 3.

    `result` is the `Result` with the rows so far, if there were any.
    """

    result: Any = None


class PycosimWarning(UserWarning):
    """Something the user should know that does not stop the run."""


def warn(message: str) -> None:
    warnings.warn(message, PycosimWarning, stacklevel=3)


class Problems:
    """Collects input errors, so that the user sees them all at once."""

    def __init__(self, origin: str = "") -> None:
        self._origin = origin
        self._found: list[str] = []
        self._failed = False

    def add(self, problem: str) -> None:
        self._found.append(f"{self._origin}: {problem}" if self._origin else problem)

    @contextmanager
    def about(self, item: str = "") -> Iterator[None]:
        """Note an `InputError` from the body as a problem of `item`, and carry on."""
        try:
            yield
        except InputError as error:
            self._failed = True
            for problem in error.problems:
                self.add(f"{item}: {problem}" if item else problem)

    def raise_any(self) -> None:
        if self._found or self._failed:
            raise InputError(*dict.fromkeys(self._found))


def suggest(name: str, known: Iterable[str]) -> str:
    """The sentence to put after "there is no `name`": the closest known name, or the choices."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in known}
    if close := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    choices = sorted(by_lower_case.values())
    if not choices:
        return "There is none to choose from."
    return f"Choose from: {', '.join(choices[:12])}{', ...' if len(choices) > 12 else '.'}"
