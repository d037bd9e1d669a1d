"""Letting a model use a bare matrix by position, although the file keeps names beside it.

A matrix in a MATLAB or R file has no labels of its own. So a model may give the columns names of its own choice, in
order. Such a model must keep its meaning when names are found in other variables of the file.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...table import Table


def named_as_in_the_model(table: Table, names: Sequence[str]) -> Table:
    """The table with the `names` that the model lists, if they stand in place of those from beside its matrix."""
    if not (table.has_names_from_beside and _are_in_place_of_its_names(names, table)):
        return table
    pairs = ", ".join(f"{name} is {column}" for name, column in zip(names, table.names) if name != column)
    warning = (
        f"{table.source}: the model's names are not those in the file, so the columns were taken in order "
        f"({pairs}). Check that, and say so with `rename`."
    )
    return replace(table, names=tuple(names), aliases=(), warnings=(*table.warnings, warning))


def _are_in_place_of_its_names(names: Sequence[str], table: Table) -> bool:
    """Whether `names` has one name for each column, some of which the file lacks, and none of which is out of place."""
    if len(names) != len(table.names):
        return False
    matches = [table.matches(name) for name in names]
    is_in_place = [not positions or k in positions for k, positions in enumerate(matches)]
    return not all(matches) and all(is_in_place)
