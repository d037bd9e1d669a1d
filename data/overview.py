"""A whole table as a DataFrame, and what a user should know of how it was read."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError
from ..model.errors import counted
from .dates.periods import is_business_daily, per_year, unit
from .sample import suspect_codes
from .table import Table, is_text

_FREQUENCIES = {1: "annual", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


def numeric_table(table: Table) -> Table:
    """Every column of numbers, checked, less the rows at either end that have no value at all."""
    if texts := [name for name, column in zip(table.names, table.columns) if is_text(column)]:
        table = table.noting(f"Skipped {counted(len(texts), 'column')} of text: {', '.join(texts[:10])}.")
        table = table.keep([k for k, column in enumerate(table.columns) if not is_text(column)])
    for name in table.names:
        if table.names.count(name) > 1:
            raise DataError(f"{table.source} has more than one column called {name!r}. Rename all but one.")
    table = replace(table, columns=tuple(table.numbers(k) for k in range(len(table.names))))
    filled: Any = np.flatnonzero(np.isfinite(table.columns).any(axis=0)) if table.names else []
    if not len(filled):
        raise DataError(f"{table.source} holds no numbers. Check the file, and `separator`, `decimal` or `sheet`.")
    if empty := len(table.rows) - (filled[-1] - filled[0] + 1):
        table = table.take(slice(filled[0], filled[-1] + 1))
        table = table.noting(f"Trimmed {counted(int(empty), 'row')} with no values at the ends.")
    table.check_dates()
    return table


def warnings_of(table: Table) -> tuple[str, ...]:
    return suspect_codes(table, np.column_stack(table.columns))


def to_frame(table: Table) -> pd.DataFrame:
    """What was skipped or decided on the way is in its attrs["notes"]."""
    frame = pd.DataFrame(dict(zip(table.names, table.columns)), index=table.periods)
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
        "spacing": _spacing(periods),
        "start": None if periods is None else table.when(0),
        "end": None if periods is None else table.when(-1),
        "columns": columns,
        "notes": list(table.notes),
        "warnings": list(warnings_of(table)),
    }


def _spacing(periods: pd.PeriodIndex | None) -> str | None:
    if periods is None:
        return None
    if count := per_year(periods):
        return _FREQUENCIES.get(count, f"{count} a year")
    if unit(periods) == "W":
        return "weekly"
    return "business-daily" if is_business_daily(periods) else "daily"
