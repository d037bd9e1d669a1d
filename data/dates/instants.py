"""Instants as calendar days, and rows in the order of their time index."""

import numpy as np
import pandas as pd

_QUARTER_HOUR, _DAY = 900, 86_400
_FURTHEST_ZONE = 14 * 3600


def calendar_days(index: pd.DatetimeIndex) -> tuple[np.ndarray, bool]:
    """Days since 1970, and whether they were moved to the midnight that a change of time zone had hidden.

    Midnight in Berlin is 23:00 on the day before in UTC, so a month's start seems to lie in the month before.
    """
    seconds = index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    days, early = seconds // _DAY, -seconds % _DAY
    if not early.any() or early.max() > _FURTHEST_ZONE or (early % _QUARTER_HOUR).any():
        return days, False
    # Summer time makes the hour vary. A steady hour is a time of day, unless the zone is UTC.
    is_converted = 0 < np.ptp(early) <= 7200 or (not np.ptp(early) and str(index.tz) == "UTC")
    moved = (days + (early > 0)).astype("datetime64[D]")
    on_month_starts = (moved == moved.astype("datetime64[M]")).all()
    on_weekdays = np.is_busday(moved).all() and not np.is_busday(days.astype("datetime64[D]")).all()
    if is_converted and (on_month_starts or on_weekdays or not early.all()):
        return moved.astype(np.int64), True
    return days, False


def time_order(index: pd.Index) -> np.ndarray | None:
    """The rows from the oldest on; None if they are in that order, or if repeats leave it open."""
    if index.is_monotonic_increasing or not (index.is_unique or index.is_monotonic_decreasing):
        return None
    return index.argsort() if index.is_unique else np.arange(len(index))[::-1]
