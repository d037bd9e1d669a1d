"""Plots over the sample: the shocks, and their contributions to the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..document import Record
from .canvas import LINES, PAGE_HEIGHT, PAGE_WIDTH, SMALL, grid, legend, literal, shock_style, tidy


def plot_shocks(history: Record, shocks: Sequence[int], ax: Any = None) -> Figure:
    figure, axes = strips([history["shocks"][j] for j in shocks], 1.0, ax)
    series = np.array(history["series"], dtype=float)
    for panel, j in zip(axes.flat, shocks):
        panel.plot(history["times"], series[:, j], color=LINES[0], linewidth=0.7)
    return figure


def plot_contributions(history: Record, variables: Sequence[int], ax: Any = None) -> Figure:
    """Positive contributions are stacked above the axis, and negative ones below."""
    figure, axes = strips([history["variables"][i] for i in variables], 1.6, ax)
    values, times = np.array(history["values"], dtype=float), history["times"]
    for panel, i in zip(axes.flat, variables):
        for side in (np.maximum(values[:, i], 0), np.minimum(values[:, i], 0)):
            edges = np.vstack([np.zeros(len(times)), side.cumsum(axis=1).T])
            styles = [shock_style(j) | {"linewidth": 0, "hatch_linewidth": 0.3} for j in range(values.shape[2])]
            areas = [panel.fill_between(times, *edges[j : j + 2], step="mid", **own) for j, own in enumerate(styles)]
        (line,) = panel.plot(times, values[:, i].sum(axis=1), color="black", linewidth=0.6)
    legend(figure, axes, [*areas, line], [*history["shocks"], "data less baseline"], ax)
    return figure


def strips(names: Sequence[str], height: float, ax: Any, has_zero: bool = True) -> tuple[Figure, np.ndarray]:
    figure, axes = grid(len(names), 1, (PAGE_WIDTH, min(0.7 + height * len(names), PAGE_HEIGHT)), ax)
    for panel, name in zip(axes.flat, names):
        tidy(panel)
        panel.margins(x=0)
        if has_zero:
            panel.axhline(0, color="0.3", linewidth=0.5)
        panel.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.set_ylabel(literal(name, 14), fontsize=SMALL + 1)
    return figure, axes
