"""Which columns of a table a model uses.

They come in three groups, and always in this order: the VAR's variables, its exogenous series, and any *further
columns*. Those are series that an identifying assumption needs beside the VAR, such as external instruments. They are
not regressors, and may have gaps.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..model import DataError, VarSettings
from ..model.errors import counted
from ..model.series.definitions import definitions_of
from ..model.settings import Transform
from .series.making import MadeSeries, with_series
from .table import Table, is_text


class FurtherColumn(NamedTuple):
    """A request for a column beside the VAR's own."""

    name: str
    if_repeated: str
    """The error to give if the model uses this column for something else too, with {} for the column's name."""


def with_model_series(
    table: Table, variables: tuple[str, ...] | None, settings: VarSettings, further: Sequence[FurtherColumn]
) -> tuple[Table, MadeSeries | None]:
    """The table with the series of [var.series], and the record of how they were made, which is None if there are none.

    The formulas know the columns of a bare array as y1, y2, …. But if they read only names that the model lists, as
    gdp = "log(gdp)" does, then the columns take those names in order, just as they do without series.
    """
    if not settings.series:
        return table, None
    if variables is None:
        return with_series(table, settings, wanted=None)
    wanted = (*variables, *settings.exogenous, *(column.name for column in further))
    ingredients = {name for definition in definitions_of(settings.series) for name in definition.columns}
    if not table.named and ingredients <= set(wanted):
        series_names = {name for name, _ in settings.series}
        columns_read = tuple(name for name in wanted if name in ingredients or name not in series_names)
        if not all(map(table.matches, columns_read)):
            table = _named_in_order(table, columns_read)
    return with_series(table, settings, wanted)


def chosen_columns(
    table: Table, variables: tuple[str, ...] | None, n: int, settings: VarSettings, further: Sequence[FurtherColumn]
) -> tuple[Table, dict[int, Transform]]:
    """The table with only the model's columns, and the transforms (such as logs) to apply, by position in that table.

    `variables` names the VAR's n variables, and the chosen columns then take the model's spelling of their names. If it
    is None, the variables are the columns of numbers that the model uses for nothing else. A column that the model uses
    twice is a DataError.
    """
    further_names = [column.name for column in further]
    wanted = (*(variables or ()), *settings.exogenous, *further_names)
    if not table.named and variables and not all(map(table.matches, wanted)):
        table = _named_in_order(table, wanted)

    exogenous_positions = [table.find(name) for name in settings.exogenous]
    further_positions = [table.find(name) for name in further_names]
    if variables:
        variable_positions = [table.find(name) for name in variables]
    else:
        variable_positions = _remaining_series(table, n, exogenous_positions + further_positions)
    positions = variable_positions + exogenous_positions + further_positions

    for column, k in zip(further, further_positions):
        if positions.count(k) > 1:
            raise DataError(column.if_repeated.format(table.names[k]))
    for k in positions:
        if positions.count(k) > 1:
            raise DataError(
                f"The column {table.names[k]} is listed twice in `variables` and `exogenous`. List it once."
            )

    transforms = {}
    for transform in settings.transform:
        k = table.find(transform.column)
        if k in positions:
            transforms[positions.index(k)] = transform

    chosen = table.take_columns(positions)
    if variables:
        chosen = replace(chosen, names=wanted)
    return chosen, transforms


def _named_in_order(table: Table, names: tuple[str, ...]) -> Table:
    """A table that has no header, with the model's `names` given to its columns from left to right.

    This lets a model that names its series be fitted to a bare array. There must be as many names as columns.
    """
    if len(names) != len(table.names):
        raise DataError(
            f"{table.source}: {counted(len(table.names), 'column')} and no names, but the model lists "
            f"{len(names)}. Give one row for each period and one column for each series, or choose "
            "columns by position with the names y1, y2, ..."
        )
    return replace(table, names=names)


def _remaining_series(table: Table, n: int, taken: list[int]) -> list[int]:
    """The positions of the variables, for a model that doesn't name them: all columns of numbers that are not `taken`.

    `taken` lists the exogenous and further columns. It is a DataError unless exactly n columns remain.
    """
    remaining = [k for k, column in enumerate(table.columns) if k not in taken and not is_text(column)]
    if len(remaining) != n:
        listed = ", ".join(table.names[k] for k in remaining[:20])
        raise DataError(
            f"{table.source}: {len(remaining)} series ({listed}), but "
            f"the model has {counted(n, 'variable')}. Name the columns to use in `variables`."
        )
    # Each is looked up by its name, so that two columns with one name are refused.
    return [table.find(table.names[k]) for k in remaining]
