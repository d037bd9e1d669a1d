"""Series brought to a lower frequency. A period that the data don't fill is missing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError
from ...model.errors import counted
from ..dates.periods import are_irregular, is_business_daily, per_year, unit, usual_step
from ..table import Table

_LONGEST_HOLIDAY = 5  # business days
_MARGIN = 370  # steps, which reach beyond any period


def rate_of(periods: pd.PeriodIndex) -> int:
    """About how many there are in a year."""
    return per_year(periods) or (52 if unit(periods) == "W" else 365)


def aggregated(table: Table, how: str, like: pd.PeriodIndex) -> Table:
    """To the frequency of those periods. All its columns are numbers."""
    assert table.periods is not None
    frame = pd.DataFrame(np.column_stack(table.columns), table.periods)
    is_known = pd.DataFrame(True, frame.index, frame.columns)
    if not (are_events := are_irregular(table.periods)):
        table.check_dates()
        is_known = _known(frame)
    targets = _ordinals(is_known.index, like)
    is_whole = is_known.groupby(targets).all()
    grouped = frame.groupby(_ordinals(table.periods, like))
    values = grouped.sum(min_count=1) if how == "sum" else grouped.agg(how)
    ordinals = np.arange(values.index[0], values.index[-1] + 1, 2 if per_year(like) == 2 else 1)
    values = values.reindex(ordinals, fill_value=0 if are_events and how == "sum" else np.nan)
    partial = values.notna() & ~is_whole.reindex(ordinals, fill_value=True)
    periods = pd.PeriodIndex.from_ordinals(ordinals, freq=like.freq, name="date")
    rows = table.rows[np.searchsorted(np.sort(_ordinals(table.periods, like)), ordinals)]
    note = f"{table.source}: took the {how if how != 'last' else 'last value'} of each period"
    note += ", and zero where there was no event" if are_events and how == "sum" else ""
    if count := int(partial.any(axis=1).sum()):
        note += f"; {counted(count, 'period')} with only some of the values {'is' if count == 1 else 'are'} missing"
    return replace(table, columns=tuple(values.mask(partial).to_numpy().T), periods=periods, rows=rows).noting(
        note + "."
    )


def at_frequency(frequency: int) -> pd.PeriodIndex:
    """Some periods with so many to the year."""
    if frequency not in (1, 2, 4, 12, 52):
        raise DataError(
            f"frequency is {frequency}, but `aggregate` gives 1, 2, 4, 12 or 52 periods a year. Correct it."
        )
    every = pd.period_range("2000-01-01", periods=8, freq={1: "Y", 12: "M", 52: "W"}.get(frequency, "Q"))
    return every[:: 2 if frequency == 2 else 1]


def _ordinals(periods: pd.PeriodIndex, like: pd.PeriodIndex) -> np.ndarray:
    """A week belongs to the period of its last day."""
    ordinals = periods.asfreq(like.freq, "end").asi8
    return ordinals - (ordinals - like.asi8[0]) % 2 if per_year(like) == 2 else ordinals


def _known(frame: pd.DataFrame) -> pd.DataFrame:
    """For every period, and far beyond both ends: whether it has a value, or is a holiday."""
    periods = frame.index
    step = 1 if is_business_daily(periods) else max(usual_step(periods.asi8), 1)
    ordinals = np.arange(periods.asi8[0] - _MARGIN * step, periods.asi8[-1] + _MARGIN * step, step)
    every = pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq)
    if not is_business_daily(periods):
        return frame.reindex(every).notna()
    whole = frame.reindex(every[every.day_of_week.isin(periods.day_of_week) & (every.day_of_year > 1)])
    position = whole.notna().mul(np.arange(len(whole)), axis=0).where(whole.notna())
    return position.bfill() - position.ffill() <= _LONGEST_HOLIDAY + 1
