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
from ..shown import with_others_together
from .canvas import (
    FONT_SIZE,
    LINE_COLOURS,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    draw_zero_line,
    grid,
    legend,
    literal,
    part_styles,
    tidy,
)


def plot_shocks(history: Record, shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw the estimated shocks at these positions over time, one below another."""
    figure, axes = strips([history["shocks"][j] for j in shocks], height=1.0, ax=ax)
    series = np.array(history["series"], dtype=float)
    for panel, j in zip(axes.flat, shocks):
        panel.plot(history["times"], series[:, j], color=LINE_COLOURS[0], linewidth=0.7)
    return figure


def plot_contributions(history: Record, variables: Sequence[int], shocks: Sequence[int], ax: Any = None) -> Figure:
    """Draw what each of these `shocks`, and all others together, contributed to the variables, with a line for the sum.

    Positive contributions are stacked above the axis, and negative ones below.
    """
    figure, axes = strips([history["variables"][i] for i in variables], height=1.6, ax=ax)
    distinct_shocks = list(dict.fromkeys(shocks))
    names, values = with_others_together(history, distinct_shocks)
    styles = part_styles(distinct_shocks, len(names))
    times = history["times"]
    for panel, i in zip(axes.flat, variables):
        contributions = values[:, i]
        _stack(panel, times, np.maximum(contributions, 0), styles)
        areas = _stack(panel, times, np.minimum(contributions, 0), styles)
        (total_line,) = panel.plot(times, contributions.sum(axis=1), color="black", linewidth=0.6)
    legend(figure, axes, [*areas, total_line], [*names, "data less baseline"], ax)
    return figure


def _stack(panel: Any, times: Sequence[float], contributions: np.ndarray, styles: list[dict[str, Any]]) -> list[Any]:
    """Stack contributions of one sign, of shape (period, part), outwards from zero. Return each part's area."""
    edges = np.vstack([np.zeros(len(times)), contributions.cumsum(axis=1).T])
    areas = []
    for inner_edge, outer_edge, style in zip(edges, edges[1:], styles):
        borderless = style | {"linewidth": 0, "hatch_linewidth": 0.3}
        areas.append(panel.fill_between(times, inner_edge, outer_edge, step="mid", **borderless))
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
