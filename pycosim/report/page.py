"""The frame of a report: one HTML file that needs nothing else."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from markupsafe import Markup

from pycosim.report.markup import Content, joined, tag
from pycosim.report.plots import packed
from pycosim.report.style import counted

_MOST_NAMED = 5
# The browser itself then refuses to load anything, whatever the page holds.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" content="{}"><link rel="icon" href="data:,">'
).format(_POLICY)


def page(title: str, header: Content, sections: Mapping[str, Content]) -> str:
    """A whole document. `sections` maps headings to content; an empty one is left out."""
    filled = {heading: body for heading, content in sections.items() if (body := joined(content))}
    links = (tag("a", heading, href=f"#{_anchor(heading)}") for heading in filled)
    bodies = joined(
        tag("section", tag("h2", heading), body, id=_anchor(heading))
        for heading, body in filled.items()
    )
    scripts = [tag("script", Markup(_asset("page.js")))]
    if 'class="plots"' in bodies:
        scripts.insert(0, tag("script", packed(_plotly()), type="application/gzip", id="plotly"))
    head = tag("head", _HEAD, tag("title", title), _style())
    body = tag(
        "body",
        tag("header", tag("h1", title), header),
        tag("nav", links),
        bodies,
        scripts,
        class_="pycosim",
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def fragment(title: str, *content: Content) -> str:
    """A piece for a notebook's page: no script, and a style that reaches nothing outside it."""
    return str(tag("div", _style(), tag("h3", title), content, class_="pycosim cell"))


def banner(passed: bool | None, verdict: str, *details: Content) -> Markup:
    """The outcome, at the head of a page. `passed` is None where nothing was expected."""
    mood = {True: "good", False: "bad", None: "plain"}[passed]
    return tag("div", tag("strong", verdict), " ", details, class_=f"banner {mood}")


def bounds_banner(judged: list[tuple[str, bool]]) -> Markup:
    """The verdict on figures, each given by its name and whether it keeps its bounds."""
    if not judged:
        return banner(None, "Complete", "No bounds were stated.")
    broken = [name for name, passed in judged if not passed]
    if not broken:
        return banner(True, "Passed", f"{len(judged)} of {counted(len(judged), 'bound')} kept.")
    names = list(dict.fromkeys(broken))
    listed = ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
    return banner(
        False, "Failed", f"{len(broken)} of {counted(len(judged), 'bound')} broken: {listed}."
    )


def facts(items: Mapping[str, object]) -> Markup:
    """A row of short labelled values. Those that are None are left out."""
    given = {label: value for label, value in items.items() if value is not None}
    return tag("dl", (tag("div", tag("dt", k), tag("dd", str(v))) for k, v in given.items()))


def _anchor(heading: str) -> str:
    return "-".join(heading.lower().split())


def _style() -> Markup:
    return tag("style", Markup(_asset("page.css")))


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _plotly() -> bytes:
    """plotly.js, from the package but without the time that importing it takes."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
