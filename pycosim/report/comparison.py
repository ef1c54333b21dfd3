"""Several runs side by side: the tables for a terminal, and the page."""

import math
from collections.abc import Iterator
from dataclasses import replace

from pycosim.report.charts import Chart, Curve, Window, charts_of
from pycosim.report.envelope import Envelope
from pycosim.report.markup import note, tag
from pycosim.report.page import banner, page
from pycosim.report.style import counted, number
from pycosim.report.tables import badge, table
from pycosim.report.time_plots import CURVE_POINTS, time_plots
from pycosim.report.timeline import timeline_of
from pycosim.results.comparison import Comparison, gaps, worst_first
from pycosim.results.metrics import Verdict
from pycosim.system.spec import Panel

_MOST_SIGNALS = 15
_MOST_GAP_CHARTS = 4
_WORDS = {True: "pass", False: "FAIL", None: ""}

#: A header, and rows of text.
Table = tuple[list[str], list[list[str]]]


def overview(comparison: Comparison) -> Table:
    """A column for each run: its metrics, its verdict and its cost."""

    def cell(verdict: Verdict | None) -> str:
        return (
            "" if verdict is None else number(verdict.value) + " FAIL" * (verdict.passed is False)
        )

    rows = []
    for name, verdicts in comparison.verdicts.items():
        first = next(verdict for verdict in verdicts if verdict)
        rows.append([name, first.unit, first.bounds, *map(cell, verdicts)])
    results = comparison.results.values()
    outcomes = (_WORDS[r.passed] if r.status == "complete" else r.status for r in results)
    seconds = (r.statistics.get("stepping_seconds") for r in results)
    rows.append(["verdict", "", "", *outcomes])
    rows.append(
        ["time spent stepping", "s", "", *("" if s is None else f"{s:.3g}" for s in seconds)]
    )
    return ["Metric", "Unit", "Bounds", *comparison.results], rows


def differences(comparison: Comparison, label: str, most: int = _MOST_SIGNALS) -> tuple[Table, str]:
    """The signals of one run that differ most from the baseline's, and a sentence on the rest."""
    every = comparison.differences[label]
    changed = worst_first(every)
    rows = [
        [d.signal, "not comparable", "", "", "", _WORDS[d.passed]]
        if math.isnan(d.largest)
        else [
            d.signal,
            f"{d.largest:.3g}",
            d.unit,
            f"{d.relative:.3g}",
            f"{d.time:.9g}",
            _WORDS[d.passed],
        ]
        for d in changed[:most]
    ]
    share = f"{len(changed)} of {counted(len(every), 'signal')}"
    summary = f"{label} against {comparison.baseline_label}: {share} differ."
    header = ["Signal", "Largest difference", "Unit", "Relative", "At (s)", "Verdict"]
    return (header, rows), summary + f" These are the first {most}." * (len(changed) > most)


def comparison_page(comparison: Comparison) -> str:
    baseline, failures = comparison.baseline, comparison.failures
    if failures:
        verdict = banner(False, "Failed", "; ".join(failures[:5]) + "; …" * (len(failures) > 5))
    elif comparison.is_check:
        verdict = banner(True, "Passed", "Every run is within the tolerances.")
    else:
        verdict = banner(None, "Compared", "No tolerance was stated.")
    window = Window.of(baseline)
    listings = [differences(comparison, label, 200) for label in comparison.differences]
    charts = [*_overlays(comparison, window), *_gap_charts(comparison, window)]
    sections = {
        "Metrics and cost": _html(overview(comparison)),
        "Signals": time_plots(charts, timeline_of(baseline, window)),
        "Differences": [(note(summary), _html(listing)) for listing, summary in listings],
    }
    description = tag("p", baseline.system.description) if baseline.system.description else None
    return page(
        f"{baseline.system.name}: {counted(len(comparison.results), 'run')}",
        (description, verdict),
        sections,
    )


def _html(listing: Table) -> str:
    def cell(text: str) -> object:
        rest, _, word = text.rpartition(" ")
        return (rest, " ", badge(word == "pass")) if word in ("pass", "FAIL") else text

    header, rows = listing
    return table(header, ([cell(text) for text in row] for row in rows))  # type: ignore[misc]


def _overlays(comparison: Comparison, window: Window) -> Iterator[Chart]:
    """What the metrics read, or else what differs most, with every run in each chart."""
    baseline = comparison.baseline
    read = [
        text for metric in baseline.system.metrics.values() for text in metric.measures.values()
    ]
    worst = [d.signal for each in comparison.differences.values() for d in worst_first(each)]
    shared = [
        n for n in dict.fromkeys(read + worst) if all(n in r for r in comparison.results.values())
    ]
    numeric = (n for n in shared if baseline._find(n)[1].first.family not in ("string", "binary"))
    for name in list(numeric)[: 2 * _MOST_GAP_CHARTS]:
        panel = Panel(title=name, signals=[name])
        charts = {
            k: charts_of(r, [panel], window, CURVE_POINTS)[0][0]
            for k, r in comparison.results.items()
        }
        curves = [
            replace(curve, label=label if curve.label == name else f"{curve.label} {label}")
            for label, chart in charts.items()
            for curve in chart.curves
        ]
        yield replace(charts[comparison.baseline_label], curves=curves)


def _gap_charts(comparison: Comparison, window: Window) -> Iterator[Chart]:
    for label, every in comparison.differences.items():
        real = [d for d in worst_first(every) if d.unit != "of rows" and not math.isnan(d.largest)]
        for difference in real[:_MOST_GAP_CHARTS]:
            envelope = Envelope(*window, CURVE_POINTS)
            for time, _, gap in gaps(
                difference.signal, comparison.baseline, comparison.results[label]
            ):
                envelope.add(time, abs(gap).max(axis=1))
            curve = Curve(label, envelope.time, envelope.values, thinned=envelope.thinned)
            yield Chart(f"Size of the difference in {difference.signal}", [curve], difference.unit)
