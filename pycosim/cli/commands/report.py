"""`pycosim report`"""

from pathlib import Path
from typing import Annotated

from pycosim.cli import results
from pycosim.cli.arguments import Option


def command(
    file: results.File,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The page; by default RESULT.html.")
    ] = None,
    start: results.Start = None,
    end: results.End = None,
) -> None:
    """Write a result as one HTML page that works offline."""
    from pycosim.report.run_page import run_page
    from pycosim.results.reader import Result
    from pycosim.support.files import writing

    output = output or file.with_suffix(".html")
    results.check_page_name(output)
    with results.open_result(file, {"--start": start, "--end": end}) as result:
        if isinstance(result, Result):
            text = run_page(result, start, end)
        else:
            from pycosim.report.campaign_page import campaign_page

            text = campaign_page(result)
    with writing(output) as draft:
        draft.write_text(text, encoding="utf-8")
    print(f"Wrote {output}. Open it in a browser.")
