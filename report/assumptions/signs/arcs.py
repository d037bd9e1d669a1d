"""The identified set of a model of two variables, as arcs of an ellipse.

Every column of an impact matrix is L·(cos φ, sin φ)′ for some angle φ, where LL′ = Σ. So all possible impacts of one
shock lie on an ellipse, and the signs of each shock admit some arcs of it. plots/canvas.py explains `ax`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...plots.canvas import DASHES, FONT_SIZE, LINE_COLOURS, draw_zero_line, grid, legend, literal, tidy


def plot_arcs(ellipse: np.ndarray, arcs: dict[str, np.ndarray], variables: Sequence[str], ax: Any) -> Figure:
    """Draw the ellipse of all impacts, with each shock's arcs in bold and a ray from the origin to each end of an arc.

    `ellipse` has the shape (2, angle). `arcs` has, by the name of each shock, a mask of the angles that it can have.
    """
    figure, axes = grid(1, 1, (4.2, 4), ax)
    panel = axes[0, 0]
    lines = panel.plot(*ellipse, color="0.6", linewidth=0.8)
    for k, is_admissible in enumerate(arcs.values()):
        colour = LINE_COLOURS[k % len(LINE_COLOURS)]
        lines += panel.plot(*np.where(is_admissible, ellipse, np.nan), DASHES[k], color=colour, linewidth=3)
        has_both_neighbours = np.roll(is_admissible, 1) & np.roll(is_admissible, -1)
        for x, y in ellipse[:, is_admissible & ~has_both_neighbours].T:
            panel.plot([0, x], [0, y], color=colour, linewidth=0.5)
    draw_zero_line(panel)
    panel.axvline(0, color="0.3", linewidth=0.5)
    tidy(panel)
    panel.set_xlabel(literal(f"impact on {variables[0]}", 40), fontsize=FONT_SIZE + 1)
    panel.set_ylabel(literal(f"impact on {variables[1]}", 40), fontsize=FONT_SIZE + 1)
    legend(figure, axes, lines, ["any shock", *arcs], ax)
    return figure
