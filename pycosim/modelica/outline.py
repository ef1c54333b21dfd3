"""The little that must be read from the source text, because the front end does not report it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from pycosim.modelica.sources import CLASS_KEYWORD, IDENTIFIER, SourceFile
from pycosim.modelica.syntax import Location
from pycosim.support.errors import InputError, suggest

_CLASS_BOUNDARY = re.compile(
    rf"({CLASS_KEYWORD})\s+(?:extends\s+)?({IDENTIFIER})(\s*=[^;]*)?|\bend\s+({IDENTIFIER})\s*;"
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(eq=False)
class ClassText:
    """Where a class stands in its file."""

    name: str
    keyword: str
    file: SourceFile
    start: int
    after_name: int
    end: int
    nested: list["ClassText"] = field(default_factory=list)

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]

    @cached_property
    def own_code(self) -> str:
        """With blanks for comments, strings and nested classes."""
        pieces, position = [], self.start
        for inner in self.nested:
            pieces += [self.file.code[position : inner.start], " " * (inner.end - inner.start)]
            position = inner.end
        return "".join(pieces) + self.file.code[position : self.end]

    def location(self, position: int) -> Location:
        """Of a position in `own_code`."""
        return Location(self.file.path, self.file.line_of(self.start + position), self.name)

    def contains(self, where: Location) -> bool:
        first, last = self.file.line_of(self.start), self.file.line_of(self.end)
        return where.path == self.file.path and first <= where.line <= last

    @property
    def description(self) -> str:
        found = re.compile(r'\s*"((?:[^"\\]|\\.)*)"').match(self.file.text, self.after_name)
        return unescape(found[1]) if found else ""

    @property
    def experiment(self) -> dict[str, float]:
        """The numbers of the `experiment` annotation."""
        settings = re.findall(r"\bexperiment\s*\(([^)]*)\)", self.own_code) or [""]
        pairs = re.findall(rf"(\w+)\s*=\s*({_NUMBER})\s*(?:,|$)", settings[-1])
        return {name: float(number) for name, number in pairs}


def words_in(*texts: str) -> set[str]:
    return set(re.findall(IDENTIFIER, " ".join(texts)))


def iterators_in(code: str) -> Iterator[str]:
    """What follows each `for`, up to `loop` or the end of its reduction or array."""
    for found in re.finditer(r"\bfor\b((?:(?!\bloop\b)[^;])*)", code):
        depths = itertools.accumulate((c in "([{") - (c in ")]}") for c in found[1])
        yield found[1][: next((n for n, depth in enumerate(depths) if depth < 0), None)]


def split_list(code: str, start: int, end: int) -> list[tuple[int, int]]:
    """The spans of the items in `code[start:end]`, which is a list with its brackets."""
    commas, depth = [start], 0
    for position in range(start + 1, end - 1):
        depth += (code[position] in "([{") - (code[position] in ")]}")
        if depth == 0 and code[position] == ",":
            commas.append(position)
    return [(first + 1, last) for first, last in itertools.pairwise([*commas, end - 1])]


def reachable_classes(
    name: str, classes: Sequence[ClassText], skipped: Sequence[str]
) -> list[ClassText]:
    """A class and every one that it may contain, call or extend, going by their names."""
    packages = (text.own_code for text in classes if text.keyword == "package")
    imports = re.findall(r"\bimport\s+\w+\s*=[^;]*", ";".join(packages))
    found, words = [], words_in(name)
    others = [text for text in classes if text.keyword not in skipped]
    while reached := [text for text in others if text.short_name in words]:
        others = [text for text in others if text.short_name not in words]
        found += reached
        words |= words_in(*(text.own_code for text in reached), *imports)
    return found


def unescape(text: str) -> str:
    """The value of a string literal."""
    return re.sub(r"\\(.)", lambda found: {"n": "\n", "t": "\t"}.get(found[1], found[1]), text)


def declared_package(file: SourceFile) -> str | None:
    """What the `within` clause says, if there is one."""
    found = re.match(r"\s*within\b([^;]*);", file.code)
    return "".join(found[1].split()) if found else None


def classes_in(file: SourceFile) -> list[ClassText]:
    declared = declared_package(file)
    package = file.package if declared is None else declared
    classes: list[ClassText] = []
    unfinished: list[ClassText] = []
    for found in _CLASS_BOUNDARY.finditer(file.code):
        keyword, name, short_definition, ended = found.groups()
        if name:
            outer = unfinished[-1].name if unfinished else package
            end = found.end() if short_definition else len(file.code)
            qualified = f"{outer}.{name}".lstrip(".")
            text = ClassText(qualified, keyword, file, found.start(), found.end(2), end)
            classes.append(text)
            if unfinished:
                unfinished[-1].nested.append(text)
            if not short_definition:
                unfinished.append(text)
        elif unfinished and unfinished[-1].short_name == ended:
            unfinished.pop().end = found.end()
    return classes


def find_model(files: Sequence[SourceFile], name: str) -> ClassText:
    """The model with this full name, or the only one whose name ends so."""
    classes = [text for file in files for text in classes_in(file)]
    models = [text for text in classes if text.keyword in ("model", "block", "class")]
    matches = [text for text in models if text.name == name] or [
        text for text in models if text.name.endswith(f".{name}")
    ]
    matches = [text for text in matches if text.file is files[0]] or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = ", ".join(text.name for text in matches)
        raise InputError(f"{files[0].path}: '{name}' could be any of {choices}. Name it in full.")
    known = [text.name for text in models if not text.name.startswith("Modelica.")]
    for file in files:
        if file.path.name == "package.mo":
            package = next((text.name for text in classes if text.file is file), "")
            stems = (path.stem for path in file.path.parent.glob("*.mo"))
            known += [f"{package}.{stem}" for stem in stems if stem != "package"]
    advice = suggest(name, (choice for choice in known if choice != name))
    raise InputError(f"{files[0].path}: there is no model '{name}'. {advice}")
