"""Dates that belong to one variable, because they bear its name, as `gdp_dates` bears that of `gdp`.

Vectors of equal length may cover different years. So where a struct or a file has several variables of dates, each
vector is given its dates before the vectors are joined. They are then aligned on those dates, and not on their rows.
"""

import re
from dataclasses import replace

import pandas as pd

from ....model import DataError
from ...advice import located
from .dates_beside import DateVariable
from .variables import Variable, holds_numbers

_DATE_WORD = r"(dates?|datenums?|datevec|times?|periods?|years?|calendar)"


def is_named_for(dates_name: str, series_name: str) -> bool:
    """Whether one full name is the other with a word for dates, as X_dates, dates_X, Xdates, X.time and t_X are."""
    scope = series_name[: _scope_length(dates_name, series_name)]
    if series_name.removeprefix(scope).lower() not in dates_name.lower():  # much faster than the pattern
        return False
    series = re.escape(series_name.removeprefix(scope))
    pattern = f"{series}([_.]?{_DATE_WORD}|_t)|({_DATE_WORD}[_.]?|t_){series}"
    return bool(re.fullmatch(pattern, dates_name.removeprefix(scope), re.IGNORECASE))


def _scope_length(first: str, second: str) -> int:
    """The number of characters in the structs or lists that two full names both start with, such as "backup."."""
    ends = [mark.end() for mark in re.finditer("[.$]", second)]
    return max((end for end in ends if first.startswith(second[:end])), default=0)


def dates_named_for(series_name: str, dates: list[DateVariable]) -> list[DateVariable]:
    """The dates that bear the name of the variable whose full name is `series_name`."""
    return [option for option in dates if is_named_for(option.names[0], series_name)]


def unclaimed(dates: list[DateVariable], variables: list[Variable]) -> list[DateVariable]:
    """The dates that bear the name of none of the `variables`."""
    return [option for option in dates if not any(is_named_for(option.names[0], other.name) for other in variables)]


def with_paired_dates(variables: list[Variable], dates: list[DateVariable], wanted: str | None) -> list[Variable]:
    """The variables, with vectors turned into dated series in each scope where some have dates of their own.

    A vector without such dates takes those of its length that belong to no variable. If there are several, the name
    `wanted`, which is the setting `dates`, chooses. A scope whose dates all agree needs no aligning, and is left alone.
    """
    paired = {}
    for scope in dict.fromkeys(option.scope for option in dates):
        nearby = [option for option in dates if option.scope == scope]
        neighbours = [variable for variable in variables if variable.scope == scope]
        vectors = [variable for variable in neighbours if variable.is_vector and holds_numbers(variable.value)]
        if _agree(nearby) or not any(dates_named_for(vector.name, nearby) for vector in vectors):
            continue
        shared = unclaimed(nearby, neighbours)
        for vector in vectors:
            options = dates_named_for(vector.name, nearby) or shared
            fitting = [option for option in options if option.length == len(vector.value)]
            fitting = [option for option in fitting if option.name in (wanted, f"{scope}{wanted}")] or fitting
            if fitting and _agree(fitting):
                paired[vector.name] = _dated(vector, fitting[0])
    return [paired.get(variable.name, variable) for variable in variables]


def _agree(dates: list[DateVariable]) -> bool:
    """Whether there is just one variable of dates, or all give the same periods."""
    first, *others = (option.periods for option in dates)
    return all(isinstance(first, pd.PeriodIndex) and first.equals(periods) for periods in others)


def _dated(vector: Variable, dates: DateVariable) -> Variable:
    """A vector as a series with these dates, oldest first. It is an error if the order of day and month is open."""
    if isinstance(dates.periods, DataError):
        raise located(dates.periods, vector.name)
    series = pd.Series(vector.value, dates.periods).sort_index(kind="stable")
    return replace(vector, value=series, dated_by=dates.names)
