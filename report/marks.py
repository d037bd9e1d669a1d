"""What a model says of single cells outside its patterns: zeros and signs, by the matrix that they lie in."""

from collections import defaultdict
from itertools import groupby

from ..model import Expression, Model
from ..model.quantities import Quantity, quantity_of
from ..model.syntax.pattern import cell_name

Place = tuple[int, int]


def matrix_signs(model: Model) -> dict[tuple[int, int, int], str]:
    """By (0 for A or 1 for B, row, column). In a C-model an impact is such a cell."""
    stated = dict(filter(None, (_lone(sign.expression) for sign in model.structure.signs if sign.line)))
    found: dict[tuple[int, int, int], str] = {}
    for side, i, j, cell in model.structure.cells() if stated else ():
        names = (cell_name("AB"[side], i, j), str(cell), cell_name("impact", i, j) * (model.kind == "C"))
        if mark := next(filter(None, map(stated.get, names)), None):
            found[side, i, j] = mark
    return found


def quantity_marks(model: Model) -> dict[str, dict[Place, str]]:
    """For each kind of quantity, its cells that are 0, + or −. Those of responses have their horizons on a new line."""
    structure = model.structure
    stated = [(own[0], "0") for own in map(_lone, structure.constraints) if own]
    stated += filter(None, (_lone(sign.expression) for sign in structure.signs if sign.line))
    marked = sorted((quantity, mark) for name, mark in stated if (quantity := quantity_of(name)))
    has_responses = any(quantity.kind == "response" for quantity, _ in marked)
    cells = defaultdict[tuple[str, Place], list[tuple[int, str]]](list)
    for quantity, mark in marked:
        cells[_kind(quantity, has_responses), (quantity.row, quantity.column)].append((quantity.horizon, mark))
    found = defaultdict[str, dict[Place, str]](dict)
    for (kind, place), own in cells.items():
        found[kind][place] = _by_horizon(sorted(set(own))) if kind in ("response", "cumulative") else own[0][1]
    return dict(found)


def _kind(quantity: Quantity, has_responses: bool) -> str:
    return "response" if quantity.kind == "impact" and has_responses else quantity.kind


def _lone(expression: Expression) -> tuple[str, str] | None:
    """The name of which it is a multiple, and the sign of that multiple."""
    if len(expression.names) != 1 or not expression.is_linear:
        return None
    (name,) = expression.names
    if expression.evaluate({name: 0.0}, float):
        return None
    return name, "+" if expression.evaluate({name: 1.0}, float) > 0 else "−"


def _by_horizon(marks: list[tuple[int, str]]) -> str:
    runs = []
    for (_, mark), run in groupby(enumerate(marks), lambda own: (own[1][0] - own[0], own[1][1])):
        first, *rest = (horizon for _, (horizon, _) in run)
        runs.append((mark, f"{first}–{rest[-1]}" if rest else str(first)))
    return f"{', '.join(mark for mark, _ in runs)}\nh = {', '.join(span for _, span in runs)}"
