"""The zeros and signs that a model puts on single cells outside its patterns, sorted by the matrix that they lie in.

Each assumption gives such *marks* by name, such as a zero on `long_run[1,2]` or a minus on `response[2,1,3]`. The
picture of a pattern and the explorer's grids need them by matrix, row and column. The model is A u = B e, and a
*quantity* is an entry of any other matrix that can be restricted, such as a response or a long-run effect.
"""

from collections import defaultdict

from ..model import Model
from ..model.quantities import quantity_of
from ..model.syntax.pattern import cell_name
from .assumptions.registry import assumptions_of
from .pattern_panels import Mark, Place


def matrix_signs(model: Model) -> dict[tuple[int, int, int], str]:
    """The + or − of each signed cell of A and B, by (0 for A or 1 for B, row, column).

    A sign may name the cell, or the parameter that fills it. In a C-model it may also name the impact.
    """
    signs = {mark.name: mark.symbol for mark in _marks(model) if mark.symbol != "0"}
    if not signs:
        return {}
    by_cell = {}
    for side, i, j, cell in model.structure.cells():
        names = [cell_name("AB"[side], i, j), str(cell)]
        if model.kind == "C":
            names.append(cell_name("impact", i, j))
        symbols = [signs[name] for name in names if name in signs]
        if symbols:
            by_cell[side, i, j] = symbols[0]
    return by_cell


def quantity_marks(model: Model) -> dict[str, dict[Place, str]]:
    """For each kind of quantity, such as "long_run" or "response", the text of each cell that is marked 0, + or −.

    The text of a response has its horizons on a second line. If any response is marked, so are the impacts with it.
    """
    named = [(quantity_of(mark.name), mark.symbol) for mark in _marks(model)]
    marked = sorted((quantity, symbol) for quantity, symbol in named if quantity)
    has_responses = any(quantity.kind == "response" for quantity, _ in marked)

    marks_of_cell = defaultdict[tuple[str, Place], list[tuple[int, str]]](list)
    for quantity, symbol in marked:
        kind = "response" if quantity.kind == "impact" and has_responses else quantity.kind
        marks_of_cell[kind, (quantity.row, quantity.column)].append((quantity.horizon, symbol))

    texts = defaultdict[str, dict[Place, str]](dict)
    for (kind, place), marks in marks_of_cell.items():
        if kind in ("response", "cumulative"):
            texts[kind][place] = _with_horizons(sorted(set(marks)))
        else:
            _, first_symbol = marks[0]
            texts[kind][place] = first_symbol
    return dict(texts)


def _marks(model: Model) -> list[Mark]:
    """The marks of all the model's assumptions in one list, each a name with "0", "+" or "−"."""
    return [mark for assumption in assumptions_of(model) for mark in assumption.marks(model)]


def _with_horizons(marks: list[tuple[int, str]]) -> str:
    """The text of a restricted response's cell in a picture, as two lines such as "−, +" over "h = 0–3, 6".

    `marks` are sorted pairs of a horizon and a symbol. Consecutive horizons with the same symbol are joined into one
    run.
    """
    symbols: list[str] = []
    runs: list[list[int]] = []
    for horizon, symbol in marks:
        if runs and symbol == symbols[-1] and horizon == runs[-1][-1] + 1:
            runs[-1].append(horizon)
        else:
            symbols.append(symbol)
            runs.append([horizon])
    spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"{', '.join(symbols)}\nh = {', '.join(spans)}"
