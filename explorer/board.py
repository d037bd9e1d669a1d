"""What the page shows at once: the model's grids and settings, and its local verdict."""

from typing import Any

from ..analysis.checking.verdict import Verdict, check
from ..model import Expression, Model, ModelError
from ..model.building.statement import BY_SHOCK
from ..model.syntax.pattern import cell_name
from ..report.marks import matrix_signs, quantity_marks
from ..report.text.verdict import headline

LARGEST_GRID = 20
_SIDES = {"K": 0, "A": 0, "B": 1, "C": 1}
_TITLES = {"long_run": "long run", "multipliers": "A·A(1)", "loadings": "Aα"}


def board(model: Model, hidden: bool = False) -> dict[str, Any]:
    """An exercise's verdict is `hidden`, and so never sent."""
    verdict, summary = None, None
    try:
        if not hidden:
            verdict = check(model)
            facts = verdict.local_facts()
            summary = {key: facts[key] for key in ("status", "identified", "identified_shocks", "warnings")}
            summary["headline"] = headline(facts)
    except ModelError as error:  # signs that contradict each other: the grids are needed to mend that
        summary = dict(status="contradictory", identified=False, identified_shocks=[], warnings=[], headline=str(error))
    keys = ("title", "description", "kind", "variables", "shocks", "restrictions", "instruments", "regimes")
    signs = cell_signs(model)
    return {key: getattr(model, key) for key in keys} | {
        "grids": _grids(model, verdict) if model.n <= LARGEST_GRID else [],
        "signs": [line for line in model.signs if line not in signs],
        "targets": model.targets if model.states("targets") else [],
        "lags": model.var.lags,
        "transform": {own.column: str(own) for own in model.var.transform},
        "responses": {key: model.responses.get(key) for key in ("bands", "levels")},
        "verdict": summary,
    }


def cell_signs(model: Model) -> dict[str, tuple[str, str]]:
    """The lines of `signs` that a grid shows as + or -, each with its cell's name and that mark."""
    found, free = {}, _free_cells(model) if model.signs else set()
    for line in model.signs:
        name, _, rest = line.partition(" ")
        if rest in ("> 0", "< 0") and name in free:
            found[line] = name, "+" if ">" in rest else "-"
    return found


def cell_texts(model: Model, key: str) -> list[list[str]]:
    """As one would type them."""
    marks = dict(cell_signs(model).values())
    rows = [[str(cell).replace(" ", "") for cell in row] for row in model.patterns[key]]
    return [[marks.get(text, "*") if "[" in text else text for text in row] for row in rows]


def _free_cells(model: Model) -> set[str]:
    return {
        name for grid in model.patterns.values() for row in grid for cell in row for name in cell.names if "[" in name
    }


def _grids(model: Model, verdict: Verdict | None) -> list[dict[str, Any]]:
    loose, grids = set() if verdict is None else set(verdict.local.loose_parameters), []
    signs, marks = matrix_signs(model), quantity_marks(model)
    for key, pattern in model.patterns.items():
        side = _SIDES.get(key)
        solved = pattern if side is None else (model.structure.A, model.structure.B)[side]
        added = marks.get(key, {}) | {(i, j): mark for (own, i, j), mark in signs.items() if own == side}
        cells = [
            [
                {"text": text, "name": cell_name(key, i, j), "lost": bool(solved[i][j].names & loose)}
                | _remarks(text, pattern[i][j], solved[i][j], added.get((i, j), ""))
                for j, text in enumerate(row)
            ]
            for i, row in enumerate(cell_texts(model, key))
        ]
        grids.append(
            {
                "key": key,
                "title": _TITLES.get(key, key),
                "rows": "shocks" if model.kind == "K" and key in "KA" else "variables",
                "columns": "relations" if key == "loadings" else "shocks" if key in BY_SHOCK else "variables",
                "cells": cells,
            }
        )
    return grids


def _remarks(text: str, stated: Expression, solved: Expression, mark: str) -> dict[str, Any]:
    """What the lines of `restrictions` and `signs` make of a cell."""
    if stated.names and (mark == "0" or not solved.names):
        return {"free": False, "note": f"= {mark or solved}"}
    return {"free": bool(stated.names), "note": mark if stated.names and text not in ("+", "-") else ""}
