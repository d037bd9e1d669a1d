"""Tables that follow the calendar and not the series: a column for each month, or rows for days with no business."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..dates.periods import from_parts, unit
from ..dates.spellings import MONTHS, ROMAN
from ..table import Table, folded, is_text

_MONTH, _QUARTER = (
    re.compile(r"m?(\d\d?)"),
    re.compile(r"(?:q|qtr|quarter|t) ?0?([1-4])|([1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter)\.?"),
)


def unstacked(table: Table) -> Table:
    """A row for each year and a column for each of its months or quarters are one series."""
    if table.periods is None or unit(table.periods) != "Y":
        return table
    names = list(map(folded, table.names))
    months = [int(own[1]) if (own := _MONTH.fullmatch(name)) else MONTHS.get(name.rstrip("."), 0) for name in names]
    quarters = [int(own[1] or own[2]) if (own := _QUARTER.fullmatch(name)) else ROMAN.get(name, 0) for name in names]
    for kind, parts, count in (("month", months, 12), ("quarter", quarters, 4)):
        if sorted(filter(None, parts)) == list(range(1, count + 1)):
            return _stacked(table, [parts.index(part) for part in range(1, count + 1)], kind)
    return table


def without_closed_days(table: Table) -> Table:
    """Less the days of the week on which nothing has a value, so that the rest are business days."""
    if table.periods is None or unit(table.periods) != "D" or len(table.rows) < 14:
        return table
    present = [~pd.isna(column) for column in table.columns if not is_text(column)]
    days = np.asarray(table.periods.day_of_week)
    kept = np.isin(days, days[np.any(present, axis=0)]) if present else np.ones(len(days), dtype=bool)
    return (
        table
        if kept.all() or not kept.any()
        else table.take(kept).noting("Left out the weekends, which have no values.")
    )


def _stacked(table: Table, parts: list[int], kind: str) -> Table:
    assert table.periods is not None
    texts = [k for k, column in enumerate(table.columns) if k not in parts and is_text(column)]
    long = table.keep(texts).take(np.arange(len(table.rows)).repeat(len(parts)))
    values = np.column_stack([table.columns[k] for k in parts]).ravel()
    years, numbers = (
        np.asarray(table.periods.year).repeat(len(parts)),
        np.tile(np.arange(len(parts)) + 1, len(table.rows)),
    )
    others = ", ".join(name for k, name in enumerate(table.names) if k not in parts + texts)
    note = f"Each row is a year, with a column for each {kind}. They were read as one series"
    long = replace(long, names=(*long.names, "value"), columns=(*long.columns, values), aliases=(), named=bool(texts))
    return replace(long, periods=from_parts(years, numbers, kind)).noting(
        note + (f", without {others}." if others else ".")
    )
