"""A whole table as a DataFrame, and what a user should know of how it was read."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError
from ..model.errors import counted
from .dates.periods import per_year, spacing
from .sample import suspect_codes
from .table import Table, is_text


def numeric_table(table: Table, checks_dates: bool = True) -> Table:
    """Every column of numbers, checked, less the rows at either end that have no value at all."""
    if texts := [name for name, column in zip(table.names, table.columns) if is_text(column)]:
        table = table.noting(f"Skipped {counted(len(texts), 'column')} of text: {', '.join(texts[:10])}.")
        table = table.keep([k for k, column in enumerate(table.columns) if not is_text(column)])
    table = replace(table, columns=tuple(table.numbers(k) for k in range(len(table.names))))
    copies = {
        (name, column.tobytes()): k for k, (name, column) in reversed(list(enumerate(zip(table.names, table.columns))))
    }
    table = table.keep(sorted(copies.values()))
    if repeated := [name for name, count in Counter(table.names).items() if count > 1]:
        table = table.noting(
            f"More than one column is called: {', '.join(repeated[:10])}. The second is {repeated[0]}#2."
        )
    filled: Any = np.flatnonzero(np.isfinite(table.columns).any(axis=0)) if table.names else []
    if not len(filled):
        raise DataError(
            f"{table.source} holds no numbers. {' '.join(table.doubts) or 'Check `separator`, `decimal` or `sheet`.'}"
        )
    if empty := len(table.rows) - (filled[-1] - filled[0] + 1):
        table = table.take(slice(filled[0], filled[-1] + 1))
        table = table.noting(f"Trimmed {counted(int(empty), 'row')} with no values at the ends.")
    if checks_dates:
        table.check_dates()
    return table


def warnings_of(table: Table) -> tuple[str, ...]:
    return table.doubts + suspect_codes(table, np.column_stack(table.columns))


def to_frame(table: Table) -> pd.DataFrame:
    """What was skipped or decided on the way is in its attrs["notes"]."""
    frame = pd.DataFrame(np.column_stack(table.columns), table.periods, list(table.names))
    frame.attrs["notes"] = list(table.notes)
    return frame


def overview(table: Table) -> dict[str, Any]:
    columns = []
    for name, column in zip(table.names, table.columns):
        present = np.flatnonzero(~np.isnan(column))
        facts = {"name": name, "values": len(present), "gaps": 0}
        facts |= dict.fromkeys(("first", "first_value", "last", "last_value"))
        if len(present):
            facts["gaps"] = int(np.ptp(present)) + 1 - len(present)
            for key, row in (("first", present[0]), ("last", present[-1])):
                facts |= {key: table.when(row), f"{key}_value": column[row].item()}
        columns.append(facts)
    periods = table.periods
    return {
        "source": table.source,
        "rows": len(table.rows),
        "frequency": None if periods is None else per_year(periods),
        "spacing": None if periods is None else spacing(periods),
        "sheets": list(table.sheets),
        "labels": {name: list(own) for name, own in table.labels},
        "start": None if periods is None else table.when(0),
        "end": None if periods is None else table.when(-1),
        "columns": columns,
        "notes": list(table.notes),
        "warnings": list(warnings_of(table)),
    }
