"""Checking every case before any worker starts, and learning on the way what the file must hold."""

import itertools
import json
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pycosim.campaign.campaign import SEED, Campaign, Point
from pycosim.campaign.cargo import Cargo
from pycosim.campaign.diagnosis import columns_of
from pycosim.campaign.sample import Sample
from pycosim.campaign.statistics import check_statistics
from pycosim.campaign.trial import WITHIN_BOUNDS, prepare
from pycosim.campaign.values import Column, label, labels_of
from pycosim.results.metrics import unit_of
from pycosim.results.recording import Recording, Track
from pycosim.support.cache import digest
from pycosim.support.errors import InputError, Problems
from pycosim.support.version import __version__
from pycosim.system.wiring import Wiring

# Of a larger grid, each level is checked once, and not every combination.
_MOST_POINTS = 200
_NO_EFFECT_ON_RUNS = {"runs", "by", "confidence", "timeout", "statistics"}


class Survey(NamedTuple):
    """`identity` changes with anything that could change a run."""

    metrics: dict[str, Column]
    parameters: dict[str, Column]
    identity: str
    warnings: set[str]


def survey(campaign: Campaign) -> Survey:
    """Raises one `InputError` that lists every problem."""
    metrics: dict[str, Column] = {}
    examples: dict[str, list[Any]] = defaultdict(list)
    cargo = Cargo(campaign.spec.files)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = _Findings()
        for point, forced in _probes(campaign):
            try:
                trial, parameters = campaign.draw(point, 0, forced)
                wiring = prepare(trial).assembly.plan.wiring
                cargo.add(trial)
            except InputError as error:
                found.add(point, forced, error.problems)
                continue
            found.add(point, forced, ())
            metrics |= _metric_columns(wiring, list(trial.system.metrics))
            for name, value in parameters.items():
                examples[name].append(value)
    for warning in {str(each.message): each for each in caught}.values():
        warnings.warn(warning.message, stacklevel=3)
    problems = Problems(campaign.origin)
    found.report(problems)
    problems.raise_any()

    for spec in campaign.spec.diagnosis:
        metrics |= {name: each for name, each in columns_of(spec).items() if name not in metrics}
    named = {name for name in campaign.axes if not isinstance(campaign.spec.grid.get(name), list)}
    columns = {
        name: Column("object") if name in named else Column.holding(values)
        for name, values in examples.items()
    } | {SEED: Column("int64")}
    for name in metrics.keys() & columns.keys():
        problems.add(f"'{name}' names both a variable of the campaign and a metric. Rename one.")
    _check_statistics(campaign, metrics, columns, examples, problems)
    problems.raise_any()
    return Survey(metrics, columns, _identity(campaign, cargo), {str(w.message) for w in caught})


def _probes(campaign: Campaign) -> Iterator[tuple[Point, dict[str, Any]]]:
    """The points, and once for each distribution its choices or its ends."""
    points, axes = campaign.points, list(campaign.axes.values())
    if len(points) > _MOST_POINTS:
        longest = range(max(map(len, axes)))
        points = [tuple(axis[i % len(axis)] for axis in axes) for i in longest]
    seen = set()
    for point in points:
        yield point, {}
        # A case with faults or components of its own may do something else with the same draw.
        own = tuple(id(level) for level in point if level.case.tables or level.case.set)
        for name, sampler in campaign.sources(point)[0].items():
            if (key := (sampler, own[-1:] if sampler.is_discrete else ())) not in seen:
                seen.add(key)
                yield from ((point, {name: value}) for value in sampler.examples)


class _Findings:
    """Says a problem once, with the first run that has it unless all do."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = defaultdict(list)
        self._count = 0

    def add(self, point: Point, forced: dict[str, Any], problems: tuple[str, ...]) -> None:
        self._count += 1
        settings = {level.axis: level.value for level in point} | forced
        place = ", ".join(f"{name} = {label(value)}" for name, value in settings.items())
        for problem in problems:
            self._places[problem].append(place)

    def report(self, problems: Problems) -> None:
        for problem, places in self._places.items():
            everywhere = len(places) >= self._count or not places[0]
            problems.add(problem if everywhere else f"with {places[0]}: {problem}")


def _metric_columns(wiring: Wiring, names: list[str]) -> dict[str, Column]:
    empty = Recording({name: Track([], recorded, {}) for name, recorded in wiring.recorded.items()})
    metrics = {name: wiring.system.metrics[name] for name in names}
    columns = {
        name: Column(unit=unit_of(metric, empty), description=metric.description)
        for name, metric in metrics.items()
    }
    if any(metric.min is not None or metric.max is not None for metric in metrics.values()):
        columns[WITHIN_BOUNDS] = Column(description="The run kept the bounds of its metrics")
    return columns


def _check_statistics(
    campaign: Campaign,
    metrics: dict[str, Column],
    parameters: dict[str, Column],
    examples: dict[str, list[Any]],
    problems: Problems,
) -> None:
    levels = (campaign.common, *itertools.chain(*campaign.axes.values()))
    # The examples hold every value of a name, unless it comes from a range or a template.
    unlisted = {SEED} - campaign.axes.keys()
    for level in levels:
        unlisted |= {name for name, sampler in level.samplers.items() if not sampler.is_discrete}
        unlisted |= {name for name, value in level.case.set.items() if "{" in str(value)}
    labels = {
        name: labels_of(column.pack(examples[name]), column.unit)
        for name, column in parameters.items()
        if name not in unlisted
    }
    sample = Sample(
        {name: np.ones(1) for name in metrics},
        {name: column.pack(examples[name][:1]) for name, column in parameters.items()},
        {},
        np.zeros(1, bool),
    )
    check_statistics(campaign.spec, sample, labels, problems)


def _identity(campaign: Campaign, cargo: Cargo) -> str:
    tables = {
        k: v for k, v in campaign.tables.items() if k not in ("name", "description", "panels")
    }
    tables["campaign"] = {
        k: v for k, v in tables["campaign"].items() if k not in _NO_EFFECT_ON_RUNS
    }
    # The order of cases and axes decides which run is which.
    order = [
        [name, *(label(level.value) for level in axis)] for name, axis in campaign.axes.items()
    ]
    text = json.dumps([tables, order, campaign.seed], sort_keys=True, default=str)
    return digest(__version__, text, cargo.digest())
