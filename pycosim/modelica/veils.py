"""Hiding from rumoca the statements of a function that it would refuse.

It checks functions for its own back end, which pycosim does not use, but passes on unchecked what
follows a `return`. So the function first gives its outputs a value that nothing can compute, lest
rumoca build that into the model, and returns. The reader of the flat model drops that beginning.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from pycosim.modelica.outline import ClassText, classes_in
from pycosim.modelica.sources import IDENTIFIER, SourceFile

OPAQUE = "PycosimOpaque"
BREAK = "pycosim break"
"""The message of the assertion that stands for `break`."""

_ANY_VALUE = {"Integer": f"integer(.{OPAQUE}())", "Boolean": f".{OPAQUE}() > 0"}


def veiled(files: Sequence[SourceFile], failure: str) -> list[SourceFile] | None:
    """`files` with a veil on the function that `failure` names. None if that cannot help."""
    names = re.findall(r"`([\w.]+)`", failure) if "ToDae" in failure else []
    classes = [text for file in files for text in classes_in(file)]
    for function in classes:
        is_named = any(f".{function.name}".endswith(f".{name}") for name in names)
        is_bare = function.keyword == "function" and OPAQUE not in function.own_code
        if is_named and is_bare and (changed := _with_veil(function, classes)):
            return [changed if file is function.file else file for file in files]
    return None


def _with_veil(function: ClassText, classes: Sequence[ClassText]) -> SourceFile | None:
    code, text = function.own_code, function.file.text
    section = re.search(r"\balgorithm\b", code)
    bases = re.findall(r"\bextends\s+(?:\w+\.)*(\w+)", code)
    inherited = [other.own_code for other in classes if other.short_name in bases]
    declarations = ";".join([*inherited, code])
    records = {other.short_name for other in classes if other.keyword == "record"}
    if not section or records & set(re.findall(r"\boutput\s+(?:\w+\.)*(\w+)", declarations)):
        return None
    edits = [(section.end(), section.end(), f" {_assignments(declarations)} return;")]
    edits += [(*at.span(), f'assert(true, "{BREAK}")') for at in re.finditer(r"\bbreak\b", code)]
    for start, end, new in reversed(edits):
        text = text[: function.start + start] + new + text[function.start + end :]
    return replace(function.file, text=text)


def _assignments(declarations: str) -> str:
    """One for each output."""
    while (plainer := re.sub(r"\([^()]*\)|\{[^{}]*\}", "", declarations)) != declarations:
        declarations = plainer
    # Of a list of sizes, only the count matters.
    declarations = re.sub(r"\[[^]]*\]", lambda at: "#" * (at[0].count(",") + 1), declarations)
    statements = []
    for kind, shared, names in re.findall(r"\boutput\s+([\w.]+)\s*(#*)([^;]*)", declarations):
        for name, own in re.findall(rf"(?:^|,)\s*({IDENTIFIER})\s*(#*)", names):
            value = _ANY_VALUE.get(kind, f".{OPAQUE}()")
            if sizes := [f"size({name}, {axis + 1})" for axis in range(len(shared + own))]:
                value = f"fill({value}, {', '.join(sizes)})"
            statements.append(f"{name} := {value};")
    return " ".join(statements)
