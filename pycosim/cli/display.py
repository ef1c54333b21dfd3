"""Tables and progress bars. rich is imported only when one is shown."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from pycosim.report.style import number

if TYPE_CHECKING:
    from pycosim.master.recording import Event
    from pycosim.results.metrics import Verdict

_STYLES = {"pass": "green", "FAIL": "bold red"}
_MOST_EVENTS = 12
_QUIET_SECONDS = 0.5


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns with nothing in them are left out. Cells are plain text, never markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    used = [i for i in range(len(header)) if any(row[i] for row in cells)]
    columns = (Column(Text(header[i]), overflow="fold") for i in used)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in cells:
        table.add_row(*(Text(row[i], _STYLES.get(row[i], "")) for i in used))
    if cells:
        Console(width=None if sys.stdout.isatty() else 160).print(table, "")


def print_verdicts(verdicts: "Sequence[Verdict]") -> None:
    words = {True: "pass", False: "FAIL", None: ""}
    rows = [
        (v.name, number(v.value), v.unit, v.bounds, number(v.published), words[v.passed])
        for v in verdicts
    ]
    if rows:
        print_table(("Metric", "Value", "Unit", "Bounds", "Published", "Verdict"), rows)


def print_events(events: "Sequence[Event]") -> None:
    rows = [(f"{e.time:.9g}", e.component, e.kind, e.message) for e in events[:_MOST_EVENTS]]
    if len(events) > _MOST_EVENTS:
        rows.append(("", "", "", f"... and {len(events) - _MOST_EVENTS} more in /events"))
    if rows:
        print_table(("Time", "Component", "Event", "Message"), rows)


@contextlib.contextmanager
def progress_bar(label: str, start: float, end: float) -> Iterator[Callable[[float], None]]:
    """Yields what to tell the position. The bar shows on a terminal, once the work proves slow."""
    began = time.monotonic()
    show: Callable[[float], None] | None = None
    with contextlib.ExitStack() as stack:

        def update(position: float) -> None:
            nonlocal show
            if show is None and sys.stderr.isatty() and time.monotonic() > began + _QUIET_SECONDS:
                show = _open_bar(stack, label, end - start)
            if show is not None:
                show(position - start)

        yield update


def _open_bar(stack: contextlib.ExitStack, label: str, total: float) -> Callable[[float], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
    task = bar.add_task(escape(label), total=total)
    return lambda done: bar.update(task, completed=done)
