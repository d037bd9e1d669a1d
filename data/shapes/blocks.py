"""Series that stand side by side, each *block* of them after a column of dates of its own.

A sheet that was pasted together from downloads may read "date, gdp, date, rate", with different dates in each block.
Read row by row, the later series would silently get the first block's dates. So the blocks are joined on their dates.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model import DataError
from ..dates.parsing import BadDate, read_periods
from ..dates.periods import count_flaws, spacing, spanning
from ..table import Table, is_text
from .labels import label_text


class _BlockDates(NamedTuple):
    """The dates of one block, and the positions of the table's rows in which they stand."""

    periods: pd.PeriodIndex
    rows: np.ndarray


def with_blocks_aligned(table: Table) -> Table:
    """The table with each block of series moved to the rows of its own dates. A table of one block is left as it is.

    A block's `periods` are its dates, and its `rows` the positions of the table's rows in which those stand. The first
    block's dates are the table's own. The result has every period that any block has.
    """
    numeric = [k for k, column in enumerate(table.columns) if not is_text(column)]
    blocks = _later_blocks(table, numeric)
    if not blocks or table.periods is None or not table.periods.is_unique or count_flaws(table.periods):
        return table
    if all(len(block.rows) == len(table.rows) and block.periods.equals(table.periods) for block in blocks.values()):
        return table
    for k, block in blocks.items():
        if block.periods.freq != table.periods.freq:
            raise DataError(
                f"{table.source}: the series after the column {table.names[k]} are {spacing(block.periods)}, and "
                f"those before it {spacing(table.periods)}. Save each block as a file of its own, and list both "
                "files as the data."
            )

    periods = spanning(table.periods.append([block.periods for block in blocks.values()]))
    block = _BlockDates(table.periods, np.arange(len(table.rows)))
    columns = []
    for k, column in enumerate(table.columns):
        block = blocks.get(k, block)  # a column of dates holds for all columns up to the next
        columns.append(pd.Series(column[block.rows], block.periods).reindex(periods).to_numpy())
    rows = np.arange(len(periods)) + 1
    table = replace(table, columns=tuple(columns), periods=periods, rows=rows, row_word="joined row")
    return table.take_columns(numeric).with_notes(
        "The series have their own columns of dates, and were joined on them."
    )


def _later_blocks(table: Table, numeric: list[int]) -> dict[int, _BlockDates]:
    """The dates of each block after the first, keyed by the position of the column that holds them.

    Such a column stands between the `numeric` ones. It is named like the first column of dates, or has no name and so
    is called "column 3" or the like. Its periods must have no gaps or repeats, which rules out a column of other dates,
    such as the days on which the figures were published.
    """
    if not numeric:
        return {}
    blocks = {}
    for k in range(numeric[0] + 1, numeric[-1]):
        if k in numeric or not table.names[k].casefold().startswith((table.date_column.casefold(), "column ")):
            continue
        rows = np.flatnonzero([bool(label_text(cell)) for cell in table.columns[k]])
        try:
            periods = read_periods(table.columns[k][rows])
            if not count_flaws(periods):
                blocks[k] = _BlockDates(periods, rows)
        except (BadDate, DataError, ValueError):
            continue
    return blocks
