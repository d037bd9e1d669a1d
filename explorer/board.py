"""The board: all that the explorer's page shows at once after a click, which is the model's matrices and settings.

It also has a summary of the *verdict*, the answer to whether the model is identified.

A *pattern* is a matrix as the user stated it, under a *key* such as "A", "C" or "long_run". A *grid* is its picture,
with a button for each cell. A cell is an expression, whose `names` are the free parameters in it. A free cell that the
user has not named is a parameter called by its place, such as C[2,1], and is shown as *. A sign restriction on just
that cell is shown in its place, as + or -. A *line* is one entry of the model's `restrictions` or `signs`.
"""

from typing import Any, NamedTuple

from ..analysis.checking.verdict import Verdict, check
from ..model import Expression, Model, ModelError
from ..model.building.statement import BY_SHOCK
from ..model.syntax.pattern import cell_name
from ..report.marks import matrix_signs, quantity_marks
from ..report.text.verdict import headline
from .assumptions.registry import ROOMS

LARGEST_GRID = 20  # variables; a larger model is edited as text
_SIDES = {"K": 0, "A": 0, "B": 1, "C": 1}  # whether a pattern is the A (0) or the B (1) of Au = Be
_TITLES = {"long_run": "long run", "multipliers": "A·A(1)", "loadings": "Aα"}
_MARKS = {"> 0": "+", "< 0": "-"}


class CellSign(NamedTuple):
    """A sign that a grid shows in a cell."""

    cell: str
    """The cell's name, such as "C[2,1]"."""
    mark: str
    """Either "+" or "-"."""


def board(model: Model, hidden: bool = False) -> dict[str, Any]:
    """All that the page shows of a model at once, as plain values for JSON.

    `hidden` is for an exercise, in which a student must guess whether the model is identified. The verdict is then
    neither computed nor sent.
    """
    verdict = summary = None
    if not hidden:
        verdict, summary = _verdict_and_summary(model)
    keys = ("title", "description", "kind", "variables", "shocks", "restrictions")
    shown = {key: getattr(model, key) for key in keys}
    for controls in ROOMS.values():  # of the assumptions that have their own fields on the page
        shown |= controls.board_entries(model)
    signs_in_grids = cell_signs(model)
    return shown | {
        "grids": _grids(model, verdict) if model.n <= LARGEST_GRID else [],
        "signs": [line for line in model.signs if line not in signs_in_grids],
        "targets": model.targets if model.chooses_targets else [],
        "lags": model.var.lags,
        "transform": {transform.column: str(transform) for transform in model.var.transform},
        "responses": {key: model.responses.get(key) for key in ("bands", "levels")},
        "verdict": summary,
    }


def _verdict_and_summary(model: Model) -> tuple[Verdict | None, dict[str, Any]]:
    """A model's verdict, and the summary that the page shows at once: its status, identified shocks and headline.

    If the signs contradict each other, the verdict is None and the headline says why. That is not raised as an error,
    since the page must still show the grids in which the user can mend them.
    """
    verdict = None
    try:
        verdict = check(model)
        facts = verdict.local_facts()
        summary = {key: facts[key] for key in ("status", "identified", "identified_shocks", "warnings")}
        summary["headline"] = headline(facts)
    except ModelError as error:
        summary = dict(status="contradictory", identified=False, identified_shocks=[], warnings=[], headline=str(error))
    return verdict, summary


def cell_signs(model: Model) -> dict[str, CellSign]:
    """The lines of `signs` that a grid shows as + or -, such as "C[2,1] > 0", each with its cell and its mark.

    The page leaves these out of its list of signs, so that none is shown twice.
    """
    if not model.signs:
        return {}
    unnamed_cells = _unnamed_free_cells(model)
    signs = {}
    for line in model.signs:
        cell, _, comparison = line.partition(" ")
        if comparison in _MARKS and cell in unnamed_cells:
            signs[line] = CellSign(cell, _MARKS[comparison])
    return signs


def cell_texts(model: Model, key: str) -> list[list[str]]:
    """The cells of the pattern with this key, as one would type them: *, +, -, a number, a name or a formula.

    They are what a grid shows, and what an edit writes back to the model file.
    """
    marks = {sign.cell: sign.mark for sign in cell_signs(model).values()}
    rows = [[str(cell).replace(" ", "") for cell in row] for row in model.patterns[key]]
    # Only an unnamed free cell, which is called by its place as in C[2,1], has a bracket.
    return [[marks.get(text, "*") if "[" in text else text for text in row] for row in rows]


def _unnamed_free_cells(model: Model) -> set[str]:
    """The names, such as C[2,1], of the free cells that the user wrote with no name of their own.

    Only these can show a sign as + or -, since any other cell must show its name, number or formula.
    """
    cells = [cell for pattern in model.patterns.values() for row in pattern for cell in row]
    return {name for cell in cells for name in cell.names if "[" in name}


def _grids(model: Model, verdict: Verdict | None) -> list[dict[str, Any]]:
    """A grid for each pattern, as plain values: its title, what its rows and columns stand for, and its cells.

    Each cell has its text and name, whether it is free, and a note on any restriction or sign that a line puts on it.
    Its key "lost" says that it holds a parameter that is not identified, which the page highlights.
    """
    unidentified = set() if verdict is None else set(verdict.local.unidentified_parameters)
    signs = matrix_signs(model)
    marks_by_key = quantity_marks(model)
    grids = []
    for key, pattern in model.patterns.items():
        side = _SIDES.get(key)  # 0 for the A of Au = Be, 1 for its B, and None for a long-run pattern
        # The cells after the lines of `restrictions` have been substituted into them.
        solved = pattern if side is None else (model.structure.A, model.structure.B)[side]
        sign_marks = {(i, j): mark for (sign_side, i, j), mark in signs.items() if sign_side == side}
        marks = marks_by_key.get(key, {}) | sign_marks
        cells = []
        for i, texts in enumerate(cell_texts(model, key)):
            row = []
            for j, text in enumerate(texts):
                cell = {"text": text, "name": cell_name(key, i, j), "lost": bool(solved[i][j].names & unidentified)}
                row.append(cell | _effect_of_lines(text, pattern[i][j], solved[i][j], marks.get((i, j), "")))
            cells.append(row)
        rows, columns = _axes_of(key, model)
        grids.append({"key": key, "title": _TITLES.get(key, key), "rows": rows, "columns": columns, "cells": cells})
    return grids


def _axes_of(key: str, model: Model) -> tuple[str, str]:
    """What the rows and the columns of a pattern stand for: "variables", "shocks" or cointegrating "relations".

    The page labels a grid by them. In a K-model, Ku = e, so each row of K gives one shock.
    """
    rows = "shocks" if model.kind == "K" and key in ("K", "A") else "variables"
    if key == "loadings":
        return rows, "relations"
    if key in BY_SHOCK:
        return rows, "shocks"
    return rows, "variables"


def _effect_of_lines(text: str, stated: Expression, solved: Expression, mark: str) -> dict[str, Any]:
    """Whether a cell is still free once the lines of `restrictions` and `signs` apply, and a note to show beside it.

    `text` is what the grid shows, `stated` the cell as the user wrote it, and `solved` the cell with the restrictions
    substituted in. `mark` is the zero or the sign that a line puts on it, or "". The note is such as "= 0" or "+", and
    is empty if the cell's own text says it all.
    """
    is_stated_as_number = not stated.names
    if is_stated_as_number:
        return {"free": False, "note": ""}
    is_fixed_by_lines = mark == "0" or not solved.names
    if is_fixed_by_lines:
        return {"free": False, "note": f"= {mark or solved}"}
    return {"free": True, "note": "" if text in ("+", "-") else mark}
