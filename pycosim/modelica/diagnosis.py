"""Giving rumoca's messages, most of which have no position, a line and a remedy."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches

import rumoca

from pycosim.modelica.outline import ClassText, classes_in
from pycosim.modelica.refusals import REMEDIES, unsupported
from pycosim.modelica.sources import IDENTIFIER, LIBRARY, SourceFile
from pycosim.modelica.spans import STATEMENT_START, locate
from pycosim.modelica.syntax import Location

_MOST_TRIALS = 300
# An equation, or what follows the = of a declaration: a partial model can do without either.
_REMOVABLE = re.compile(r"(?:(?<=;)|\b(?:equation|algorithm|loop)\b)\s*([^;]*=[^;]*;)")
_BINDING = re.compile(r"(?<![<>=:])=(?!=)(?![^()]*\))[^;]*")
_REFUSED = re.compile(rf"\b({'|'.join(sorted(set(REMEDIES) - {'initial'}))})\b(?!\s*[=.\[])")
_LIBRARY_REMEDY = (
    "Only the units, constants, mathematical functions and signal connectors of the Modelica "
    "Standard Library are built in: set MODELICAPATH to a folder that holds it."
)


def syntax_problem(file: SourceFile) -> str | None:
    for diagnostic in rumoca.validate_source(file.text, filename="input.mo"):
        report = diagnostic.message
        if diagnostic.level == "error" and report.lstrip().startswith("EP"):
            line = re.search(r"input\.mo:(\d+)", report)
            cause = re.search(r"[×x] (.*)", report)
            return (
                f"{file.path}:{line[1] if line else 1}: syntax error: "
                f"{cause[1] if cause else report}. Correct this line or the one next to it."
            )
    return None


def explain(
    failure: str,
    model: ClassText,
    files: Sequence[SourceFile],
    failure_of: Callable[[Sequence[SourceFile]], str],
) -> str:
    """`failure_of` compiles other versions of `files`, and gives an empty message for success."""
    cause = re.sub(
        r"^(\w+ failed: )?\S+ (failed in \w+|could not be compiled): ", "", failure.splitlines()[0]
    )
    # The members of a component of unknown type are unknown too, and may be reported first.
    if "unresolved" in cause and (root := re.search(r"unresolved type reference: '.*'", failure)):
        cause = root[0]
    if placed := re.search(r" \[[^]]*?(\d+)\.mo:(\d+):\d+\]", cause):
        path = files[int(placed[1])].path
        return f"{path}:{placed[2]}: {cause[: placed.start()]}. Correct the model."

    names = re.findall(r"[`'\"]([A-Za-z_][\w.]*)(?:\[[^`'\"]*)?[`'\"]", cause)
    classes = [text for file in files if file.path.parent != LIBRARY for text in classes_in(file)]
    classes.sort(key=lambda text: text.name != model.name)
    if "could not be compiled" in failure or "instantiate failed" in failure:
        where = _first_mention(names, classes) or model.location(0)
        return f"{where}: {cause}. {_remedy_for_name(names, cause, files)}"

    short_names = {name.rpartition(".")[2] for name in names}
    if "invalid call" in cause:
        callers = [text for text in classes if text.short_name not in short_names]
        return (
            f"{_first_mention(names[:1], callers) or model.location(0)}: {cause}. Correct the call."
        )
    for text in classes:
        if text.keyword == "function" and text.short_name in short_names and "function" in cause:
            if found := _REFUSED.search(text.own_code):
                return f"{text.location(found.start())}: {unsupported(found[0])}"
            return _refusal(text.location(0), f"the function {text.name}", cause)
    culprit = _culprit(failure, classes, files, failure_of)
    if culprit and (found := _REFUSED.search(culprit.text)):
        return f"{culprit}: {unsupported(found[0])}"
    if culprit:
        return _refusal(culprit, f"'{culprit.text[:80]}'", cause)
    for text in classes:
        if found := _REFUSED.search(text.own_code):
            return f"{text.location(found.start())}: {unsupported(found[0])}"
    hints = [*names, *re.findall(r"\b(algorithm|for|if|connect)\b", cause)]
    models = [text for text in classes if text.keyword != "function"]
    return _refusal(_first_mention(hints, models) or model.location(0), model.name, cause)


def _remedy_for_name(names: Sequence[str], cause: str, files: Sequence[SourceFile]) -> str:
    if not (names and "unresolved" in cause):
        return "Correct the model."
    own = [file for file in files if file.path.parent != LIBRARY]
    short_name = names[0].rpartition(".")[2]
    words = {word for file in files for word in re.findall(IDENTIFIER, file.code)} - {short_name}
    remedy = "".join(
        f"Did you mean '{word}'? " for word in get_close_matches(short_name, sorted(words), 1, 0.8)
    )
    package = re.escape(names[0].partition(".")[0])
    imports = rf"\bimport\s+(Modelica\b[\w.]*\.(\*|{package}\b)|{package}\s*=\s*Modelica\b)"
    is_standard = package == "Modelica" or any(re.search(imports, file.code) for file in own)
    if is_standard and len(own) < len(files):
        return remedy + _LIBRARY_REMEDY
    return remedy.strip() or "Check the name, and that it is declared or imported."


def _refusal(where: Location, item: str, cause: str) -> str:
    remedy = "Write it in a simpler way."
    if "algorithm" in cause:
        remedy = "Move the statements into a function, or write equations."
    return (
        f"{where}: {item} is not supported as written. {remedy} The front end says: {cause[:200]}."
    )


def _first_mention(names: Sequence[str], classes: Sequence[ClassText]) -> Location | None:
    for name in (*names, *(name.rpartition(".")[2] for name in names)):
        for text in classes:
            if found := re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text.own_code):
                return text.location(found.start())
    return None


def _culprit(
    failure: str,
    classes: Sequence[ClassText],
    files: Sequence[SourceFile],
    failure_of: Callable[[Sequence[SourceFile]], str],
) -> Location | None:
    """Blank out one statement after another, until the model compiles."""
    models = (text for text in classes if text.keyword in ("model", "block", "class"))
    pieces = (
        (text, *found.span(group))
        for text in models
        for pattern, group in ((_REMOVABLE, 1), (_BINDING, 0))
        for found in pattern.finditer(text.own_code)
    )
    versions = {file.path: file for file in files}
    for text, start, end in itertools.islice(pieces, _MOST_TRIALS):
        file = versions[text.file.path]
        first, last = text.start + start, text.start + end
        blanked = file.text[:first] + re.sub(r"\S", " ", file.text[first:last]) + file.text[last:]
        trial = {**versions, file.path: replace(file, text=blanked)}
        outcome = failure_of(list(trial.values()))
        if not outcome:
            offset = len(file.text[: file.code.index("=", first)].encode())
            return locate(file, offset, STATEMENT_START)
        # Still the same phase that fails: there may be several culprits, so this stays out.
        if outcome.split()[0] == failure.split()[0]:
            versions = trial
    return None
