"""Instants, which have a time of day, as calendar days.

Monthly or daily data are often stamped with local midnight, and then converted to UTC on the way to a file. Midnight
on 1 March in Berlin becomes 23:00 on 28 February, so that March's value seems to be February's. This module detects
that, and restores the day that was meant. It also puts rows in the order of their time index.
"""

import numpy as np
import pandas as pd

# All in seconds.
_DAY = 86_400
_ZONE_STEP = 900  # every time zone is a whole number of quarter hours from UTC
_FURTHEST_ZONE = 14 * 3600  # ahead of UTC
_LARGEST_SUMMER_SHIFT = 2 * 3600


def calendar_days(index: pd.DatetimeIndex) -> tuple[np.ndarray, bool]:
    """The day of each instant, counted from 1 January 1970, and whether the instants were moved to the next midnight.

    They are moved only if they look like midnights of another time zone. That takes two kinds of evidence. The hour
    must look like the result of a conversion. And either the moved days are all month starts, or the move takes them
    off weekends, or some instants are midnights already. A market's closing time of 16:00 on the last day of each month
    is therefore left where it is.
    """
    seconds = index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    days = seconds // _DAY
    to_midnight = -seconds % _DAY
    if not to_midnight.any() or to_midnight.max() > _FURTHEST_ZONE or (to_midnight % _ZONE_STEP).any():
        return days, False

    # Summer time makes a converted hour vary. A steady hour is a real time of day, unless the zone is UTC.
    variation = np.ptp(to_midnight)
    looks_converted = 0 < variation <= _LARGEST_SUMMER_SHIFT or (variation == 0 and str(index.tz) == "UTC")

    moved = (days + (to_midnight > 0)).astype("datetime64[D]")
    lands_on_month_starts = (moved == moved.astype("datetime64[M]")).all()
    leaves_weekends = np.is_busday(moved).all() and not np.is_busday(days.astype("datetime64[D]")).all()
    some_are_midnights = not to_midnight.all()  # as London's are in winter
    if looks_converted and (lands_on_month_starts or leaves_weekends or some_are_midnights):
        return moved.astype(np.int64), True
    return days, False


def time_order(index: pd.Index) -> np.ndarray | None:
    """The positions that sort a frame's time index oldest first, as a VAR needs, or None to leave the rows as they are.

    It is None if the index is in that order already, or if it is shuffled and has repeats, so that no one order is
    right.
    """
    if index.is_monotonic_increasing:
        return None
    if index.is_unique:
        return index.argsort()
    if index.is_monotonic_decreasing:
        return np.arange(len(index))[::-1]
    return None
