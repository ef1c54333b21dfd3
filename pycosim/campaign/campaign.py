"""Which runs a campaign has, and the system of each."""

import itertools
import math
import pickle
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

from pycosim.campaign.diagnosis import Scoring, expected_verdict, scored_fault
from pycosim.campaign.distributions import Sampler, entropy
from pycosim.campaign.files import Tables, build_spec
from pycosim.campaign.settings import Values, apply, drop_unanchored_metrics
from pycosim.campaign.spec import MAX_RUNS, Case, Diagnosis
from pycosim.campaign.trial import Trial
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system import schema
from pycosim.system.files import overlay, system_from_tables
from pycosim.system.system import System

SEED = "experiment.seed"
_MAX_POINTS = 10**5
_SEED_RANGE = 2**53  # Exact as a float64, for tools that read every number as one.


class Level(NamedTuple):
    """One value of one axis. The cases are the axis "case"."""

    axis: str
    value: Any
    case: Case
    samplers: dict[str, Sampler]


#: One level of each axis.
Point = tuple[Level, ...]


class Run(NamedTuple):
    trial: Trial
    parameters: dict[str, Any]


class Campaign:
    """Making one checks the tables. `checks.survey` goes on to check the systems."""

    def __init__(self, tables: Tables, origin: str = "", seed: int | None = None) -> None:
        problems = Problems(origin)
        self.tables, self.origin = tables, origin
        self.spec = spec = build_spec(tables, problems)
        self.system = system_from_tables(tables, problems)
        with problems.about():
            self.seed = self.system.copy().configure(seed=seed).experiment.seed
        self.common = _level("", None, Case(set=spec.set, random=spec.random), "campaign", problems)
        self.axes = {name: _axis(name, given, problems) for name, given in spec.grid.items()}
        if spec.cases:
            self.axes["case"] = [
                _level("case", name, case, f"campaign.cases.{name}", problems)
                for name, case in spec.cases.items()
            ]
        self.fault_names = {fault.name for fault in self.system.faults} - {""}
        for level in itertools.chain(*self.axes.values()):
            faults = (fault for fault in level.case.faults or () if isinstance(fault, dict))
            self.fault_names |= {str(fault["name"]) for fault in faults if "name" in fault}
        self._check_names(problems)
        problems.raise_any()
        self.points: list[Point] = list(itertools.product(*self.axes.values()))
        self._systems: dict[tuple[int, ...], bytes] = {}
        self._lay_out_rounds()

    def _check_names(self, problems: Problems) -> None:
        spec = self.spec
        if math.prod(map(len, self.axes.values())) > _MAX_POINTS:
            problems.add(f"the grid has over {_MAX_POINTS:,} points. Draw at random instead.")
        if "case" in spec.grid:
            problems.add("campaign.grid.case: that name belongs to [campaign.cases].")
        for level in (self.common, *itertools.chain(*self.axes.values())):
            for name in self.axes.keys() & {*level.case.set, *level.samplers}:
                problems.add(
                    f"'{name}' is an axis of the grid, and is also set or drawn. Keep one."
                )
        if len({each.name for each in spec.diagnosis}) < len(spec.diagnosis):
            problems.add("campaign.diagnosis: give each a `name` of its own.")
        for fault in (each.fault for each in spec.diagnosis if each.fault is not None):
            if fault not in self.fault_names:
                hint = suggest(fault, self.fault_names)
                problems.add(f"campaign.diagnosis: no fault is named '{fault}'. {hint}")

    def _lay_out_rounds(self) -> None:
        """Each round visits the points that have runs left. A stage is rounds that are alike."""
        repeats = [
            next((n for level in point[::-1] if (n := level.case.repeats)), self.spec.repeats)
            for point in self.points
        ]
        self._repeats = repeats
        self._stages: list[tuple[int, int, list[int]]] = []  # first run, first round, points
        self.size = rounds = 0
        for count in sorted(set(repeats)):
            active = [number for number, each in enumerate(repeats) if each >= count]
            self._stages.append((self.size, rounds, active))
            self.size, rounds = self.size + (count - rounds) * len(active), count

    def count_runs(self, runs: int | None) -> int:
        runs = self.spec.runs or self.size if runs is None else runs
        if not isinstance(runs, int) or not 1 <= runs <= MAX_RUNS:
            raise InputError(f"The number of runs must be from 1 to {MAX_RUNS:,}, not {runs}.")
        return runs

    def run(self, index: int) -> Run:
        """Past the campaign's own size, its pattern of points starts again, with new draws."""
        cycle, place = divmod(index, self.size)
        start, first_round, active = self._stages[
            bisect_right(self._stages, place, key=lambda stage: stage[0]) - 1
        ]
        rounds, position = divmod(place - start, len(active))
        number = active[position]
        if self.spec.paired:
            cases = len(self.spec.cases) or 1
            index = (cycle * self._repeats[number] + first_round + rounds) * cases + number % cases
        return self.draw(self.points[number], index)

    def draw(self, point: Point, index: int, forced: Mapping[str, Any] | None = None) -> Run:
        """The run at `point` with the draws of `index`, but for those in `forced`."""
        samplers, templates = self.sources(point)
        fixed = {level.axis: level.value for level in point}
        fixed |= {n: each.draw(entropy(self.seed, index, n)) for n, each in samplers.items()}
        values = Values(fixed | dict(forced or {}), templates)
        system = self._system_at(point)
        if self.spec.checkpoint is None:
            system.experiment.seed = entropy(self.seed, index, "") % _SEED_RANGE
        problems, parameters = Problems(), {}
        for name, value in values.all().items():
            with problems.about(name):
                if isinstance(self.spec.grid.get(name), dict) or apply(
                    system, name, value, self.fault_names
                ):
                    parameters[name] = value
        parameters[SEED] = system.experiment.seed
        drop_unanchored_metrics(system, self.fault_names)
        scorings = []
        for spec in self.spec.diagnosis:
            with problems.about("campaign.diagnosis"):
                scorings.append(_scoring(spec, system, point, values))
        problems.raise_any()
        timeout = self.spec.timeout or math.inf
        return Run(Trial(system, scorings, self.spec.checkpoint, timeout), parameters)

    def sources(self, point: Point) -> tuple[dict[str, Sampler], dict[str, Any]]:
        """What is drawn and what is set at `point`. A later level replaces an earlier one's."""
        samplers: dict[str, Sampler] = {}
        templates: dict[str, Any] = {}
        for _, _, case, own in (self.common, *point):
            samplers = {n: each for n, each in samplers.items() if n not in case.set} | own
            templates = {n: each for n, each in templates.items() if n not in own} | case.set
        return samplers, templates

    def _system_at(self, point: Point) -> System:
        cases = [level.case for level in point if level.case.tables]
        if (key := tuple(map(id, cases))) not in self._systems:
            tables, problems = self.tables, Problems()
            for case in cases:
                tables = overlay(tables, case.tables)
            system = system_from_tables(tables, problems)
            problems.raise_any()
            if system.components.keys() != self.system.components.keys() or any(
                spec.block != self.system.components[n].block
                for n, spec in system.components.items()
            ):
                system.panels = []  # They may plot what this case no longer has.
            self._systems[key] = pickle.dumps(system)
        copy: System = pickle.loads(self._systems[key])  # A tenth of the time of deepcopy.
        return copy

    def system_of(self, index: int) -> System:
        """One run's system, recording every output."""
        if index < 0:
            raise InputError(f"There is no run {index}. Runs are numbered from 0.")
        system = self.run(index).trial.system
        if (record := system.experiment.record) is not None:
            system.experiment.record = ["*", *record]
        system.name = f"{system.name or 'campaign'}-{index}"
        return system


def _level(axis: str, value: Any, case: Case, where: str, problems: Problems) -> Level:
    samplers = {}
    for name, distribution in case.random.items():
        with problems.about(f'{where}.random."{name}"'):
            if name in case.set:
                raise InputError("it is also in `set`. Keep one.")
            samplers[name] = Sampler(distribution)
    return Level(axis, value, case, samplers)


def _axis(name: str, given: list[Any] | dict[str, Any], problems: Problems) -> list[Level]:
    where = f"campaign.grid.{name}"
    if not given:
        problems.add(f"{where} has no values.")
    if isinstance(given, list):
        return [Level(name, value, Case(), {}) for value in given]
    levels = []
    for key, table in given.items():
        if not isinstance(table, dict):
            problems.add(
                f'{where}.{key} is no case. Put a name with dots in quotes: "{name}.{key}".'
            )
        elif case := schema.build(Case, table, f"{where}.{key}", problems):
            levels.append(_level(name, key, case, f"{where}.{key}", problems))
    return levels


def _scoring(spec: Diagnosis, system: System, point: Point, values: Values) -> Scoring:
    if (fault := scored_fault(spec, system)) is None:
        return Scoring(spec, math.inf, 0)
    expected = 0
    if spec.verdict is not None:
        stated = (level.case.expect for level in point[::-1] if level.case.expect is not None)
        case = next((level.value for level in point if level.axis == "case"), "")
        expected = expected_verdict(spec, fault, values.fill(next(stated, spec.expect)), case)
    return Scoring(spec, system.start_of(fault), expected)
