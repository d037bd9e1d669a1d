"""The identified set of two variables, as arcs of the ellipse on which every impact lies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...plots.canvas import DASHES, LINES, SMALL, grid, legend, literal, tidy


def plot_arcs(ellipse: np.ndarray, arcs: dict[str, np.ndarray], variables: Sequence[str], ax: Any) -> Figure:
    """`ellipse` is (2, angle), and each arc marks the angles that its shock can have."""
    figure, axes = grid(1, 1, (4.2, 4), ax)
    panel = axes[0, 0]
    lines = panel.plot(*ellipse, color="0.6", linewidth=0.8)
    for k, marks in enumerate(arcs.values()):
        colour = LINES[k % len(LINES)]
        lines += panel.plot(*np.where(marks, ellipse, np.nan), DASHES[k], color=colour, linewidth=3)
        for end in ellipse[:, marks & ~(np.roll(marks, 1) & np.roll(marks, -1))].T:
            panel.plot([0, end[0]], [0, end[1]], color=colour, linewidth=0.5)
    for line in (panel.axhline, panel.axvline):
        line(0, color="0.3", linewidth=0.5)
    tidy(panel)
    for label, name in zip((panel.set_xlabel, panel.set_ylabel), variables):
        label(literal(f"impact on {name}", 40), fontsize=SMALL + 1)
    legend(figure, axes, lines, ["any shock", *arcs], ax)
    return figure
