"""Sobol' indices as bars."""

import math

import numpy as np
from matplotlib.figure import Figure

from cnrga_cli.report.plotting.style import COLOURS, SINGLE_WIDTH, short_name
from cnrga_cli.report.sections.sensitivity.indices import Indices

_ACROSS = 4
_WIDE = 10.0


def bars(variables: list[str], found: dict[str, Indices]) -> Figure:
    """Draw the indices as bars, with a panel for each output."""
    columns = min(len(found), _ACROSS)
    rows = math.ceil(len(found) / columns)
    size = min(SINGLE_WIDTH + 1.6 * (columns - 1), _WIDE), 0.4 + rows * (0.8 + 0.24 * len(variables))
    figure = Figure(figsize=size, layout="constrained")
    places = np.arange(len(variables))
    for number, (output, indices) in enumerate(found.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        together = np.maximum(indices.total - indices.first_order, 0)
        alone = axes.barh(places, indices.total - together, color=COLOURS[0])
        with_others = axes.barh(places, together, left=indices.total - together, color=COLOURS[4])
        names = [short_name(name, 24) if number % columns == 0 else "" for name in variables]
        axes.set_yticks(places, names)
        axes.set(xlim=(0, 1), xlabel="share of the variance", title=short_name(output, 30))
        axes.invert_yaxis()
    figure.legend(
        [alone[0], with_others[0]],
        ["alone", "together with others"],
        loc="outside upper center",
        ncols=2,
        frameon=False,
    )
    return figure
