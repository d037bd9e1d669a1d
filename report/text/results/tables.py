"""Matrices and tests, as every part of a summary sets them."""

from collections.abc import Sequence

from ...document import Inline, Table, Text, fixed, number
from ...notation import prose

ROUNDING = 1e-10  # beside a number this much larger, a value is noise


def matrix_table(
    caption: Text, rows: Sequence[Text], columns: Sequence[Text], values: list[list[float]], by_shock: bool = True
) -> Table:
    """Each row has its own decimals, as each variable has its own units. Unidentified shocks are left out."""
    kept = [j for j, column in enumerate(zip(*values)) if {*column} != {None} or not by_shock]
    cells = [(name, [row[j] for j in kept]) for name, row in zip(rows, values)]
    body: list[list[Text]] = [[name, *_row(row)] for name, row in cells if {*row} != {None}]
    return Table(caption, ["", *(columns[j] for j in kept)], body)


def _row(values: Sequence[float]) -> list[Inline]:
    largest = max((abs(value) for value in values if value is not None), default=0)
    return [
        fixed(value, 0) if value in (0, 1, -1) else number(0 if value and abs(value) < ROUNDING * largest else value)
        for value in values
    ]


def shown_pvalue(pvalue: float) -> str:
    return "$p < 0.001$" if pvalue < 0.001 else f"$p = {pvalue:.3f}$"


def test_line(name: str, statistic: float, df: int, pvalue: float, adjusted: float | None) -> list[Inline]:
    text = f"{name}: $χ²({df}) = {statistic:.2f}$, {shown_pvalue(pvalue)}"
    if adjusted is None:
        return prose(f"{text}. That is asymptotic, and may reject too often; its adjustment could not be computed.")
    outcome, level = "rejected" if adjusted < 0.05 else "not rejected", 1 if adjusted < 0.01 else 5
    text += f"; adjusted for the sample size, {shown_pvalue(adjusted)}."
    return prose(f"{text} The restrictions are {outcome} at the {level}% level.")
