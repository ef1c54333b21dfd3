"""A campaign, as a report and in a notebook."""

from collections import defaultdict

import numpy as np
from markupsafe import Markup

from pycosim.campaign import CampaignResult
from pycosim.campaign.tables import figure_tables
from pycosim.report.confusion import matrices_of, matrix_table
from pycosim.report.markup import Content, folded, joined, note, tag
from pycosim.report.page import banner, bounds_banner, facts, fragment, page
from pycosim.report.score_plots import score_plots
from pycosim.report.scores import Score, distributions, shares
from pycosim.report.system_page import system_section
from pycosim.report.tables import badge, described, message, table

_TABLE_WIDTH = 130  # Characters.
_MOST_PLOTS, _MOST_RUNS_NAMED, _MOST_ERRORS = 24, 10, 50
_MARKS = "A red bar is a bound, a diamond the published value, and a red row breaks a bound."


def campaign_page(result: CampaignResult) -> str:
    system, spreads = result.system, [s for s in distributions(result) if not s.is_flag]
    dots = (
        "A dot is a run: point at it for the number to give to --replay. A box shows the median, "
        "the quartiles and 5 to 95 % of the runs that have a value; “none” counts the others."
    )
    intervals = f"A line is the {result._spec.confidence * 100:g} % confidence interval."
    sections: dict[str, Content] = {
        "Scores": _score_tables(result),
        "Distributions": _plots(spreads, dots),
        "Rates": _plots(shares(result), intervals),
        "Confusion": map(matrix_table, matrices_of(result)),
        "Failed runs": _failures(result),
        "System": system_section(system),
    }
    description = tag("p", system.description) if system.description else None
    return page(system.name or "Campaign", [description, _banner(result), _facts(result)], sections)


def campaign_cell(result: CampaignResult) -> str:
    return fragment(
        result.system.name or "Campaign",
        _banner(result),
        _facts(result),
        _score_tables(result),
        map(matrix_table, matrices_of(result)),
        _failures(result),
        folded("System", system_section(result.system)),
    )


def _plots(scores: list[Score], key: str) -> Content:
    rest = ", ".join(score.name for score in scores[_MOST_PLOTS:])
    left_out = note(f"Not drawn, for want of room: {rest}.") if rest else None
    return (
        [note(f"{key} {_MARKS}"), score_plots(scores[:_MOST_PLOTS]), left_out] if scores else None
    )


def _banner(result: CampaignResult) -> Markup:
    if result.status == "complete":
        judged = [(f.name, f.passed) for f in result.figures if f.passed is not None]
        return joined([bounds_banner(judged), note(result.caveat) if result.caveat else None])
    done = f"{np.sum(result.outcomes == 'complete'):,} of {len(result):,} runs were completed."
    return banner(False, "Interrupted" if result.status == "interrupted" else "Failed", done)


def _facts(result: CampaignResult) -> Markup:
    varied = [name for name in result.parameters if len(set(result.labels(name))) > 1]
    return facts(
        {
            "Runs": f"{len(result):,}",
            "Seed": result.seed,
            "Time in runs": f"{np.nansum(result.seconds):,.1f} s",
            "Result file": result.path and result.path.name,
            "Varied": ", ".join(varied) or None,
        }
    )


def _score_tables(result: CampaignResult) -> Markup:
    tables = (
        [tag("h3", title), table(header, ([_cell(text) for text in row] for row in rows))]
        for title, header, rows in figure_tables(result.figures, _TABLE_WIDTH)
    )
    meanings = {figure.name: figure.description for figure in result.figures if figure.description}
    listed = table(("Statistic", "Meaning"), ((described(k, ""), v) for k, v in meanings.items()))
    return joined([tag("div", tables, class_="scores") if result.figures else None, listed])


def _cell(text: str) -> Content:
    """A cell of the tables that the terminal shows, where a detail's heading is indented."""
    if text in ("pass", "FAIL"):
        return badge(text == "pass")
    if text.endswith(" FAIL"):
        return [text.removesuffix("FAIL"), badge(False)]
    return tag("span", text.strip(), class_="detail") if text.startswith(" ") else text


def _failures(result: CampaignResult) -> Markup:
    runs = defaultdict(list)
    for run, error in result.errors.items():
        runs[str(result.outcomes[run]), error].append(str(run))
    rows = (
        (
            ", ".join(each[:_MOST_RUNS_NAMED])
            + f", … ({len(each):,})" * (len(each) > _MOST_RUNS_NAMED),
            outcome,
            message(error),
        )
        for (outcome, error), each in runs.items()
    )
    return table(("Runs", "Outcome", "Cause"), rows, _MOST_ERRORS)
