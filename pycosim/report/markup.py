"""Building HTML and SVG. Whatever is not already `Markup` is escaped, so text stays text."""

from collections.abc import Iterable

from markupsafe import Markup, escape

from pycosim.report.style import printable

Content = str | Iterable["Content"] | None


def tag(name: str, /, *content: Content, **attributes: object) -> Markup:
    """An element. `class_` stands for class and `text_anchor` for text-anchor; None is left out."""
    written = Markup().join(
        Markup(' {}="{}"').format(key.rstrip("_").replace("_", "-"), _attribute(value))
        for key, value in attributes.items()
        if value is not None
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, joined(content))


def joined(content: Content) -> Markup:
    if content is None or isinstance(content, Markup):
        return content or Markup()
    if isinstance(content, str):
        return escape(printable(content))
    return Markup().join(map(joined, content))


def _attribute(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else printable(str(value))


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def folded(summary: str, *content: Content) -> Markup:
    """Content that opens on a click."""
    return tag("details", tag("summary", summary), content)
