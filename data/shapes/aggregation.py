"""Series brought to a lower frequency, by their mean, sum or last value in each longer period.

A period that the data don't fill, such as a quarter with only two months, is missing: its sum or mean would not be
comparable with the others. Business days need more care, as no file says on which days its market was closed. A break
of up to two weeks between values is taken for a closure, provided that the period keeps most of its days.

The *target* frequency is given by an example, a PeriodIndex that has it, since half-years are stored as every second
quarter and so have no pandas frequency of their own.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError
from ...model.errors import counted
from ..dates.periods import are_irregular, is_business_daily, per_year, regular_step, unit
from ..table import Table

_LONGEST_CLOSURE = 14  # days from one value to the next, which allows for Golden Week and the lunar New Year
_USUAL_HOLIDAYS = 5  # business days with no value that any period may have
_LEAST_FILLING = 2 / 3  # of a period with more, as a share of the filling of the series' median period
_MARGIN = 370  # steps beyond each end of the data, which reach beyond any period, even a year of days
_STATISTICS = {"mean": "mean", "sum": "sum", "last": "last value"}
_UNIT_OF_FREQUENCY = {1: "Y", 2: "Q", 4: "Q", 12: "M", 52: "W"}


def rough_frequency(periods: pd.PeriodIndex) -> int:
    """About how many of the periods there are in a year, which is enough to say which of two frequencies is higher."""
    return per_year(periods) or (52 if unit(periods) == "W" else 365)


def example_periods(frequency: int) -> pd.PeriodIndex:
    """A short PeriodIndex with `frequency` periods in a year, which stands for the frequency to aggregate to."""
    if frequency not in _UNIT_OF_FREQUENCY:
        raise DataError(
            f"frequency is {frequency}, but `aggregate` gives 1, 2, 4, 12 or 52 periods a year. Correct it."
        )
    periods = pd.period_range("2000-01-01", periods=8, freq=_UNIT_OF_FREQUENCY[frequency])
    return periods[::2] if frequency == 2 else periods


def aggregated(table: Table, how: str, target: pd.PeriodIndex) -> Table:
    """A dated table of numbers brought to the lower frequency of `target`, such as from months to quarters.

    `how` is "mean", "sum" or "last". A period that the data fill only in part is nan. But if the dates are those of
    irregular events, no period counts as incomplete, and the sum of one with no event is zero.
    """
    assert table.periods is not None
    frame = pd.DataFrame(np.column_stack(table.columns), table.periods)
    are_events = are_irregular(table.periods)
    if are_events:
        is_complete = pd.DataFrame(True, np.unique(_target_ordinals(table.periods, target)), frame.columns)
    else:
        table.check_dates()
        is_complete = _completeness(frame, target)

    target_of_row = _target_ordinals(table.periods, target)
    groups = frame.groupby(target_of_row)
    values = groups.sum(min_count=1) if how == "sum" else groups.agg(how)
    step = 2 if per_year(target) == 2 else 1  # half-years are every second quarter
    ordinals = np.arange(values.index[0], values.index[-1] + 1, step)
    sums_events = are_events and how == "sum"
    values = values.reindex(ordinals, fill_value=0 if sums_events else np.nan)
    is_partial = values.notna() & ~is_complete.reindex(ordinals, fill_value=True)

    note = _aggregation_note(table.source, how, sums_events, int(is_partial.any(axis=1).sum()))
    return replace(
        table.with_notes(note, *_notes_on_closures(table)),
        columns=tuple(values.mask(is_partial).to_numpy().T),
        periods=pd.PeriodIndex.from_ordinals(ordinals, freq=target.freq, name="date"),
        # For messages, each new period keeps the number of its first row in the file.
        rows=table.rows[np.searchsorted(np.sort(target_of_row), ordinals)],
    )


def _aggregation_note(source: str, how: str, sums_events: bool, partial_count: int) -> str:
    """The note that says how a table was aggregated, and how many periods were incomplete."""
    note = f"{source}: took the {_STATISTICS[how]} of each period"
    if sums_events:
        note += ", and zero where there was no event"
    if partial_count:
        verb = "is" if partial_count == 1 else "are"
        note += f"; {counted(partial_count, 'period')} with only some of the values {verb} missing"
    return note + "."


def _target_ordinals(periods: pd.PeriodIndex, target: pd.PeriodIndex) -> np.ndarray:
    """For each period, the longer period of the `target` frequency that it falls in, by which rows are grouped.

    The longer periods are given as pandas' ordinals, which count from 1970. A week belongs to the period of its last
    day.
    """
    ordinals = periods.asfreq(target.freq, "end").asi8
    if per_year(target) == 2:  # a half-year has the ordinal of its first quarter
        return ordinals - (ordinals - target.asi8[0]) % 2
    return ordinals


def _completeness(frame: pd.DataFrame, target: pd.PeriodIndex) -> pd.DataFrame:
    """A frame of booleans (longer period, series) that says which periods of the `target` frequency the data fill.

    The data are laid on a calendar that runs far beyond both their ends, so that a quarter of which they have only the
    last month is seen to be incomplete. Unless they are business days, every step of a period must have a value.
    """
    periods = frame.index
    step = 1 if is_business_daily(periods) else regular_step(periods)
    ordinals = np.arange(periods.asi8[0] - _MARGIN * step, periods.asi8[-1] + _MARGIN * step, step)
    calendar = pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq)
    if not is_business_daily(periods):
        return frame.reindex(calendar).notna().groupby(_target_ordinals(calendar, target)).all()

    # New Year's Day is left out, so that a series which starts on 2 January has a complete first period.
    business_days = calendar[calendar.day_of_week.isin(periods.day_of_week) & (calendar.day_of_year > 1)]
    has_value = frame.reindex(business_days).notna()
    target_of_day = _target_ordinals(business_days, target)
    is_in_short_break = _break_lengths(has_value) <= _LONGEST_CLOSURE
    return is_in_short_break.groupby(target_of_day).all() & _is_well_filled(has_value, target_of_day)


def _break_lengths(has_value: pd.DataFrame) -> pd.DataFrame:
    """For each (day, series), the number of days from the value before that day to the value after it.

    It is 0 on a day that has a value. It is nan before the first value and after the last, so that an unfinished month
    is never taken for one that ends in holidays.
    """
    day_of_value = has_value.mul(has_value.index.asi8, axis=0).where(has_value)
    return day_of_value.bfill() - day_of_value.ffill()


def _is_well_filled(has_value: pd.DataFrame, target_of_day: np.ndarray) -> pd.DataFrame:
    """For each (longer period, series), whether enough of its business days have a value for it to count as whole.

    A period's *filling* is the share of its business days that have a value. It is compared with the series' median,
    and not with 1, since a file of business days may also hold a series that is quoted once a week.
    """
    filling = has_value.groupby(target_of_day).mean()
    usual_filling = filling.where(filling > 0).median()
    days_without_value = (~has_value).groupby(target_of_day).sum()
    return (days_without_value <= _USUAL_HOLIDAYS) | (filling >= _LEAST_FILLING * usual_filling)


def _notes_on_closures(table: Table) -> list[str]:
    """A note on the breaks of more than a week in a table of business days, which might be missing data instead."""
    assert table.periods is not None
    if not is_business_daily(table.periods) or are_irregular(table.periods):
        return []
    breaks = set()
    for column in table.columns:
        days = table.periods[~np.isnan(column)]
        holidays = np.busday_count(days.asi8[:-1].astype("datetime64[D]"), days.asi8[1:].astype("datetime64[D]")) - 1
        is_long_closure = (holidays > _USUAL_HOLIDAYS) & (np.diff(days.asi8) <= _LONGEST_CLOSURE)
        breaks |= {(days[k], days[k + 1]) for k in np.flatnonzero(is_long_closure)}
    if not breaks:
        return []
    before, after = min(breaks)
    note = f"{table.source}: the break from {before} to {after} was taken for holidays"
    if len(breaks) > 1:
        note += f", like {counted(len(breaks) - 1, 'other break')} of over a week"
    return [note + "."]
