"""Pictures of a model: its pattern, and the links between its variables within the period."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from ...identify.diagnosis.graphs import Links
from ...model import Model
from ..notation import equation
from .canvas import BAND, PAGE_WIDTH, SMALL, grid, legend, literal

_SMALLEST_FONT = 4
_SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_CELL_STYLES: dict[str, dict[str, Any]] = {
    "fixed": {"facecolor": "white", "edgecolor": "0.7"},
    "free, identified": {"facecolor": BAND, "edgecolor": "0.7"},
    "free, not identified": {"facecolor": "#F5B183", "edgecolor": "#8C3E00", "hatch": "////"},
}


def plot_pattern(model: Model, loose: Collection[str], singular: bool = False, ax: Any = None) -> Figure:
    """Each matrix as a grid of cells, with those that hold a `loose` parameter hatched."""
    structure, n = model.structure, model.n
    sides = [side for side in (0, 1) if structure.letters[side]]
    side_length = min(1.3 + 0.5 * n, PAGE_WIDTH / len(sides))
    figure, axes = grid(1, len(sides), (max(side_length * len(sides), 4), side_length + 0.5), ax)
    free, loose = set(structure.parameters), set(loose)
    font = min(SMALL + 1, 22 * (side_length - 0.9) / n)
    used = set()
    for side, i, j, cell in structure.cells():
        panel = axes[0, sides.index(side)]
        state = "fixed"
        if cell.names & free:
            state = "free, not identified" if singular or cell.names & loose else "free, identified"
        used.add(state)
        panel.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, linewidth=0.5, **_CELL_STYLES[state]))
        text = str(cell).replace(" ", "").replace("-", "−")
        if font >= _SMALLEST_FONT:
            text = "∗" if "[" in text else text
            text = text if len(text) <= 12 else text[:9] + "…"
            are_symbols = all(re.fullmatch("[A-Za-z0-9]+(_[A-Za-z0-9]+)*", name) for name in cell.names)
            shown = f"${equation(str(cell)).tex}$" if cell.names and are_symbols and text[-1] != "…" else literal(text)
            backing = {"facecolor": "#F5B183", "linewidth": 0, "pad": 1} if "hatch" in _CELL_STYLES[state] else None
            size, colour = font * min(1, 7 / len(text)), "black" if cell else "0.55"
            panel.text(j, i, shown, ha="center", va="center", size=size, color=colour, bbox=backing)
    for panel, side in zip(axes.flat, sides):
        columns = model.shocks if side else model.variables
        rows = model.shocks if model.kind == "K" else model.variables
        panel.set(xlim=(-0.5, n - 0.5), ylim=(n - 0.5, -0.5), aspect="equal")
        slanted = _SLANTED if max(map(len, columns)) > 4 or n > 12 else {}
        panel.set_xticks(range(n), [literal(name, 18) for name in columns], **slanted)
        panel.set_yticks(range(n), [literal(name, 18) for name in rows])
        panel.tick_params(length=0, labelsize=min(SMALL, max(font, _SMALLEST_FONT)))
        panel.set_title(structure.letters[side], fontsize=SMALL + 3, style="italic")
    states = [state for state in _CELL_STYLES if state in used]
    legend(figure, axes, [Patch(**_CELL_STYLES[state]) for state in states], states, ax)
    return figure


def plot_links(model: Model, links: Links, ax: Any = None) -> Figure:
    """An arrow from each variable to those that it moves at once. Arrows inside a cycle are heavy."""
    n = model.n
    figure, axes = grid(1, 1, (min(3.8 + 0.2 * n, PAGE_WIDTH), min(2.4 + 0.25 * n, PAGE_WIDTH)), ax)
    panel = axes[0, 0]
    order = [k for block in links.blocks for k in block]
    angles = np.pi * (0.5 + 1 / n - 2 * np.arange(n) / n)
    places = {k: (float(np.cos(angle)), float(np.sin(angle))) for k, angle in zip(order, angles)}
    box = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": "0.3"}
    look = {"ha": "center", "va": "center", "size": SMALL + 1 if n < 10 else SMALL, "bbox": box}
    nodes = {k: panel.text(*place, literal(model.variables[k], 14), **look) for k, place in places.items()}
    block_of = {k: block for block in links.blocks for k in block}
    handles = {}
    for edges, dashes, through in ((links.edges, "-", 0), (links.shared, "--", 1)):
        for source, target in edges:
            cyclic = block_of[source] == block_of[target]
            colour, width, remark = ("#B34700", 1.8, ", in a cycle") if cyclic else ("0.35", 0.8, "")
            style: dict[str, Any] = {"color": colour, "linewidth": width, "linestyle": dashes}
            handles[f"through {model.structure.letters[through]}{remark}"] = Line2D([], [], **style)
            style |= {"patchA": nodes[source].get_bbox_patch(), "patchB": nodes[target].get_bbox_patch()}
            style |= {"arrowstyle": "-|>", "mutation_scale": 11, "connectionstyle": f"arc3,rad={0.12 + 0.12 * through}"}
            # Drawn after the boxes, whose outlines are known only then.
            panel.add_patch(FancyArrowPatch(places[source], places[target], zorder=4, **style))
    panel.set(xlim=(-1.45, 1.45), ylim=(-1.25, 1.25))
    panel.set_axis_off()
    if handles:
        legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure
