"""Finding the dates of a table among its columns.

The dates may be in one column, or be split into a year and a quarter or month (year_columns.py). Text such as 1980Q1
is plainly a date. Numbers such as 1980 or 198001 could be data, so they count as dates only if their column stands
first or is named like a date, and if they step as periods do. A *flaw* is a row that doesn't follow the one before.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.errors import shortened
from ..advice import located
from ..dates.parsing import BadDate, from_written, read_periods
from ..dates.periods import count_flaws
from ..dates.spellings import read_date
from ..shapes.labels import filtered_by_where, label_columns
from ..table import Table, folded
from .mixed_frequencies import at_one_frequency
from .numerals import is_date
from .year_columns import (
    YEAR_NAME,
    FoundDates,
    UnreadDate,
    is_likely_year,
    named_year_and_part,
    rows_around,
    unnamed_year_and_part,
)

DATE_NAME = re.compile(
    r"(\w*[_ .]?dates?|obs|observation|(time[_ ]?)?period[eo]?|time|quarter|qtr|month|year|yyyy\w*|"
    r"datum|data|fecha|zeit|yq|ym|time_period:.*)"
)
"""The name of a column of dates, in lower case: FRED's observation_date, SDMX's time_period, or the German datum."""

TIME_NAME = re.compile(r"t|time|date|(period|year|quarter|month|week|day|hour)s?")
"""The name of a column or an index whose numbers count time, so that their order is that of the observations."""

# The name of a column that numbers the rows: ours for an unnamed first column, pandas', readr's, and the usual words.
_COUNTER_NAME = re.compile(r"column 1|unnamed: 0|\.\.\.1|row ?(names?)?|index|id|no\.?|#")
_ENGLISH_MONTH = re.compile(
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)"
    r"(?![a-z])"
)
_WORD_OR_FRACTION = re.compile(r"[^\W\d_]{3}|кв|\d{4}[. ]+[1-4]/4$")
_CELLS_JUDGED_FIRST = 2000  # of a long column of numbers, which is slow to read whole


def with_dates(table: Table, settings: VarSettings) -> Table:
    """The table with its dates moved out of its columns into its `periods`, and with the oldest row first.

    The setting `dates` may name their column; otherwise they are searched for. If there are none, or that setting is
    false, the table stays undated. The setting `where`, which keeps rows by their labels, is applied first, since the
    rows that it leaves out may have dates of another kind.
    """
    table = filtered_by_where(table, settings)
    if not len(table.rows) or settings.dates is False:
        return table
    table = at_one_frequency(table, settings)

    dates: FoundDates | None
    if isinstance(settings.dates, str):
        k = table.find(settings.dates)
        dates = FoundDates(_read_column(table, k, settings.date_order), [k])
    else:
        dates = _search_for_dates(table, settings.date_order)
    if dates is None:
        return _noting_unread_dates(table)

    rest = table.take_columns([k for k in range(len(table.names)) if k not in dates.columns])
    is_in_place = dates.periods.is_monotonic_increasing and dates.periods.is_unique
    allows_row_numbers = is_in_place and not settings.dates and _are_in_words(table.columns[dates.columns[0]])
    dated = replace(rest, periods=dates.periods, date_column=table.names[dates.columns[0]])
    return replace(dated, allows_row_numbers=allows_row_numbers).oldest_first()


def _are_in_words(column: np.ndarray) -> bool:
    """Whether a column's dates are spelled out, as "2e trimestre 2010" is, other than by the English months.

    A user may well take such labels for mere text, and name the rows by their numbers.
    """
    labels = [folded(cell) for cell in column[:12] if isinstance(cell, str)]
    return any(_WORD_OR_FRACTION.search(_ENGLISH_MONTH.sub("", label)) for label in labels)


def dated_from(table: Table, first_period: str) -> Table:
    """The table with consecutive dates from `first_period`, whose spelling, such as 1960Q1, gives the frequency."""
    written = read_date(first_period)
    if written is None or not (written.is_year or written.kind in ("quarter", "month")):
        raise DataError(
            f"{table.source}: the first period {first_period!r} doesn't show the frequency. Write it as 1960Q1, "
            "1960M01 or 1960."
        )
    try:
        start = from_written([written])[0]
    except BadDate:
        raise DataError(f"{table.source}: the first period {first_period!r} is not a date. Correct it.") from None
    return replace(table, periods=pd.period_range(start, periods=len(table.rows), name="date"))


def without_counter(table: Table) -> Table:
    """The table without a first column that only numbers the rows, as R and pandas write one.

    Such a column would otherwise be taken for a series. If it is named as time and counts down, the rows are reversed,
    so that the oldest comes first. If it is named like dates and is no plain count, it is kept aside for a warning.
    """
    name = folded(table.names[0]) if len(table.names) > 1 else ""
    if not (_COUNTER_NAME.fullmatch(name) or DATE_NAME.fullmatch(name)) or not _is_counter(table.columns[0]):
        return table
    if TIME_NAME.fullmatch(name) and (np.diff(table.columns[0].astype(float)) < 0).all():
        table = table.reversed()
    rest = table.take_columns(range(1, len(table.names)))
    if DATE_NAME.fullmatch(name) and not is_plain_count(table.columns[0]):
        note = f"Skipped the first column, {table.names[0]}, which was not understood as dates."
        return replace(rest, skipped_dates=table.take_columns([0])).with_notes(note)
    return rest.with_notes("Skipped the first column, which only numbers the rows.")


def is_plain_count(column: np.ndarray) -> bool:
    """Whether a column counts its rows one by one from 0 or 1, upwards or downwards."""
    if not _is_counter(column):
        return False
    values = column.astype(float)
    return values.min() in (0, 1) and set(np.diff(values).tolist()) in ({1}, {-1})


def _is_counter(column: np.ndarray) -> bool:
    """Whether a column only numbers the rows: it has whole numbers, and over 80% of its steps are 1, up or down.

    The other steps allow for rows that were deleted.
    """
    try:
        values = column.astype(float)
    except (TypeError, ValueError):
        return False
    if len(values) < 2:
        return False
    share_of_unit_steps = (np.abs(np.diff(values)) == 1).mean()
    return bool(share_of_unit_steps > 0.8 and (values == np.rint(values)).all())


def _search_for_dates(table: Table, date_order: str | None) -> FoundDates | None:
    """The dates of a table whose user has not said where they are, or None if it has none.

    Columns of years and their parts are tried first, unless a column such as "date" has whole dates. Then each single
    column that stands first, holds text, or is named like a date is tried, the likeliest first.
    """
    names = [folded(name) for name in table.names]
    varies = [_varies(column) for column in table.columns]
    has_whole_dates = any(
        name.endswith("date") and read_date(table.columns[k][0]) and varies[k] for k, name in enumerate(names)
    )
    if not has_whole_dates:
        dates = named_year_and_part(table) or unnamed_year_and_part(table)
        if dates:
            return dates

    is_named = [bool(DATE_NAME.fullmatch(name)) for name in names]

    def unlikeliness(k: int) -> tuple[bool, bool, bool]:
        """The sort key by which column k is tried as the dates; the smallest is tried first.

        A constant column, such as a date of release, comes last. Years come late, as a finer date may be beside them.
        Otherwise a column that is named like a date comes first.
        """
        return not varies[k], bool(YEAR_NAME.fullmatch(names[k])), not is_named[k]

    for k in sorted(range(len(names)), key=unlikeliness):
        if k == 0 or is_named[k] or table.columns[k].dtype == object:
            periods = _periods_if_dates(table, k, is_named[k], date_order)
            if periods is not None:
                return FoundDates(periods, [k])
    return None


def _varies(column: np.ndarray) -> bool:
    """Whether a column is not constant, judged by three of its cells. A single row counts as varying.

    A constant column, such as a date of release, is unlikely to date the rows.
    """
    probes = (column[0], column[len(column) // 3], column[-1])
    return len(set(map(str, probes))) > 1 or len(column) == 1


def _noting_unread_dates(table: Table) -> Table:
    """An undated table, with a note if it has a column that is named like a date and does more than count the rows."""
    k = next((k for k, name in enumerate(table.names) if DATE_NAME.fullmatch(folded(name))), None)
    if k is None or _is_counter(table.columns[k]):
        return table
    return table.with_notes(
        f"The column {table.names[k]} was not understood as dates, so the rows are taken in the order given."
    )


def _periods_if_dates(table: Table, k: int, is_named: bool, date_order: str | None) -> pd.PeriodIndex | None:
    """The periods in column k, or None if it is not a column of dates.

    `is_named` says that the column has a name such as "date". About five cells are probed. If most are unmistakable
    dates, such as 1980Q1, the whole column must be dates, or it is a DataError. Plain numbers need more evidence.
    """
    column = table.columns[k]
    probes = column[:: max(1, len(column) // 4)]
    readable = list(filter(None, map(read_date, probes)))
    if 2 * len(readable) <= len(probes):
        return None
    if 2 * sum(map(is_date, probes)) > len(readable):
        return _read_column(table, k, date_order)

    # They are plain numbers. With no name to go by, they must stand first, and look like 1980 or 198001.
    first_number = readable[0].year  # a plain number is held whole in the field `year`
    looks_like_a_date = is_likely_year(first_number) or first_number > 1e5
    if not is_named and (k > 0 or len(column) < 4 or not looks_like_a_date):
        return None
    return _periods_if_numbers_step(table, k, is_named, is_likely_year(first_number), date_order)


def _periods_if_numbers_step(
    table: Table, k: int, is_named: bool, are_years: bool, date_order: str | None
) -> pd.PeriodIndex | None:
    """The periods in column k, which holds plain numbers such as 1980 or 198001; or None if they seem to be data.

    They are dates if they advance period by period. A tenth of the rows may be flaws, or a quarter if the column
    `is_named` like a date. If it is so named and its numbers `are_years`, more flaws are allowed, so that they are
    reported to the user later. A panel repeats its dates, so only its distinct dates are judged.
    """
    column = table.columns[k]
    if not is_named and len(column) > _CELLS_JUDGED_FIRST and not _may_open_dates(column[:_CELLS_JUDGED_FIRST]):
        return None
    distinct = list(pd.unique(column))
    is_panel = 4 * len(distinct) <= 3 * len(column) and any(
        len(pd.unique(table.columns[j])) > 1 for j in label_columns(table)
    )
    try:
        cells = [cell for cell in (distinct if is_panel else column) if read_date(cell)]
        periods = read_periods(_in_usual_days(cells, table), date_order)
    except (BadDate, DataError):
        if is_named and any(map(is_date, distinct)):
            return _read_column(table, k, date_order)  # which says what is wrong
        return None

    flaws = count_flaws(periods.sort_values() if is_panel else periods)
    flaws_allowed = len(cells) // (4 if is_named else 10)
    if flaws > flaws_allowed:
        # Years that repeat in order only stand beside their quarters or months, and leave the rows undated.
        is_sorted = periods.is_monotonic_increasing or periods.is_monotonic_decreasing
        repeat_in_order = is_sorted and not periods.is_unique and not is_panel
        if not (is_named and are_years) or repeat_in_order:
            return None
    # If only some of the cells were judged, the whole column has yet to be read.
    return periods if len(periods) == len(column) else _read_column(table, k, date_order)


def _may_open_dates(first_cells: np.ndarray) -> bool:
    """Whether the first cells of a long column of numbers leave it possible that the column holds dates."""
    cells = list(filter(read_date, first_cells))
    try:
        return 4 * len(read_periods(cells)) > 3 * len(first_cells)
    except (BadDate, ValueError):
        return False


def _read_column(table: Table, k: int, date_order: str | None) -> pd.PeriodIndex:
    """The periods in column k, which must hold dates. A cell that doesn't is a DataError that gives its place."""
    column = table.columns[k]
    try:
        return read_periods(_in_usual_days(column, table), date_order)
    except BadDate as bad:
        cell = shortened(str(column[bad.position]))
        cause = f"{table.place(bad.position, table.names[k])}: {cell} is not a date like the others in its column."
        raise UnreadDate(f"{cause} {rows_around(table, bad.position)}", otherwise="Correct it.") from None
    except DataError as error:
        raise located(error, f"{table.source}, column {table.names[k]}") from None


def _in_usual_days(cells: Any, table: Table) -> Any:
    """Dates that a workbook counts in days from 1904, as old Macs did, shifted to the usual count from 1900.

    `table.day_offset` is the shift, and is 0 for all other sources. Cells that are not such counts are left as they
    are.
    """
    # Only numbers in this range, about the years 1928 to 2123, are taken for counts of days, so 1980 and 198001 stay.
    if table.day_offset and all(isinstance(cell, int | float) and 9000 < cell < 80_000 for cell in cells):
        return [cell + table.day_offset for cell in cells]
    return cells
