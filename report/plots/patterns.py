"""Pictures of a model: its pattern, and the links between its variables within the period."""

import re
from collections.abc import Collection, Sequence
from itertools import product, zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from ...identify.diagnosis.graphs import Links
from ...model import Model
from ..marks import matrix_signs, quantity_marks
from ..pattern_panels import Place
from ..notation import equation
from .canvas import BAND, PAGE_HEIGHT, PAGE_WIDTH, SMALL, are_given, grid, legend, literal

_SMALLEST_FONT = 4
_SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_CELL_STYLES: dict[str, dict[str, Any]] = {
    "fixed": {"facecolor": "white", "edgecolor": "0.7"},
    "free, identified": {"facecolor": BAND, "edgecolor": "0.7"},
    "free, not identified": {"facecolor": "#F5B183", "edgecolor": "#8C3E00", "hatch": "////"},
    "signed": {"facecolor": "#F7F0A0", "edgecolor": "0.7"},
    "unrestricted": {"facecolor": "0.93", "edgecolor": "0.7"},
}
# The title of each, and what its rows and columns stand for.
_QUANTITIES = {
    "impact": ("impact", "variables", "shocks"),
    "response": ("responses", "variables", "shocks"),
    "cumulative": ("cumulated responses", "variables", "shocks"),
    "long_run": ("long run", "variables", "shocks"),
    "inverse": ("inverse of the impact", "shocks", "variables"),
    "multipliers": ("long-run multipliers", "variables", "variables"),
}


class _Panel(NamedTuple):
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    cells: dict[Place, tuple[str, str]]
    """The state and the text of each."""


def plot_pattern(model: Model, loose: Collection[str], singular: bool = False, ax: Any = None) -> Figure:
    """Each matrix as a grid, with the cells that hold a `loose` parameter hatched. Then any other restricted matrix."""
    shown = _matrix_panels(model, set(model.parameters if singular else loose))
    if not (are_given(ax) and np.size(ax) == len(shown)):
        shown += _other_panels(model)
    across = len(shown) if len(shown) <= (3 if model.n <= 3 else 2) else 2
    down = -(-len(shown) // across)
    side = min(1.3 + 0.5 * model.n, PAGE_WIDTH / across, (PAGE_HEIGHT - 0.5) / down)
    shape = (1, len(shown)) if are_given(ax) else (down, across)
    figure, axes = grid(*shape, (max(side * across, 4), side * down + 0.5), ax)
    for own, panel in zip_longest(shown, axes.flat):
        if own is None:
            panel.set_axis_off()
        else:
            _draw(own, panel, min(SMALL + 1, 22 * (side - 0.9) / model.n))
    used = {state for own in shown for state, _ in own.cells.values()}
    states = [state for state in _CELL_STYLES if state in used]
    legend(figure, axes, [Patch(**_CELL_STYLES[state]) for state in states], states, ax)
    return figure


def _matrix_panels(model: Model, loose: set[str]) -> list[_Panel]:
    structure, free, signs = model.structure, set(model.parameters), matrix_signs(model)
    rows = model.shocks if model.kind == "K" else model.variables
    panels = {
        side: _Panel(f"${letter}$", rows, model.shocks if side else model.variables, {})
        for side, letter in enumerate(structure.letters)
        if letter
    }
    for side, i, j, cell in structure.cells():
        state = "free, not identified" if cell.names & loose else "free, identified" if cell.names & free else "fixed"
        text, sign = str(cell).replace(" ", "").replace("-", "−"), signs.get((side, i, j))
        are_symbols = all(re.fullmatch("[A-Za-z0-9]+(_[A-Za-z0-9]+)*", name) for name in cell.names)
        if "[" in text:
            text = sign or "∗"
        elif cell.names and are_symbols and len(text) <= 12:
            text = f"${equation(str(cell)).tex}$" + (f" ({sign})" if sign else "")
        else:
            text = literal(text if len(text) <= 12 else text[:9] + "…")
        panels[side].cells[i, j] = state, text
    return list(panels.values())


def _other_panels(model: Model) -> list[_Panel]:
    marks, panels = quantity_marks(model), []
    for kind, (title, *names) in _QUANTITIES.items():
        if kind in marks and (kind, model.kind) != ("impact", "C"):
            cells = dict.fromkeys(product(range(model.n), range(model.n)), ("unrestricted", ""))
            cells |= {place: ("fixed" if own[0] == "0" else "signed", own) for place, own in marks[kind].items()}
            panels.append(_Panel(title, getattr(model, names[0]), getattr(model, names[1]), cells))
    if instruments := model.structure.instruments:
        cells = {
            (k, j): ("unrestricted", "∗") if j in own.shocks else ("fixed", "0")
            for (k, own), j in product(enumerate(instruments), range(model.n))
        }
        panels.append(_Panel("instruments", [own.name for own in instruments], model.shocks, cells))
    return panels


def _draw(own: _Panel, panel: Any, font: float) -> None:
    for (i, j), (state, text) in own.cells.items():
        style = _CELL_STYLES[state]
        panel.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, linewidth=0.5, **style))
        if font >= _SMALLEST_FONT and text:
            backing = {"facecolor": style["facecolor"], "linewidth": 0, "pad": 1} if "hatch" in style else None
            length = max(map(len, re.sub(r"\\[a-z]+|[${}_]", "", text).splitlines() or [""]))
            size, colour = font * min(1, 7 / max(length, 1)), "0.55" if text == "0" else "black"
            panel.text(j, i, text, ha="center", va="center", size=size, color=colour, bbox=backing)
    n = len(own.columns)
    panel.set(xlim=(-0.5, n - 0.5), ylim=(len(own.rows) - 0.5, -0.5), aspect="equal")
    slanted = _SLANTED if max(map(len, own.columns)) > 4 or n > 12 else {}
    panel.set_xticks(range(n), [literal(name, 18) for name in own.columns], **slanted)
    panel.set_yticks(range(len(own.rows)), [literal(name, 18) for name in own.rows])
    panel.tick_params(length=0, labelsize=min(SMALL, max(font, _SMALLEST_FONT)))
    panel.set_title(own.title, fontsize=SMALL + 2)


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
