"""The little that must be read from the source text, because the front end does not report it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pycosim.modelica.sources import CLASS_KEYWORD, IDENTIFIER, SourceFile
from pycosim.support.errors import InputError, suggest

_CLASS_BOUNDARY = re.compile(
    rf"({CLASS_KEYWORD})\s+(?:extends\s+)?({IDENTIFIER})(\s*=[^;]*)?|\bend\s+({IDENTIFIER})\s*;"
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass
class ClassText:
    """Where a class stands in its file."""

    name: str
    keyword: str
    file: SourceFile
    start: int
    after_name: int
    end: int

    @property
    def code(self) -> str:
        return self.file.code[self.start : self.end]

    @property
    def description(self) -> str:
        found = re.compile(r'\s*"((?:[^"\\]|\\.)*)"').match(self.file.text, self.after_name)
        return unescape(found[1]) if found else ""

    @property
    def experiment(self) -> dict[str, float]:
        """The numbers of the `experiment` annotation."""
        settings = re.findall(r"\bexperiment\s*\(([^)]*)\)", self.code) or [""]
        pairs = re.findall(rf"(\w+)\s*=\s*({_NUMBER})\s*(?:,|$)", settings[-1])
        return {name: float(number) for name, number in pairs}


def unescape(text: str) -> str:
    """The value of a string literal."""
    return re.sub(r"\\(.)", lambda found: {"n": "\n", "t": "\t"}.get(found[1], found[1]), text)


def declared_package(file: SourceFile) -> str | None:
    """What the `within` clause says, if there is one."""
    found = re.match(r"\s*within\b([^;]*);", file.code)
    return "".join(found[1].split()) if found else None


def classes_in(file: SourceFile) -> Iterator[ClassText]:
    """Every class of `file`. Its `end` is known once the iteration is over."""
    declared = declared_package(file)
    package = file.package if declared is None else declared
    unfinished: list[ClassText] = []
    for found in _CLASS_BOUNDARY.finditer(file.code):
        keyword, name, short_definition, ended = found.groups()
        if name:
            outer = unfinished[-1].name if unfinished else package
            end = found.end() if short_definition else len(file.code)
            qualified = f"{outer}.{name}".lstrip(".")
            text = ClassText(qualified, keyword, file, found.start(), found.end(2), end)
            if not short_definition:
                unfinished.append(text)
            yield text
        elif unfinished and unfinished[-1].name.rpartition(".")[2] == ended:
            unfinished.pop().end = found.end()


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


def words_that_shape(file: SourceFile) -> set[str]:
    """Names in the conditions of components and in the subscripts of `connect`."""
    conditions = re.findall(r"\bif\b((?:(?!\bthen\b)[^;])+);", file.code)
    connections = " ".join(re.findall(r"\bconnect\s*\([^;]*", file.code))
    pieces = [text.partition("annotation")[0] for text in conditions]
    return set(re.findall(IDENTIFIER, " ".join(pieces + re.findall(r"\[[^]]*", connections))))
