"""`pycosim new`"""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

from pycosim.cli.arguments import Argument
from pycosim.support.errors import InputError

_TEMPLATE = Path(__file__).parents[1] / "template"
_FILES = {
    "Motor.mo": "the plant",
    "blocks.py": "its controller and a fault detector",
    "base.toml": "the healthy system",
    "jam.toml": "a fault scenario",
    "campaign.toml": "150 random runs, scored",
}


def command(folder: Annotated[Path, Argument(help="Where to put it.")]) -> None:
    """Start a study of your own, from one that works."""
    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, purpose in _FILES.items():
        shutil.copyfile(_TEMPLATE / name, folder / name)
        print(f"{folder / name!s:{len(str(folder)) + 16}}{purpose}")
    print(f"\nNext: pycosim run {shlex.quote(str(folder / 'jam.toml'))}")
