"""Turning rumoca's messages, which have no position, into ones with a line and a remedy."""

import re
from collections.abc import Sequence

from pycosim.modelica.outline import ClassText, classes_in
from pycosim.modelica.sources import LIBRARY, SourceFile

_EVENTS = "Write the model with continuous equations, and put discrete logic in a Python block."
_REMEDIES = {
    "while": "Use a for loop with a fixed number of passes.",
    "break": "Guard the rest of the loop with an if statement.",
    "return": "Use if and else, with each branch assigning the outputs.",
    "external": "Write the function in Modelica.",
    "delay": "Approximate it with a lag, or delay the signal in a Python block.",
    **dict.fromkeys(("inStream", "actualStream"), "Use potential and flow variables."),
}
_EVENT_WORDS = "when|reinit|pre|edge|change|sample|Clock|previous|hold|terminal|terminate"


def unsupported(construct: str) -> str:
    """The sentences that refuse `construct`."""
    is_event = re.fullmatch(f"{_EVENT_WORDS}|initial", construct)
    remedy = _EVENTS if is_event else _REMEDIES.get(construct, "Write the model without it.")
    return f"'{construct}' is not supported. {remedy}"


def explain(message: str, model: ClassText, files: Sequence[SourceFile]) -> str:
    """`message`, placed at the likeliest line: the first that holds what it complains of."""
    cause = re.sub(
        r"^(\w+ failed: )?\S+ (failed in \w+|could not be compiled): ", "", message.splitlines()[0]
    ).replace("unsupported Flat semantic owner ", "")
    names = re.findall(r"[`'\"]([A-Za-z_][\w.]*)(?:\[[^`'\"]*)?[`'\"]", cause)
    classes = [text for file in files if file.path.parent != LIBRARY for text in classes_in(file)]
    classes = [model, *sorted(classes, key=lambda text: text.end - text.start)]
    last_parts = [name.rpartition(".")[2] for name in names]
    named = [text for text in classes if text.name.rpartition(".")[2] in last_parts]
    functions = [text for text in named if text.keyword == "function"]

    if "ToDae" in message:
        words = "while|break|return|external" if functions else f"{_EVENT_WORDS}|delay|while"
        # Another class's `when` is the culprit only if the message is about events.
        about_events = re.search(f"(?i)\\b({words}|discrete|event)", cause)
        scope = functions or (classes if about_events else [model])
        if found := _first(rf"\b({words})\b(?!\s*[=;,.]\s*[\w(])", scope):
            return f"{found[0]}: {unsupported(found[1])}"
        if "algorithm" in cause and (found := _first(r"\balgorithm\b", classes, "function")):
            return (
                f"{found[0]}: this algorithm section is not supported ({cause}). "
                "Move its statements into a function, or write equations."
            )
    if functions and "function" in cause:
        function = functions[0]
        return (
            f"{function.file.path}:{function.file.line_of(function.start)}: the function "
            f"'{function.name}' is not supported as written ({cause}). "
            "Simplify its statements, or use array expressions."
        )
    remedy = "Correct the model."
    if any(name.startswith("Modelica.") for name in names) and any(
        file.path.parent == LIBRARY for file in files
    ):
        remedy = (
            "Only the units, constants, mathematical functions and signal connectors of the "
            "Modelica Standard Library are built in: set MODELICAPATH to a folder that holds it."
        )
    for name in (*names, *last_parts):
        if found := _first(rf"(?<!\w){re.escape(name)}(?!\w)", classes):
            return f"{found[0]}: {cause}. {remedy}"
    return f"{model.file.path}:{model.file.line_of(model.start)}: {model.name}: {cause}. {remedy}"


def _first(pattern: str, classes: Sequence[ClassText], skip: str = "") -> tuple[str, str] | None:
    for text in classes:
        if text.keyword != skip and (found := re.search(pattern, text.code)):
            return f"{text.file.path}:{text.file.line_of(text.start + found.start())}", found[0]
    return None
