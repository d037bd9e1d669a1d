"""Plots over the sample: the shocks, and their contributions to the data.

`history` is the record of a historical decomposition. Its `series` are the shocks by (period, shock), its `values` are
their contributions by (period, variable, shock), and its `times` are the periods as numbers. canvas.py explains `ax`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..document import Record
from .canvas import (
    FONT_SIZE,
    LINE_COLOURS,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    draw_zero_line,
    grid,
    legend,
    literal,
    shock_style,
    tidy,
)


def plot_shocks(history: Record, shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw the estimated shocks at these positions over time, one below another."""
    figure, axes = strips([history["shocks"][j] for j in shocks], height=1.0, ax=ax)
    series = np.array(history["series"], dtype=float)
    for panel, j in zip(axes.flat, shocks):
        panel.plot(history["times"], series[:, j], color=LINE_COLOURS[0], linewidth=0.7)
    return figure


def plot_contributions(history: Record, variables: Sequence[int], ax: Any = None) -> Figure:
    """Draw what each shock contributed to these variables, with a line for the sum.

    Positive contributions are stacked above the axis, and negative ones below.
    """
    figure, axes = strips([history["variables"][i] for i in variables], height=1.6, ax=ax)
    values = np.array(history["values"], dtype=float)
    times = history["times"]
    for panel, i in zip(axes.flat, variables):
        contributions = values[:, i]
        _stack(panel, times, np.maximum(contributions, 0))
        areas = _stack(panel, times, np.minimum(contributions, 0))
        (total_line,) = panel.plot(times, contributions.sum(axis=1), color="black", linewidth=0.6)
    legend(figure, axes, [*areas, total_line], [*history["shocks"], "data less baseline"], ax)
    return figure


def _stack(panel: Any, times: Sequence[float], contributions: np.ndarray) -> list[Any]:
    """Stack contributions of one sign, of shape (period, shock), outwards from zero. Return each shock's area."""
    edges = np.vstack([np.zeros(len(times)), contributions.cumsum(axis=1).T])
    areas = []
    for j in range(contributions.shape[1]):
        style = shock_style(j) | {"linewidth": 0, "hatch_linewidth": 0.3}
        areas.append(panel.fill_between(times, edges[j], edges[j + 1], step="mid", **style))
    return areas


def strips(names: Sequence[str], height: float, ax: Any, has_zero: bool = True) -> tuple[Figure, np.ndarray]:
    """A figure for time series: an empty panel for each name, one below another, each about `height` inches high.

    It returns the figure and its panels, of shape (len(names), 1). `has_zero` says whether each gets a line at zero.
    """
    figure_height = min(0.7 + height * len(names), PAGE_HEIGHT)
    figure, axes = grid(len(names), 1, (PAGE_WIDTH, figure_height), ax)
    for panel, name in zip(axes.flat, names):
        tidy(panel)
        panel.margins(x=0)
        if has_zero:
            draw_zero_line(panel)
        panel.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", useOffset=False)  # years are written in full
        panel.set_ylabel(literal(name, 14), fontsize=FONT_SIZE + 1)
    return figure, axes
