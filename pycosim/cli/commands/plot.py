"""`pycosim plot`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    file: Annotated[Path, Argument(metavar="RESULT.h5", help="The file of a run or a campaign.")],
    signals: Annotated[
        list[str] | None,
        Argument(
            metavar="[SIGNAL]...",
            help="A panel for each: a signal, an expression, several with commas between them, "
            "or a pattern such as 'plant.*'. For a campaign, its metrics.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .png, .svg or .pdf; by default RESULT.png.")
    ] = None,
    panels: Annotated[
        list[str] | None,
        Option("--panel", metavar="N|TITLE", help="Draw this one of the system's panels."),
    ] = None,
    start: Annotated[float | None, Option(metavar="T", help="Show from this time.")] = None,
    end: Annotated[float | None, Option(metavar="T", help="Show up to this time.")] = None,
    columns: Annotated[int | None, Option(metavar="N", help="Panels side by side.")] = None,
) -> None:
    """Draw a result as a picture."""
    from pycosim.report.canvas import check_format, save
    from pycosim.results.reader import Result

    output = output or file.with_suffix(".png")
    check_format(output)
    with Result(file) as result:
        figure = result.plot(
            *signals or [], panels=panels or [], start=start, end=end, columns=columns
        )
    save(figure, output)
    print(f"Wrote {output}.")
