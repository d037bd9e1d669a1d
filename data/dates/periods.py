"""A column of dates, read as a whole into periods of one frequency; and the checks on their order."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError
from .instants import calendar_days
from .spellings import Stamp, read_stamp

LONGEST_CLOSURE = 14  # days without a row that a business-day series may have
_TWO_DECIMALS = 0.0051  # how far a decimal year may have been rounded
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}
_FREQUENCIES = {1: "annual", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MATLAB_EPOCH = 366  # days before the first of the year 1
_DTYPES = {unit: pd.PeriodDtype(unit) for unit in "YQMWD"}


class BadDate(Exception):
    """The label in this position is not a date of the column's kind."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def read_periods(labels: Iterable[Any], date_order: str | None = None) -> pd.PeriodIndex:
    """The periods that the labels name, in the order given. Raises BadDate."""
    stamps, labels = [], list(labels)
    codes, distinct = pd.factorize(np.array(labels, dtype=object), use_na_sentinel=False)
    if 2 * len(distinct) <= len(labels):  # a long file
        try:
            return read_periods(distinct, date_order)[codes]
        except BadDate as bad:
            raise BadDate(int(np.argmax(codes == bad.position))) from None
    for position, label in enumerate(labels):
        stamp = read_stamp(label)
        if stamp is None:
            raise BadDate(position)
        stamps.append(stamp)
    if {stamp.kind for stamp in stamps} == {"day"} and any(re.search(r"[ T][12]\d:", str(own)) for own in labels[:12]):
        with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            days, moved = calendar_days(pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601")))
            if moved:
                return from_days(days)
    return periods_of(stamps, date_order)


def periods_of(stamps: Sequence[Stamp], date_order: str | None = None) -> pd.PeriodIndex:
    kinds, *numbers = zip(*stamps)
    # A spreadsheet turns the dates that it recognises into days and leaves the others as text.
    families = ["day" if kind == "either" else kind for kind in kinds]
    if len(set(families)) > 1:
        usual = max(set(families), key=families.count)
        raise BadDate(next(k for k, family in enumerate(families) if family != usual))
    if kinds[0] == "number":
        return _from_numbers(np.array(numbers[0]))
    years, first, second = np.array(numbers, dtype=np.int64)
    years = _with_centuries(years)
    if kinds[0] == "part" and len(years) > 1 and (first == (years + 1) % 100).all():  # as in 1990/91
        return _index(years - 1970, "Y")
    if families[0] == "day":
        return _from_calendar(years, first, second, np.array(kinds) == "either", date_order)
    return from_parts(years, first, kinds[0])


def from_parts(years: np.ndarray, parts: np.ndarray, kind: str = "part") -> pd.PeriodIndex:
    """Periods from years and quarters or months. Kind `part` is told by how high the parts run."""
    wrong = (parts < 1) | (parts > (4 if kind == "quarter" else 12))
    if wrong.any():
        raise BadDate(int(wrong.argmax()))
    if kind == "half":
        return _index((years - 1970) * 4 + (parts - 1) * 2, "Q")
    if kind == "quarter" or (kind == "part" and parts.max() <= 4 and len(set(parts.tolist())) > 1):
        halves = kind == "part" and parts.max() == 2 and len(parts) > 2
        return _index((years - 1970) * 4 + (parts - 1) * (2 if halves else 1), "Q")
    return _from_months((years - 1970) * 12 + parts - 1)


def from_days(days: np.ndarray) -> pd.PeriodIndex:
    """Periods from days since 1970, at the frequency that their spacing shows."""
    step, daily = usual_step(days), _index(days, "D")
    if step < 6 and len(days) > 1:
        return daily
    if step >= 25 or len(days) == 1:
        found = _from_months(days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64))
    else:  # a holiday may move a week's date forward
        usual = int(np.bincount(daily.day_of_week).argmax())
        ends_then = ((usual - daily.day_of_week) % 7 < 4).all()
        found = daily.asfreq(f"W-{_WEEKDAYS[usual if ends_then else 6]}")
    # The dates of events fall on any day, and make no sequence of such periods.
    are_events = len(np.unique(daily.day)) > 6 and 4 * count_flaws(found.sort_values()) > len(days) > 8
    return daily if are_events and daily.is_unique else found


def are_irregular(periods: pd.PeriodIndex) -> bool:
    """Whether they are the dates of events, and not a series with a few flaws."""
    count = len(periods)
    return (
        count > 8
        and 4 * count_flaws(periods) > count
        and 4 * periods.nunique() > 3 * count
        and count_flaws(periods.sort_values()) > count // 4
    )


def spacing(periods: pd.PeriodIndex | None) -> str:
    if periods is None or are_irregular(periods):
        return "undated" if periods is None else "irregular"
    if count := per_year(periods):
        return _FREQUENCIES.get(count, f"{count} a year")
    return "weekly" if unit(periods) == "W" else "business-daily" if is_business_daily(periods) else "daily"


def spanning(periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """Each once and in order; and, unless they are days, with any that lie between them."""
    ordinals = np.unique(periods.asi8)
    if unit(periods) != "D" and len(ordinals) > 1:
        ordinals = np.arange(ordinals[0], ordinals[-1] + 1, np.gcd.reduce(np.diff(ordinals)))
    return pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq, name="date")


def unit(periods: pd.PeriodIndex) -> str:
    """Y, Q, M, W or D."""
    return {"A": "Y", "B": "D"}.get(periods.freqstr[0], periods.freqstr[0])


def per_year(periods: pd.PeriodIndex) -> int | None:
    """Observations in a year, for annual to monthly data."""
    count = _PER_YEAR.get(unit(periods))
    return count and max(count // max(usual_step(periods.asi8), 1), 1)


def is_business_daily(periods: pd.PeriodIndex) -> bool:
    return unit(periods) == "D" and len(set(periods.day_of_week)) < 7


def irregular_steps(periods: pd.PeriodIndex) -> np.ndarray:
    """The positions of rows that don't follow the one before, in a series that runs forwards."""
    steps = np.diff(periods.asi8)
    if (steps == 1).all():
        return steps[:0]
    if is_business_daily(periods):
        return 1 + np.flatnonzero((steps < 1) | (steps > LONGEST_CLOSURE))
    return 1 + np.flatnonzero(steps != max(usual_step(periods.asi8), 1))


def count_flaws(periods: pd.PeriodIndex) -> int:
    """The irregular steps of a series that may run forwards or backwards."""
    return min(len(irregular_steps(periods)), len(irregular_steps(periods[::-1])))


def check_steps(periods: pd.PeriodIndex, place: Callable[[int], str], more: str = "") -> None:
    """Refuse a repeated, skipped or misplaced period; `place` names a row."""
    if len(irregular := irregular_steps(periods)):
        position = irregular[0]
        before, here = label(periods, position - 1), label(periods, position)
        ignored = f"set dates = false to take the rows as they stand.{more}"
        if are_irregular(periods):
            raise DataError(
                f"{place(position)}: the dates are irregular, as those of events are: {here} follows {before}. Set "
                f'aggregate = "sum" and frequency = 12 for monthly totals, or {ignored}'
            )
        if periods.asi8[position] in periods.asi8[:position]:
            raise DataError(
                f"{place(position)}: the period {here} is repeated. If a column tells the rows apart, keep one of its "
                f"values with `where`. Otherwise remove the row, or {ignored}"
            )
        if (np.diff(periods.asi8) < 0).any():
            raise DataError(f"{place(position)}: {here} follows {before}, out of order. Sort the rows, or {ignored}")
        raise DataError(
            f"{place(position)}: {here} follows {before}, so a period is skipped (a gap in the dates). "
            f"Give a model a `sample` without a gap, add the missing row, or {ignored}"
        )


def extended(periods: pd.PeriodIndex, count: int) -> pd.PeriodIndex:
    """With so many more. Business days go on through the days of the week that the data have, with no holidays."""
    ordinals = periods.asi8[-1] + max(usual_step(periods.asi8), 1) * np.arange(1, count + 1)
    if is_business_daily(periods):
        days = np.arange(1, 7 * count + 1)
        ordinals = periods.asi8[-1] + days[np.isin((periods[-1].day_of_week + days) % 7, periods.day_of_week)][:count]
    return pd.PeriodIndex.from_ordinals(np.append(periods.asi8, ordinals), freq=periods.freq, name=periods.name)


def label(periods: pd.PeriodIndex, position: int) -> str:
    """1980, 1980Q1, 1980M01 or 1980-01-31."""
    period = periods[position]
    if unit(periods) == "M":
        return f"{period.year}M{period.month:02d}"
    return str(period.asfreq("D") if unit(periods) == "W" else period)


def span(text: str, periods: pd.PeriodIndex, key: str) -> tuple[int, int]:
    """The first and last ordinal, at the data's frequency, of a period that the user wrote."""
    stamp, own = read_stamp(text), unit(periods)
    try:
        if stamp is None or stamp.kind == "either" or stamp.year < 1000:
            raise ValueError
        if stamp.kind == "number" and stamp.year % 1:
            exact = own == "Q" and stamp.year * 4 % 1 == 0
            part = int(stamp.year % 1 * 4) + 1 if exact else int(text.replace(",", ".").split(".")[1])
            stamp = Stamp("part", int(stamp.year), part)
        year = int(stamp.year)
        if stamp.kind == "number" and year < 3000:
            year_end = periods.freqstr.partition("-")[2] if own in "YQ" else "DEC"  # a fiscal year's
            period = pd.Period(year=year, month=1, freq=f"Y-{year_end}")
        elif stamp.kind == "day":
            period = pd.Period(date(year, stamp.first, stamp.second), freq="D")
        elif stamp.kind == "quarter" or (stamp.kind == "part" and own == "Q" and 1 <= stamp.first <= 4):
            period = pd.Period(year=year, quarter=stamp.first, freq=periods.freq if own == "Q" else "Q")
        else:
            period = pd.Period(date(year, stamp.first, 1), freq="M")
    except ValueError:
        raise DataError(f"{key}: {text!r} is not a period. Write it as {label(periods, 0)}.") from None
    return period.asfreq(periods.freq, "start").ordinal, period.asfreq(periods.freq, "end").ordinal


def _index(ordinals: np.ndarray, of: str) -> pd.PeriodIndex:
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals.astype(np.int64), dtype=_DTYPES[of]), name="date")


def usual_step(ordinals: np.ndarray) -> int:
    steps = np.sort(np.diff(np.unique(ordinals)))
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def _from_months(months: np.ndarray) -> pd.PeriodIndex:
    step = usual_step(months)
    if step and step % 3 == 0:
        return _index(months // 12, "Y") if step % 12 == 0 else _index(months // 3, "Q")
    return _index(months, "M")


def _with_centuries(years: np.ndarray) -> np.ndarray:
    """Two-digit years run on without a jump, and the latest falls in 1950–2049."""
    if years.min() >= 100:
        return years
    running = np.unwrap(years % 100, period=100).astype(np.int64)
    return running + 100 * ((2049 - running.max()) // 100)


def _from_calendar(
    years: np.ndarray, first: np.ndarray, second: np.ndarray, open_order: np.ndarray, date_order: str | None
) -> pd.PeriodIndex:
    readings, faults, orders = [], [], ["mdy", "dmy"] if open_order.any() else ["mdy"]
    for order in [date_order] if date_order else orders:
        swap = open_order & (order == "dmy")
        month, day = np.where(swap, second, first), np.where(swap, first, second)
        starts = ((years - 1970) * 12 + month - 1).astype("datetime64[M]")
        days = starts.astype("datetime64[D]") + (day - 1)
        wrong = (month < 1) | (month > 12) | (days.astype("datetime64[M]") != starts)
        if wrong.any():
            faults.append((int(wrong.sum()), int(wrong.argmax())))
        else:
            readings.append(from_days(days.astype(np.int64)))
    if not readings:
        raise BadDate(min(faults)[1])
    if len(readings) == 1 or readings[0].equals(readings[1]):
        return readings[0]
    flaws = [count_flaws(periods) for periods in readings]
    if flaws[0] == flaws[1]:
        k = int(np.argmax(first != second))
        raise DataError(
            f"the dates are ambiguous: {first[k]}/{second[k]}/{years[k]} may have the day or the month first. "
            'Set date_order = "dmy" or "mdy".'
        )
    return readings[int(np.argmin(flaws))]


def _from_numbers(values: np.ndarray) -> pd.PeriodIndex:
    """1980, 1980.25, 1980.1, 19801, 198001, 19800131, or a spreadsheet's or MATLAB's count of days."""
    whole = np.floor(values + 1e-6).astype(np.int64)
    fraction = np.maximum(values - whole, 0)
    if whole.min() >= 1000 and whole.max() < 3000:
        if fraction.max() < 1e-6:
            return _index(whole - 1970, "Y")
        for parts, most in ((10, 4), (100, 12)):
            numbered = np.rint(fraction * parts).astype(np.int64)
            if np.allclose(fraction * parts, numbered, atol=1e-4) and 0 < numbered.min() <= numbered.max() <= most:
                return from_parts(whole, numbered)
        for parts, of in ((4, "Q"), (12, "M")):
            for shift in (0, 0.5):  # the start of the period, or its middle
                counts = (values - 1970) * parts - shift
                if np.abs(counts - np.rint(counts)).max() < _TWO_DECIMALS * parts:
                    return _index(np.rint(counts), of)
    elif fraction.max() < 1e-6:
        if whole.min() >= 10**7:
            return _from_calendar(whole // 10**4, whole // 100 % 100, whole % 100, np.zeros(len(whole), bool), None)
        if whole.min() >= 10**5 and whole.max() < 3 * 10**5:
            return from_parts(whole // 100, whole % 100)
        if whole.min() >= 650_000 and whole.max() < 800_000:
            return from_days(whole - _MATLAB_EPOCH - _EPOCH)
        if whole.min() >= 17000 and whole.max() < 22000 and set((whole % 10).tolist()) == {1, 2, 3, 4}:
            return from_parts(whole // 10, whole % 10)
        if whole.max() < 80000 and whole.max() >= 10**4:
            return from_days(whole + _EXCEL_EPOCH - _EPOCH)
    raise BadDate(int(np.abs(values - np.median(values)).argmax()))
