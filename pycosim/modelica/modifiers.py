"""Finding modifiers, and rewriting those that rumoca would misread."""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from pycosim.modelica.outline import ClassText
from pycosim.modelica.sources import CLASS_KEYWORD, IDENTIFIER, SourceFile

_PLAIN = re.compile(
    rf"(?:[(,]|\b(?:final|each)\b)\s*({IDENTIFIER})\s*=\s*((?:{IDENTIFIER}\.?)++)(?=\s*[,)])"
)
_FILLED = re.compile(
    rf"[(,]\s*(?:final\s+)?{IDENTIFIER}\s*=\s*(?:fill\s*\(\s*)+"
    rf"((?:{IDENTIFIER}(?:\[[^][]*\])?\.?)++)(?=\s*,)"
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
    if not records:
        return file
    # An array that is spread over an array of components would be refused in brackets.
    spread = {
        comma
        for commas in _modifications(file.code)
        if file.code[max(commas[0] - 80, 0) : commas[0]].rstrip().endswith("]")
        for comma in commas
    }
    spans = [
        found.span(2)
        for found in _PLAIN.finditer(file.code)
        for name, rank in records
        if found.start() not in spread
        and name == found[2].rpartition(".")[2]
        and (found[1], rank) in records
    ]
    return _bracketed(file, spans)


def with_linked_fills(file: SourceFile) -> SourceFile:
    """Likewise for `wheel[3](inertia = fill(shared, 3))`."""
    return _bracketed(file, [found.span(1) for found in _FILLED.finditer(file.code)])


def _bracketed(file: SourceFile, spans: Collection[tuple[int, int]]) -> SourceFile:
    text = file.text
    for start, end in sorted(set(spans), reverse=True):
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


@dataclass(frozen=True)
class Modifier:
    """`each k = 2` in `Motor motor(gear(each k = 2))`."""

    position: int
    """In the code of its class."""
    declaration: str
    """`Motor motor`"""
    owners: tuple[str, ...]
    """`("motor", "gear")`"""
    prefixes: frozenset[str]
    """`each`, and in a redeclaration the other words before the name."""
    name: str
    value: str

    @property
    def modifies_base(self) -> bool:
        """Whether it is in an `extends` clause or a short class definition."""
        return bool(re.search(r"(^\s*=|\bextends\b)[\w.\s]+$", self.declaration))


def modifiers_of(text: ClassText) -> Iterator[Modifier]:
    """At any depth, but not those of the classes in it."""
    code = text.file.code[text.start : text.end]
    lists = sorted(_modifications(code))
    for commas in lists:
        openings = [outer[0] for outer in lists if outer[0] <= commas[0] < outer[-1]]
        if text.own_code[openings[0]] != "(":
            continue
        start = max(text.own_code.rfind(";", 0, openings[0]) + 1, text.after_name - text.start)
        declaration = without_brackets(text.own_code[start : openings[0]])
        owners = tuple(_names(code[start:opening])[-1] for opening in openings)
        for first, last in itertools.pairwise(commas):
            head = without_brackets(code[first + 1 : last]).partition("=")[0]
            value = code[first + 1 : last][len(head) + 1 :].strip()
            *prefixes, name = _names(head)
            position = first + 1 + len(head) - len(head.lstrip())
            yield Modifier(position, declaration, owners, frozenset(prefixes), name, value)


def without_brackets(code: str) -> str:
    """With blanks for each pair of brackets and what it holds."""
    count = 1
    while count:
        code, count = re.subn(r"[({[][^][(){}]*[])}]", lambda found: " " * len(found[0]), code)
    return code


def _names(code: str) -> list[str]:
    return re.findall(IDENTIFIER, without_brackets(code)) or [""]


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
