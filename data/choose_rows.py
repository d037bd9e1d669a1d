"""Which rows of a table a model uses: those in the periods that the user names, less incomplete ones at the ends.

A user names rows by their dates or, in undated data, by observation numbers. Those count from 1 in the table as it was
read, and keep their meaning after rows are dropped. So the functions here take `origin`, an array that gives the
position that each row had in the table as it was read. The *time* of a row is an integer: its observation number, or
the ordinal of its period, which in pandas counts years, quarters, months, weeks or days from 1970.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model import DataError
from ..model.errors import counted
from .dates.periods import is_business_daily, ordinals_covered
from .dates.spellings import read_date
from .table import Table

# What may stand between the ends of a range: 2020Q1..2020Q3, 2020Q1 to 2020Q3, 2020Q1-2020Q3 or 2020Q1:2020Q3.
_RANGE_MARK = re.compile(r"\.\.+| to |[-–:/]")
_OBSERVATION_NUMBER = re.compile("[0-9]{1,9}")
_SMALL_NUMBERS = re.compile(r"[0-9]{1,3}(?: ?(?:\.\.+|to|[-–:]) ?[0-9]{1,3})?")  # 12 or 12:15, which are no years


class Interval(NamedTuple):
    """A stretch of time on the scale of `row_times`, with both ends included."""

    first: int
    last: int


def numbered_as_in_the_model(table: Table, periods: Sequence[str]) -> Table:
    """The table without its dates, if they were only inferred and the model names rows by observation numbers.

    Such dates come from the labels beside a block, or from another variable of a MATLAB file. A model that was written
    for the undated rows then keeps its meaning. `periods` are all those that the model names, as it writes them.
    """
    if not table.allows_row_numbers or not any(map(_SMALL_NUMBERS.fullmatch, periods)):
        return table
    return replace(table, periods=None).with_notes("The model names rows by their numbers, so the dates were not used.")


def row_times(table: Table, origin: np.ndarray) -> np.ndarray:
    """The time of each row as an integer, by which rows are compared with the periods that a user names.

    It is the ordinal of the row's period or, in undated data, its observation number.
    """
    if table.periods is None:
        return origin + 1
    return table.periods.asi8


def interval_of(text: str, table: Table, key: str) -> Interval:
    """The first and last time that a period or an observation number covers, as the user wrote it in `text`.

    In monthly data, "1980Q1" covers three times, January to March. `key` names the setting that holds the text, for
    error messages.
    """
    if table.periods is not None:
        return Interval(*ordinals_covered(text, table.periods, key))
    if not _OBSERVATION_NUMBER.fullmatch(text):
        raise DataError(
            f"{key}: {text!r} is a date, but the data have none. Give observation numbers, counted from 1, "
            "or date the rows with `first_period`."
        )
    return Interval(int(text), int(text))


def range_ends(text: str, is_dated: bool) -> tuple[str, str]:
    """The two ends of a range such as "2020Q1:2020Q3". Any other text is returned as both ends.

    The marks that separate the ends also occur within dates, as in 2020-04:2020-06. So the text is cut at each mark in
    turn, until both pieces are periods (or observation numbers, if the data are undated).
    """
    is_period = read_date if is_dated else str.isdigit
    if not is_period(text):
        for mark in _RANGE_MARK.finditer(text):
            start = text[: mark.start()].strip()
            end = text[mark.end() :].strip()
            if is_period(start) and is_period(end):
                return start, end
    return text, text


def rows_between(table: Table, origin: np.ndarray, ends: tuple[str, ...], key: str) -> np.ndarray:
    """A mask of the rows from the period `ends[0]` to the period `ends[1]`, both included.

    An end that is "" sets no limit. `key` names the setting that holds the periods, such as "sample", for errors.
    """
    times = row_times(table, origin)
    inside = np.ones(len(origin), dtype=bool)
    for position, text in enumerate(ends):
        if not text:
            continue
        interval = interval_of(text, table, key)
        is_start = position == 0
        if is_start:
            inside &= times >= interval.first
        else:
            inside &= times <= interval.last
    return inside


def cut_to_sample(
    table: Table, origin: np.ndarray, ends: tuple[str, ...], rows_before: int
) -> tuple[Table, np.ndarray]:
    """The table and its `origin`, cut to the first and last period (the `ends`) that the setting `sample` names.

    `rows_before` is 1 to keep the row before too, which a difference in the first period needs, and otherwise 0.
    """
    no_rows = f"sample: no rows lie from {ends[0]} to {ends[1]}; the data run from"
    if not len(origin):
        raise DataError(f"{no_rows} nowhere. Correct it.")
    inside = rows_between(table, origin, ends, "sample")
    extent = f"{table.when(0)} to {table.when(-1)}"
    if not inside.any():
        raise DataError(f"{no_rows} {extent}. Correct it.")

    times = row_times(table, origin)
    intervals = [interval_of(text, table, "sample") for text in ends if text]
    if any(interval.first > times.max() or interval.last < times.min() for interval in intervals):
        table = table.with_notes(f"`sample` reaches beyond the data, which run from {extent}.")

    first_inside = int(inside.argmax())
    inside[max(first_inside - rows_before, 0)] = True
    return table.take_rows(inside), origin[inside]


def without_incomplete_rows(
    table: Table, missing: np.ndarray, differenced: list[int], formulas: Mapping[str, str]
) -> tuple[Table, np.ndarray]:
    """The table from its first complete row to its last, and the positions of the rows that were kept.

    A VAR needs an unbroken run of rows, so a missing value between those ends is a DataError. Only a business day with
    no values at all is left out, as a holiday. `missing` is a mask of shape (row, column), and `differenced` lists the
    columns that will be differenced. `formulas` has the formula of each column that [var.series] made, for errors.
    """
    complete = np.flatnonzero(~missing.any(axis=1))
    if not len(complete):
        remedy = " ".join(table.warnings) or "Check that column."
        emptiest = table.names[int(missing.sum(axis=0).argmax())]
        if emptiest in formulas:
            remedy = f"Check its formula, {formulas[emptiest]}, and the columns that it reads."
        raise DataError(f"{table.source}: every row has a missing value, most of all in {emptiest}. {remedy}")
    first = int(complete[0])
    last = int(complete[-1])
    kept = np.arange(first, last + 1)

    holiday_count = 0
    if table.periods is not None and is_business_daily(table.periods):
        is_holiday = missing[kept].all(axis=1)
        holiday_count = int(is_holiday.sum())
        kept = kept[~is_holiday]
    if missing[kept].any():
        position, k = np.argwhere(missing[kept])[0]
        name = table.names[k]
        if name in formulas:
            table.take_rows(kept).check_dates()  # a skipped period leaves a lag missing, and is then the real cause
            raise DataError(
                f"{table.place(kept[position])}, series {name}: a value is missing inside the sample, because one that "
                f"{formulas[name]} needs is missing. Fill the gap, or set `sample` to a stretch without one."
            )
        raise DataError(
            f"{table.place(kept[position], name)}: a value is missing inside the sample. "
            "Fill the gap, or set `sample` to a stretch without one."
        )

    # The row before the first complete one still serves for differences, if the differenced series have it.
    if differenced and first > 0 and not missing[first - 1, differenced].any():
        first -= 1
        kept = np.append(first, kept)

    notes = _trimming_notes(first, len(missing) - 1 - last, holiday_count)
    return table.take_rows(kept).with_notes(*notes), kept


def _trimming_notes(at_start: int, at_end: int, holidays: int) -> list[str]:
    """Notes for the user on how many rows were dropped for missing values: at the start, at the end and as holidays."""
    counts = {"start": at_start, "end": at_end}
    trimmed = [f"{counted(count, 'row')} at the {end}" for end, count in counts.items() if count]
    notes = []
    if trimmed:
        notes.append(f"Trimmed {' and '.join(trimmed)} for missing values.")
    if holidays:
        notes.append(f"Left out {counted(holidays, 'business day')} with no values, as holidays.")
    return notes
