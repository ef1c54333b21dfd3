"""`pycosim plot`"""

from pathlib import Path
from typing import Annotated

from pycosim.cli import results
from pycosim.cli.arguments import Argument, Option


def command(
    file: results.File,
    signals: Annotated[
        list[str] | None,
        Argument(
            metavar="SIGNAL",
            help="A panel for each: a signal, an expression, several with commas between them, "
            "or a pattern such as 'plant.*'. For a campaign: a metric, a statistic or 'confusion'.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .png, .svg or .pdf; by default RESULT.png.")
    ] = None,
    panels: Annotated[
        list[str] | None,
        Option("--panel", metavar="N|TITLE", help="Draw this one of the system's panels."),
    ] = None,
    start: results.Start = None,
    end: results.End = None,
    columns: Annotated[int | None, Option(metavar="N", help="Panels side by side.")] = None,
) -> None:
    """Draw a result as a picture."""
    from pycosim.report.canvas import check_format, save
    from pycosim.results.reader import Result

    output = output or file.with_suffix(".png")
    check_format(output)
    run_only = {"--panel": panels, "--start": start, "--end": end}
    with results.open_result(file, run_only) as result:
        if isinstance(result, Result):
            figure = result.plot(
                *signals or [], panels=panels or [], start=start, end=end, columns=columns
            )
        else:
            figure = result.plot(*signals or [], columns=columns)
    save(figure, output)
    print(f"Wrote {output}.")
