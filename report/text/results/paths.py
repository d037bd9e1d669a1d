"""Responses and variance shares as tables."""

from ...document import Block, Record, Table, Text, column_of_numbers, fixed, known_columns, shown_horizons
from .tables import ROUNDING

_UNCUMULATED = "shares of the series as they enter the VAR, not cumulated"


def paths_of(result: Record) -> list[Record]:
    """The responses and the variance shares of a result, each as Paths.to_dict() has it."""
    shared = {key: result[key] for key in ("variables", "shocks", "level")}
    return [
        shared
        | {"note": _UNCUMULATED if kind == "fevd" and result["cumulative"] else ""}
        | {"kind": kind, "values": result[key], "lower": result[f"{key}_lower"], "upper": result[f"{key}_upper"]}
        for key, kind in (("irf", "cumulative" if result["cumulative"] else "irf"), ("fevd", "fevd"))
        if result[key]
    ]


def dynamics_blocks(result: Record) -> list[Block]:
    return [block for paths in paths_of(result) for block in path_blocks(paths)]


def path_blocks(paths: Record) -> list[Block]:
    """Responses or variance shares at a few horizons."""
    values, variables, shocks = paths["values"], paths["variables"], paths["shocks"]
    first = 1 if paths["kind"] == "fevd" else 0
    horizons = shown_horizons(first, len(values) - 1 + first)
    known = known_columns(paths)
    if first:
        rows: list[list[Text]] = [
            [variable if j == known[0] else "", shocks[j], *(fixed(_percent(values[h - 1][i][j]), 1) for h in horizons)]
            for i, variable in enumerate(variables)
            for j in known
        ]
        caption = "Forecast error variance due to each shock, in per cent, by steps ahead"
        caption += f" ({paths['note']})" if paths.get("note") else ""
        return [Table(caption, ["variable", "shock", *map(str, horizons)], rows, 2)]
    rows = []
    for j in known:
        for i, variable in enumerate(variables):
            cells = column_of_numbers([values[h][i][j] for h in horizons], 3)
            marked: list[Text] = [[cell, _mark(paths, h, i, j)] for cell, h in zip(cells, horizons)]
            rows.append([shocks[j] if i == 0 else "", variable, *marked])
    caption = f"{'Cumulated responses' if paths['kind'] == 'cumulative' else 'Impulse responses'}, by horizon"
    if paths["lower"] is not None:
        caption += f" (* where the {100 * paths['level']:g}% band excludes zero)"
    return [Table(caption, ["shock", "variable", *(f"{h} " for h in horizons)], rows, 2)]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _mark(paths: Record, h: int, i: int, j: int) -> str:
    if paths["lower"] is None or None in (lower := paths["lower"][h][i][j], upper := paths["upper"][h][i][j]):
        return " "
    row = paths["values"][h][i]
    if None in row:  # the identified shocks alone may all be zeros at this horizon
        row = [value for values in paths["values"] for value in values[i]]
    noise = ROUNDING * max(abs(value or 0) for value in row)
    return "*" if lower > noise or upper < -noise else " "
