"""One run, as a report and in a notebook."""

from markupsafe import Markup

from pycosim.report.charts import Window, charts_of
from pycosim.report.markup import folded, joined, note, tag
from pycosim.report.page import banner, bounds_banner, facts, fragment, page
from pycosim.report.style import counted, number, typeset_unit
from pycosim.report.system_page import system_section
from pycosim.report.tables import event_table, message, table, verdict_table
from pycosim.report.time_plots import CURVE_POINTS, time_plots
from pycosim.report.timeline import Timeline, timeline_of
from pycosim.results.reader import Result
from pycosim.system.variables import describe_shape


def run_page(result: Result, start: float | None = None, end: float | None = None) -> str:
    system, window = result.system, Window.of(result, start, end)
    charts, notes = charts_of(result, [], window, CURVE_POINTS)
    timeline = timeline_of(result, window)
    description = tag("p", system.description) if system.description else None
    sections = {
        "Metrics": verdict_table(result.verdicts),
        "Signals": [time_plots(charts, timeline), map(note, notes), _signal_list(result)],
        "Events": _event_list(timeline),
        "System": system_section(system),
    }
    header = description, run_banner(result), _facts(result)
    return page(system.name or result.path.stem, header, sections)


def run_cell(result: Result) -> str:
    events = _event_list(timeline_of(result, Window.of(result)))
    return fragment(
        result.system.name or "Result",
        run_banner(result),
        verdict_table(result.verdicts),
        _signal_list(result),
        folded("Events", events) if events else None,
        folded("System", system_section(result.system)),
    )


def run_banner(result: Result) -> Markup:
    if result.status != "complete":
        outcome = "The run failed" if result.status == "failed" else "Interrupted"
        reached = f"It reached t = {result._span[1]:.9g} s, and no metric was computed."
        return banner(False, outcome, reached, message(result.error))
    judged = [(v.name, v.passed) for v in result.verdicts if v.passed is not None]
    return bounds_banner(judged)


def _facts(result: Result) -> Markup:
    experiment, (start, end) = result.system.experiment, result._span
    seconds = result.statistics.get("stepping_seconds")
    return facts(
        {
            "Simulated": f"{start:.9g} to {end:.9g} s",
            "Step": experiment.step and f"{number(experiment.step)} s",
            "Algorithm": experiment.algorithm,
            "Seed": experiment.seed,
            "Stepping took": seconds and f"{seconds:.3g} s",
            "Result file": result.path.name,
            "Written by": f"pycosim {result.versions['pycosim']}",
        }
    )


def _signal_list(result: Result) -> Markup:
    rows = [
        (
            tag("code", name),
            v.type + f", {describe_shape(v.shape)}" * bool(v.shape),
            typeset_unit(v.unit),
            v.description,
        )
        for name, v in result._variables.items()
    ]
    listing = table(("Signal", "Type", "Unit", "Description"), rows)
    return folded(counted(len(rows), "recorded signal"), listing) if rows else Markup()


def _event_list(timeline: Timeline) -> Markup:
    left_out = timeline.total - len(timeline.listed)
    remark = (
        f"Left out here, between the first and last of their kind: {counted(left_out, 'event')}."
    )
    return joined([event_table(timeline.listed), note(remark) if left_out else None])
