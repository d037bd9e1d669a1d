"""The variables of a workspace, in a form that is the same for MATLAB and R.

A struct or a list is opened, and each of its fields becomes a variable of its own. The name of the struct is then the
variable's *scope*. So `backup.data` is the variable `data` in the scope `backup`, and the top of the file has the
scope "".
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

MOST_UNNAMED_MEMBERS = 50
"""A longer list of arrays that have no names holds results, such as the draws of a bootstrap, and is skipped."""

_MONTHS_IN_YEAR = 12
_TIME_TOLERANCE = 1e-5  # R's own, the option ts.eps


class Unread(NamedTuple):
    """The value of a variable that can't hold a table, or whose format is not public."""

    kind: str
    """What it is, such as "function"."""
    remedy: str = ""
    """A sentence on how to save its contents so that they can be read, if they may be data."""


class Clock(NamedTuple):
    """The times of one of R's `ts`: row k, counted from 0, is at the time start + k / frequency."""

    start: float
    frequency: float

    @property
    def counts_years(self) -> bool:
        """Whether the times are years. A series that was given no start counts from 1."""
        return 1000 < self.start < 3000

    def rows_after(self, other: "Clock") -> int | None:
        """By how many rows this clock starts after the `other`, or None if their times never coincide."""
        rows = (self.start - other.start) * self.frequency
        if abs(self.frequency - other.frequency) > _TIME_TOLERANCE or abs(rows - round(rows)) > 1e-3:
            return None
        return round(rows)

    def periods(self, count: int) -> pd.PeriodIndex | None:
        """The dates of the first `count` rows, or None unless a row lasts a whole number of months.

        Half-years are every second quarter, as they are elsewhere in svarid.
        """
        step = round(_MONTHS_IN_YEAR / self.frequency)  # in months
        if not self.counts_years or abs(step * self.frequency - _MONTHS_IN_YEAR) > _TIME_TOLERANCE:
            return None
        first_month = int(np.floor((self.start - 1970) * _MONTHS_IN_YEAR + 0.1))  # 1980.083 is February
        months = first_month + step * np.arange(count)
        unit, length = next(pair for pair in (("Y", 12), ("Q", 3), ("M", 1)) if step % pair[1] == 0)
        return pd.PeriodIndex.from_ordinals(months // length, freq=unit, name="date")

    def __str__(self) -> str:
        """The clock in the words of R, as in "frequency 52, start c(2000, 5)"."""
        year = int(self.start + _TIME_TOLERANCE)
        period = round((self.start - year) * self.frequency) + 1
        return f"frequency {self.frequency:g}, start c({year}, {period})"


@dataclass(frozen=True)
class Variable:
    """One named value of a workspace."""

    scope: str
    """The struct or list that holds it, with the mark that joins it to a field: "backup." or "results$"."""
    field: str
    """Its own name."""
    value: Any
    """An array of one or two dimensions, a DataFrame, a Series that its index dates, or `Unread`.

    An array holds numbers or dates; or objects, which are text or the mixed cells of a sheet.
    """
    clock: Clock | None = None
    """Its times, if it is a `ts` of R."""
    objection: str = ""
    """Why its rows can't be dated, with the remedy, if they contradict each other."""
    dated_by: tuple[str, ...] = ()
    """The full names of the variables of dates from which its index was made, if it was a plain vector."""

    @property
    def name(self) -> str:
        """Its full name, as the user would write it in MATLAB or R."""
        return self.scope + self.field

    @property
    def is_vector(self) -> bool:
        """Whether it is a plain vector with several elements, and no times of its own."""
        is_plain = isinstance(self.value, np.ndarray) and self.clock is None
        return is_plain and self.value.ndim == 1 and len(self.value) > 1

    @property
    def is_matrix(self) -> bool:
        """Whether it is a plain matrix of numbers, with no names or times of its own."""
        is_plain = isinstance(self.value, np.ndarray) and self.clock is None
        return is_plain and self.value.ndim == 2 and holds_numbers(self.value)


def holds_numbers(values: Any) -> bool:
    """Whether an array or a Series has floats, integers or booleans."""
    return values.dtype.kind in "fiub"


def holds_only_text(values: Any) -> bool:
    """Whether a value is an array whose every element is a string."""
    is_object_array = isinstance(values, np.ndarray) and values.dtype == object
    return is_object_array and all(isinstance(cell, str) for cell in values.flat)


def with_lines_of_text(variables: list[Variable]) -> list[Variable]:
    """The variables, with each matrix of text replaced by its first two rows and its first two columns.

    MATLAB's xlsread gives the text of a sheet as such a matrix, with the names in a row and the dates in a column.
    Short and long names are also kept side by side in one.
    """
    opened = []
    for variable in variables:
        text = variable.value
        if not (holds_only_text(text) and text.ndim == 2):
            opened.append(variable)
            continue
        for k in range(min(2, *text.shape)):
            opened.append(Variable(variable.scope, f"{variable.field}({k + 1},:)", text[k]))
            opened.append(Variable(variable.scope, f"{variable.field}(:,{k + 1})", text[:, k]))
    return opened
