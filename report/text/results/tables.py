"""Matrices and tests, as every part of a summary sets them.

A function that returns words with formulas between dollar signs leaves it to its caller to pass them to `prose`.
"""

from collections.abc import Sequence

from ...document import Inline, Record, Table, Text, fixed, number, without_noise
from ...notation import prose
from ...shown import left_out_count

Rows = Sequence[Sequence[float | None]]
"""The rows of a matrix, with None for an entry that is not identified."""


def matrix_table(
    caption: Text, rows: Sequence[Text], columns: Sequence[Text], values: Rows, by_shock: bool = True
) -> Table:
    """A matrix as a table, with the names of its `rows` and `columns`. An entry that is not identified is None.

    A row with no identified entry is left out. So is such a column if the columns are `by_shock`.
    """
    kept = [j for j, column in enumerate(zip(*values)) if not by_shock or _has_any_value(column)]
    body: list[list[Text]] = []
    for name, row in zip(rows, values):
        entries = [row[j] for j in kept]
        if not entries or _has_any_value(entries):
            body.append([name, *_row_of_numbers(entries)])
    return Table(caption, ["", *(columns[j] for j in kept)], body)


def table_by_shock(caption: Text, rows: Sequence[Text], result: Record, values: Rows) -> Table:
    """A matrix with a column for each shock, such as the impacts, as a table of the shocks that `result` shows."""
    if not left_out_count(result):
        return matrix_table(caption, rows, result["shocks"], values)
    shown = result["shown_shocks"]
    # Rounding noise is judged against the whole row, as the shown entries alone may all be such noise.
    shown_values = [[without_noise(row[j], _largest(row)) for j in shown] for row in values]
    return matrix_table(caption, rows, [result["shocks"][j] for j in shown], shown_values)


def _largest(values: Sequence[float | None]) -> float:
    """The largest absolute value in a row of a matrix, of the entries that are identified; 0 if there are none."""
    return max((abs(value) for value in values if value is not None), default=0)


def _has_any_value(entries: Sequence[float | None]) -> bool:
    """Whether a row or column of a matrix has an identified entry, and so is worth showing. The others are None."""
    return set(entries) != {None}


def _row_of_numbers(values: Sequence[float | None]) -> list[Inline]:
    """One row of a matrix, with no decimals for an exact 0 or ±1.

    Rounding noise is judged within the row, since each variable has its own units.
    """
    largest = _largest(values)
    return [fixed(value, 0) if value in (0, 1, -1) else number(without_noise(value, largest)) for value in values]


def shown_pvalue(pvalue: float) -> str:
    """A p-value as a formula for a sentence, such as "$p = 0.042$" or "$p < 0.001$"."""
    return "$p < 0.001$" if pvalue < 0.001 else f"$p = {pvalue:.3f}$"


def chi_squared_words(statistic: float, df: int) -> str:
    """A χ² statistic with its degrees of freedom as a formula for a sentence, such as "$χ²(2) = 5.31$"."""
    return f"$χ²({df}) = {statistic:.2f}$"


def test_line(name: str, statistic: float, df: int, pvalue: float, adjusted: float | None) -> list[Inline]:
    """A χ² test of some restrictions, with its conclusion.

    The conclusion goes by the p-value that is `adjusted` for the sample size. Without one, none is drawn.
    """
    text = f"{name}: {chi_squared_words(statistic, df)}, {shown_pvalue(pvalue)}"
    if adjusted is None:
        return prose(f"{text}. That is asymptotic, and may reject too often; its adjustment could not be computed.")
    outcome = "rejected" if adjusted < 0.05 else "not rejected"
    level = 1 if adjusted < 0.01 else 5
    text += f"; adjusted for the sample size, {shown_pvalue(adjusted)}."
    return prose(f"{text} The restrictions are {outcome} at the {level}% level.")
