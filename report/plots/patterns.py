"""Pictures of a model: its pattern, and the links between its variables within the period.

The pattern is a grid for each restricted matrix (a `Panel`), whose cells are coloured by whether they are fixed, signed
or free, and if free, identified. A and B come first, then any responses or long-run effects that have zeros or signs,
and then any grid that an assumption adds. canvas.py explains `ax`.

The model is A u = B e, or K u = e, or u = C e. In `links`, `edges` are the pairs (from, to) of variables that A links,
`shared` are those that B links, and `blocks` are the groups of variables that are determined together.
"""

import re
from collections.abc import Collection
from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from ...identify.diagnosis.graphs import Links
from ...model import Expression, Model
from ..assumptions.registry import assumptions_of
from ..marks import matrix_signs, quantity_marks
from ..notation import equation
from ..pattern_panels import FIXED, FREE_MARK, IDENTIFIED, NOT_IDENTIFIED, SIGNED, UNRESTRICTED, Cell, Panel
from .canvas import BAND_COLOUR, FONT_SIZE, PAGE_HEIGHT, PAGE_WIDTH, are_given, grid, legend, literal

_SMALLEST_FONT = 4  # points; cells that would need a smaller one show only their colour
_LONGEST_CELL = 12  # characters; a longer text is cut short
_FULL_SIZE_LENGTH = 7  # characters; a longer text is set smaller
_LEGEND_HEIGHT = 0.5  # inches

_SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_CELL_STYLES: dict[str, dict[str, Any]] = {
    FIXED: {"facecolor": "white", "edgecolor": "0.7"},
    IDENTIFIED: {"facecolor": BAND_COLOUR, "edgecolor": "0.7"},
    NOT_IDENTIFIED: {"facecolor": "#F5B183", "edgecolor": "#8C3E00", "hatch": "////"},
    SIGNED: {"facecolor": "#F7F0A0", "edgecolor": "0.7"},
    UNRESTRICTED: {"facecolor": "0.93", "edgecolor": "0.7"},
}


class _Headings(NamedTuple):
    """The title of a quantity's panel, and the attributes of a Model that name its rows and its columns."""

    title: str
    rows: str
    columns: str


_QUANTITIES = {
    "impact": _Headings("impact", "variables", "shocks"),
    "response": _Headings("responses", "variables", "shocks"),
    "cumulative": _Headings("cumulated responses", "variables", "shocks"),
    "long_run": _Headings("long run", "variables", "shocks"),
    "inverse": _Headings("inverse of the impact", "shocks", "variables"),
    "multipliers": _Headings("long-run multipliers", "variables", "variables"),
}


def plot_pattern(model: Model, unidentified: Collection[str], singular: bool = False, ax: Any = None) -> Figure:
    """Draw each restricted matrix as a grid, and hatch the cells that hold an `unidentified` parameter.

    A model is `singular` if A or B is never invertible, and every parameter is then hatched. If the user's axes are
    only enough for A and B, the other matrices are left out.
    """
    panels = _matrix_panels(model, set(model.parameters if singular else unidentified))
    if not (are_given(ax) and np.size(ax) == len(panels)):
        panels += _quantity_panels(model)
        panels += [panel for assumption in assumptions_of(model) for panel in assumption.panels(model)]

    fit_in_one_row = 3 if model.n <= 3 else 2
    across = len(panels) if len(panels) <= fit_in_one_row else 2
    down = ceil(len(panels) / across)
    side = min(1.3 + 0.5 * model.n, PAGE_WIDTH / across, (PAGE_HEIGHT - _LEGEND_HEIGHT) / down)  # of a panel, in inches
    size = (max(side * across, 4), side * down + _LEGEND_HEIGHT)
    shape = (1, len(panels)) if are_given(ax) else (down, across)
    figure, axes = grid(*shape, size, ax)

    font_size = min(FONT_SIZE + 1, 22 * (side - 0.9) / model.n)  # in proportion to a cell, once the labels have room
    for panel, target in zip(panels, axes.flat):
        _draw_cells(panel, target, font_size)
        _label_rows_and_columns(panel, target, font_size)
    for unused in axes.flat[len(panels) :]:
        unused.set_axis_off()

    used_states = {cell.state for panel in panels for cell in panel.cells.values()}
    states = [state for state in _CELL_STYLES if state in used_states]
    legend(figure, axes, [Patch(**_CELL_STYLES[state]) for state in states], states, ax)
    return figure


def _matrix_panels(model: Model, unidentified: set[str]) -> list[Panel]:
    """The panels of A and B, or of the one matrix of a K- or C-model, with each cell's state and text.

    `unidentified` has the names of the parameters that are not identified. A cell with no free parameter is fixed.
    """
    structure = model.structure
    free = set(model.parameters)
    signs = matrix_signs(model)
    rows = model.shocks if model.kind == "K" else model.variables
    columns_by_side = (model.variables, model.shocks)  # side 0 is A, and side 1 is B
    panels = {
        side: Panel(f"${letter}$", rows, columns_by_side[side], {})
        for side, letter in enumerate(structure.letters)
        if letter
    }
    for side, i, j, expression in structure.cells():
        if expression.names & unidentified:
            state = NOT_IDENTIFIED
        elif expression.names & free:
            state = IDENTIFIED
        else:
            state = FIXED
        panels[side].cells[i, j] = Cell(state, _cell_text(expression, signs.get((side, i, j))))
    return list(panels.values())


def _cell_text(expression: Expression, sign: str | None) -> str:
    """What a cell of A or B shows: a star or its `sign` if it has no name of the user's, and otherwise its content."""
    text = str(expression).replace(" ", "").replace("-", "−")
    if "[" in text:  # a parameter that is named after its cell, such as B[1,2]
        return sign or FREE_MARK
    if len(text) > _LONGEST_CELL:
        return literal(text[: _LONGEST_CELL - 3] + "…")
    # matplotlib sets only a part of LaTeX, so only plain names are set as mathematics.
    names_are_plain = all(re.fullmatch("[A-Za-z0-9]+(_[A-Za-z0-9]+)*", name) for name in expression.names)
    if expression.names and names_are_plain:
        math = f"${equation(str(expression)).tex}$"
        return f"{math} ({sign})" if sign else math
    return literal(text)


def _quantity_panels(model: Model) -> list[Panel]:
    """A panel for each other matrix, such as the long run, in which some cell has a zero or a sign."""
    marks = quantity_marks(model)
    panels = []
    for kind, headings in _QUANTITIES.items():
        is_drawn_as_C = kind == "impact" and model.kind == "C"
        if kind not in marks or is_drawn_as_C:
            continue
        cells = dict.fromkeys(product(range(model.n), range(model.n)), Cell(UNRESTRICTED, ""))
        for place, text in marks[kind].items():
            cells[place] = Cell(FIXED if text.startswith("0") else SIGNED, text)
        panels.append(Panel(headings.title, getattr(model, headings.rows), getattr(model, headings.columns), cells))
    return panels


def _draw_cells(panel: Panel, target: Any, font_size: float) -> None:
    """Draw each cell on the axes `target` as a unit square about (column, row), with its text if that is legible."""
    for (i, j), cell in panel.cells.items():
        style = _CELL_STYLES[cell.state]
        target.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, linewidth=0.5, **style))
        if font_size < _SMALLEST_FONT or not cell.text:
            continue
        # Text on hatching gets a plain background.
        background = {"facecolor": style["facecolor"], "linewidth": 0, "pad": 1} if "hatch" in style else None
        size = font_size * min(1, _FULL_SIZE_LENGTH / _printed_length(cell.text))
        colour = "0.55" if cell.text == "0" else "black"
        target.text(j, i, cell.text, ha="center", va="center", size=size, color=colour, bbox=background)


def _printed_length(text: str) -> int:
    """Roughly how many characters the longest line of a text prints, without its LaTeX commands; at least 1.

    The font of a long text is made smaller by this measure, so that it fits its cell.
    """
    printed = re.sub(r"\\[a-z]+|[${}_]", "", text)
    return max([1, *map(len, printed.splitlines())])


def _label_rows_and_columns(panel: Panel, target: Any, font_size: float) -> None:
    """Fit the axes `target` to the panel's cells, with row 0 at the top, and write its names and its title."""
    row_count = len(panel.rows)
    column_count = len(panel.columns)
    target.set(xlim=(-0.5, column_count - 0.5), ylim=(row_count - 0.5, -0.5), aspect="equal")
    names_would_collide = max(map(len, panel.columns)) > 4 or column_count > 12
    slant = _SLANTED if names_would_collide else {}
    target.set_xticks(range(column_count), [literal(name, 18) for name in panel.columns], **slant)
    target.set_yticks(range(row_count), [literal(name, 18) for name in panel.rows])
    target.tick_params(length=0, labelsize=min(FONT_SIZE, max(font_size, _SMALLEST_FONT)))
    target.set_title(panel.title, fontsize=FONT_SIZE + 2)


def plot_links(model: Model, links: Links, ax: Any = None) -> Figure:
    """Draw the variables on a circle, with an arrow from each to those that it moves within the period.

    A link through A is solid, and one through B is dashed. Arrows inside a cycle are heavy.
    """
    n = model.n
    figure, axes = grid(1, 1, (min(3.8 + 0.2 * n, PAGE_WIDTH), min(2.4 + 0.25 * n, PAGE_WIDTH)), ax)
    panel = axes[0, 0]
    places = _places_on_a_circle([variable for block in links.blocks for variable in block])
    text_style = {
        "ha": "center",
        "va": "center",
        "size": FONT_SIZE + 1 if n < 10 else FONT_SIZE,
        "bbox": {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": "0.3"},
    }
    nodes = {i: panel.text(*place, literal(model.variables[i], 14), **text_style) for i, place in places.items()}

    block_of = {variable: block for block in links.blocks for variable in block}
    A_letter, B_letter = model.structure.letters
    handles = {}
    # The two sorts of link bend by different amounts, so that both show between the same two variables.
    for edges, letter, dashes, bend in ((links.edges, A_letter, "-", 0.12), (links.shared, B_letter, "--", 0.24)):
        for source, target in edges:
            label = f"through {letter}"
            line_style: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "linestyle": dashes}
            if block_of[source] == block_of[target]:
                label += ", in a cycle"
                line_style |= {"color": "#B34700", "linewidth": 1.8}
            handles[label] = Line2D([], [], **line_style)
            arrow = FancyArrowPatch(
                places[source],
                places[target],
                patchA=nodes[source].get_bbox_patch(),
                patchB=nodes[target].get_bbox_patch(),
                arrowstyle="-|>",
                mutation_scale=11,
                connectionstyle=f"arc3,rad={bend}",
                zorder=4,  # drawn after the boxes, whose outlines are known only then
                **line_style,
            )
            panel.add_patch(arrow)
    panel.set(xlim=(-1.45, 1.45), ylim=(-1.25, 1.25))
    panel.set_axis_off()
    if handles:
        legend(figure, axes, list(handles.values()), list(handles), ax)
    return figure


def _places_on_a_circle(order: list[int]) -> dict[int, tuple[float, float]]:
    """The point (x, y) of each variable on the unit circle, evenly spaced in this order, clockwise from upper left.

    These are the places of the nodes in the graph of links.
    """
    n = len(order)
    angles = np.pi * (0.5 + 1 / n - 2 * np.arange(n) / n)
    return {variable: (float(np.cos(angle)), float(np.sin(angle))) for variable, angle in zip(order, angles)}
