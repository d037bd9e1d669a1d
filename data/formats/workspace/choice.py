"""The choice among the candidates of a workspace, which are treated like the sheets of a workbook.

The user may choose one by the setting `sheet`. Otherwise the largest that looks like data is read. A whole workspace
also holds results, such as a matrix of draws, so candidates with dates or names are tried before those without.
"""

from dataclasses import replace

import pandas as pd

from ....model import DataError, VarSettings
from ...advice import extended
from ...table import Table, folded
from ..sheets import chosen_sheet
from .assembly import Undecided, Workspace, assembled
from .candidates import Candidate, candidates_among
from .dates_beside import date_variables
from .variables import Unread, Variable, with_lines_of_text

_MOST_LISTED = 8  # variables that a note names


def table_from_workspace(variables: list[Variable], source: str, settings: VarSettings) -> Table:
    """The table of the candidate that the setting `sheet` names, or else of the likeliest to be the data."""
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
        table = _warning_of_twins(table, candidates, source)
    table = replace(table, row_word="observation")
    return table.with_notes(skipped) if skipped else table


def _sorted_variables(variables: list[Variable], settings: VarSettings) -> Workspace:
    """The variables sorted into dates and others. With dates = false, none is taken for dates."""
    variables = with_lines_of_text(variables)
    wanted = settings.dates if isinstance(settings.dates, str) else None
    dates = [] if settings.dates is False else date_variables(variables, settings.date_order, wanted)
    date_names = {name for date_variable in dates for name in date_variable.names}
    return Workspace(dates, [variable for variable in variables if variable.name not in date_names])


def _merit(candidate: Candidate, workspace: Workspace) -> int:
    """How well a candidate is described: 2 if it has dates, 1 if it has names, and 0 otherwise.

    A single series gets 0, as it is more likely an instrument than the data. The names of loose vectors don't count,
    since every vector has one.
    """
    variable = candidate.variable
    if min(candidate.shape) < 2:
        return 0
    is_frame = isinstance(variable.value, pd.DataFrame)
    has_times = variable.clock is not None and variable.clock.counts_years
    has_date_index = is_frame and isinstance(variable.value.index, pd.PeriodIndex | pd.DatetimeIndex)
    if has_times or has_date_index or any(workspace.dates_for(candidate, length) for length in candidate.shape):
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


def _warning_of_twins(table: Table, candidates: dict[str, Candidate], source: str) -> Table:
    """The table, with a warning if another candidate has the same shape or the same last name."""
    chosen = next((candidates[name] for name in candidates if table.source == f"{source}, sheet {name}"), None)
    if chosen is None:
        return table
    twins = [
        name
        for name, other in candidates.items()
        if other is not chosen and (other.shape == chosen.shape or other.variable.field == chosen.variable.field)
    ]
    if not twins:
        return table
    warning = (
        f"{source}: {chosen.name} was read, but the data could as well be {' or '.join(twins[:_MOST_LISTED])}. "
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
