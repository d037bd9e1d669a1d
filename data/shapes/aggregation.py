"""Series brought to a lower frequency, by their mean, sum or last value in each longer period.

A period that the data don't fill, such as a quarter with only two months, is missing: its sum or mean would not be
comparable with the others. The *target* frequency is given by an example, a PeriodIndex that has it, since half-years
are stored as every second quarter and so have no pandas frequency of their own.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError
from ...model.errors import counted
from ..dates.periods import are_irregular, is_business_daily, per_year, regular_step, unit
from ..table import Table

_LONGEST_HOLIDAY = 5  # business days in a row with no value that still leave a period complete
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
        is_covered = pd.DataFrame(True, frame.index, frame.columns)
    else:
        table.check_dates()
        is_covered = _coverage(frame)
    is_complete = is_covered.groupby(_target_ordinals(is_covered.index, target)).all()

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
        table.with_notes(note),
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


def _coverage(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame of booleans (period, series) that says which periods the data cover, for finding incomplete aggregates.

    Its periods run far beyond both ends of the data, so that a quarter of which the data have only the last month is
    seen to be incomplete. A period is covered if it has a value. A business day is also covered if it lies in a short
    break between values, which is taken for a holiday.
    """
    periods = frame.index
    step = 1 if is_business_daily(periods) else regular_step(periods)
    ordinals = np.arange(periods.asi8[0] - _MARGIN * step, periods.asi8[-1] + _MARGIN * step, step)
    calendar = pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq)
    if not is_business_daily(periods):
        return frame.reindex(calendar).notna()

    # New Year's Day is left out, so that a series which starts on 2 January has a complete first period.
    business_days = calendar[calendar.day_of_week.isin(periods.day_of_week) & (calendar.day_of_year > 1)]
    has_value = frame.reindex(business_days).notna()
    position_of_value = has_value.mul(np.arange(len(has_value)), axis=0).where(has_value)
    distance_between_values = position_of_value.bfill() - position_of_value.ffill()
    return distance_between_values <= _LONGEST_HOLIDAY + 1
