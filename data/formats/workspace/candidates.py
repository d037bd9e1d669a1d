"""The tables that a workspace could be read as.

Each data frame and each matrix is a *candidate*. So is each group of single series that belong side by side: plain
vectors of one scope and length, or time series of one scope and frequency, which are aligned on their times.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...dates.periods import regular_step
from ...layouts.grid import check_cells
from .variables import Clock, Variable, holds_numbers

_TOP_GROUP = "vectors"  # the name of the largest group of vectors that are in no struct


@dataclass(frozen=True)
class Candidate:
    """Something in a workspace that could be the data."""

    variable: Variable
    """Its value is a DataFrame, a matrix of numbers, or a matrix of a sheet's mixed cells."""
    members: tuple[str, ...] = ()
    """The full names of the vectors that it was joined from, if it is a group."""

    @property
    def name(self) -> str:
        """The name by which the setting `sheet` chooses it."""
        return self.variable.name

    @property
    def shape(self) -> tuple[int, int]:
        """Its numbers of rows and of columns, as it is stored."""
        return self.variable.value.shape

    @property
    def scope(self) -> str:
        """The scope in which its dates and names are looked for first."""
        if not self.members:
            return self.variable.scope
        return self.members[0].removesuffix(str(self.variable.value.columns[0]))


def candidates_among(variables: list[Variable], source: str) -> list[Candidate]:
    """Every candidate for the data among the `variables`, the largest first, and among equals the least nested."""
    candidates = [Candidate(variable) for variable in variables if getattr(variable.value, "ndim", 0) == 2]
    taken = {candidate.name for candidate in candidates}
    series_by_scope: dict[str, list[Variable]] = {}
    # A vector with a number for each series of a matrix, such as codes of transforms, is not itself a series.
    series_counts = {(matrix.scope, min(matrix.value.shape)) for matrix in variables if _is_long_matrix(matrix)}
    for variable in filter(_is_one_series, variables):
        if not (variable.is_vector and (variable.scope, len(variable.value)) in series_counts and _is_whole(variable)):
            series_by_scope.setdefault(variable.scope, []).append(variable)

    for scope, series in series_by_scope.items():
        groups = sorted(_groups_of(series), key=len, reverse=True)
        for rank, group in enumerate(groups):
            is_listed_already = len(group) == 1 and group[0].name in taken
            if is_listed_already or not any(holds_numbers(_as_series(member)) for member in group):
                continue
            names = [scope[:-1] or _TOP_GROUP] if rank == 0 else []
            names += [group[0].name, f"{group[0].name} and others"]
            name = next(name for name in names if name not in taken)
            taken.add(name)
            candidates.append(_joined(group, name, source))
    return sorted(candidates, key=lambda candidate: (-candidate.variable.value.size, len(candidate.scope)))


def _is_long_matrix(variable: Variable) -> bool:
    """Whether a variable is a plain matrix with more rows than columns, as the data of a VAR have."""
    return variable.is_matrix and variable.value.shape[0] > variable.value.shape[1]


def _is_whole(vector: Variable) -> bool:
    """Whether a vector holds only whole numbers."""
    return holds_numbers(vector.value) and np.array_equal(vector.value, np.rint(vector.value))


def _is_one_series(variable: Variable) -> bool:
    """Whether a variable is a single series: a vector, or a dated frame of one column, as an `xts` often is."""
    value = variable.value
    if isinstance(value, pd.DataFrame):
        return value.shape[1] == 1 and isinstance(value.index, pd.PeriodIndex)
    return getattr(value, "ndim", 0) == 1 and len(value) > 1


def _as_series(variable: Variable) -> pd.Series:
    """The value of a single series as a Series."""
    if isinstance(variable.value, pd.DataFrame):
        return variable.value.iloc[:, 0]
    return pd.Series(variable.value, copy=False)


def _groups_of(series: list[Variable]) -> list[list[Variable]]:
    """Sort single series into groups whose members can stand side by side."""
    groups: dict[Any, list[Variable]] = {}
    for variable in series:
        key: Any
        if variable.clock:
            clocks = (known for known in groups if isinstance(known, Clock))
            key = next((clock for clock in clocks if variable.clock.rows_after(clock) is not None), variable.clock)
        elif isinstance(variable.value, np.ndarray):
            key = len(variable.value)
        elif isinstance(variable.value.index, pd.PeriodIndex) and variable.value.index.is_unique:
            key = f"every {regular_step(variable.value.index)} {variable.value.index.freqstr}"
        elif variable.value.index.is_unique:
            key = f"by {variable.value.index.dtype}"
        else:
            key = f"only {variable.name}"
        groups.setdefault(key, []).append(variable)
    return list(groups.values())


def _joined(group: list[Variable], name: str, source: str) -> Candidate:
    """A group of single series as one candidate, with nan where a series has no value."""
    columns = {member.field: _as_series(member) for member in group}
    clock = min((member.clock for member in group if member.clock), default=None)  # the earliest
    if clock:
        for member, column in zip(group, columns.values()):
            assert member.clock
            first_row = member.clock.rows_after(clock) or 0
            column.index = pd.RangeIndex(first_row, first_row + len(column))
        index = pd.RangeIndex(max(column.index.stop for column in columns.values()))
    else:
        index = _as_series(group[0]).index
        for column in columns.values():
            index = index if index.equals(column.index) else index.union(column.index)
    check_cells(len(index) * len(columns), source)
    frame = pd.DataFrame(columns, index=index, copy=False)
    dated_by = tuple(dict.fromkeys(dates for member in group for dates in member.dated_by))
    return Candidate(Variable("", name, frame, clock, dated_by=dated_by), tuple(member.name for member in group))
