"""Tables as HTML."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup

from pycosim.master.recording import Event
from pycosim.report.markup import Content, joined, note, tag
from pycosim.report.style import number, typeset_unit
from pycosim.results.metrics import Verdict

_MOST_ROWS = 1000
_LONGEST_MESSAGE = 2000


def table(
    header: Sequence[str], rows: Iterable[Sequence[Content]], most: int = _MOST_ROWS
) -> Markup:
    """Columns with nothing in them are left out, and so is a table with no rows."""
    every = list(rows)
    shown = [[joined(cell) for cell in row] for row in every[:most]]
    if not shown:
        return Markup()
    used = [i for i in range(len(header)) if any(row[i] for row in shown)]
    head = tag("thead", tag("tr", (tag("th", header[i]) for i in used)))
    body = tag("tbody", (tag("tr", (tag("td", row[i]) for i in used)) for row in shown))
    rest = note(f"And {len(every) - most:,} more.") if len(every) > most else None
    return joined([tag("div", tag("table", head, body), class_="table"), rest])


def badge(passed: bool | None) -> Markup:
    if passed is None:
        return Markup()
    return tag("span", "pass" if passed else "FAIL", class_=f"badge {'good' if passed else 'bad'}")


def described(name: str, description: str) -> Markup:
    return joined([tag("code", name), tag("small", description) if description else None])


def with_unit(value: str, unit: str) -> str:
    plain = not value or value == "none" or unit in ("", "1")
    return value if plain else f"{value} {typeset_unit(unit)}"


def verdict_table(verdicts: Iterable[Verdict]) -> Markup:
    rows = (
        (
            described(v.name, v.description),
            tag("b", with_unit(number(v.value), v.unit)),
            with_unit(number(v.published), v.unit),
            with_unit(v.bounds, v.unit),
            badge(v.passed),
        )
        for v in verdicts
    )
    return table(("Metric", "Value", "Published", "Bounds", "Verdict"), rows)


def event_table(events: Iterable[Event]) -> Markup:
    rows = ((f"{e.time:.9g}", e.component, e.kind, message(e.message)) for e in events)
    return table(("Time (s)", "Component", "Event", "Message"), rows)


def message(text: str) -> Markup:
    """Text from a component, with its line breaks."""
    cut = text[:_LONGEST_MESSAGE] + "…" * (len(text) > _LONGEST_MESSAGE)
    return tag("span", cut, class_="message") if text else Markup()
