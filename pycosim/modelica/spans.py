"""From rumoca's byte offsets to lines and readable source text."""

import re

from pycosim.modelica.sources import CLASS_KEYWORD, SourceFile
from pycosim.modelica.syntax import Location

QUOTIENTS = {"PycosimMod": "mod", "PycosimRem": "rem", "PycosimDiv": "div"}
DISGUISES = {
    "der": "smooth(-7,",
    "cross": ".PycosimCross(",
    **{operator: f".{function}(" for function, operator in QUOTIENTS.items()},
}
"""rumoca takes `der` of plain variables only, `cross` of vectors of one type only, and no divisor
that varies. It is shown these instead, which it passes on."""

STATEMENT_START = re.compile(
    rf";|\b(?:equation|algorithm|loop|then|else|protected|public)\b|{CLASS_KEYWORD}\s+\w+"
)
BINDING_START = re.compile("=")


def locate(file: SourceFile, offset: int, start: re.Pattern[str] | None) -> Location:
    """The piece of code around byte `offset`: from the last `start` before it, to its end.

    rumoca's own spans leave out brackets at either end.
    """
    code = file.code
    first = len(file.text.encode()[:offset].decode(errors="ignore"))
    if start:
        boundaries = start.finditer(code, max(code.rfind(";", 0, first), 0), first)
        first = max((found.end() for found in boundaries), default=first)
    depth, last = 0, len(code)
    for found in re.compile(r"[][(){},;]|\b(?:annotation|loop)\b").finditer(code, first):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if depth < 0 or found[0] == ";" or (depth == 0 and found[0] not in ")]}"):
            last = found.start()
            break
    text = code[first:last]
    line = file.line_of(first + len(text) - len(text.lstrip()))
    for name, disguise in DISGUISES.items():
        text = text.replace(disguise, f"{name}(")
    return Location(file.path, line, " ".join(text.split()))
