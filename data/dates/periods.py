"""What a series of periods shows: its frequency, its gaps, and how to name or continue it.

Periods are a pandas PeriodIndex. Its *unit* is the year, quarter, month, week or day, and each period has an *ordinal*
(`periods.asi8`), which counts units from 1970. The *step* between two rows is the difference of their ordinals. It is
usually 1, but half-years are stored as every second quarter. A *flaw* is a row that doesn't follow the one before by
the usual step, because a period is repeated, skipped or out of order. A VAR's lags would be wrong across a flaw.
"""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from ...model import DataError
from ..advice import Refusal, Remedy
from .spellings import WrittenDate, read_date

_LONGEST_CLOSURE = 14  # days from one row to the next that a business-day series may have, over public holidays
_UNITS_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}
_FREQUENCY_WORDS = {1: "annual", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_UNIT_ALIASES = {"A": "Y", "B": "D"}  # pandas' other letters, for annual and for business days


def unit(periods: pd.PeriodIndex) -> str:
    """The letter of the periods' unit: Y, Q, M, W or D."""
    letter = periods.freqstr[0]
    return _UNIT_ALIASES.get(letter, letter)


def usual_step(ordinals: np.ndarray) -> int:
    """The median distance between neighbouring distinct dates, given as integers in any order; 0 if there is only one.

    It shows the frequency of the data, even if some periods are skipped or repeated.
    """
    steps = np.sort(np.diff(np.unique(ordinals)))
    if not len(steps):
        return 0
    return int(steps[(len(steps) - 1) // 2])


def regular_step(periods: pd.PeriodIndex) -> int:
    """The number of units from one row to the next where there is no flaw. It is at least 1.

    That is 1 for quarters and 2 for half-years. A single date shows no step, and gets 1.
    """
    return max(usual_step(periods.asi8), 1)


def per_year(periods: pd.PeriodIndex) -> int | None:
    """The number of observations in a year, such as 4 for quarterly data; or None for weekly and daily data.

    It gives the number of seasonal dummies, and the frequency that is reported.
    """
    units = _UNITS_PER_YEAR.get(unit(periods))
    if units is None:
        return None
    return max(units // regular_step(periods), 1)


def is_business_daily(periods: pd.PeriodIndex) -> bool:
    """Whether the periods are days, and some day of the week never occurs among them.

    Such a series may skip weekends and holidays without that being a gap.
    """
    return unit(periods) == "D" and len(set(periods.day_of_week)) < 7


def flawed_rows(periods: pd.PeriodIndex) -> np.ndarray:
    """The positions of the rows that don't follow the one before, in a series that runs forwards.

    Business days may skip weekends and holidays.
    """
    steps = np.diff(periods.asi8)
    if (steps == 1).all():
        return steps[:0]  # an empty array of integers
    if is_business_daily(periods):
        return 1 + np.flatnonzero((steps < 1) | (steps > _LONGEST_CLOSURE))
    return 1 + np.flatnonzero(steps != regular_step(periods))


def count_flaws(periods: pd.PeriodIndex) -> int:
    """The number of flaws in a series, read forwards or backwards, whichever gives fewer.

    It is used to judge whether a column holds dates, and which reading of ambiguous dates is right.
    """
    return min(len(flawed_rows(periods)), len(flawed_rows(periods[::-1])))


def are_irregular(periods: pd.PeriodIndex) -> bool:
    """Whether the periods are irregular dates of events, such as a central bank's meetings, and not a regular series.

    Over a quarter of the rows must be flaws, even after sorting. The dates must also be mostly distinct, since a panel,
    which repeats each period, has many flaws too. Eight rows or fewer are too few to tell. A VAR can use such data only
    once they are aggregated, say to months.
    """
    count = len(periods)
    return (
        count > 8
        and 4 * count_flaws(periods) > count
        and 4 * periods.nunique() > 3 * count
        and count_flaws(periods.sort_values()) > count // 4
    )


def spacing(periods: pd.PeriodIndex | None) -> str:
    """The frequency in a word or two, for messages: "quarterly", "business-daily", "irregular" and so on."""
    if periods is None:
        return "undated"
    if are_irregular(periods):
        return "irregular"
    count = per_year(periods)
    if count:
        return _FREQUENCY_WORDS.get(count, f"{count} a year")
    if unit(periods) == "W":
        return "weekly"
    return "business-daily" if is_business_daily(periods) else "daily"


def require_consecutive(periods: pd.PeriodIndex, place_of: Callable[[int], str], further_advice: str = "") -> None:
    """Raise a DataError that explains the first repeated, skipped or misplaced period, if there is one.

    `place_of(position)` gives the words that locate a row in the file. `further_advice` is added to the message.
    """
    flawed = flawed_rows(periods)
    if not len(flawed):
        return
    position = flawed[0]
    place = place_of(position)
    previous = period_text(periods, position - 1)
    current = period_text(periods, position)
    if are_irregular(periods):
        raise Refusal(
            f"{place}: the dates are irregular, as those of events are: {current} follows {previous}.{further_advice}",
            Remedy({"aggregate": "sum", "frequency": 12}, "For monthly totals"),
            Remedy({"aggregate": "mean", "frequency": 12}, "For monthly means"),
            otherwise="Give one row for each period.",
        )
    if periods.asi8[position] in periods.asi8[:position]:
        if unit(periods) == "D":
            further_advice += " Data within the day can only be read undated, which the setting `dates` allows."
        raise DataError(
            f"{place}: the period {current} is repeated. If a column tells the rows apart, keep one of its "
            f"values with `where`. Otherwise remove the row.{further_advice}"
        )
    if (np.diff(periods.asi8) < 0).any():
        raise DataError(f"{place}: {current} follows {previous}, out of order. Sort the rows.{further_advice}")
    raise DataError(
        f"{place}: {current} follows {previous}, so a period is skipped (a gap in the dates). "
        f"Give a model a `sample` without a gap, or add the missing row.{further_advice}"
    )


def spanning(periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """The dates for a table that joins several series: each of their `periods` once, in order, with any gaps filled in.

    Daily periods are not filled in, as that would add the weekends.
    """
    ordinals = np.unique(periods.asi8)
    if unit(periods) != "D" and len(ordinals) > 1:
        step = np.gcd.reduce(np.diff(ordinals))  # 2 for half-years, so that no quarter is added between them
        ordinals = np.arange(ordinals[0], ordinals[-1] + 1, step)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq, name="date")


def continued(periods: pd.PeriodIndex, count: int) -> pd.PeriodIndex:
    """The periods with `count` more after them, to date a forecast.

    Business days go on through the days of the week that the data have, with no holidays.
    """
    if is_business_daily(periods):
        days_ahead = np.arange(1, 7 * count + 1)
        weekdays = (periods[-1].day_of_week + days_ahead) % 7
        offsets = days_ahead[np.isin(weekdays, periods.day_of_week)][:count]
    else:
        offsets = regular_step(periods) * np.arange(1, count + 1)
    ordinals = np.append(periods.asi8, periods.asi8[-1] + offsets)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq, name=periods.name)


def period_text(periods: pd.PeriodIndex, position: int) -> str:
    """The period at a position, as a user would write it: 1980, 1980Q1, 1980M01, or 1980-01-31 for a day or a week."""
    period = periods[position]
    if unit(periods) == "M":
        return f"{period.year}M{period.month:02d}"
    if unit(periods) == "W":
        return str(period.asfreq("D"))
    return str(period)


def ordinals_covered(text: str, periods: pd.PeriodIndex, key: str) -> tuple[int, int]:
    """The first and the last ordinal, in the unit of the data's `periods`, of a period that the user wrote.

    In monthly data, "1980Q1" covers January to March. `key` is the setting that holds the text, for the error. The
    ordinals let the caller pick the rows in that period.
    """
    written = read_date(text)
    try:
        period = _period_meant(written, text, periods)
    except ValueError:
        raise DataError(f"{key}: {text!r} is not a period. Write it as {period_text(periods, 0)}.") from None
    first = period
    last = period
    if written and written.kind == "half":  # pandas has no half-years, so `period` is only the first of two quarters
        last = period + 1
    return first.asfreq(periods.freq, "start").ordinal, last.asfreq(periods.freq, "end").ordinal


def _period_meant(written: WrittenDate | None, text: str, periods: pd.PeriodIndex) -> pd.Period:
    """The pandas Period that a user means by the `text` in a setting. Raises ValueError if that is not clear.

    `written` has the numbers in the text, and their `kind`. `written.first` is the half-year, quarter or month, and
    `written.second` the day. The data's `periods` settle what the spelling leaves open: 1980:2, of the kind "part", is
    a quarter in quarterly data, and otherwise a month. If the data follow a fiscal year, so do the user's years and
    quarters. A half-year gives its first quarter.
    """
    # The kind "either" is a date such as 1/2/1980, whose day and month can't be told apart.
    if written is None or written.kind == "either" or written.year < 1000:
        raise ValueError
    data_unit = unit(periods)
    year = int(written.year)

    if written.kind == "number" and written.year % 1:
        if data_unit == "Q" and written.year * 4 % 1 == 0:  # 1980.25 is the second quarter
            part = int(written.year % 1 * 4) + 1
        else:  # 1980.2 is the second quarter or month
            part = int(text.replace(",", ".").split(".")[1])
        written = WrittenDate("part", year, part)

    if written.kind == "number" and year < 3000:
        last_month = periods.freqstr.partition("-")[2] if data_unit in "YQ" else "DEC"
        return pd.Period(year=year, month=1, freq=f"Y-{last_month}")
    if written.kind == "day":
        return pd.Period(date(year, written.first, written.second), freq="D")
    if written.kind == "half":
        written = WrittenDate("quarter", year, 2 * written.first - 1)
    if written.kind == "quarter" or (written.kind == "part" and data_unit == "Q" and 1 <= written.first <= 4):
        return pd.Period(year=year, quarter=written.first, freq=periods.freq if data_unit == "Q" else "Q")
    return pd.Period(date(year, written.first, 1), freq="M")
