"""What all figures share: colours, names, the grid of panels, and saving."""

import io
import logging
import math
import re
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cnrga_cli.report import content
from cnrga_cli.report.plotting import fonts
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.overall import Overall

#: Okabe and Ito's palette, which stays distinct with any colour vision. Dashes differ too, for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
#: The id of a line that is not drawn, and has a point for each of a figure's tips.
POINTABLE = "pointable"
#: Of a figure with one panel, in inches.
SINGLE_WIDTH = 5.2
#: The characters that a label of a sweep may keep in any figure.
_SWEEP_LABEL = 28
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,  # it would show as $...$, since nothing is parsed as mathematics
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a name may hold a $
    "text.usetex": False,
}
PLAIN_POWERS = ticker.FuncFormatter(lambda value, _: f"{value:g}" if 1e-3 <= value < 1e4 else short(value))


def render(figure: content.Figure, formats: Iterable[str]) -> content.Picture:
    """Draw a figure in these formats.

    If the usual font lacks a character of a user's name, another installed one stands in.
    """
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn = figure.draw()
        fonts.cover(drawn)
        images = {}
        for kind in formats:
            metadata = {"CreationDate": None} if kind == "pdf" else None
            drawn.savefig(out := io.BytesIO(), format=kind, dpi=130, metadata=metadata)
            images[kind] = out.getvalue()
        return content.Picture(images, _spots(drawn))


def _spots(drawn: Figure) -> list[list[tuple[float, float]]]:
    """Return where the figure's points lie in its picture. Call it after saving, when the layout is final."""
    lines = [line for axes in drawn.axes for line in axes.lines if line.get_gid() == POINTABLE]
    places = [(line.get_transform() - drawn.transFigure).transform(np.asarray(line.get_xydata())) for line in lines]
    return [[(100 * x, 100 * (1 - y)) for x, y in of_tip] for of_tip in zip(*places, strict=True)]


def log_ticks(axis: Any, low: float, high: float) -> None:
    """Give a logarithmic axis between these ends at least two ticks with plain labels."""
    if high > 120 * low:
        axis.set_major_locator(ticker.LogLocator(numticks=6))
    elif high > 6 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 40 * low else (1, 3)))
    else:
        axis.set_major_locator(ticker.MaxNLocator(4, min_n_ticks=2))
    axis.set_major_formatter(PLAIN_POWERS)
    axis.set_minor_locator(ticker.NullLocator())


def short(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def look_of(analysis: Analysis | Overall, label: str) -> dict[str, Any]:
    place = analysis.labels.index(label)
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def short_name(text: str, limit: int = 40) -> str:
    """Shorten a name by cutting out its middle, since labels of one kind differ at their ends."""
    return text if len(text) <= limit else f"{text[: limit // 3]}…{text[limit // 3 + 1 - limit :]}"


def short_names(texts: Iterable[str], limit: int = 40) -> list[str]:
    """Shorten names so that no two become alike.

    A sweep's labels differ only in their values, so their parameters shrink to initials. Then the limit gives way.
    """
    names = [*texts]
    distinct = len({*names})
    if any(len(name) > limit for name in names):
        abbreviated = [re.sub(r"(?<= )\w+(?==)", _initials, name) for name in names]
        if abbreviated != names and len({*abbreviated}) == distinct:
            names = abbreviated
            limit = max(limit, _SWEEP_LABEL)
    while len({short_name(name, limit) for name in names}) < distinct:
        limit += 1
    return [short_name(name, limit) for name in names]


def _initials(parameter: re.Match[str]) -> str:
    return "".join(word[:1] for word in parameter[0].split("_"))


def with_legend(looks: dict[str, dict[str, Any]], height: float) -> Figure:
    figure = Figure(figsize=(SINGLE_WIDTH, height), layout="constrained")
    handles = [Line2D([], [], **look) for look in looks.values()]
    names = [f" {name}" for name in short_names(looks, 24)]
    figure.legend(handles, names, loc="outside upper center", ncols=min(len(looks), 3), frameon=False)
    return figure


def grid(count: int, legend: dict[str, dict[str, Any]], across: int = 4, foot: float = 0.0) -> tuple[Figure, list[Any]]:
    """Make a figure of panels under a legend.

    Margins are set by hand: automatic layout takes longer than all the rest.
    """
    columns = min(count, across)
    rows, width = math.ceil(count / columns), SINGLE_WIDTH if columns == 1 else 10.0
    entry_width = 0.65 + 0.065 * max(map(len, short_names(legend)), default=1)
    legend_columns = max(1, min(len(legend), int(width / entry_width)))
    head, panel = 0.4 + 0.2 * math.ceil(len(legend) / legend_columns), 1.35 if count > 4 else 2.4
    below = 0.5 + foot
    height = head + rows * (panel + below) + (rows - 1) * 0.2
    figure = Figure(figsize=(width, height))
    edges = 0.9 / width, below / height, 1 - 0.25 / width, 1 - head / height
    figure.subplots_adjust(*edges, 0.42, (below + 0.2) / panel)
    if legend:
        handles = [Line2D([], [], **look) for look in legend.values()]
        names = [f" {name}" for name in short_names(legend)]
        figure.legend(handles, names, loc="upper center", ncols=legend_columns, frameon=False, handlelength=3)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
