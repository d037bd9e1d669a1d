"""R's dates and times.

A Date counts days from 1970, and a POSIXct counts seconds from then in UTC, with the time zone in which they are meant
as an attribute. A yearmon or a yearqtr is a year with a fraction. The index of an `xts` is always in seconds, and that
of a `zoo` may be any of these, or plain numbers.
"""

from collections.abc import Collection
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from ...dates.instants import calendar_days
from ...dates.parsing import from_days
from ..workspace.variables import Clock

_PERIODS_IN_YEAR = {"yearmon": 12, "yearqtr": 4}


def instants(numbers: np.ndarray, classes: Collection[str], zone: str) -> np.ndarray | None:
    """The local times of a vector of R as datetime64, or None if none of its `classes` is one of time.

    `zone` is the name of its time zone, or "" if it states none. A month or a quarter is given by its first day.
    """
    for name, per_year in _PERIODS_IN_YEAR.items():
        if name in classes:
            months = np.floor((numbers - 1970) * per_year + 1e-3) * (12 // per_year)
            return _as_datetimes(months, "M")
    if "Date" in classes:
        return _as_datetimes(np.floor(numbers), "D")
    if "POSIXct" in classes:
        return _local_times(numbers, zone)
    return None


def _as_datetimes(counts: np.ndarray, unit: str) -> np.ndarray:
    """Whole numbers of months, days or seconds since 1970 as datetime64, with NaT where they are not finite."""
    is_known = np.isfinite(counts)
    times = np.where(is_known, counts, 0).astype(np.int64).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    times[~is_known] = np.datetime64("NaT")
    return times


def _local_times(seconds: np.ndarray, zone: str) -> np.ndarray:
    """Seconds since 1970 in UTC as the times that a clock shows in the time `zone`.

    With no zone, R means that of the machine which saved the file, and the file doesn't say which that was. Times that
    are evidently its midnights are then moved to the day that they begin.
    """
    utc = pd.DatetimeIndex(_as_datetimes(np.rint(seconds), "s")).tz_localize("UTC")
    try:
        return utc.tz_convert(ZoneInfo(zone)).tz_localize(None).to_numpy()
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    if len(utc) and not utc.hasnans:
        days, were_moved = calendar_days(utc)
        if were_moved:
            return _as_datetimes(days, "D")
    return utc.tz_localize(None).to_numpy()


def time_index(times: np.ndarray) -> pd.Index:
    """The index of a `zoo` or an `xts` from its times, which are datetime64, text, or plain numbers.

    Distinct days become periods, so that series stamped at the start and at the end of a month can be aligned.
    """
    if times.dtype.kind != "M":
        return pd.Index(times, name="time")
    index = pd.DatetimeIndex(times)
    if index.hasnans or not len(index):
        return index
    days, _ = calendar_days(index)
    if (np.diff(days) <= 0).any():
        return index
    periods = from_days(days)
    return periods if periods.is_unique else index


def regular_clock(times: np.ndarray) -> Clock | None:
    """The clock of a `zoo` whose index is evenly spaced years, as that of a converted `ts` is; or else None."""
    if times.dtype.kind != "f" or len(times) < 2 or not times[0] < times[-1]:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    clock = Clock(float(times[0]), float(1 / step))
    is_regular = np.allclose(np.diff(times), step, rtol=1e-6, atol=0)
    return clock if is_regular and clock.counts_years else None
