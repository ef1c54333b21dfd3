"""Rewriting the modifiers that rumoca would misread, into forms that mean the same."""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from pycosim.modelica.sources import CLASS_KEYWORD, IDENTIFIER, SourceFile

_PLAIN = re.compile(
    rf"(?:[(,]|\b(?:final|each)\b)\s*({IDENTIFIER})\s*=\s*((?:{IDENTIFIER}\.?)++)(?=\s*[,)])"
)
_HEAD = re.compile(rf"\s*(each\s+)?(final\s+)?({IDENTIFIER})\s*([.(=])")
_DOTTED = re.compile(rf"[(,]\s*(?:each\s+)?(?:final\s+)?(?:{IDENTIFIER}\.)+{IDENTIFIER}\s*[=(]")
_TOKEN = re.compile(
    rf"{CLASS_KEYWORD}\s+{IDENTIFIER}\s*=|\bend\s+(?!(?:if|for|when|while)\b){IDENTIFIER}\s*;"
    rf"|{IDENTIFIER}|[][(){{}},;=]"
)


def with_linked_records(file: SourceFile, records: Collection[tuple[str, int]]) -> SourceFile:
    """For `motor(data = shared)`, rumoca copies the values, so that setting `shared` would not
    reach the motor. For `motor(data = (shared))` it keeps the link."""
    text = file.text
    for found in reversed(list(_PLAIN.finditer(file.code))):
        # An array that is spread over an array of components would be refused in brackets.
        source = found[2].rpartition(".")[2]
        if any(name == source and (found[1], rank) in records for name, rank in records):
            start, end = found.span(2)
            text = f"{text[:start]}({text[start:end]}){text[end:]}"
    return replace(file, text=text)


def without_dots(file: SourceFile) -> SourceFile:
    """rumoca drops `a.k = 1, a.x.start = 2` without a word. It gets `a(k = 1, x(start = 2))`."""
    while _DOTTED.search(file.code):
        edits = (_nested(file, commas) for commas in _modifications(file.code))
        if not (text := next(filter(None, edits), None)):
            break
        file = replace(file, text=text)
    return file


@dataclass
class _Level:
    """Within one pair of brackets, or outside all."""

    commas: list[int]
    """The opening bracket counts as the first."""
    is_modification: bool
    is_in_value: bool = False


def _modifications(code: str) -> Iterator[list[int]]:
    """The positions of each one's brackets and commas, inner ones first."""
    levels = [_Level([], is_modification=True)]
    for found in _TOKEN.finditer(code):
        token, level = found[0], levels[-1]
        if token in ("(", "[", "{"):
            modifies = token == "(" and level.is_modification and not level.is_in_value
            levels.append(_Level([found.start()], modifies))
        elif token in (")", "]", "}") and len(levels) > 1:
            if levels.pop().is_modification:
                yield [*level.commas, found.start()]
        elif token in (",", ";"):
            level.commas.append(found.start())
            level.is_in_value = False
        elif token in ("=", "if", "annotation"):
            level.is_in_value = True
        elif token in ("equation", "algorithm", "external") and len(levels) == 1:
            level.is_modification = False
        elif token in ("public", "protected") or token.endswith(";"):
            level.is_modification, level.is_in_value = True, False


def _nested(file: SourceFile, commas: list[int]) -> str | None:
    """The text with the arguments for one dotted name gathered. None if no name has a dot."""
    code, text = file.code, file.text
    spans = [(start + 1, end) for start, end in itertools.pairwise(commas)]
    heads = [_HEAD.match(code, *span) for span in spans]
    dotted = next((head for head in heads if head and head[4] == "."), None)
    if not dotted:
        return None
    is_each = all(head[1] for head in heads if head and head[3] == dotted[3])
    others, inner, spacing, value = [], [], "", ""
    for (start, end), head in zip(spans, heads, strict=True):
        if not head or head[3] != dotted[3]:
            others.append(text[start:end])
            continue
        spacing += "\n" * text.count("\n", start, head.end())
        if head[4] == ".":
            inner.append(
                "each " * bool(head[1] and not is_each) + (head[2] or "") + text[head.end() : end]
            )
        elif head[4] == "=":
            value = text[head.start(4) : end]
        else:
            closing = head.start(4) + next(
                own[-1] for own in _modifications(code[head.start(4) : end]) if own[0] == 0
            )
            inner.append(text[head.end() : closing])
            value += text[closing + 1 : end]
    gathered = f"{spacing}{'each ' * is_each}{dotted[3]}({','.join(inner)}){value}"
    return text[: commas[0] + 1] + ",".join([*others, gathered]) + text[commas[-1] :]
