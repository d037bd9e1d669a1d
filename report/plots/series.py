"""A small plot of each series of a data file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .canvas import LINES, SMALL, literal, tidy
from .responses import panel_grid


def plot_series(times: np.ndarray, names: Sequence[str], columns: Sequence[np.ndarray], ax: Any) -> Figure:
    figure, axes = panel_grid(len(names), ax)
    for panel, name, column in zip(axes.flat, names, columns):
        panel.plot(
            times, column, color=LINES[0], linewidth=0.9, marker="." if np.isnan(column).any() else "", markersize=1
        )
        tidy(panel)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.set_title(literal(name[:60], 30), fontsize=SMALL)
    return figure
