"""Tables that follow the calendar and not the series: a column for each month, or rows for days with no business.

A VAR needs one row for each period, with no gaps, so such tables are reshaped when they are read.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..dates.parsing import from_parts
from ..dates.periods import period_text, unit
from ..table import Table, is_text
from .labels import coded, label_columns
from .parts_of_year import Parts, parts_of_year

_FEWEST_DAYS = 14  # two weeks, so that a holiday is not taken for a day that is always closed


def with_years_unrolled(table: Table) -> Table:
    """A table that is dated by years, with its months or quarters taken into its dates. Any other is left as it is.

    They may be the names of its columns, which are then stacked into one series called "value". Or they may be the
    labels in a column, beside years that repeat.
    """
    if table.periods is None or unit(table.periods) != "Y":
        return table
    parts = parts_of_year(table.names)
    if parts is None:
        return _dated_by_labels(table)
    return _unrolled(table, parts)


def _unrolled(table: Table, parts: Parts) -> Table:
    """Stack a table with a row for each year into one series, "value", with a row for each month or quarter.

    `parts` says which columns are months or quarters. Columns of text are kept, as they may be the labels of a panel.
    Other numbers, such as the year's mean or a second column for December, are dropped. If every part has a second
    column, those make the series "value 2", and so on.
    """
    assert table.periods is not None
    part_numbers = _in_order_of_time(parts)
    columns_of_parts = [np.flatnonzero(np.equal(parts.numbers, number)) for number in part_numbers]
    columns_of_series = list(zip(*columns_of_parts))  # (series, part)
    stacked = [np.column_stack([table.columns[k] for k in positions]).ravel() for positions in columns_of_series]
    names = ["value", *(f"value {number}" for number in range(2, len(stacked) + 1))]

    other_columns = [k for k in range(len(table.names)) if k not in np.ravel(columns_of_series)]
    text_columns = [k for k in other_columns if is_text(table.columns[k])]
    labels = table.take_columns(text_columns).take_rows(np.arange(len(table.rows)).repeat(parts.per_year))

    is_in_next_year = part_numbers < part_numbers[0]
    years = np.add.outer(np.asarray(table.periods.year), is_in_next_year).ravel()
    periods = from_parts(years, np.tile(part_numbers, len(table.rows)), parts.kind)

    # In a transposed file, the table's columns are the rows that the user sees.
    part_word = "row" if table.row_word == "column" else "column"
    dropped = ", ".join(_described(table.names, k, part_word) for k in other_columns if k not in text_columns)
    note = f"Each {table.row_word} is a year, with a {part_word} for each {parts.kind}. They were read as "
    note += "one series" if len(names) == 1 else f"{len(names)} series"
    note += f", without {dropped}." if dropped else "."
    warnings = table.warnings
    if is_in_next_year.any():
        warnings += (
            f"{table.source}: each year runs from {table.names[columns_of_series[0][0]]}, and was taken to be named "
            f"for its start, so the series starts in {period_text(periods, 0)}. If that is wrong, correct the years.",
        )
    return replace(
        labels.with_notes(note),
        names=(*labels.names, *names),
        columns=(*labels.columns, *stacked),
        aliases=(),
        named=bool(text_columns),
        periods=periods,
        warnings=warnings,
    )


def _described(names: tuple[str, ...], k: int, part_word: str) -> str:
    """Column k in words that tell it from an earlier one of the same name. `part_word` is "row" or "column"."""
    if names[k] not in names[:k]:
        return names[k]
    ordinal = "second" if names[:k].count(names[k]) == 1 else "further"
    return f"the {ordinal} {part_word} that is called {names[k]} (the first is used)"


def _in_order_of_time(parts: Parts) -> np.ndarray:
    """The numbers of a year's months or quarters, in the order in which they follow each other.

    That is the calendar's order, unless the columns run through a fiscal year, as from April to March.
    """
    calendar_order = np.arange(parts.per_year) + 1
    written_order = [number for number in parts.numbers if number][: parts.per_year]
    fiscal_order = np.roll(calendar_order, 1 - written_order[0])
    return fiscal_order if written_order == fiscal_order.tolist() else calendar_order


def _dated_by_labels(table: Table) -> Table:
    """A table whose years repeat beside a column of months or quarters, dated by both. Any other is left as it is.

    Otherwise it would be taken for an annual panel, with a series for each month.
    """
    assert table.periods is not None
    if table.periods.is_unique:
        return table
    for k in label_columns(table):
        codes, labels = coded(table.columns[k])
        parts = parts_of_year(labels) if len(labels) <= 12 else None
        if parts is None or not all(parts.numbers):
            continue
        periods = from_parts(np.asarray(table.periods.year), np.array(parts.numbers)[codes], parts.kind)
        rest = table.take_columns([j for j in range(len(table.names)) if j != k])
        dated = replace(rest, periods=periods).take_rows(np.argsort(periods.asi8, kind="stable"))
        return dated.with_notes(f"The column {table.names[k]} was read as the {parts.kind} of each year.")
    return table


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
