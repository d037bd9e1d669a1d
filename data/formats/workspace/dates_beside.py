"""The dates that a workspace keeps apart from its numbers.

They may be a vector of text or of numbers (datenums, 1980.25, 198001, 19800131), a matrix whose columns are the year
and the month or quarter, or two vectors with such names. Numbers could also be data. So a variable that is not named
like a date counts only if every one of its periods follows the one before.
"""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....model import DataError
from ...advice import located
from ...dates.instants import calendar_days
from ...dates.parsing import BadDate, from_days, from_parts, read_periods
from ...dates.periods import count_flaws
from ...dates.spellings import read_date
from ...layouts.year_columns import is_likely_year, named_year_and_part
from ...table import Table
from .variables import Variable, holds_numbers

# Names such as dates, dataDates, time_q, tt, years, yyyymm or calendar; but not update or lifetime.
_TIME_WORD = re.compile(
    r"(?<![a-z])(date|time|year|period|quarter|month|yyyy|calend|sample)|Date|Time|DATE|TIME|YEAR|Year|"
    r"^[a-z]?dates?$|^(t|tt|T|ym|yq|yr|cal|tid)$"
)
_DATENUMS = (650_000, 800_000)  # MATLAB's count of days, from about 1780 to 2190
_SPREADSHEET_DAYS = (9_000, 80_000)
_FEWEST_UNNAMED = 6  # periods that must follow each other before numbers with no telling name are dates
_MOST_HEADINGS = 5  # cells of text above a column of dates


class DateVariable(NamedTuple):
    """Dates that were found among a workspace's variables."""

    scope: str
    names: tuple[str, ...]
    """The full names of the variables that hold them: one, or those of the years and of their parts."""
    periods: pd.PeriodIndex | DataError
    """The dates; or the error to raise if they are used, because the order of day and month is open."""
    length: int

    @property
    def name(self) -> str:
        """What messages call the variables."""
        return " and ".join(self.names)


def is_named_like_dates(variable: Variable) -> bool:
    """Whether a variable's own name speaks of time."""
    return bool(_TIME_WORD.search(variable.field))


def date_variables(variables: list[Variable], date_order: str | None, wanted: str | None) -> list[DateVariable]:
    """All the dates among a workspace's variables.

    `date_order` is "dmy", "mdy" or None. `wanted` is the name that the user gave as `dates`, if any, and that variable
    needs no further evidence.
    """
    dates = _split_dates(variables)
    taken = {name for date_variable in dates for name in date_variable.names}
    for variable in variables:
        if variable.name in taken or not (variable.is_vector or variable.is_matrix):
            continue
        is_named = is_named_like_dates(variable) or wanted in (variable.name, variable.field)
        try:
            periods = _periods_in(variable.value, is_named, date_order)
        except BadDate:
            continue
        except DataError as error:
            unsettled = located(error, variable.name)
            dates.append(DateVariable(variable.scope, (variable.name,), unsettled, len(variable.value)))
            continue
        # Dates that repeat are those of a panel, or are years beside their months.
        if periods is not None and 4 * periods.nunique() > 3 * len(periods):
            dates.append(DateVariable(variable.scope, (variable.name,), periods, len(periods)))
    return dates


def _split_dates(variables: list[Variable]) -> list[DateVariable]:
    """The dates in vectors of one scope and length that have names such as "year" and "month"."""
    groups: dict[tuple[str, int], list[Variable]] = {}
    for variable in variables:
        if variable.is_vector:
            groups.setdefault((variable.scope, len(variable.value)), []).append(variable)

    dates = []
    for (scope, length), vectors in groups.items():
        names = tuple(vector.field for vector in vectors)
        table = Table(scope, names, tuple(vector.value for vector in vectors), np.arange(1, length + 1))
        with suppress(DataError):  # the vectors then stay among the data, where the fault is reported with its place
            split = named_year_and_part(table)
            if split and split.periods.is_unique:
                full_names = tuple(vectors[k].name for k in sorted(split.columns))
                dates.append(DateVariable(scope, full_names, split.periods, length))
    return dates


def _periods_in(values: np.ndarray, is_named: bool, date_order: str | None) -> pd.PeriodIndex | None:
    """The dates in a vector or a matrix. If it holds none, this returns None or raises BadDate."""
    if values.dtype.kind == "M":
        instants = pd.DatetimeIndex(values)
        return None if instants.hasnans else from_days(calendar_days(instants)[0])
    if not holds_numbers(values):
        return _from_text(values, date_order)

    if values.ndim == 1:
        periods = _from_numbers(values, is_named)
    else:
        periods = _from_year_columns(values if len(values) >= values.shape[1] else values.T)
    if periods is None:
        return None
    if is_named:
        return periods if 4 * count_flaws(periods) <= len(periods) or values.min() > _DATENUMS[0] else None
    return periods if len(periods) >= _FEWEST_UNNAMED and not count_flaws(periods) else None


def _from_text(cells: np.ndarray, date_order: str | None) -> pd.PeriodIndex | None:
    """The dates in a vector of text, below any headings such as "Date"; or None if it has none."""
    first = next((k for k, cell in enumerate(cells[: _MOST_HEADINGS + 1]) if read_date(cell)), None)
    if first is None or len(cells) - first < 3:
        return None
    return read_periods(cells[first:], date_order)


def _from_numbers(numbers: np.ndarray, is_named: bool) -> pd.PeriodIndex | None:
    """The dates in a vector of numbers, or None if they are not of a size that dates have, or don't run one way."""
    if not (is_likely_year(numbers[0]) or numbers[0] > _SPREADSHEET_DAYS[0]):
        return None
    numbers = numbers.astype(float)
    steps = np.diff(numbers)
    share_rising = (steps > 0).mean()
    if not np.isfinite(numbers).all() or not steps.any() or 0.1 < share_rising < 0.9:
        return None
    if _SPREADSHEET_DAYS[0] < numbers[0] < _SPREADSHEET_DAYS[1] and not is_named:
        return None  # many real series are of this size
    if is_named and _DATENUMS[0] < numbers[0] < _DATENUMS[1]:
        numbers = np.floor(numbers + 1e-6)  # the fraction is the time of day
    return read_periods(numbers.tolist())


def _from_year_columns(matrix: np.ndarray) -> pd.PeriodIndex | None:
    """The dates in a matrix whose rows are [year, month], [year, quarter], [year, month, day] or MATLAB's datevec.

    A datevec has six columns, of which the last three are the time of day.
    """
    if matrix.shape[1] not in (2, 3, 6) or not is_likely_year(matrix[0, 0]):
        return None
    calendar = matrix[:, :3].astype(float)
    is_whole = (calendar == np.rint(calendar)).all()
    if not is_whole or calendar.min() < 1 or calendar[:, 0].max() >= 3000 or calendar[:, 1:].max() > 31:
        return None
    years, parts, *days = calendar.astype(np.int64).T
    if not days:
        return from_parts(years, parts)
    if np.ptp(matrix[:, 3:], axis=0).any():  # further columns that vary are series, and not a time of day
        return None
    return read_periods((10_000 * years + 100 * parts + days[0]).tolist())
