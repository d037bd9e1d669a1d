"""Adding the series of [var.series] to a table, after it is read and joined and before any sample or transform.

A series that bears a column's exact name takes that column's place, and the others follow the last column. Only the
series that the model uses are computed. They are computed from all the table's rows, as they would be in a spreadsheet,
so a series stays the same when the `sample` changes.

The *ingredients* are the columns of the data that those series are made from. A *fault* is a value that could not be
computed. It is nan in the table, and `MadeSeries` keeps its cause until it is known which rows the model needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.series.definitions import Definition, definitions_of, needed_for
from ...model.syntax.values import Pairs
from ..advice import extended, located
from ..choose_rows import rows_between
from ..dates.periods import per_year
from ..missing_codes import code_warnings
from ..table import Table, folded
from .evaluation import NO_FAULT, WITHIN_A_PERIOD, Evaluator, Fault, readable_numbers
from .timeline import Timeline, by_date, row_by_row
from .wording import future_warnings, idle_transform_warnings, near_miss_warnings, reach_notes, recipe_notes


@dataclass(frozen=True)
class MadeSeries:
    """The record of how a model's series were made."""

    formulas: Pairs
    """The name and the formula of each series that was computed, in the order of [var.series]."""
    ingredients: Table
    """The columns that the formulas read, under the names that the formulas give them, in all their rows."""
    timeline: Timeline
    faults: tuple[Fault, ...]
    fault_of_row: dict[str, np.ndarray]
    """For each series an array (row,), with the position of that row's fault in `faults`, or NO_FAULT."""

    def is_faulty(self, name: str) -> np.ndarray:
        """A mask of the table's rows in which the column `name` has a fault. A column of the data has none."""
        if name not in self.fault_of_row:
            return np.zeros(len(self.ingredients.rows), dtype=bool)
        return self.fault_of_row[name] != NO_FAULT

    def require_values(self, name: str, positions: np.ndarray) -> None:
        """Raise a DataError for the first fault of the column `name` in the rows at these positions, if it has one."""
        faulty_positions = positions[self.is_faulty(name)[positions]]
        if len(faulty_positions):
            raise self.faults[self.fault_of_row[name][faulty_positions[0]]].error(self.timeline)


def with_all_series(table: Table, settings: VarSettings) -> Table:
    """A table of numbers with every series added, for a user who looks at the data. Any fault is then a DataError."""
    if not settings.series:
        return table
    table, made = with_series(table, settings, wanted=None)
    for name, _ in made.formulas:
        made.require_values(name, np.arange(len(table.rows)))
    return table


def with_series(table: Table, settings: VarSettings, wanted: Sequence[str] | None) -> tuple[Table, MadeSeries]:
    """The table with the series of the `settings` among its columns, and the record of how they were made.

    `wanted` names the columns that the model uses, or is None if it may use any. A series that none of those needs is
    left missing in every row. The table gains notes on how the series were made, and warnings if they use the future.
    """
    if not len(table.rows):
        raise DataError(f"{table.source}: too few rows; there are none. Check the data.")
    definitions = definitions_of(settings.series)
    for definition in definitions:
        _require_columns(table, definition, definitions)
    used = definitions if wanted is None else needed_for(wanted, definitions)
    ingredients = _ingredients(table, used)

    frequency = settings.frequency if table.periods is None else per_year(table.periods)
    timeline = _timeline(table, used, wanted)
    in_sample = rows_between(table, np.arange(len(table.rows)), settings.sample, "sample")
    evaluator = Evaluator(timeline, timeline.spread(in_sample, False), frequency)
    for definition in used:
        try:
            evaluator.add(definition)
        except DataError as error:
            raise located(error, f"series {definition.name}") from None

    columns = {definition.name: np.full(len(table.rows), np.nan) for definition in definitions}
    fault_of_row = {}
    for name, values in evaluator.series.items():
        columns[name] = timeline.gathered(values.numbers, np.nan)
        fault_of_row[name] = timeline.gathered(values.faults, NO_FAULT)
    widened = _with_columns(table, columns)
    _require_exact_spelling(widened, wanted or (), list(columns))

    unused = [name for name in columns if name not in evaluator.series]
    notes = recipe_notes(used, frequency)
    if not in_sample.all():
        notes += reach_notes(used, table)
    if unused:
        notes.append(f"The model doesn't use the series {', '.join(unused)}.")
    warnings = [*future_warnings(used), *_code_warnings(ingredients)]
    if wanted is not None:
        warnings += near_miss_warnings(unused, wanted)
        warnings += idle_transform_warnings(settings.transform, ingredients.names, wanted)
    widened = replace(widened.with_notes(*notes), warnings=(*table.warnings, *warnings))

    formulas = Pairs((definition.name, definition.formula) for definition in used)
    return widened, MadeSeries(formulas, ingredients, timeline, tuple(evaluator.faults), fault_of_row)


def _require_columns(table: Table, definition: Definition, definitions: Sequence[Definition]) -> None:
    """Raise a DataError that names the series, if its formula reads a column that the table lacks or has twice."""
    for name in definition.columns:
        if name == definition.name and not table.matches(name):
            raise DataError(
                f"series {name}: the definition is circular, as it uses {name} and the data have no column of that "
                f"name. Make it from the columns, such as {', '.join(table.names[:5])}."
            )
        try:
            table.find(name)
        except DataError as error:
            hint = _hint(name, table, definition, definitions)
            raise located(extended(error, hint), f"series {definition.name}") from None


def _hint(name: str, table: Table, definition: Definition, definitions: Sequence[Definition]) -> str:
    """A further sentence for an unknown name that is a series in other letters, or a piece of a column's name."""
    for other in definitions:
        if other is not definition and other.name != name and folded(other.name) == folded(name):
            return f"For the series {other.name}, use exactly that spelling."
    for column in table.names:
        if name in column and not column.isidentifier() and column in definition.formula:
            return f"Put the name {column!r} in backticks in the formula."
    return ""


def _ingredients(table: Table, definitions: Sequence[Definition]) -> Table:
    """The columns that the formulas read, as numbers and under the formulas' names for them. Stray text is nan."""
    columns = {}
    for definition in definitions:
        for name in definition.columns:
            try:
                columns[name], _ = readable_numbers(table, table.find(name))
            except DataError as error:
                raise located(error, f"series {definition.name}") from None
    return replace(table, names=tuple(columns), columns=tuple(columns.values()))


def _timeline(table: Table, used: Sequence[Definition], wanted: Sequence[str] | None) -> Timeline:
    """The timeline on which to compute the `used` series. The dates matter only if some formula leaves its own row."""
    if all(call.function in WITHIN_A_PERIOD for definition in used for call in definition.calls):
        return row_by_row(table)
    series_names = {definition.name for definition in used}
    names_read = [name for definition in used for name in definition.columns]
    names_read += [name for name in wanted or () if name not in series_names]
    is_empty = np.ones(len(table.rows), dtype=bool)
    for name in names_read:
        for k in table.matches(name):
            is_empty &= pd.isna(table.columns[k])
    return by_date(table, is_empty)


def _with_columns(table: Table, series: dict[str, np.ndarray]) -> Table:
    """The table with these series. Each takes the place of the columns of exactly its name, or else comes last."""
    replaced = [series.get(name, column) for name, column in zip(table.names, table.columns)]
    added = {name: column for name, column in series.items() if name not in table.names}
    # An alias is a name of the column as it was read, and must not lead to the series that replaced it.
    aliases = tuple((alias, name) for alias, name in table.aliases if name not in series)
    names = (*table.names, *added)
    return replace(table, names=names, columns=(*replaced, *added.values()), aliases=aliases, named=True)


def _require_exact_spelling(table: Table, wanted: Sequence[str], series_names: Sequence[str]) -> None:
    """Refuse a name of the model that matches a series only loosely, as GDP matches gdp.

    Series are told apart by their exact names, since it is usual to write y = "log(Y)".
    """
    for name in wanted:
        for k in table.matches(name):
            if table.names[k] != name and table.names[k] in series_names:
                raise DataError(f"The model names {name}, but the series is called {table.names[k]}. Spell them alike.")


def _code_warnings(ingredients: Table) -> tuple[str, ...]:
    """Warnings of values such as −999 among the ingredients, which the arithmetic would hide."""
    if not ingredients.names:
        return ()
    with np.errstate(invalid="ignore"):  # a column may hold infinite values
        return code_warnings(ingredients, np.column_stack(ingredients.columns))
