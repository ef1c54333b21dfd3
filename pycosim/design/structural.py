"""Structural analysis: what a set of sensors can tell, from which variables each equation holds.

A state and its derivative count as one unknown, so a residual may integrate or differentiate.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np
from faultdiagnosistoolbox import DiagnosisModel
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from pycosim.design.analysis import Analysis, RedundantSet
from pycosim.modelica import ModelStructure
from pycosim.support.errors import Problems, suggest

_MAX_SETS = 1_000_000


def analyze_structure(
    model: ModelStructure, known: Sequence[str], faults: Sequence[str], sensors: Sequence[str]
) -> Analysis:
    problems = Problems(model.name)
    signals = [*model.inputs, *model.variables]
    faulty = _select(faults, [*model.inputs, *model.parameters], "input or parameter", problems)
    measured = _select(sensors, signals, "variable", problems)
    trusted = _select(known, signals, "variable", problems)
    problems.raise_any()
    if not known:
        trusted = [*model.inputs, *(() if sensors else model.outputs)]
    trusted = [name for name in trusted if name not in (*faulty, *measured)]

    labels = [equation.label for equation in model.equations]
    holds = [{*each.variables, *each.derivatives, *each.parameters} for each in model.equations]
    unknowns = [name for name in signals if name not in (*trusted, *faulty)]
    homes = {}  # The theory wants each fault in exactly one equation.
    for name in faulty:
        places = [row for row, names in enumerate(holds) if name in names]
        if len(places) == 1:
            homes[name] = places[0]
        else:
            homes[name] = len(holds)
            labels.append(f"{name} has its healthy value")
            holds.append({name})
            unknowns.append(name)
    for name in measured:
        homes[f"{name} sensor"] = len(holds)
        labels.append(f"{name} = its reading")
        holds.append({name})
    unknowns = [name for name in unknowns if any(name in names for names in holds)]
    incidence = np.array([[name in names for name in unknowns] for names in holds], np.int64)
    return _analyze(incidence, labels, unknowns, [*trusted, *measured], homes)


def _select(
    patterns: Sequence[str], names: Collection[str], kind: str, problems: Problems
) -> list[str]:
    """The scalars that the patterns name: whole, as elements of an array, or by `*` and `?`."""
    found: list[str] = []
    for written in patterns:
        pattern = written.replace(" ", "").replace("[", "[[]")
        matches = [n for n in names if fnmatchcase(n, pattern) or fnmatchcase(n, f"{pattern}[[]*]")]
        if not matches:
            problems.add(f"there is no {kind} '{written}'. {suggest(written, names)}")
        found += matches
    return list(dict.fromkeys(found))


def _analyze(
    incidence: np.ndarray,
    labels: list[str],
    unknowns: list[str],
    known: list[str],
    homes: Mapping[str, int],
) -> Analysis:
    matching = {unknowns[column]: row for row, column in _matching(incidence)}
    redundant = _overdetermined(incidence, np.arange(len(incidence)))
    detectable = [fault for fault, row in homes.items() if row in redundant]
    without = {
        fault: _overdetermined(incidence, redundant[redundant != row])
        for fault, row in homes.items()
    }
    sets = _minimal_sets(incidence, redundant)
    return Analysis(
        equations=labels,
        known=known,
        unknowns=unknowns,
        matching=matching,
        redundancy=len(labels) - len(matching),
        minimal_sets=None
        if sets is None
        else [RedundantSet(rows, [f for f in homes if homes[f] in rows]) for rows in sets],
        faults=list(homes),
        detectable=detectable,
        isolable_from={
            fault: [other for other in homes if row in without[other]]
            for fault, row in homes.items()
        },
    )


def _matching(incidence: np.ndarray) -> list[tuple[int, int]]:
    """A largest matching, which prefers the equations with the fewest unknowns, such as sensors."""
    worth = incidence * (incidence.sum() + 1 - incidence.sum(axis=1, keepdims=True))
    pairs = np.transpose(linear_sum_assignment(worth, maximize=True)).tolist()
    return [(row, column) for row, column in pairs if incidence[row, column]]


def _toolbox_model(incidence: np.ndarray) -> DiagnosisModel:
    used = incidence[:, incidence.any(axis=0)]
    return DiagnosisModel({"type": "MatrixStruc", "X": used, "F": [], "Z": []})


def _overdetermined(incidence: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Those of `rows` that are in the redundant part of the Dulmage-Mendelsohn decomposition."""
    if not incidence[rows].any():
        return rows
    part = _toolbox_model(incidence[rows]).GetDMParts().Mp.row
    return np.sort(rows[np.asarray(part, int)])


def _minimal_sets(incidence: np.ndarray, redundant: np.ndarray) -> list[list[int]] | None:
    """None if there could be too many. No minimal set spans groups that share no unknown."""
    part = incidence[redundant]
    count, groups = connected_components(part @ part.T, directed=False)
    sets = []
    for rows in (redundant[groups == group] for group in range(count)):
        redundancy = len(rows) - int(incidence[rows].any(axis=0).sum())
        if redundancy == 1:
            sets.append(rows.tolist())
        elif math.comb(_count_classes(incidence, rows), redundancy - 1) > _MAX_SETS:
            return None
        else:
            found = _toolbox_model(incidence[rows]).MSO()
            sets += [sorted(rows[each].tolist()) for each in found]
    return sorted(sets, key=lambda rows: (len(rows), rows))


def _count_classes(incidence: np.ndarray, rows: np.ndarray) -> int:
    """How many groups of equations there are that a redundant set takes whole or not at all."""
    return len({_overdetermined(incidence, rows[rows != row]).tobytes() for row in rows})
