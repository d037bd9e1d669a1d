"""Series that stand side by side, each block after dates of its own."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError
from ..dates.periods import BadDate, count_flaws, read_periods, spacing, spanning
from ..table import Table, is_text
from .labels import spelt


def aligned(table: Table) -> Table:
    """Row by row they would be matched with the first block's dates."""
    numeric = [k for k, column in enumerate(table.columns) if not is_text(column)]
    blocks = (
        {k: own for k in range(numeric[0] + 1, numeric[-1]) if k not in numeric and (own := _dates(table, k))}
        if numeric
        else {}
    )
    if not blocks or table.periods is None or not table.periods.is_unique or count_flaws(table.periods):
        return table
    if all(len(rows) == len(table.rows) and own.equals(table.periods) for own, rows in blocks.values()):
        return table
    for k, (own, _) in blocks.items():
        if own.freq != table.periods.freq:
            raise DataError(
                f"{table.source}: the series after the column {table.names[k]} are {spacing(own)}, and those before it "
                f"{spacing(table.periods)}. Set dates = false to take the rows as they stand, or save each apart."
            )
    periods = spanning(table.periods.append([own for own, _ in blocks.values()]))
    (dates, rows), columns = (table.periods, np.arange(len(table.rows))), []
    for k, column in enumerate(table.columns):
        dates, rows = blocks.get(k, (dates, rows))
        columns.append(pd.Series(column[rows], dates).reindex(periods).to_numpy())
    table = replace(
        table, columns=tuple(columns), periods=periods, rows=np.arange(len(periods)) + 1, row_word="joined row"
    )
    return table.keep(numeric).noting("The series have their own columns of dates, and were joined on them.")


def _dates(table: Table, k: int) -> tuple[pd.PeriodIndex, np.ndarray] | None:
    """Those of a column that is named as the first dates are, or not at all; and their rows."""
    if table.names[k].casefold().startswith((table.date_column.casefold(), "column ")):
        rows = np.flatnonzero([bool(spelt(cell)) for cell in table.columns[k]])
        with suppress(BadDate, DataError, ValueError):
            periods = read_periods(table.columns[k][rows])
            return None if count_flaws(periods) else (periods, rows)
    return None
