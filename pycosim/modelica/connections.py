"""Making rumoca admit it when it cannot tell what a `connect` joins.

It drops a subscript that it cannot evaluate, joining the whole array, and takes every branch of an
`if` that it cannot decide. But it does report the range of a loop that it cannot evaluate. So each
subscript becomes such a range, and each branch gets one that is reached only if the `if` is not
decided. It decides far more in the value of an Integer, so conditions are moved there.
"""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from pycosim.modelica.outline import ClassText, classes_in, split_list, words_in
from pycosim.modelica.sources import IDENTIFIER, SourceFile
from pycosim.modelica.syntax import Assertion, FlatModel, Literal, Location, Operation, Selection

CONDITION = "PycosimCondition"
"""How the name of each added parameter begins."""

_STATEMENT = re.compile(
    r"\s*(?:(?P<branch>if|elseif)\b(?P<condition>[^;]*?)\bthen\b|for\b(?P<loop>[^;]*?)\bloop\b"
    r"|else\b|(?P<section>(?:initial\s+)?equation)\b|end\s+(?P<end>if|for)\b"
    r"|(?P<statement>(?P<connect>connect\s*\((?:(?!\bannotation\b)[^;])*)[^;]*);"
    r"|(?:(?!\bequation\b)[^;])+|;)"
)
_SUBSCRIPTS = re.compile(r"\[(?:[^][]|\[[^][]*\])*\]")
_UNKNOWN = "mod(1, 1)"
"""rumoca cannot evaluate this while it connects, but can later, when it visits more branches."""
_NOTE = "PycosimIndex"
"""Begins the message of an assertion that only carries a subscript into the flat model."""
_GUARD = re.compile(r"Pycosim(Branch|Subscript)\d+_\d+")
_PROBLEMS = {
    "Branch": "the condition around this 'connect' is not supported as written. "
    "Compare loop indices and Integer parameters only, or use conditional components.",
    "Subscript": "a subscript in this 'connect' is not supported as written. Use only loop "
    "indices, the model's own scalar Integer parameters, +, -, * and div.",
}

_Edit = tuple[int, int, str]


@dataclass
class _Block:
    """An if-equation or a for-equation."""

    indices: set[str]
    """Of this loop and those around it."""
    branches: list[re.Match[str]] = field(default_factory=list)
    connects: bool = False


def with_guarded_connections(file: SourceFile, number: int) -> SourceFile:
    """`number` tells the file from the others. Every line stays where it was."""
    if not re.search(r"\bconnect\b", file.code):
        return file
    edits = [
        (text.start + start, text.start + end, new)
        for text in classes_in(file)
        for start, end, new in _edits(text, number)
    ]
    result = file.text
    for start, end, new in sorted(edits, reverse=True):
        result = result[:start] + new + "\n" * result.count("\n", start, end) + result[end:]
    return replace(file, text=result)


def refuse_undecided_connection(failure: str, guarded: list[SourceFile]) -> None:
    """If rumoca's `failure` comes from a guard."""
    if guard := _GUARD.search(failure):
        for text in (text for file in guarded for text in classes_in(file)):
            if found := re.search(rf"{guard[0]}\b", text.own_code):
                raise text.location(found.start()).error(_PROBLEMS[guard[1]])


def with_checked_subscripts(model: FlatModel) -> FlatModel:
    """rumoca drops a connection to an element that does not exist. So each noted subscript is
    applied to a vector as long as the longest array of that name."""
    sizes: dict[tuple[str, int], int] = defaultdict(int)
    for declaration in model.declarations.values():
        for name, extents in (*declaration.path, (declaration.path[-1][0], declaration.shape)):
            for axis, extent in enumerate(extents):
                sizes[name, axis] = max(sizes[name, axis], extent)

    def checked(note: Assertion) -> Assertion:
        if not note.message.startswith(_NOTE):
            return note
        _, line, axis, array = note.message.split(maxsplit=3)
        size = sizes[array, int(axis)]
        # An array that is missing is a conditional component.
        if not (size and isinstance(note.condition, Operation)):
            return replace(note, condition=Literal(True))
        vector = Operation("fill", (Literal(True), Literal(size)))
        where = Location(note.where.path, int(line), f"connect({array}[...])")
        return replace(note, condition=Selection(vector, note.condition.operands[1:]), where=where)

    assertions = tuple(map(checked, model.continuous.assertions))
    return replace(model, continuous=replace(model.continuous, assertions=assertions))


def misread_connections(
    model: FlatModel, classes: Sequence[ClassText]
) -> Iterator[tuple[Location, str]]:
    yield from _unequal_sides(model, classes)
    arrays = model.component_arrays
    for text in classes:
        # The subscript of `array.pin[2]` would be taken for that of `array`.
        for found in re.finditer(r"\bconnect\b[^;]*", text.own_code):
            owners = words_in(*re.findall(r"[(,]\s*([\w.]+)\.\w+\s*\[", found[0]))
            for name in sorted(arrays & owners):
                if re.search(rf"\b{name}\s*\[|\]\s*{name}\b", text.own_code):
                    problem = f"the array {name} needs a subscript in this 'connect'."
                    yield text.location(found.start()), f"{problem} Connect its elements in a loop."


def _unequal_sides(
    model: FlatModel, classes: Iterable[ClassText]
) -> Iterator[tuple[Location, str]]:
    """rumoca joins arrays of different sizes as far as they go, and a scalar to every element."""
    sizes: dict[str, Counter[object]] = defaultdict(Counter)
    for declaration in model.declarations.values():
        names = [name for name, _ in declaration.path]
        for first, last in itertools.combinations(range(len(names) + 1), 2):
            owner = declaration.path[:first]
            sizes[".".join(names[first:last])][owner] += math.prod(declaration.shape)
    for text in classes:
        for found in re.finditer(r"\bconnect\s*\(\s*([\w.]+)\s*,\s*([\w.]+)\s*\)", text.own_code):
            left, right = sizes[found[1]], sizes[found[2]]
            # Some of the owners may be of other classes, with parts of the same names.
            owners = left.keys() & right.keys()
            if owners and all(left[owner] != right[owner] for owner in owners):
                problem = f"{found[1]} and {found[2]} differ in size, and cannot be connected."
                yield text.location(found.start()), f"{problem} Connect the elements in a loop."


def connection_conditions(code: str) -> list[str]:
    """Of the if-equations that hold a `connect`."""
    return [found["condition"] for found, *_ in _connecting(code) if found["branch"]]


def _connecting(code: str) -> Iterator[tuple[re.Match[str], set[str], int]]:
    """Each `connect` and each branch of an `if` that holds one, with the loop indices in force
    and the start of its section."""
    blocks, section = [_Block(set())], 0
    # The semicolons of a matrix end no statement.
    code = re.sub(r"\[[^][]*\]", lambda matrix: matrix[0].replace(";", ","), code)
    for found in _STATEMENT.finditer(code):
        indices = blocks[-1].indices
        if found["section"]:
            section = found.start("section")
        elif found["loop"]:
            blocks.append(_Block(indices | set(re.findall(r"(\w+)\s+in\b", found["loop"]))))
        elif found["branch"] == "if":
            blocks.append(_Block(indices, [found]))
        elif found["branch"]:
            blocks[-1].branches.append(found)
        elif found["connect"]:
            for block in blocks:
                block.connects = True
            yield found, indices, section
        elif found["end"] and len(blocks) > 1:
            block = blocks.pop()
            yield from ((branch, indices, section) for branch in block.branches if block.connects)


def _edits(text: ClassText, number: int) -> Iterator[_Edit]:
    example = ""
    for found, indices, section in _connecting(text.own_code):
        if found["connect"]:
            # A loop is evaluated only if it holds a `connect`.
            example = _SUBSCRIPTS.sub("", _one_line(found["connect"]))
            yield from _guard_subscripts(text, found, indices, number)
            continue
        tag = f"{number}_{text.start + found.start()}"
        condition = _one_line(found["condition"])
        if not words_in(condition) & indices:
            declaration = f"parameter Integer {CONDITION}{tag} = if {condition} then 1 else 0"
            yield section, section, f" protected {declaration}; "
            condition = f"{CONDITION}{tag} == 1"
            yield *found.span("condition"), f" {condition} "
        trap = f"for PycosimBranch{tag} in 1:{_UNKNOWN} loop {example}; end for;"
        yield found.end(), found.end(), f" if {condition} then else {trap} end if; "


def _guard_subscripts(
    text: ClassText, statement: re.Match[str], indices: set[str], number: int
) -> Iterator[_Edit]:
    code, (start, end) = text.own_code, statement.span("statement")
    line = text.location(start).line
    notes, loops = [], []
    for brackets in _SUBSCRIPTS.finditer(code, *statement.span("connect")):
        spans = split_list(code, *brackets.span())
        subscripts = [_one_line(code[first:last]) for first, last in spans]
        if ":" in subscripts and set(subscripts[subscripts.index(":") :]) != {":"}:
            raise text.location(start).error(
                "':' before another subscript is not supported in 'connect'. Write 1:n, or a loop."
            )
        array = re.findall(IDENTIFIER, code[start : brackets.start()])[-1]
        for axis, ((first, last), subscript) in enumerate(zip(spans, subscripts, strict=True)):
            if ":" in subscript:
                continue
            if "end" not in words_in(subscript):
                notes.append(f'assert(time < ({subscript}), "{_NOTE} {line} {axis} {array}"); ')
            if subscript.isdigit() or subscript in indices:
                continue
            bound = _UNKNOWN if "end" in words_in(subscript) else f"({subscript})"
            index = f"PycosimSubscript{number}_{text.start + first}"
            loops.append(f" for {index} in {bound}:{bound} loop ")
            yield first, last, index
    yield start, start, "".join([*notes, *loops])
    yield end, end, "; end for" * len(loops)


def _one_line(code: str) -> str:
    return " ".join(code.split())
