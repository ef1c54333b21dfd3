"""Modifiers, redeclarations and inherited parts that rumoca 0.10.2 would lose without a word.

Classes are told by their short names, which can refuse too much but never too little.
"""

import re
from collections.abc import Iterable, Iterator

from pycosim.modelica.modifiers import Modifier, modifiers_of, without_brackets, without_dots
from pycosim.modelica.outline import (
    ClassText,
    classes_in,
    iterators_in,
    reachable_classes,
    words_in,
)
from pycosim.modelica.sources import SourceFile
from pycosim.modelica.syntax import FlatModel

_CLASS_WORDS = {"model", "block", "class", "package", "record", "connector", "function", "type"}
_ATTRIBUTES = {
    "start",
    "fixed",
    "min",
    "max",
    "nominal",
    "unit",
    "displayUnit",
    "quantity",
    "stateSelect",
}

_Problems = Iterator[tuple[int, str]]
"""Each with its position in the class."""


def refuse_lost_overrides(model: FlatModel, files: Iterable[SourceFile]) -> None:
    _Overrides(model, [text for file in files for text in classes_in(without_dots(file))]).refuse()


class _Overrides:
    def __init__(self, model: FlatModel, classes: list[ClassText]) -> None:
        self._classes = classes
        self._modifiers = {
            text: list(modifiers_of(text))
            for text in reachable_classes(model.name, classes, ("package",))
            if not text.name.startswith("Modelica.")
        }
        self._records = {text.short_name for text in classes if text.keyword == "record"}
        self._record_variables = [
            (text, kind, name)
            for text in self._modifiers
            for kind, name in _declarations(text)
            if kind in self._records
        ]
        self._component_arrays = model.component_arrays
        self._split_records = {
            (function.name.rpartition(".")[2], variable.name.partition("__")[0])
            for function in model.functions.values()
            for variable in function.locals
            if "__" in variable.name and variable.default is None
        }

    def refuse(self) -> None:
        for text, modifiers in self._modifiers.items():
            problems = [(m.position, p) for m in modifiers if (p := self._problem(text, m))]
            problems += [*self._misread_bases(text), *self._misread_records(text)]
            for position, problem in (*problems, *self._misread_imports(text)):
                raise text.location(position).error(problem)

    def _named(self, *names: str) -> list[ClassText]:
        return [text for text in self._classes if text.short_name in names]

    def _problem(self, text: ClassText, modifier: Modifier) -> str | None:
        if "redeclare" in modifier.prefixes:
            return self._lost_redeclaration(modifier)
        if not modifier.value:
            return None
        if text.keyword == "function":
            return self._lost_in_function(modifier)
        return (
            self._misspread(modifier)
            or self._lost_constant(modifier)
            or self._lost_record_value(modifier)
        )

    def _lost_constant(self, modifier: Modifier) -> str | None:
        """The classes within a model see its constants as they were declared."""
        declared = rf"\bconstant\b[^;]*\b{re.escape(modifier.name)}\b"
        for text in self._modifiers:
            users = (n for n in text.nested if modifier.name in words_in(n.own_code))
            if (user := next(users, None)) and re.search(declared, text.own_code):
                return (
                    f"the constant {modifier.name} cannot be modified, since {user.name} uses it. "
                    "Pass it on as a parameter or an argument."
                )
        return None

    def _lost_redeclaration(self, modifier: Modifier) -> str | None:
        name = modifier.name
        constrained = rf"\b{name}\s*(\[[^]]*\]\s*)?\([^;]*\bconstrainedby\b"
        if len(modifier.owners) > 1:
            return (
                f"the redeclaration of {name} within a nested modifier is not supported. Extend "
                "the class that declares it, redeclare it there, and use the new class."
            )
        if modifier.prefixes & _CLASS_WORDS:
            if any(self._is_modified_default(text) for text in self._named(name)):
                return (
                    f"{name} cannot be redeclared, since its replaceable definition has a "
                    "modifier. Move that modifier to the components."
                )
        elif modifier.value or modifier.prefixes & {"Real", "Integer", "Boolean"}:
            return f"the redeclaration of the variable {name} is not supported. Modify it."
        elif any(re.search(constrained, text.own_code) for text in self._modifiers):
            return (
                f"{name} cannot be redeclared, since it has a modifier before 'constrainedby'. "
                "Put that modifier in a class of its own."
            )
        elif modifier.modifies_base and not all(
            re.search(rf"\breplaceable\b[^;]*\b{name}\b", without_brackets(base.own_code))
            for base in self._named(modifier.owners[0])
        ):
            return (
                f"{name} cannot be redeclared here, since {modifier.owners[0]} only inherits it. "
                "Extend the class that declares it, or redeclare it on a component."
            )
        return None

    def _is_modified_default(self, text: ClassText) -> bool:
        before = text.file.code[max(text.start - 80, 0) : text.start]
        is_replaceable = re.search(r"\breplaceable\s[\w\s]*$", before)
        return bool(is_replaceable) and any(m.modifies_base for m in modifiers_of(text))

    def _lost_in_function(self, modifier: Modifier) -> str | None:
        owner, words = modifier.owners[0], words_in(modifier.declaration)
        if modifier.name in _ATTRIBUTES:
            return None
        if modifier.modifies_base:
            if any(modifier.name not in words_in(base.own_code) for base in self._named(owner)):
                return (
                    f"{modifier.name} cannot be modified here, since {owner} only inherits it. "
                    f"Call {owner} with that argument."
                )
        elif words & self._records and "input" not in words:
            return (
                f"a modifier of the record {owner} is not supported in a function. "
                "Give it a value with the record's constructor."
            )
        return None

    def _misspread(self, modifier: Modifier) -> str | None:
        """rumoca takes the items of `[a, b]` for rows, and any iterator for one of step 1."""
        value = modifier.value
        if "each" in modifier.prefixes or self._component_arrays.isdisjoint(modifier.owners):
            return None
        is_concatenation = value.startswith("[") and re.search(r"[{:]|\b[A-Za-z_]", value)
        iterators = iterators_in(value) if value.startswith("{") else ()
        if is_concatenation or any(iterator.count(":") != 1 for iterator in iterators):
            return (
                f"this value of {modifier.name} cannot be spread over an array of components. "
                "Declare it as a parameter, and give the parameter's name."
            )
        return None

    def _lost_record_value(self, modifier: Modifier) -> str | None:
        """After `Data data(mass = 5)`, a later `data = other` would leave the mass at 5."""
        if not any(name == modifier.name for _, _, name in self._record_variables):
            return None
        used = reachable_classes(modifier.declaration, self._classes, ("package", "function"))
        for text in used:
            for inner in self._field_modifiers(text):
                if modifier.name in inner.owners[inner.modifies_base :]:
                    return _partly_modified(modifier.name, text, inner)
        kinds = (
            kind for text, kind, n in self._record_variables if n == modifier.name and text in used
        )
        return self._lost_nested_value(modifier.name, *kinds)

    def _lost_nested_value(self, name: str, *kinds: str) -> str | None:
        """The same, for a record within the record `name`."""
        for record in reachable_classes(" ".join(kinds), self._classes, ("package", "function")):
            for inner in self._field_modifiers(record):
                if len(inner.owners) > inner.modifies_base:
                    return _partly_modified(name, record, inner)
        return None

    def _field_modifiers(self, text: ClassText) -> list[Modifier]:
        return [m for m in self._modifiers.get(text, ()) if m.value and m.name not in _ATTRIBUTES]

    def _misread_records(self, text: ClassText) -> _Problems:
        """Of those that `text` declares."""
        code = without_brackets(text.own_code)
        for kind, name in ((k, n) for owner, k, n in self._record_variables if owner is text):
            binding = re.search(rf"\b{kind}\b[^;]*?\b{name}\s*=", code)
            if text.keyword != "function":
                if binding and (problem := self._lost_nested_value(name, kind)):
                    yield binding.end(), problem
            elif (text.short_name, name) in self._split_records and (
                binding or any("=" in without_brackets(r.own_code) for r in self._named(kind))
            ):
                problem = f"the record {name} would lose its first values in this function."
                yield 0, f"{problem} Use a variable for each field."

    def _misread_bases(self, text: ClassText) -> _Problems:
        """Inherited arguments always come first, and a function's modifiers last one generation."""
        if text.keyword not in ("function", "record"):
            return
        code = text.own_code
        for found in re.finditer(r"(?:\bextends\s|^\w+\s+\w+\s*=)\s*(?:\w+\.)*(\w+)", code):
            earlier = re.sub(r"\b(?:extends|import)\b[^;]*;", "", code[: found.start()])
            for base in self._named(found[1]):
                inherited = ";".join(
                    other.own_code
                    for other in reachable_classes(base.name, self._classes, ("package",))
                )
                if text.keyword == "record":
                    call = re.compile(rf"=[^;]*\b{text.short_name}\s*\((?!\s*(\w+\s*=|\)))")
                    is_called = any(call.search(user.own_code) for user in self._modifiers)
                    is_reordered = is_called and ";" in earlier and base.keyword == "record"
                else:
                    is_reordered = bool(
                        words_in(earlier) & words_in(inherited) & {"input", "output"}
                    )
                if is_reordered:
                    yield (
                        found.start(),
                        "'extends' after a declaration is not supported here. Put it first.",
                    )
                is_modified = any(m.modifies_base for m in self._modifiers.get(base, ()))
                if text.keyword == "function" and base is not text and is_modified:
                    problem = f"extending {found[1]}, which modifies another function,"
                    yield found.start(), f"{problem} is not supported. Call it instead."

    def _misread_imports(self, text: ClassText) -> _Problems:
        """An import by name must win over one with a star."""
        for outer in (c for c in self._classes if f"{text.name}.".startswith(f"{c.name}.")):
            packages = self._named(*re.findall(r"(\w+)\s*\.\s*\*\s*;", outer.own_code))
            for clause in re.findall(r"\bimport\b([^;*]*);", outer.own_code) if packages else ():
                home, _, names = clause.partition("=")[0].rpartition(".")
                for package in (p for p in packages if not home.endswith(p.short_name)):
                    members = words_in(package.own_code, *(n.short_name for n in package.nested))
                    for name in sorted(words_in(names) & members & words_in(text.own_code)):
                        problem = f"{name} is imported both by name and from {package.name}.*,"
                        position = max(text.own_code.find(clause), 0)
                        yield position, f"{problem} which is not supported. Drop one import."


def _declarations(text: ClassText) -> Iterator[tuple[str, str]]:
    """The last name of the type, and the name, of each component; and some pairs that are none."""
    code = without_brackets(text.own_code)
    for kind, names in re.findall(r"\b(\w+)\s+(?=([^;]*))", code):
        yield from ((kind, name) for name in re.findall(r"(?:^|,)\s*(\w+)", names))


def _partly_modified(name: str, text: ClassText, inner: Modifier) -> str:
    return (
        f"{name} cannot be given a whole value, since {text.location(inner.position)} modifies its "
        f"field {inner.name}. Make that a call of the record's constructor, or modify each field."
    )
