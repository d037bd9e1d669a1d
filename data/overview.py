"""A whole table as a user sees it before any model: as a DataFrame, or as a description of how it was read.

A model looks only at the columns and rows that it uses. `read_data` and `svarid data` have no model, so here every
column of numbers is checked, and columns of text are left out with a note.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError
from ..model.errors import counted
from .dates.periods import per_year, spacing
from .missing_codes import code_warnings
from .table import Table, is_text


def numeric_table(table: Table, checks_dates: bool = True) -> Table:
    """The table's columns of numbers, as floats, less the rows at either end that have no value at all.

    This is the whole of the data, as it is shown to a user or joined with other files. Stray text in such a column is a
    DataError. So is a repeated or skipped period, unless `checks_dates` is False.
    """
    table = _without_text_columns(table)
    table = replace(table, columns=tuple(table.numbers(k) for k in range(len(table.names))))
    table = _without_copies(table)
    table = _without_empty_ends(table)
    if checks_dates:
        table.check_dates()
    return table


def _without_text_columns(table: Table) -> Table:
    """The table without its columns of words or dates, and with a note that names them."""
    numeric = [k for k, column in enumerate(table.columns) if not is_text(column)]
    if len(numeric) == len(table.names):
        return table
    skipped = [name for name, column in zip(table.names, table.columns) if is_text(column)]
    note = f"Skipped {counted(len(skipped), 'column')} of text: {', '.join(skipped[:10])}."
    return table.take_columns(numeric).with_notes(note)


def _without_copies(table: Table) -> Table:
    """The table without columns that repeat an earlier one in both name and values.

    If different columns still share a name, a note tells the user how to refer to the second.
    """
    first_positions: dict[tuple[str, bytes], int] = {}
    for k, (name, column) in enumerate(zip(table.names, table.columns)):
        first_positions.setdefault((name, column.tobytes()), k)
    table = table.take_columns(list(first_positions.values()))

    repeated = [name for name, count in Counter(table.names).items() if count > 1]
    if not repeated:
        return table
    return table.with_notes(
        f"More than one column is called: {', '.join(repeated[:10])}. The second is {repeated[0]}#2."
    )


def _without_empty_ends(table: Table) -> Table:
    """The table from the first row that has any value to the last. It is a DataError if no row has one."""
    filled_rows: Any = np.flatnonzero(np.isfinite(table.columns).any(axis=0)) if table.names else []
    if not len(filled_rows):
        remedy = " ".join(table.warnings) or "Check `separator`, `decimal` or `sheet`."
        raise DataError(f"{table.source} holds no numbers. {remedy}")
    start = int(filled_rows[0])
    stop = int(filled_rows[-1]) + 1
    empty_count = len(table.rows) - (stop - start)
    if not empty_count:
        return table
    note = f"Trimmed {counted(empty_count, 'row')} with no values at the ends."
    return table.take_rows(slice(start, stop)).with_notes(note)


def warnings_of(table: Table) -> tuple[str, ...]:
    """All warnings about a table of numbers: those from reading it, and those of likely codes for a missing value."""
    return table.warnings + code_warnings(table, np.column_stack(table.columns))


def to_frame(table: Table) -> pd.DataFrame:
    """A table of numbers as a DataFrame. What was skipped or decided in reading it is in its attrs["notes"]."""
    frame = pd.DataFrame(np.column_stack(table.columns), table.periods, list(table.names))
    frame.attrs["notes"] = list(table.notes)
    return frame


def overview(table: Table) -> dict[str, Any]:
    """What `svarid data` says of a table of numbers, as plain values for JSON: its dates, its columns and its notes."""
    record: dict[str, Any] = {
        "source": table.source,
        "rows": len(table.rows),
        "frequency": None,
        "spacing": None,
        "sheets": list(table.sheets),
        "labels": {name: list(values) for name, values in table.labels},
        "start": None,
        "end": None,
        "columns": [_column_overview(table, k) for k in range(len(table.names))],
        "notes": list(table.notes),
        "warnings": list(warnings_of(table)),
    }
    if table.periods is not None:
        record.update(
            frequency=per_year(table.periods), spacing=spacing(table.periods), start=table.when(0), end=table.when(-1)
        )
    return record


def _column_overview(table: Table, k: int) -> dict[str, Any]:
    """The summary of column k that `svarid data` shows.

    It has the count of values, the first and the last with their dates, and the count of `gaps` between those two.
    """
    column = table.columns[k]
    present = np.flatnonzero(~np.isnan(column))
    record: dict[str, Any] = {"name": table.names[k], "values": len(present)}
    if not len(present):
        return record | {"gaps": 0, "first": None, "first_value": None, "last": None, "last_value": None}
    first = present[0]
    last = present[-1]
    return record | {
        "gaps": int(last - first) + 1 - len(present),
        "first": table.when(first),
        "first_value": column[first].item(),
        "last": table.when(last),
        "last_value": column[last].item(),
    }
