"""What the commands that read a result file share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pycosim.cli.arguments import Argument, Option
from pycosim.support.errors import InputError

if TYPE_CHECKING:
    from pycosim.campaign import CampaignResult
    from pycosim.results.reader import Result

File = Annotated[Path, Argument(metavar="RESULT.h5", help="The file of a run or a campaign.")]
Start = Annotated[float | None, Option(metavar="T", help="Show a run from this time.")]
End = Annotated[float | None, Option(metavar="T", help="Show a run up to this time.")]


@contextmanager
def open_result(path: Path, run_only: Mapping[str, object]) -> "Iterator[Result | CampaignResult]":
    """Either kind of file. `run_only` holds the options that a campaign must leave at None."""
    from pycosim.results.layout import open_hdf5
    from pycosim.results.reader import Result

    with open_hdf5(path, "result file") as file:
        is_campaign = "campaign" in file
    if not is_campaign:
        with Result(path) as result:
            yield result
        return
    from pycosim.campaign import CampaignResult

    if given := [option for option, value in run_only.items() if value is not None]:
        raise InputError(
            f"{path} is a campaign, which has no signals to apply {given[0]} to. "
            f"For one of its runs: pycosim campaign {path} --replay N"
        )
    yield CampaignResult(path)


def check_page_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write a page as {path}. End its name in .html.")
