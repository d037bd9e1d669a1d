"""The choice among the candidates of a workspace, which are treated like the sheets of a workbook.

The user may choose one by the setting `sheet`. Otherwise the largest that looks like data is read. A whole workspace
also holds results, such as a matrix of draws, so candidates with dates or names are tried before those without.
A model may yet have been written for the largest, so the user is warned if that one is passed over.
"""

from dataclasses import replace

import pandas as pd

from ....model import DataError, VarSettings, limits
from ...advice import extended
from ...table import Table, folded
from ..sheets import chosen_sheet
from .assembly import Undecided, Workspace, assembled
from .candidates import Candidate, candidates_among
from .dates_beside import date_variables
from .pairing import with_paired_dates
from .variables import Unread, Variable, with_lines_of_text

_MOST_LISTED = 8  # variables that a note names
_AMPLE_ROWS = 20  # of a table that could be the data even with no dates


def table_from_workspace(variables: list[Variable], source: str, settings: VarSettings) -> Table:
    """The table of the candidate that the setting `sheet` names, or else of the likeliest to be the data."""
    variables = [_within_limit(variable) for variable in variables]
    skipped = _skipped_text(variables)
    workspace = _sorted_variables(variables, settings)
    candidates = {candidate.name: candidate for candidate in candidates_among(workspace.others, source)}
    if not candidates:
        raise DataError(f"{source} holds no table or series of numbers. {skipped or 'Check the file.'}")
    sheet = _full_name(settings.sheet, candidates)
    questions: list[Undecided] = []

    def read(name: str, sheet_source: str) -> Table:
        """The table of the candidate with this name, which messages call `sheet_source`."""
        try:
            return assembled(candidates[name], workspace, sheet_source, settings)
        except Undecided as question:
            if name == likeliest:
                questions.append(question)
            raise

    merits = {name: _merit(candidate, workspace) for name, candidate in candidates.items()}
    for name, candidate in candidates.items():
        if candidate.variable.scope and candidate.variable.field in candidates:
            merits[name] -= 1  # backup.data is likely a copy of data
    likeliest = max(merits, key=merits.__getitem__)
    tried_last = [name for name in candidates if merits[name] < merits[likeliest]]
    try:
        table = chosen_sheet(list(candidates), read, source, replace(settings, sheet=sheet), tried_last)
    except DataError as error:
        raise extended(error, skipped) from None
    if sheet is None:
        if questions:
            raise questions[0]
        table = _warning_of_rivals(table, candidates, workspace, source)
    table = replace(table, row_word="observation")
    return table.with_notes(skipped) if skipped else table


def _within_limit(variable: Variable) -> Variable:
    """The variable, or one that is marked as unread if it is too long. A row takes far more memory than a cell."""
    if max(getattr(variable.value, "shape", ()), default=0) <= limits.WORKSPACE_ROWS:
        return variable
    kind = f"longer than the limit of {limits.WORKSPACE_ROWS:,} rows"
    return Variable(variable.scope, variable.field, Unread(kind, "Save only the part that you need."))


def _sorted_variables(variables: list[Variable], settings: VarSettings) -> Workspace:
    """The variables sorted into dates and others. With dates = false, none is taken for dates."""
    variables = with_lines_of_text(variables)
    wanted = settings.dates if isinstance(settings.dates, str) else None
    dates = [] if settings.dates is False else date_variables(variables, settings.date_order, wanted)
    date_names = {name for date_variable in dates for name in date_variable.names}
    others = [variable for variable in variables if variable.name not in date_names]
    return Workspace(dates, with_paired_dates(others, dates, wanted))


def _merit(candidate: Candidate, workspace: Workspace) -> int:
    """How well a candidate is described: 2 if it has dates, 1 if it has names, and 0 otherwise.

    A single series gets 0, as it is more likely an instrument than the data. The names of loose vectors don't count,
    since every vector has one.
    """
    variable = candidate.variable
    if min(candidate.shape) < 2:
        return 0
    is_frame = isinstance(variable.value, pd.DataFrame)
    if _has_own_times(variable) or any(workspace.dates_for(candidate, length) for length in candidate.shape):
        return 2
    if candidate.members:
        return 0
    if is_frame:  # a data frame may have dates among its columns, so it ranks with what is dated
        return 2
    return int(any(workspace.names_for(candidate, count) for count in candidate.shape))


def _full_name(sheet: str | None, candidates: dict[str, Candidate]) -> str | None:
    """The full name of the candidate that the setting `sheet` means, or that setting as it is.

    It may give just the name of a field, of a struct, or of one vector in a group, if only one candidate answers to it.
    """
    if sheet is None or folded(sheet) in map(folded, candidates):
        return sheet
    meant = [
        name
        for name, candidate in candidates.items()
        if sheet in (candidate.variable.field, candidate.scope[:-1], *candidate.members)
    ]
    return meant[0] if len(meant) == 1 else sheet


def _largest(candidates: dict[str, Candidate], workspace: Workspace) -> Candidate | None:
    """The candidate with most cells, among those that look like data just as they are stored.

    Those have several columns, and either ample rows or dates. Vectors are counted with the dates of their length.
    """

    def cell_count(candidate: Candidate) -> int:
        """The number of its cells."""
        height, width = candidate.shape
        if candidate.members:
            width += sum(dates.scope == candidate.scope and dates.length == height for dates in workspace.dates)
        return height * width

    tables = [
        candidate
        for candidate in candidates.values()
        if candidate.shape[1] > 1 and (candidate.shape[0] >= _AMPLE_ROWS or _has_own_times(candidate.variable))
    ]
    return max(tables, key=cell_count, default=None)


def _has_own_times(variable: Variable) -> bool:
    """Whether a variable is dated by its clock or its index."""
    has_date_index = isinstance(getattr(variable.value, "index", None), pd.PeriodIndex | pd.DatetimeIndex)
    return has_date_index or (variable.clock is not None and variable.clock.counts_years)


def _warning_of_rivals(table: Table, candidates: dict[str, Candidate], workspace: Workspace, source: str) -> Table:
    """The table, with a warning if another candidate is the largest, or has the same shape or the same last name."""
    chosen = next((candidates[name] for name in candidates if table.source == f"{source}, sheet {name}"), None)
    if chosen is None:
        return table
    largest = _largest(candidates, workspace)
    rivals = [
        name
        for name, other in candidates.items()
        if other is not chosen
        and (other is largest or other.shape == chosen.shape or other.variable.field == chosen.variable.field)
    ]
    if not rivals:
        return table
    warning = (
        f"{source}: {chosen.name} was read, but the data could as well be {' or '.join(rivals[:_MOST_LISTED])}. "
        "Say which with `sheet`."
    )
    return replace(table, warnings=(*table.warnings, warning))


def _skipped_text(variables: list[Variable]) -> str:
    """Sentences on the variables that were not read, and on how to save any that may be data; or else ""."""
    unread = [variable for variable in variables if isinstance(variable.value, Unread)]
    if not unread:
        return ""
    unread.sort(key=lambda variable: not variable.value.remedy)
    listed = ", ".join(f"{variable.name} ({variable.value.kind})" for variable in unread[:_MOST_LISTED])
    if len(unread) > _MOST_LISTED:
        listed += f" and {len(unread) - _MOST_LISTED} more"
    remedies = dict.fromkeys(variable.value.remedy for variable in unread if variable.value.remedy)
    return " ".join([f"Skipped {listed}.", *remedies])
