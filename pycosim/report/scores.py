"""A campaign's distributions and statistics as rows of marks, whatever draws them."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pycosim.campaign import CampaignResult, Figure
from pycosim.campaign.diagnosis import columns_of
from pycosim.campaign.statistics import stated_statistics
from pycosim.campaign.trial import WITHIN_BOUNDS
from pycosim.report.style import typeset_unit
from pycosim.support.errors import Problems

_MOST_ROWS = 40
_DOTS_A_CHART = 2400
_LOGARITHMIC_RATIO = 1e3
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass
class Row:
    """One group of runs: their `values` with a `box` of quantiles, or a statistic's `estimate`."""

    label: str
    runs: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    box: list[float] = field(default_factory=list)
    estimate: list[float] = field(default_factory=list)
    interval: list[float] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)
    published: list[float] = field(default_factory=list)
    remark: str = ""
    failed: bool = False

    @property
    def jitter(self) -> np.ndarray:
        """An offset for each dot, spread evenly by the golden ratio."""
        return np.asarray(0.5 * ((np.arange(len(self.values)) * 0.618034 + 0.5) % 1 - 0.5))

    def judge_by(self, figure: Figure, scale: float = 1.0) -> None:
        self.bounds += [scale * limit for limit in (figure.min, figure.max) if limit is not None]
        if isinstance(figure.published, float):
            self.published.append(scale * figure.published)
        self.failed |= figure.passed is False


@dataclass
class Score:
    """One plot, with values across and groups down."""

    name: str
    unit: str
    rows: list[Row]
    by: tuple[str, ...] = ()
    #: What the bounds and published values of a distribution refer to, such as its median.
    judged_by: set[str] = field(default_factory=set)

    @property
    def title(self) -> str:
        unit = f" ({typeset_unit(self.unit)})" if self.unit not in ("", "1") else ""
        cut = f", {_MOST_ROWS} of {len(self.rows):,} groups" if len(self.rows) > _MOST_ROWS else ""
        judged = f", judged by {' and '.join(sorted(self.judged_by))}" * bool(self.judged_by)
        by = f" by {' and '.join(self.by)}" if self.by not in ((), ("case",)) else ""
        return self.name + unit + by + judged + cut

    @property
    def shown(self) -> list[Row]:
        """If there are too many rows, those that broke a bound are the last to go."""
        ranked = sorted(range(len(self.rows)), key=lambda index: not self.rows[index].failed)
        return [self.rows[index] for index in sorted(ranked[:_MOST_ROWS])]

    @property
    def is_judged(self) -> bool:
        return any(row.bounds or row.published for row in self.rows)

    @property
    def is_flag(self) -> bool:
        """Yes or no has a share, and no distribution worth drawing."""
        values = {value for row in self.rows for value in row.values.tolist()}
        return not self.unit and bool(values) and values <= {0, 1}

    @property
    def log(self) -> bool:
        marks = [[*row.values, *row.estimate, *row.bounds, *row.published] for row in self.rows]
        every = [mark for row in marks for mark in row]
        return self.unit != "%" and 0 < _LOGARITHMIC_RATIO * min(every, default=0) < max(every)


def distributions(result: CampaignResult) -> list[Score]:
    """Each metric by group, with the bounds and published values of its statistics."""
    by = _usual_grouping(result)
    groups: dict[tuple[str, ...], list[int]] = {f.group: [] for f in result.figures if f.by == by}
    labels = [result.labels(name) for name in by]
    for run in np.flatnonzero(result.outcomes != "pending").tolist():
        groups.setdefault(tuple(column[run] for column in labels), []).append(run)
    scores = []
    for name, counts in _measured(result):
        score, kinds = Score(name, result.unit(name), [], by), _statistics_of(result, name)
        figures = [figure for figure in result.figures if figure.name in kinds and figure.by == by]
        for group, members in groups.items():
            if len(runs := np.array(members, int)[counts[members]]):
                dots = max(_DOTS_A_CHART // len(groups), 40)
                score.rows.append(_spread(_label(group), runs, result.runs[name][runs], dots))
                for figure in figures:
                    # With another count of runs, it is a statistic of a part of the group.
                    if (figure.group, figure.runs) == (group, len(runs)):
                        score.rows[-1].judge_by(figure)
                        if figure.bounds or isinstance(figure.published, float):
                            score.judged_by.add(kinds[figure.name])
        if score.rows:
            scores.append(score)
    return scores


def statistics(result: CampaignResult) -> list[Score]:
    """Each statistic by group. Shares are in percent, with their confidence intervals."""
    scores: dict[str, Score] = {}
    for figure in result.figures:
        if figure.runs:
            scale, unit = (100.0, "%") if figure.is_share else (1.0, figure.unit)
            row = Row(_label(figure.group), remark="none")
            if math.isfinite(figure.value):
                row.estimate, row.remark = [scale * figure.value], f"{scale * figure.value:.4g}"
            if figure.is_share:
                row.interval = [scale * figure.low, scale * figure.high]
                row.remark = f"{round(figure.value * figure.runs):,} of {figure.runs:,}"
            row.judge_by(figure, scale)
            scores.setdefault(figure.name, Score(figure.name, unit, [], figure.by)).rows.append(row)
    return list(scores.values())


def shares(result: CampaignResult) -> list[Score]:
    """The statistics that are shares. Those of a single group are gathered in one score."""
    scores = [score for score in statistics(result) if score.rows[0].interval]
    lone = [score for score in scores if len(score.rows) == 1]
    for score in lone:
        score.rows[0].label = score.name
    gathered = [Score("Shares of runs", "%", [score.rows[0] for score in lone])] if lone else []
    return gathered + [score for score in scores if len(score.rows) > 1]


def _label(group: tuple[str, ...]) -> str:
    return ", ".join(group) or "all runs"


def _usual_grouping(result: CampaignResult) -> tuple[str, ...]:
    groupings = Counter({f.name: f.by for f in result.figures if f.by}.values())
    return max(groupings, key=groupings.__getitem__, default=tuple(result.axes))


def _measured(result: CampaignResult) -> Iterator[tuple[str, np.ndarray]]:
    """The columns that are not flags or verdicts, delays first, and the runs they apply to."""
    others = [name for name in result.runs if name != WITHIN_BOUNDS]
    for diagnosis in result._spec.diagnosis:
        for name, column in columns_of(diagnosis).items():
            others.remove(name)
            if column.unit:
                yield name, result.runs[f"{diagnosis.prefix}faulty"] != 0
    yield from ((name, np.ones(len(result), bool)) for name in others)


def _statistics_of(result: CampaignResult, metric: str) -> dict[str, str]:
    """The statistics that lie on a metric's own axis, and what kind each is."""
    return {
        name: f"{each.level:g} quantile" if kind == "quantile" else kind
        for name, each in stated_statistics(result._spec, result._sample, Problems()).items()
        for kind in ("median", "quantile", "lowest", "highest", "mean")
        if (getattr(each, kind) or "").strip("` ") == metric
    }


def _spread(label: str, runs: np.ndarray, values: np.ndarray, dots: int) -> Row:
    """With too many runs, the dots are taken evenly by rank, and the tails whole."""
    known = np.isfinite(values)
    row = Row(label, remark=f"none in {np.sum(~known):,} of {len(runs):,}" * (not known.all()))
    if known.any():
        ranked = np.flatnonzero(known)[np.argsort(values[known], kind="stable")]
        evenly = ranked[np.linspace(0, len(ranked) - 1, dots).astype(int)]
        kept = np.unique([*ranked[: dots // 8], *evenly, *ranked[-dots // 8 :]])
        row.runs, row.values = runs[kept], values[kept]
        row.box = np.quantile(values[known], _QUANTILES).tolist()
    return row
