"""Putting plotly figures into a page. page.js unpacks and draws them."""

import base64
import gzip
import html
import json
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from pycosim.report.markup import tag
from pycosim.report.style import GRID, INK, MUTED, shorten

Json = dict[str, Any]

AXIS: Json = {
    "gridcolor": GRID, "linecolor": MUTED, "zeroline": False, "ticks": "outside", "ticklen": 3,
    "exponentformat": "power", "minexponent": 4, "hoverformat": ".6~g",
}  # fmt: skip
_LAYOUT: Json = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    "hoverlabel": {"namelength": -1, "bgcolor": "white", "font": {"color": INK}},
    "showlegend": False,
}


class Plot(NamedTuple):
    """A plotly figure as plain data and NumPy arrays. Pass any text in it through `literal`."""

    title: str
    traces: list[Json]
    layout: Json


def literal(text: str, length: int = 40) -> str:
    """`text` as plotly must be given it to show it as it is, and not as HTML."""
    return html.escape(shorten(text, length), quote=False)


def named_rows(labels: Sequence[str]) -> Json:
    """A vertical axis with the first label at 0, the next at -1, and so on."""
    return AXIS | {
        "tickvals": [-row for row in range(len(labels))],
        "ticktext": [literal(label, 22) + " " for label in labels],
        "range": [0.4 - len(labels), 0.6],
        "showgrid": False,
        "fixedrange": True,
        "ticks": "",
    }


def packed(data: bytes) -> str:
    """Compressed, and in letters that can mean nothing to an HTML parser."""
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


def plot_group(plots: Sequence[Plot], linked: bool) -> Markup:
    """`linked` plots stand one under another and zoom together. Others fill a grid.

    The data is the length of a JSON text, that text, and then the arrays to which it refers.
    """
    if not plots:
        return Markup()
    arrays = bytearray()
    offsets: dict[bytes, int] = {}

    def refer(array: np.ndarray) -> Json:
        array = array.astype("<f4" if array.dtype == np.float32 else "<f8")
        if (data := array.tobytes()) not in offsets:
            offsets[data] = len(arrays)
            arrays.extend(data)
        return {"packed": [offsets[data], array.nbytes, array.itemsize]}

    figures = [{"data": plot.traces, "layout": _LAYOUT | plot.layout} for plot in plots]
    text = json.dumps(figures, default=refer, allow_nan=False).encode()
    data = packed(struct.pack("<I", len(text)) + text + arrays)
    frames = (
        tag(
            "figure",
            tag("figcaption", plot.title),
            tag("div", class_="plot", style=f"height: {plot.layout['height']}px"),
        )
        for plot in plots
    )
    return tag(
        "div",
        frames,
        tag("script", data, type="application/gzip"),
        class_="plots",
        data_layout="linked" if linked else "grid",
    )
