"""What rumoca 0.10.2 would get wrong without a word, found in the source text.

Each of these has a test that shows the wrong result is never built.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from pycosim.modelica.connections import connection_conditions, misread_connections
from pycosim.modelica.operators import OPERATORS
from pycosim.modelica.outline import (
    ClassText,
    classes_in,
    iterators_in,
    reachable_classes,
    words_in,
)
from pycosim.modelica.refusals import unsupported
from pycosim.modelica.sources import IDENTIFIER, SourceFile
from pycosim.modelica.syntax import Declaration, FlatModel, Location, references_in

_IF_EQUATION = r"(?:;|\b(?:equation|loop|then|else)\b)\s*(?:else)?if\b([^;]*?)\bthen\b"
_SHORT_CLASS = rf"\w+\s+{IDENTIFIER}\s*=[\w.\s]+"


class Pitfalls:
    def __init__(self, model: FlatModel, files: Iterable[SourceFile]) -> None:
        self._model = model
        self._classes = [text for file in files for text in classes_in(file)]
        self._parameters = [d for d in model.declarations.values() if d.role == "parameter"]
        varying = {_word(d) for d in model.declarations.values() if d.role != "constant"}
        self._varying = {"time", *varying} - set(map(_word, self._parameters))

    def folded_parameters(self) -> set[str]:
        """Parameters whose values rumoca may have built into the model without saying so."""
        reached = reachable_classes(self._model.name, self._classes, ("function", "package"))
        code = ";".join(text.own_code for text in reached)
        conditions = re.findall(
            r"\bif\b((?:(?!\bthen\b|\bannotation\b)[^;])+)(?:;|annotation)", code
        )
        conditions += connection_conditions(code)
        branches = [c for c in re.findall(_IF_EQUATION, code) if not words_in(c) & self._varying]
        sizes = re.findall(r"\[[^]]*", code) + list(iterators_in(code))
        rounded = [text for text in sizes if words_in(text) & {"integer", "div", "if"}]
        bounds = [re.sub(r"\bsize\s*\([^,)]*", "", text) for text in iterators_in(code)]
        ranges = [text for text in bounds if ":" in text]
        # In `model Slow = Lag(tau = period)`, the value of `period` is copied.
        shorthands = re.findall(
            rf"(?=(?:model|block|record|connector)\b){_SHORT_CLASS}\(([^;]*)", code
        )
        copied = [re.sub(rf"{IDENTIFIER}\s*[=(](?!=)", "", text) for text in shorthands]
        any_type, discrete = words_in(*conditions, *rounded, *ranges, *copied), words_in(*sizes)
        branching = words_in(*branches)
        sections = (self._model.continuous, self._model.initial)
        kept = {reference.parts[-1][0] for reference in references_in(sections)}
        return {
            parameter.name
            for parameter in self._parameters
            if _word(parameter) in any_type
            or (_word(parameter) in discrete and parameter.type != "Real")
            or (
                _word(parameter) in branching
                and (parameter.is_final or _word(parameter) not in kept)
            )
        }

    def refuse_misread_code(self) -> None:
        own = [text for text in self._classes if text.name.partition(".")[0] != "Modelica"]
        used = reachable_classes(self._model.name, self._classes, ("function", "package"))
        for where, problem in (
            *self._lost_statements(own),
            *self._modified_packages(own),
            *_hidden_functions(own),
            *misread_connections(self._model, [text for text in own if text in used]),
        ):
            raise where.error(problem)

    def _lost_statements(self, classes: Sequence[ClassText]) -> Iterator[tuple[Location, str]]:
        """Calls inside an if-equation are dropped, unless its branch is chosen at once."""
        sections = (self._model.continuous, self._model.initial)
        kept = {(a.where.path, a.where.line) for s in sections for a in s.assertions}
        present = [item.where for s in sections for item in s.equations]
        present += [declaration.where for declaration in self._model.declarations.values()]
        for text in classes:
            code = text.own_code
            for call in re.finditer(r"\b(assert|terminate)\s*\(", code):
                section = re.split(r"\b(equation|algorithm)\b", code[: call.start()])[-2:]
                where = text.location(call.start())
                if section[0] != "equation" or not any(map(text.contains, present)):
                    continue
                conditions = words_in(*re.findall(_IF_EQUATION, f";{section[1]}"))
                if call[1] == "terminate":
                    yield where, unsupported("terminate")
                elif conditions & self._varying and (where.path, where.line) not in kept:
                    remedy = "Put it outside, as assert(not condition or ..., message)."
                    yield where, f"'assert' inside an if-equation is not supported. {remedy}"

    def _modified_packages(self, users: Sequence[ClassText]) -> Iterator[tuple[Location, str]]:
        """The modification would leak into the package that is extended."""
        words = words_in(
            *(re.sub(rf"\b(package|end)\s+{IDENTIFIER}", "", u.own_code) for u in users)
        )
        for text in self._classes:
            modifies = rf"(^package\s+{IDENTIFIER}\s*=|\bextends)\s*[\w.]+\s*\("
            is_used = text.keyword == "package" and text.short_name in words
            if is_used and (found := re.search(modifies, text.own_code)):
                problem = f"the package {text.short_name} modifies another, which is not supported."
                yield text.location(found.start()), f"{problem} Put the constants in a record."


def refuse_lost_declarations(name: str, files: Iterable[SourceFile]) -> None:
    """Sizes and modifiers that would be dropped, or cause a message about something else."""
    classes = [text for file in files for text in classes_in(file)]
    for text in (text for text in classes if not text.name.startswith("Modelica.")):
        for position, problem in _lost_parts(text):
            if text in reachable_classes(name, classes, ("package",)):
                raise text.location(position).error(problem)


def _lost_parts(text: ClassText) -> Iterator[tuple[int, str]]:
    code, name = text.own_code, text.short_name
    if re.match(rf"{_SHORT_CLASS}\[[^]]*[A-Za-z_:]", code):
        remedy = "Or give the size where each variable is declared."
        yield 0, f"the size of the type {name} must be written as a number. {remedy}"
    before = text.file.code[max(text.start - 80, 0) : text.start]
    if re.match(rf"{_SHORT_CLASS}\(", code) and re.search(r"\bredeclare\s[\w\s]*$", before):
        remedy = "Define the modified class under a name of its own, and redeclare with that."
        yield 0, f"a modifier in the redeclaration of {name} is not supported. {remedy}"
    if found := re.search(r"\bconstrainedby\s+[\w.]+\s*\(", code):
        remedy = "Put it on the component, and on each redeclaration."
        yield found.start(), f"a modifier after 'constrainedby' is not supported. {remedy}"


def _hidden_functions(classes: Sequence[ClassText]) -> Iterator[tuple[Location, str]]:
    """A built-in function would be called in place of the user's of that name."""
    for function in classes:
        package, _, name = function.name.rpartition(".")
        if function.keyword == "function" and name in OPERATORS:
            for text in classes:
                call = re.search(rf"(?<![\w.]){name}\s*\(", text.own_code)
                sees_it = not package or f"{text.name}.".startswith(f"{package}.")
                if call and text is not function and (sees_it or "import" in text.own_code):
                    problem = f"the function {function.name} has the name of a built-in one."
                    yield text.location(call.start()), f"{problem} Rename it, or name it in full."


def _word(declaration: Declaration) -> str:
    return declaration.path[-1][0]
