"""The look of every matplotlib picture, and writing one to a file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pycosim.report.style import GRID, INK, MUTED, shorten
from pycosim.support.errors import InputError
from pycosim.support.files import writing

_FORMATS = (".png", ".svg", ".pdf")
_DOTS_AN_INCH = 130
_LOOK: dict[Any, Any] = {
    "font.size": 8.5, "text.color": INK, "text.usetex": False, "text.parse_math": True,
    "axes.edgecolor": MUTED, "axes.labelcolor": INK, "axes.linewidth": 0.6,
    "axes.spines.top": False, "axes.spines.right": False,
    "axes.titlelocation": "left", "axes.titlesize": 9, "axes.titleweight": "bold",
    "axes.titlepad": 5, "axes.grid": True, "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 6), "axes.formatter.useoffset": False,
    "grid.color": GRID, "grid.linewidth": 0.6, "lines.linewidth": 1.1,
    "xtick.color": MUTED, "ytick.color": MUTED, "xtick.labelcolor": INK, "ytick.labelcolor": INK,
    "legend.frameon": False, "legend.fontsize": 8, "legend.handlelength": 1.6,
    "legend.labelspacing": 0.3, "legend.columnspacing": 1.0,
    "svg.hashsalt": "pycosim",  # The same result gives the same file.
}  # fmt: skip


class _Picture(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    """A figure to draw on in the body, sized in inches. The user's settings are left alone."""
    with mpl.rc_context(_LOOK):
        yield _Picture((width, height), layout="constrained", facecolor="white")


def literal(text: str, length: int = 40) -> str:
    """`text` as matplotlib must be given it to show it as it is, and not as mathematics."""
    return shorten(text, length).replace("$", r"\$")


def name_rows(axes: Axes, labels: list[str]) -> None:
    """Put the first label at 0, the next at -1, and so on."""
    axes.set_yticks(range(0, -len(labels), -1), [literal(label, 28) for label in labels])
    axes.set_ylim(0.4 - len(labels), 0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")


def column_count(wanted: int | None, usual: int) -> int:
    if wanted is not None and wanted < 1:
        raise InputError(f"Cannot draw {wanted} columns. Ask for one or more.")
    return wanted or usual


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"Cannot tell what to write as {path}. End its name in .png, .svg or .pdf."
        )


def save(figure: Figure, path: Path) -> None:
    form = path.suffix.lower().removeprefix(".")
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    with writing(path) as draft, mpl.rc_context(_LOOK):
        figure.savefig(draft, format=form, dpi=_DOTS_AN_INCH, metadata=undated)
