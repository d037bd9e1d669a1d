"""A small plot of each series of a data file, to see at a glance whether it was read correctly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .canvas import FONT_SIZE, LINE_COLOURS, literal, panel_grid, tidy

_TITLE_WIDTH = 30  # characters; a name is cut off after two such lines


def plot_series(times: np.ndarray, names: Sequence[str], columns: Sequence[np.ndarray], ax: Any) -> Figure:
    """Draw each of the `columns` over `times`, in a panel that has its name for a title."""
    figure, axes = panel_grid(len(names), ax)
    for panel, name, column in zip(axes.flat, names, columns):
        marker = "." if np.isnan(column).any() else ""  # a line alone wouldn't show a value between two missing ones
        panel.plot(times, column, color=LINE_COLOURS[0], linewidth=0.9, marker=marker, markersize=1)
        tidy(panel)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.set_title(literal(name[: 2 * _TITLE_WIDTH], _TITLE_WIDTH), fontsize=FONT_SIZE)
    return figure
