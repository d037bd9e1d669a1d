"""Letting a model use a bare matrix by position, although the file keeps names or dates beside it.

A matrix in a MATLAB or R file has no labels of its own. So a model may give the columns names of its own choice, in
order, and may name rows by their observation numbers. Such a model must keep its meaning when names and dates are found
in other variables of the file. The labels that it can't use are therefore taken off again.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...table import Table

_OBSERVATION_NUMBERS = re.compile(r"[0-9]{1,3}(?: ?(?:\.\.+|to|[-–:]) ?[0-9]{1,3})?")  # 12, or a range such as 12:15


def as_the_model_uses_it(table: Table, names: Sequence[str], periods: Sequence[str]) -> Table:
    """The table without those labels from beside its matrix that the model doesn't go by.

    `names` are the columns that the model lists, and `periods` are all the periods that it names, as it writes them.
    """
    if table.has_names_from_beside and _are_in_place_of_its_names(names, table):
        pairs = ", ".join(f"{name} is {column}" for name, column in zip(names, table.names) if name != column)
        warning = (
            f"{table.source}: the model's names are not those in the file, so the columns were taken in order "
            f"({pairs}). Check that, and say so with `rename`."
        )
        table = replace(table, names=tuple(names), aliases=(), warnings=(*table.warnings, warning))
    if table.has_dates_from_beside and any(map(_OBSERVATION_NUMBERS.fullmatch, periods)):
        table = replace(table, periods=None)
        table = table.with_notes("The model names rows by their numbers, so the dates were not used.")
    return table


def _are_in_place_of_its_names(names: Sequence[str], table: Table) -> bool:
    """Whether `names` has one name for each column, some of which the file lacks, and none of which is out of place."""
    if len(names) != len(table.names):
        return False
    matches = [table.matches(name) for name in names]
    is_in_place = [not positions or k in positions for k, positions in enumerate(matches)]
    return not all(matches) and all(is_in_place)
