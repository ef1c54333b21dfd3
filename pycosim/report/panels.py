"""Choosing what to plot: the panels that the user names, or defaults."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile

from pycosim.results.reader import Result
from pycosim.support.errors import InputError, suggest
from pycosim.system.expressions import Expression
from pycosim.system.spec import Panel
from pycosim.system.variables import Variable, group_elements, split_index, split_reference

MOST_PANELS = 12
_MOST_TOGETHER = 6


def named_panels(result: Result, titles: Sequence[str]) -> list[Panel]:
    """Those of the system's panels that have these numbers, from 1, or titles that start so."""
    panels, chosen = result.system.panels, []
    for title in titles:
        found = [panel for number, panel in enumerate(panels, 1) if str(number) == title] or [
            panel for panel in panels if panel.title.lower().startswith(title.lower())
        ]
        if not found:
            choices = suggest(title, (panel.title for panel in panels))
            raise InputError(f"{result.path} has no panel '{title}'. {choices}")
        chosen += found
    return chosen


def signal_panels(result: Result, text: str) -> list[Panel]:
    """The panels for an expression, for several with commas between them, or for a pattern."""
    if text not in result and (matches := result._matching(text)):
        return _arranged(result, matches)
    if text not in result and text.rstrip().endswith("*"):  # No expression ends so.
        raise InputError(f"{result.path}: no signal fits '{text}'. {suggest(text, result)}")
    signals = [text] if text in result else _split_at_commas(text)
    return [Panel(title=", ".join(signals), signals=signals)]


def default_panels(result: Result) -> list[Panel]:
    """Everything recorded. Alarms lead, then what metrics read, then what faults act on."""
    system = result.system
    leading = [name for name in result if name.endswith(".alarm")]
    for metric in system.metrics.values():
        for text in metric.measures.values():
            leading += Expression(text, result.__contains__).signals
    leading += [fault.target for fault in system.faults]
    arrays = dict.fromkeys(split_index(name)[0] for name in leading)
    ranks = {name: rank for rank, name in enumerate(arrays)}
    names = sorted(result, key=_natural)
    names.sort(key=lambda name: ranks.get(split_index(name)[0], len(ranks)))
    return _arranged(result, names)


def _arranged(result: Result, names: list[str]) -> list[Panel]:
    """A panel for each array. Flags share panels, and so do like scalars if there are many."""
    variables = _with_arrays(result, names)
    crowded = len(variables) > MOST_PANELS
    groups: dict[object, list[str]] = defaultdict(list)
    for name, variable in variables.items():
        flag = variable.dtype == bool
        shares = not variable.shape and (flag or (crowded and variable.family != "string"))
        owner = split_reference(name, result.system.components)[0]
        groups[(owner, variable.family, variable.unit) if shares else name].append(name)
    return [
        _panel(group[first : first + _MOST_TOGETHER])
        for group in groups.values()
        for first in range(0, len(group), _MOST_TOGETHER)
    ]


def _with_arrays(result: Result, names: list[str]) -> dict[str, Variable]:
    """The variables that can be drawn, with the scalars `x[1]`, `x[2]` of FMI 2 as an array."""
    variables = result._variables
    arrays: dict[str, tuple[str, Variable]] = {}
    for array, (members, shape) in group_elements(names).items():
        kinds = {(variables[member].type, variables[member].unit) for member in members}
        if len(kinds) == 1 and array in result and result._find(array)[1].shape == shape:
            kind, unit = kinds.pop()
            arrays |= dict.fromkeys(members, (array, Variable(array, "output", kind, shape, unit)))
    pairs = (arrays.get(name, (name, variables[name])) for name in names)
    return {name: each for name, each in pairs if each.family != "binary" and each.size}


def _panel(signals: list[str]) -> Panel:
    """What the names share, up to a dot, is the title."""
    if len(signals) == 1:
        return Panel(title=signals[0], signals=signals)
    levels = zip(*(name.partition("(")[0].split(".")[:-1] for name in signals), strict=False)
    title = ".".join(level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels))
    return Panel(
        title=title, signals=signals, labels=[n.removeprefix(f"{title}.") for n in signals]
    )


def _natural(name: str) -> list[str]:
    """A key that sorts y2 before y10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _split_at_commas(text: str) -> list[str]:
    parts, depth = [""], 0
    for token in re.findall("`[^`]*`|.", text, re.DOTALL):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]
