"""A column of dates, read as a whole into periods of one frequency.

spellings.py takes the numbers out of each cell, as a `WrittenDate`. What one cell leaves open, the column decides. The
frequency is that of the spacing, so days that lie three months apart are quarters. 1980:1 is a quarter if the second
number never passes 4. 1/2/1980 has the day first if that gives fewer flaws, which are rows that don't follow the one
before. The result is a pandas PeriodIndex, whose ordinals count years, quarters, months or days from 1970.

A `WrittenDate` is (kind, year, first, second). The kind tells what the numbers mean. For "half", "quarter" and "month",
`first` is that part of the year; for "part", as in 1980:2, it is a quarter or a month. A "day" has the month in `first`
and the day in `second`, and for "either", as in 2/3/1980, those two may be swapped. A "number", such as 198002, is held
whole in `year`.
"""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..advice import Refusal, Remedy
from .instants import calendar_days
from .periods import count_flaws, usual_step
from .spellings import WrittenDate, read_date

_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()  # day 0 of a spreadsheet
_MATLAB_EPOCH = -366  # day 0 of MATLAB's datenum, as an ordinal of Python's
_LATEST_SHORT_YEAR = 2049  # a column of two-digit years ends in this year at the latest
_TWO_DECIMALS = 0.0051  # how far a decimal year such as 1980.08 may have been rounded
_WHOLE = 1e-6  # how far a whole number may be off after it was stored as a float
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_DTYPES = {unit: pd.PeriodDtype(unit) for unit in "YQMWD"}
_LATE_HOUR = re.compile(r"[ T][12]\d:")  # 10:00 or later, as in 1980-01-31 23:00, which may be a midnight elsewhere


class BadDate(Exception):
    """The cell in this position of a column is not a date, or not of the same kind as the others."""

    def __init__(self, position: int) -> None:
        """Record the position of the cell that is not a date, so that the caller's error can name its row."""
        super().__init__(position)
        self.position = position


def read_periods(cells: Iterable[Any], date_order: str | None = None) -> pd.PeriodIndex:
    """The periods that a column of cells names, in the order given.

    `date_order` is "dmy" or "mdy" for dates such as 1/2/1980, or None to work it out. Raises BadDate for a cell that
    doesn't fit, and DataError if the order of day and month can't be worked out.
    """
    cells = list(cells)
    codes, distinct = pd.factorize(np.array(cells, dtype=object), use_na_sentinel=False)
    if 2 * len(distinct) <= len(cells):  # a panel repeats its dates, so each is read only once
        try:
            return read_periods(distinct, date_order)[codes]
        except BadDate as bad:
            raise BadDate(int(np.argmax(codes == bad.position))) from None

    dates = []
    for position, cell in enumerate(cells):
        written = read_date(cell)
        if written is None:
            raise BadDate(position)
        dates.append(written)

    if {written.kind for written in dates} == {"day"}:
        periods = _from_shifted_midnights(cells)
        if periods is not None:
            return periods
    return from_written(dates, date_order)


def _from_shifted_midnights(cells: list[Any]) -> pd.PeriodIndex | None:
    """The periods of time stamps that are midnights of another time zone, or None if the cells are not such stamps.

    Midnight on 1 March in Berlin is 23:00 on 28 February in UTC, which would put March's value in February. Parsing
    times is slow, so it is tried only if the first twelve cells, a year of months, show a late hour.
    """
    if any(_LATE_HOUR.search(str(cell)) for cell in cells[:12]):
        with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            instants = pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601"))
            days, were_moved = calendar_days(instants)
            if were_moved:
                return from_days(days)
    return None


def from_written(dates: Sequence[WrittenDate], date_order: str | None = None) -> pd.PeriodIndex:
    """The periods of a column of written dates, which must all be of one kind. Raises BadDate for one that is not."""
    kinds, *numbers = zip(*dates)  # `numbers` is the columns year, first and second
    # "day" and "either" may mix: a spreadsheet converts the dates that it recognises, and leaves the others as text.
    families = ["day" if kind == "either" else kind for kind in kinds]
    if len(set(families)) > 1:
        usual = max(set(families), key=families.count)
        raise BadDate(next(k for k, family in enumerate(families) if family != usual))

    family = families[0]
    if family == "number":
        return _from_numbers(np.array(numbers[0]))
    years, first, second = np.array(numbers, dtype=np.int64)
    years = _with_centuries(years)
    if family == "day":
        return _from_calendar(years, first, second, np.array(kinds) == "either", date_order)
    are_fiscal_years = family == "part" and len(years) > 1 and (first == (years + 1) % 100).all()  # as in 1990/91
    if are_fiscal_years:
        return _period_index(years - 1970, "Y")
    return from_parts(years, first, family)


def from_parts(years: np.ndarray, parts: np.ndarray, kind: str = "part") -> pd.PeriodIndex:
    """Periods from years and the numbers, counted from 1, of their halves, quarters or months.

    `kind` is "half", "quarter" or "month"; or "part" to tell by how high the numbers run. A half-year is stored as
    its first quarter. Raises BadDate for a number out of range.
    """
    highest = 4 if kind == "quarter" else 12
    out_of_range = (parts < 1) | (parts > highest)
    if out_of_range.any():
        raise BadDate(int(out_of_range.argmax()))

    # Parts that are all the same are left as months, whose spacing then shows that they are years.
    if kind == "part" and parts.max() <= 4 and len(set(parts.tolist())) > 1:
        kind = "half" if parts.max() == 2 and len(parts) > 2 else "quarter"
    if kind == "half":
        return _period_index((years - 1970) * 4 + (parts - 1) * 2, "Q")
    if kind == "quarter":
        return _period_index((years - 1970) * 4 + (parts - 1), "Q")
    return _from_months((years - 1970) * 12 + parts - 1)


def from_days(days: np.ndarray) -> pd.PeriodIndex:
    """Periods from days since 1 January 1970, at the frequency that their median spacing shows.

    Dates under 6 days apart give daily periods, those under 25 days apart give weeks, and others give months, quarters
    or years. Irregular dates, such as those of a central bank's meetings, stay daily.
    """
    step = usual_step(days)
    daily = _period_index(days, "D")
    if step < 6 and len(days) > 1:
        return daily
    if step >= 25 or len(days) == 1:
        coarser = _from_months(days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64))
    else:
        coarser = _as_weeks(daily)

    # Events, such as a central bank's meetings, fall on any day of the month, and make no sequence of such periods.
    fall_on_any_day = len(np.unique(daily.day)) > 6
    are_events = fall_on_any_day and 4 * count_flaws(coarser.sort_values()) > len(days) > 8
    return daily if are_events and daily.is_unique else coarser


def _as_weeks(daily: pd.PeriodIndex) -> pd.PeriodIndex:
    """Weekly periods from dates that are about a week apart.

    Each week ends on the dates' most common weekday, so that it is named by the same date as in the file. A holiday may
    bring a date up to three days earlier. If the dates stray further, the weeks end on Sunday.
    """
    usual_weekday = int(np.bincount(daily.day_of_week).argmax())
    days_early = (usual_weekday - daily.day_of_week) % 7
    last_day = _WEEKDAYS[usual_weekday] if (days_early < 4).all() else "SUN"
    return daily.asfreq(f"W-{last_day}")


def _from_months(months: np.ndarray) -> pd.PeriodIndex:
    """Periods from months since January 1970, at the frequency that their median spacing shows.

    Dates that are a multiple of 12 months apart give years, a multiple of 3 quarters, and others months.
    """
    step = usual_step(months)
    if step and step % 12 == 0:
        return _period_index(months // 12, "Y")
    if step and step % 3 == 0:
        return _period_index(months // 3, "Q")
    return _period_index(months, "M")


def _period_index(ordinals: np.ndarray, unit: str) -> pd.PeriodIndex:
    """A PeriodIndex from `ordinals`, which count years, quarters, months, weeks or days (the `unit`) from 1970."""
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals.astype(np.int64), dtype=_DTYPES[unit]), name="date")


def _with_centuries(years: np.ndarray) -> np.ndarray:
    """A column of two-digit years as full ones: 98, 99, 00 become 1998, 1999, 2000. Full years are left as they are.

    The century is chosen so that the latest year falls in 1950–2049.
    """
    if years.min() >= 100:
        return years
    running = np.unwrap(years % 100, period=100).astype(np.int64)  # 98, 99, 0 become 98, 99, 100
    centuries = (_LATEST_SHORT_YEAR - running.max()) // 100
    return running + 100 * centuries


def _from_calendar(
    years: np.ndarray, first: np.ndarray, second: np.ndarray, order_is_open: np.ndarray, date_order: str | None
) -> pd.PeriodIndex:
    """Periods from dates with a year, a month and a day, deciding whether 1/2/1980 has the day or the month first.

    `first` is the month and `second` the day, but they may be swapped in the rows that the mask `order_is_open` marks.
    Without the user's `date_order`, both orders are tried. An order that gives an impossible date is rejected. If both
    are possible, the one with fewer flaws wins. A tie is a DataError, since a guess could be silently wrong.
    """
    if date_order:
        orders = [date_order]
    elif order_is_open.any():
        orders = ["mdy", "dmy"]
    else:
        orders = ["mdy"]

    readings = []
    failures = []  # for each order that fails: the number of impossible dates, and the position of the first
    for order in orders:
        is_swapped = order_is_open & (order == "dmy")
        month = np.where(is_swapped, second, first)
        day = np.where(is_swapped, first, second)
        month_starts = ((years - 1970) * 12 + month - 1).astype("datetime64[M]")
        days = month_starts.astype("datetime64[D]") + (day - 1)
        impossible = (month < 1) | (month > 12) | (days.astype("datetime64[M]") != month_starts)
        if impossible.any():
            failures.append((int(impossible.sum()), int(impossible.argmax())))
        else:
            readings.append(from_days(days.astype(np.int64)))

    if not readings:
        _, position = min(failures)
        raise BadDate(position)
    if len(readings) == 1 or readings[0].equals(readings[1]):
        return readings[0]
    flaws = [count_flaws(periods) for periods in readings]
    if flaws[0] == flaws[1]:
        k = int(np.argmax(first != second))
        raise Refusal(
            f"the dates are ambiguous: {first[k]}/{second[k]}/{years[k]} may have the day or the month first.",
            Remedy({"date_order": "dmy"}, "If the day comes first"),
            Remedy({"date_order": "mdy"}, "If the month comes first"),
            otherwise="Write the year first, or state the order in `date_order`.",
        )
    return readings[int(np.argmin(flaws))]


def _from_numbers(values: np.ndarray) -> pd.PeriodIndex:
    """Periods from dates that are written as plain numbers, such as 1980.25, 198001 or a spreadsheet's 29251.

    Their magnitude tells which convention they follow. If none fits, BadDate points to the number that is furthest from
    the median.
    """
    whole = np.floor(values + _WHOLE).astype(np.int64)
    fraction = np.maximum(values - whole, 0)
    periods = None
    if whole.min() >= 1000 and whole.max() < 3000:
        periods = _from_decimal_years(values, whole, fraction)
    elif fraction.max() < _WHOLE:
        periods = _from_large_integers(whole)
    if periods is None:
        raise BadDate(int(np.abs(values - np.median(values)).argmax()))
    return periods


def _from_decimal_years(values: np.ndarray, years: np.ndarray, fraction: np.ndarray) -> pd.PeriodIndex | None:
    """Periods from years with decimals, such as 1980.25, or None if the decimals follow no known convention.

    `values` are the numbers as written, `years` their whole parts, and `fraction` the rest.
    """
    if fraction.max() < _WHOLE:
        return _period_index(years - 1970, "Y")

    # The decimals may number the period: 1980.1 to 1980.4 for quarters, or 1980.01 to 1980.12 for months.
    for scale, highest in ((10, 4), (100, 12)):
        parts = np.rint(fraction * scale).astype(np.int64)
        if np.allclose(fraction * scale, parts, atol=1e-4) and 0 < parts.min() <= parts.max() <= highest:
            return from_parts(years, parts)

    # Or they measure time: 1980.25 is the start of the second quarter, and 1980.375 its middle.
    for frequency, unit in ((4, "Q"), (12, "M")):
        for part_elapsed in (0, 0.5):
            ordinals = (values - 1970) * frequency - part_elapsed
            if np.abs(ordinals - np.rint(ordinals)).max() < _TWO_DECIMALS * frequency:
                return _period_index(np.rint(ordinals), unit)
    return None


def _from_large_integers(numbers: np.ndarray) -> pd.PeriodIndex | None:
    """Periods from whole numbers such as 19800131, 198001 or counts of days, or None if no known convention fits."""
    lowest = numbers.min()
    highest = numbers.max()
    if lowest >= 10**7:  # 19800131
        order_is_open = np.zeros(len(numbers), bool)
        return _from_calendar(numbers // 10**4, numbers // 100 % 100, numbers % 100, order_is_open, date_order=None)
    if lowest >= 100_000 and highest < 300_000:  # 198001
        return from_parts(numbers // 100, numbers % 100)
    if lowest >= 650_000 and highest < 800_000:  # MATLAB's count of days, from about 1780 to 2190
        return from_days(numbers + _MATLAB_EPOCH - _EPOCH)
    # 19801 is a quarter only if the last digits are just 1 to 4. Otherwise it is a spreadsheet's day in 1954.
    if lowest >= 17_000 and highest < 22_000 and set((numbers % 10).tolist()) == {1, 2, 3, 4}:
        return from_parts(numbers // 10, numbers % 10)
    if 10_000 <= highest < 80_000:  # a spreadsheet's count of days, which ends between 1927 and 2119
        return from_days(numbers + _EXCEL_EPOCH - _EPOCH)
    return None
