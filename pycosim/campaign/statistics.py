"""Figures over the runs of a campaign, judged against their bounds."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pycosim.campaign.diagnosis import columns_of
from pycosim.campaign.sample import Sample
from pycosim.campaign.spec import STATISTICS, CampaignSpec, Diagnosis, Statistic, kinds_given
from pycosim.campaign.trial import WITHIN_BOUNDS
from pycosim.results.metrics import Verdict
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system import schema


class Figure(NamedTuple):
    """One statistic of one group: the runs whose values of `by` are labelled `group`.

    `low` and `high` are the confidence interval of a share, and NaN for anything else.
    """

    name: str
    by: tuple[str, ...]
    group: tuple[str, ...]
    value: float
    low: float
    high: float
    runs: int
    unit: str
    is_share: bool
    min: float | None
    max: float | None
    published: float | str | None
    description: str

    @property
    def passed(self) -> bool | None:
        """None if there is no bound, or no run to judge."""
        return self._verdict(1).passed if self.runs else None

    @property
    def bounds(self) -> str:
        text = self._verdict(100 if self.is_share else 1).bounds
        return f"{text} %" if text and self.is_share else text

    def _verdict(self, scale: int) -> Verdict:
        low, high = (None if limit is None else limit * scale for limit in (self.min, self.max))
        return Verdict(self.name, self.value * scale, self.unit, low, high, None, "")


def compute_figures(campaign: CampaignSpec, sample: Sample) -> list[Figure]:
    return [
        figure
        for name, statistic in stated_statistics(campaign, sample, Problems()).items()
        for figure in _figures(name, statistic, campaign, sample)
    ]


def check_statistics(
    campaign: CampaignSpec, sample: Sample, labels: Mapping[str, list[str]], problems: Problems
) -> None:
    """`labels` has the values that a name can take, where they are known beforehand."""
    for name, statistic in stated_statistics(campaign, sample, problems).items():
        with problems.about(f"campaign.statistics.{name}"):
            given = kinds_given(statistic, STATISTICS)
            if len(given) != 1:
                raise InputError(f"give exactly one of {', '.join(STATISTICS)}.")
            if (statistic.level is None) != (statistic.quantile is None):
                raise InputError("`quantile` and `level` go together, as in level = 0.95.")
            for text in (*given.values(), *filter(None, [statistic.where])):
                sample.evaluate(text)
                sample.check_words(text, labels)
            by = _grouping(statistic, campaign)
            for each in by:
                sample.labels(each)
            for key in ("min", "max", "published"):
                _check_limits(key, getattr(statistic, key), by, labels, "share" in given)
            low, high = statistic.min, statistic.max
            if isinstance(low, float) and isinstance(high, float) and low > high:
                raise InputError("`min` is greater than `max`.")


def _check_limits(
    key: str, given: Any, by: tuple[str, ...], labels: Mapping[str, list[str]], is_share: bool
) -> None:
    if isinstance(given, dict):
        if not by:
            raise InputError(f"`{key}` has more levels of tables than `by` has names.")
        for word, each in given.items():
            if word not in labels.get(by[0], [word]):
                raise InputError(f"`{key}`: no {by[0]} is '{word}'. {suggest(word, labels[by[0]])}")
            _check_limits(key, each, by[1:], labels, is_share)
    elif isinstance(given, int | float):
        if is_share and not 0 <= given <= 1:
            raise InputError(f"`{key}` = {given:g}: write a share as a fraction, from 0 to 1.")
    elif given is not None and not (key == "published" and isinstance(given, str)):
        raise InputError(f"`{key}` must hold numbers, not {given!r:.80}.")


def stated_statistics(
    campaign: CampaignSpec, sample: Sample, problems: Problems
) -> dict[str, Statistic]:
    built_in: dict[str, dict[str, Any]] = {}
    for diagnosis in campaign.diagnosis:
        built_in |= _of_diagnosis(diagnosis)
    if not campaign.statistics:
        scores = {WITHIN_BOUNDS, *(name for d in campaign.diagnosis for name in columns_of(d))}
        built_in |= {f"median_{n}": {"median": n} for n in sample.metrics if n not in scores}
    if WITHIN_BOUNDS in sample.metrics:
        built_in[WITHIN_BOUNDS] = {"share": WITHIN_BOUNDS, "by": [], "min": 1}
    built_in["failed_runs"] = {"count": "failed", "by": [], "max": 0}

    statistics = {}
    for name in built_in | campaign.statistics:
        where, own = f"campaign.statistics.{name}", campaign.statistics.get(name, {})
        if own is False:
            continue
        is_whole = isinstance(own, dict) and own.keys() & set(STATISTICS)
        if name not in built_in and not is_whole:
            problems.add(
                f"{where} needs one of {', '.join(STATISTICS)}, since it is not built in. "
                + suggest(name, built_in)
            )
        else:
            table = own if is_whole or own is True else built_in[name] | own
            if statistic := schema.build(Statistic, table, where, problems):
                statistics[name] = statistic
    return statistics


def _of_diagnosis(spec: Diagnosis) -> dict[str, dict[str, Any]]:
    def column(name: str) -> str:
        return f"`{spec.prefix}{name}`"

    over_faults: dict[str, dict[str, Any]] = {}
    stages = [("detection", "miss_rate", "missed"), ("isolation", "isolation_rate", "isolated")]
    for stage, rate, flag in stages[: 1 if spec.verdict is None else 2]:
        delay = column(f"{stage}_delay")
        over_faults |= {
            rate: {"share": column(flag)},
            f"median_{stage}_delay": {"median": delay},
            f"p95_{stage}_delay": {"quantile": delay, "level": 0.95},
            f"worst_{stage}_delay": {"highest": delay},
        }
    tables = {"false_alarm_rate": {"share": column("false_alarm")}}
    tables |= {name: table | {"where": column("faulty")} for name, table in over_faults.items()}
    return {spec.prefix + name: table for name, table in tables.items()}


def _grouping(statistic: Statistic, campaign: CampaignSpec) -> tuple[str, ...]:
    by = next(each for each in (statistic.by, campaign.by, campaign.axes) if each is not None)
    return (by,) if isinstance(by, str) else tuple(by)


def _groups(by: tuple[str, ...], campaign: CampaignSpec, sample: Sample) -> dict[Any, list[int]]:
    """The rows of each group. Axes keep the order of the file, and draws are sorted."""
    groups = defaultdict(list)
    columns = [sample.labels(name) for name in by]
    for row in range(len(sample.failed)):
        groups[tuple(column[row] for column in columns)].append(row)
    ranks = []
    for name, column in zip(by, columns, strict=True):
        words = list(dict.fromkeys(column))
        if name not in campaign.axes:
            words.sort(key=_natural_order)
        ranks.append({word: rank for rank, word in enumerate(words)})
    order = sorted(groups, key=lambda group: [r[w] for r, w in zip(ranks, group, strict=True)])
    return {group: groups[group] for group in order}


def _natural_order(word: str) -> tuple[float, str]:
    try:
        return float(word.partition(" ")[0]), word
    except ValueError:
        return math.inf, word


def _figures(
    name: str, statistic: Statistic, campaign: CampaignSpec, sample: Sample
) -> Iterator[Figure]:
    ((kind, text),) = kinds_given(statistic, STATISTICS).items()
    values, unknown = sample.evaluate(text)
    chosen = np.ones(len(values), bool)
    if statistic.where:
        condition, undecided = sample.evaluate(statistic.where)
        chosen, unknown = _holds(condition) | undecided, unknown | undecided
    by, is_share = _grouping(statistic, campaign), kind == "share"
    counts = is_share or kind == "count"
    unit = statistic.unit or ("" if counts else sample.unit(text))
    for group, members in _groups(by, campaign, sample).items():
        rows = np.array(members)[chosen[members]]
        least, most = (_for_group(limit, group) for limit in (statistic.min, statistic.max))
        low = high = math.nan
        if counts:
            is_bad = least is None and most is not None
            hits = int(np.where(unknown[rows], is_bad, _holds(values[rows])).sum())
            value = float(hits)
            if is_share:
                value, low, high = share_with_interval(hits, len(rows), campaign.confidence)
        else:
            worst = -math.inf if most is None and least is not None else math.inf
            known = np.where(unknown[rows], math.nan, values[rows])
            value = _reduce(kind, known, statistic.level, worst)
        published = _for_group(statistic.published, group)
        yield Figure(
            *(name, by, group, value, low, high, len(rows), unit, is_share),
            *(least, most, published, statistic.description),
        )


def _holds(condition: np.ndarray) -> np.ndarray:
    return np.asarray(np.nan_to_num(condition) != 0)


def _for_group(given: Any, group: tuple[str, ...]) -> Any:
    for word in group:
        given = given.get(word) if isinstance(given, dict) else given
    return float(given) if isinstance(given, int) else given


def _reduce(kind: str, values: np.ndarray, level: float | None, worst: float) -> float:
    if len(values) < (2 if kind == "deviation" else 1):
        return math.nan
    with np.errstate(invalid="ignore"):
        if kind in ("median", "quantile"):
            ranked = np.sort(np.where(np.isnan(values), worst, values))
            place = round((0.5 if level is None else level) * (len(ranked) - 1), 9)
            below, above = ranked[math.floor(place)], ranked[math.ceil(place)]
            # Rounded, so that halfway between 0.1 and 0.2 keeps a bound of 0.15.
            value = (
                below if below == above else float(f"{below + place % 1 * (above - below):.14g}")
            )
            return float(value) if math.isfinite(value) else math.nan
        if kind in ("lowest", "highest"):
            return float(values.min() if kind == "lowest" else values.max())
        return float(values.mean() if kind == "mean" else values.std(ddof=1))


def share_with_interval(hits: int, runs: int, confidence: float) -> tuple[float, float, float]:
    """The share, and its exact two-sided interval (Clopper and Pearson, 1934)."""
    if not runs:
        return math.nan, math.nan, math.nan
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = betaincinv(hits, runs - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, runs - hits, 1 - tail) if hits < runs else 1.0
    return hits / runs, float(low), float(high)
