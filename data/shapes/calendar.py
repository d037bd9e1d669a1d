"""Tables that follow the calendar and not the series: a column for each month, or rows for days with no business.

A VAR needs one row for each period, with no gaps, so such tables are reshaped when they are read.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..dates.parsing import from_parts
from ..dates.periods import unit
from ..dates.spellings import MONTHS, ROMAN_QUARTERS
from ..table import Table, folded, is_text

_NUMBERED_MONTH = re.compile(r"m?(\d\d?)")  # 7 or M07
# Q1, Qtr 1 or T1; or else 1Q or 1st quarter
_NUMBERED_QUARTER = re.compile(r"(?:q|qtr|quarter|t) ?0?([1-4])|([1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter)\.?")
_FEWEST_DAYS = 14  # two weeks, so that a holiday is not taken for a day that is always closed


def with_years_unrolled(table: Table) -> Table:
    """A table with a row for each year and a column for each month or quarter, as one series called "value".

    Every month or quarter must have just one column. Any other table is left as it is.
    """
    if table.periods is None or unit(table.periods) != "Y":
        return table
    names = [folded(name) for name in table.names]
    for kind, number_in, count in (("month", _month_number, 12), ("quarter", _quarter_number, 4)):
        numbers = [number_in(name) for name in names]
        whole_year = list(range(1, count + 1))
        if sorted(filter(None, numbers)) == whole_year:
            return _unrolled(table, [numbers.index(number) for number in whole_year], kind)
    return table


def _month_number(name: str) -> int:
    """The number of the month that a column's name, such as "jul" or "m07", stands for; or 0 if it is no month.

    A table with a column for each of the twelve is then stacked into one monthly series.
    """
    match = _NUMBERED_MONTH.fullmatch(name)
    return int(match[1]) if match else MONTHS.get(name.rstrip("."), 0)


def _quarter_number(name: str) -> int:
    """The number of the quarter that a column's name, such as "q3" or "iii", stands for; or 0 if it is no quarter.

    A table with a column for each of the four is then stacked into one quarterly series.
    """
    match = _NUMBERED_QUARTER.fullmatch(name)
    return int(match[1] or match[2]) if match else ROMAN_QUARTERS.get(name, 0)


def _unrolled(table: Table, part_columns: list[int], kind: str) -> Table:
    """Stack a table with a row for each year into one series, "value", with a row for each month or quarter.

    `kind` is "month" or "quarter", and `part_columns` are the positions of their columns, in calendar order. Columns of
    text are kept, as they may be the labels of a panel. Other numbers, such as the year's mean, are dropped.
    """
    assert table.periods is not None
    part_count = len(part_columns)
    text_columns = [k for k, column in enumerate(table.columns) if k not in part_columns and is_text(column)]
    labels = table.take_columns(text_columns).take_rows(np.arange(len(table.rows)).repeat(part_count))
    values = np.column_stack([table.columns[k] for k in part_columns]).ravel()
    years = np.asarray(table.periods.year).repeat(part_count)
    parts = np.tile(np.arange(part_count) + 1, len(table.rows))

    dropped = ", ".join(name for k, name in enumerate(table.names) if k not in part_columns + text_columns)
    note = f"Each row is a year, with a column for each {kind}. They were read as one series"
    note += f", without {dropped}." if dropped else "."
    return replace(
        labels.with_notes(note),
        names=(*labels.names, "value"),
        columns=(*labels.columns, values),
        aliases=(),
        named=bool(text_columns),
        periods=from_parts(years, parts, kind),
    )


def without_closed_days(table: Table) -> Table:
    """A daily table without the days of the week that never have a value, so that the rest are business days."""
    if table.periods is None or unit(table.periods) != "D" or len(table.rows) < _FEWEST_DAYS:
        return table
    has_value = [~pd.isna(column) for column in table.columns if not is_text(column)]
    if not has_value:
        return table
    weekdays = np.asarray(table.periods.day_of_week)
    open_weekdays = weekdays[np.any(has_value, axis=0)]
    is_open = np.isin(weekdays, open_weekdays)
    if is_open.all() or not is_open.any():
        return table
    return table.take_rows(is_open).with_notes("Left out the weekends, which have no values.")
