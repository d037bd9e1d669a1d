"""One candidate of a workspace as a table, with the dates and the names that lie beside it.

They are looked for in the candidate's own struct first. After that come the structs around it, and those that hold no
matrix of their own. Whatever is taken from another variable is stated in a note.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....model import DataError, VarSettings
from ...advice import Refusal, Remedy, located
from ...dates.periods import period_text
from ...layouts.build_table import tabulate
from ...layouts.find_dates import dated_from
from ...layouts.grid import Grid
from ...layouts.numerals import is_date
from ...shapes.joining import TS_WITHOUT_CALENDAR
from ...table import Table, default_names
from ..frames import table_from_frame
from .candidates import Candidate
from .dates_beside import DateVariable, is_named_like_dates
from .names_beside import NameList, are_rivals, is_named_like_names, likeliest_lists, name_lists
from .pairing import dates_named_for, is_named_for, unclaimed
from .variables import Clock, Variable

_FEWEST_PERIODS = 20  # a matrix with fewer rows, and over twice as many columns, has its series in the rows


class Undecided(Refusal):
    """The user must say which dates are meant. Reading another candidate in the meantime would hide the question."""


@dataclass(frozen=True)
class Workspace:
    """The variables of a file, sorted by what they may be."""

    dates: list[DateVariable]
    others: list[Variable]
    """The variables that are not dates."""

    def dates_for(self, candidate: Candidate, length: int) -> list[DateVariable]:
        """The dates that have one period for each of `length` rows of the candidate.

        Those that bear its name come first. Otherwise the nearest are taken, and if possible not another variable's.
        """
        namesakes = [
            dates for name in candidate.members or [candidate.name] for dates in dates_named_for(name, self.dates)
        ]
        if namesakes:
            return [dates for dates in namesakes if dates.length == length]
        fitting = [dates for dates in self.dates if dates.length == length]
        fitting = unclaimed(fitting, self.others) or fitting
        for scopes in self._scopes_near(candidate):
            if nearest := [dates for dates in fitting if dates.scope in scopes]:
                return nearest
        return []

    def beside(self, candidate: Candidate) -> list[Variable]:
        """The variables that may describe a candidate, apart from the dates that were read."""
        scopes = set().union(*self._scopes_near(candidate))
        parts = {candidate.name, *candidate.members}
        return [variable for variable in self.others if variable.scope in scopes and variable.name not in parts]

    def names_for(self, candidate: Candidate, count: int) -> list[NameList]:
        """The nearest lists that have a name for each of `count` series of the candidate, the likeliest first."""
        other_matrices = [matrix.field for matrix in self.matrices_like(candidate, count)]
        for scopes in self._scopes_near(candidate):
            lists = name_lists([variable for variable in self.others if variable.scope in scopes], count)
            if nearest := likeliest_lists(lists, candidate.variable.field, other_matrices):
                return nearest
        return []

    def matrices_like(self, candidate: Candidate, count: int) -> list[Variable]:
        """The other matrices in the candidate's scope that could have `count` series. A square one is a parameter."""
        neighbours = [other for other in self.others if other.is_matrix and other.scope == candidate.scope]
        return [
            other
            for other in neighbours
            if other.name != candidate.name and other.value.shape.count(count) == 1  # one side has this length
        ]

    def _scopes_near(self, candidate: Candidate) -> Iterator[set[str]]:
        """The scopes in which to look for what describes a candidate: its own, and then all others that may."""
        yield {candidate.scope}
        with_matrix = {variable.scope for variable in self.others if variable.is_matrix}
        scopes = {variable.scope for variable in self.others} | {dates.scope for dates in self.dates}
        yield {scope for scope in scopes if candidate.scope.startswith(scope) or scope not in with_matrix}


def assembled(candidate: Candidate, workspace: Workspace, source: str, settings: VarSettings) -> Table:
    """The table of one candidate, which messages call `source`."""
    variable = candidate.variable
    if variable.objection and settings.dates is not False:
        raise Undecided(f"{source}: {variable.objection}")
    if variable.clock:
        return _timed_table(pd.DataFrame(variable.value), variable.clock, source, settings)
    if variable.dated_by:
        return _warning_of_unread_dates(_aligned_table(candidate, source, settings), candidate, workspace)
    if isinstance(variable.value, pd.DataFrame):
        frame = variable.value if candidate.members else _with_series_in_columns(variable.value, settings.transpose)
        return _dated_table(frame, candidate, workspace, source, settings)
    if variable.is_matrix:
        return _matrix_table(candidate, workspace, source, settings)
    rows = variable.value.tolist()  # the cells of a sheet, with their headings
    return tabulate(Grid(source, rows, list(range(1, len(rows) + 1))), settings)


def _aligned_table(candidate: Candidate, source: str, settings: VarSettings) -> Table:
    """The table of vectors that were aligned on their own dates. The setting `dates` can't replace those."""
    dated_by = candidate.variable.dated_by
    listed = ", ".join(dated_by)
    if isinstance(settings.dates, str) and not {settings.dates, candidate.scope + settings.dates} & set(dated_by):
        raise DataError(f"{source}: its series have their own dates, in {listed}. Leave out `dates`.")
    table = table_from_frame(candidate.variable.value, source, replace(settings, dates=None))
    if len(dated_by) == 1:
        return replace(table, allows_row_numbers=True).with_notes(f"Took the dates from {listed}.")
    return table.with_notes(f"Aligned the series on their own dates, in {listed}.")


def _with_series_in_columns(frame: pd.DataFrame, transpose: bool | None) -> pd.DataFrame:
    """One of R's frames or named matrices, transposed if the user says so or if its columns are named by dates.

    Only one that has nothing but numbers can be transposed.
    """
    if transpose is None:
        has_named_rows = pd.api.types.is_string_dtype(frame.index) and not any(map(is_date, frame.index[:1]))
        transpose = has_named_rows and all(map(is_date, frame.columns))
    return frame.T if transpose and all(dtype.kind == "f" for dtype in frame.dtypes) else frame


def _timed_table(frame: pd.DataFrame, clock: Clock, source: str, settings: VarSettings) -> Table:
    """The table of one of R's `ts`. It is undated if no calendar has its periods, as none has 52 weeks in each year."""
    periods = clock.periods(len(frame))
    if periods is not None:
        return table_from_frame(frame.set_axis(periods), source, settings)
    table = table_from_frame(frame, source, settings)
    if table.periods is not None or settings.dates is False or not clock.counts_years:
        return table
    if settings.first_period:
        raise Undecided(
            f"{source} has times of its own ({clock}), which `first_period` would contradict. To use it with other "
            "series of that frequency, save them in one file, where they are aligned on their times."
        )
    return table.with_notes(f"{TS_WITHOUT_CALENDAR} ({clock}), so the rows are undated.")


def _matrix_table(candidate: Candidate, workspace: Workspace, source: str, settings: VarSettings) -> Table:
    """The table of a matrix of numbers, with the names and the dates that lie beside it."""
    is_transposed = settings.transpose
    notes = []
    if is_transposed is None:
        is_transposed = _has_series_in_rows(candidate, workspace)
        if is_transposed:
            notes.append(f"The series run along the rows of {candidate.name}. If they don't, set transpose = false.")
    matrix = candidate.variable.value.T if is_transposed else candidate.variable.value
    frame = pd.DataFrame(matrix, dtype=float)

    count = frame.shape[1]
    lists = workspace.names_for(candidate, count)
    if lists and not are_rivals(lists, bool(workspace.matrices_like(candidate, count))):
        frame.columns = list(lists[0].names)  # before the dates are looked for, as a name may point to them
    table = _dated_table(frame, candidate, workspace, source, settings).with_notes(*notes)
    positional_names = default_names(count)

    if not lists and len(table.names) < count:  # the names may leave out the matrix's own columns of dates
        positional_names = table.names
        count = len(table.names)
        lists = workspace.names_for(candidate, count)
    if not lists:
        return _noting_unused_names(table, candidate, workspace)
    if are_rivals(lists, bool(workspace.matrices_like(candidate, count))):
        return _warning_of_rivals(table, lists)
    return replace(_with_names(table, lists, positional_names), has_names_from_beside=True)


def _with_names(table: Table, lists: list[NameList], positional_names: tuple[str, ...]) -> Table:
    """The table with the names in the first list. Those in the others, and the names y1, y2, …, become aliases."""
    first, *others = lists
    aliases = list(table.aliases)
    for further_names in (*(other.names for other in others), positional_names):
        aliases += zip(further_names, first.names)
    if not table.named:
        table = replace(table, names=first.names, named=True)
    note = f"Took the names from {first.variable.name}."
    if others:
        note += f" A model may also use those in {', '.join(other.variable.name for other in others)}."
    return replace(table, aliases=tuple(aliases)).with_notes(note)


def _noting_unused_names(table: Table, candidate: Candidate, workspace: Workspace) -> Table:
    """An unnamed table, with a note on each list beside it that looks like its names but has another length."""
    count = len(table.names)
    notes = [
        f"{names.name} has {len(names.value)} names for {count} series, so it was not used. Name them with `rename`."
        for names in filter(is_named_like_names, workspace.beside(candidate))
        if len(names.value) != count
    ]
    return table.with_notes(*notes)


def _warning_of_rivals(table: Table, lists: list[NameList]) -> Table:
    """The table with a warning that its series stay unnamed, because any of several lists could name them."""
    listed = " or ".join(f"{rival.variable.name} ({', '.join(rival.names[:4])})" for rival in lists)
    warning = (
        f"{table.source}: the names of its series may be those in {listed}. So they are called y1, y2, …. Name them "
        "with `rename`."
    )
    return replace(table, warnings=(*table.warnings, warning))


def _has_series_in_rows(candidate: Candidate, workspace: Workspace) -> bool:
    """Whether a matrix has a row for each series, judged by the length of the dates, of the names, or by its shape."""
    height, width = candidate.shape
    if workspace.dates_for(candidate, height):
        return False
    if workspace.dates_for(candidate, width):
        return True
    if height >= width or workspace.names_for(candidate, width):
        return False
    is_too_short = height < _FEWEST_PERIODS <= width and 2 * height < width
    return is_too_short or bool(workspace.names_for(candidate, height))


def _dated_table(
    frame: pd.DataFrame, candidate: Candidate, workspace: Workspace, source: str, settings: VarSettings
) -> Table:
    """The table of a frame, dated by its own index or columns if they hold dates, and otherwise by those beside it."""
    dates = _dates_asked_for(candidate, workspace, len(frame), source, settings)
    if dates is None:
        table = table_from_frame(frame, source, settings)
        if table.periods is not None or settings.dates is False:
            return table
        fitting = workspace.dates_for(candidate, len(frame))
        if not fitting:
            return _noting_unused_dates(table, candidate, workspace)
        if settings.first_period:  # the setting dates the rows, later
            if any(_starts_at(option, table, settings.first_period) for option in fitting):
                return table
            warning = (
                f"{source}: `first_period` contradicts the dates in {fitting[0].name}, which were not used. "
                "To use them, leave it out."
            )
            return replace(table, warnings=(*table.warnings, warning))
        dates = _only_dates(fitting, source)

    table = table_from_frame(frame.set_axis(_periods_of(dates, source)), source, replace(settings, dates=None))
    table = _warning_of_unread_dates(table, candidate, workspace)
    return replace(table, allows_row_numbers=True).with_notes(f"Took the dates from {dates.name}.")


def _dates_asked_for(
    candidate: Candidate, workspace: Workspace, length: int, source: str, settings: VarSettings
) -> DateVariable | None:
    """The dates of the variable that the setting `dates` names, or None if it names none, and so may name a column."""
    if not isinstance(settings.dates, str):
        return None
    full_names = {settings.dates, candidate.scope + settings.dates}
    named = [dates for dates in workspace.dates if full_names.intersection(dates.names)]
    fitting = [dates for dates in named if dates.length == length]
    if named and not fitting:
        raise DataError(
            f"{source} has {length} rows, but {named[0].name} has {named[0].length} dates. Save dates that fit the "
            "rows, or leave out `dates`."
        )
    return max(fitting, key=lambda dates: len(dates.scope), default=None)


def _starts_at(dates: DateVariable, table: Table, first_period: str) -> bool:
    """Whether the dates are those that the setting `first_period` would give to the undated table."""
    return isinstance(dates.periods, pd.PeriodIndex) and dates.periods.equals(dated_from(table, first_period).periods)


def _periods_of(dates: DateVariable, source: str) -> pd.PeriodIndex:
    """The periods of a variable of dates. It is an error if the order of its days and months is open."""
    if isinstance(dates.periods, DataError):
        refusal = located(dates.periods, source)
        raise Undecided(refusal.cause, *refusal.remedies, otherwise=refusal.otherwise)
    return dates.periods


def _only_dates(fitting: list[DateVariable], source: str) -> DateVariable:
    """The dates that all the `fitting` variables agree on. If they differ, the user is asked to choose."""
    readable = [dates for dates in fitting if isinstance(dates.periods, pd.PeriodIndex)] or fitting
    all_periods = [_periods_of(dates, source) for dates in readable]
    if all(periods.equals(all_periods[0]) for periods in all_periods):
        return readable[0]
    spans = [
        f"{dates.name} ({period_text(periods, 0)} to {period_text(periods, -1)})"
        for dates, periods in zip(readable, all_periods)
    ]
    remedies = [Remedy({"dates": dates.names[0]}, f"For those in {dates.name}") for dates in readable]
    raise Undecided(
        f"{source}: its dates may be those in {' or '.join(spans)}.",
        *remedies,
        otherwise="Save it with only the dates that you mean.",
    )


def _noting_unused_dates(table: Table, candidate: Candidate, workspace: Workspace) -> Table:
    """An undated table, with a word on each variable beside it that looks like its dates but can't be used.

    One that has the right length gets a warning, since the rows may run newest first, unless it only counts them.
    """
    length = len(table.rows)
    notes = [
        f"{dates.name} has {dates.length} dates for {length} rows, so it was not used."
        for dates in workspace.dates
        if dates.scope == candidate.scope and dates.length != length
    ]
    members = [variable for variable in workspace.others if variable.name in candidate.members]
    warnings = [
        f"{table.source}: {variable.name} was not understood as dates, so the rows are taken in the order given. Save "
        "dates such as 1980Q1 or 1980.25. Or check that the oldest row comes first, and set dates = false."
        for variable in (*workspace.beside(candidate), *members)
        if is_named_like_dates(variable) and _could_date(variable, length)
    ]
    return replace(table, warnings=(*table.warnings, *warnings)).with_notes(*notes)


def _could_date(variable: Variable, length: int) -> bool:
    """Whether a variable has an entry for each of `length` rows, and doesn't just count them from 0 or 1."""
    values = variable.value
    if not isinstance(values, np.ndarray) or length not in values.shape:
        return False
    return not any(np.array_equal(values, np.arange(first, first + length)) for first in (0, 1))


def _warning_of_unread_dates(table: Table, candidate: Candidate, workspace: Workspace) -> Table:
    """A dated table, with a warning for each of its variables whose own dates could not be read."""
    warnings = [
        f"{table.source}: {variable.name} was not understood as dates, so {name} was given those of another variable. "
        "Check that they are the same, or save dates such as 1980Q1 or 1980.25."
        for variable in filter(is_named_like_dates, workspace.others)
        for name in candidate.members or [candidate.name]
        if is_named_for(variable.name, name)
    ]
    return replace(table, warnings=(*table.warnings, *warnings))
