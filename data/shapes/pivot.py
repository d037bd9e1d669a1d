"""A long file or a panel, turned into one column for each series.

A *long* table has a row for each series and period, so its dates repeat. Its columns of *labels*, such as the country
and the unit, say which series a row belongs to. Many are redundant, as a country's name is beside its code. The *keys*
are a few of them that suffice to tell the rows of each period apart, and their labels name the new columns.

A column of labels is held as a `CodedColumn`: its distinct `labels`, and `codes`, the position among those of each
row's label. An *alias* is a further name by which a model may refer to a column.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model import limits
from ..advice import Refusal, Remedy, as_toml
from ..dates.periods import spanning
from ..table import Table, folded, is_text
from .labels import CodedColumn, coded, in_one_spelling, label_columns

# The name of a long file's column of values: SDMX's OBS_VALUE, or "value" in one of several languages.
_VALUE_NAME = re.compile(r"obs[_ ]?value(:.*)?|value|valeur|wert|valor")
_FEWEST_PERIODS = 4  # of a series that only a number marks, so that a repeated row is not taken for one

LabelColumns = dict[int, CodedColumn]
"""Columns of labels, by their positions in the table."""


class _KeyMerit(NamedTuple):
    """How good a column is as the next key. The fields are compared in this order, and the greater is the better."""

    rows_told_apart: int
    """The number of distinct pairs of a series and a period, once it is a key."""
    is_full_text: bool
    """Its labels are words, and none is empty, so that they make good names."""
    brevity: float
    """Minus the mean length of its labels, so that codes come before titles."""


def pivoted(table: Table) -> Table:
    """A long table turned into one with a row for each period and a column for each series, as a VAR needs.

    If only one series is left of a long file, its labels are dropped. Any other table keeps its rows and columns.
    """
    is_long = _is_long(table)
    if not (is_long or table.where_keys_used or any(map(_names_values, table.names))):
        return table
    labels = {k: coded(table.columns[k]) for k in label_columns(table)}
    if is_long:
        table, labels = _with_spellings_merged(table, labels)
    if not table.labels:
        table = replace(table, labels=tuple((table.names[k], tuple(column.labels)) for k, column in labels.items()))
    varying = {k: column for k, column in labels.items() if len(column.labels) > 1}
    if is_long and not varying:
        varying = _series_numbers(table)
        labels |= varying
    if is_long and varying:
        return _as_many_series(table, labels, varying)
    return _as_one_series(table, labels)


def _is_long(table: Table) -> bool:
    """Whether a table has several rows for each period, as a panel has: a quarter or more of its rows repeat a period.

    A period that is repeated only here and there is a mistake in the file, and is reported later.
    """
    if table.periods is None:
        return False
    distinct_periods = set(table.periods.asi8.tolist())
    return 4 * len(distinct_periods) <= 3 * len(table.periods)


def _with_spellings_merged(table: Table, labels: LabelColumns) -> tuple[Table, LabelColumns]:
    """A long table's labels with "DE" and "de" made one, so that a slip splits no series; and the table with a note.

    Spellings are left apart if they are needed to tell two rows apart, since they then mean different series.
    """
    for k, column in labels.items():
        if len(set(map(folded, column.labels))) == len(column.labels):
            continue
        merged = labels | {k: in_one_spelling(column)}
        if _distinct_row_count(table, merged) == _distinct_row_count(table, labels):
            table = table.with_notes(f"Labels of {table.names[k]} that differ only in case or form were taken as one.")
            labels = merged
    return table, labels


def _distinct_row_count(table: Table, labels: LabelColumns) -> int:
    """How many rows of a long table can be told apart by their period and all their labels."""
    assert table.periods is not None
    group_of_row = pd.factorize(table.periods.asi8)[0]
    for column in labels.values():
        group_of_row = _split_by(column, group_of_row)
    return int(group_of_row.max()) + 1


def _series_numbers(table: Table) -> LabelColumns:
    """The column that numbers the series of a long table which has no labels, whatever its name; or none.

    It holds whole numbers, as many different ones as a period has rows at the most, and no period has any of them
    twice. Some other column must hold numbers too.
    """
    assert table.periods is not None
    numeric = [k for k, column in enumerate(table.columns) if not is_text(column)]
    period_of_row = pd.factorize(table.periods.asi8)[0]
    series_count = np.bincount(period_of_row).max()
    if len(numeric) < 2:
        return {}
    for k in numeric:
        if len(pd.unique(table.columns[k])) != series_count:
            continue
        column = coded(table.columns[k])
        tells_rows_apart = _split_by(column, period_of_row).max() + 1 == len(table.rows)
        are_series = np.bincount(column.codes).min() >= _FEWEST_PERIODS
        if tells_rows_apart and are_series and all(label.isdigit() for label in column.labels):
            return {k: column}
    return {}


def _names_values(name: str) -> bool:
    """Whether a column's name is one that long files give their values, such as OBS_VALUE.

    Such a column is taken for the values, since other columns of numbers may be only codes.
    """
    return bool(_VALUE_NAME.fullmatch(folded(name)))


def _as_many_series(table: Table, labels: LabelColumns, varying: LabelColumns) -> Table:
    """Pivot a long table: a row for each period, and a column for each pair of a series and a column of values.

    `labels` are the columns of labels by position, and `varying` those of them that are not constant. A series is named
    by its keys, as in "DE", and with several columns of values also by those, as in "DE gdp". Any other label that is
    the same in all its rows, such as "Germany", becomes an alias.
    """
    assert table.periods is not None
    keys, series_of_row = _choose_keys(table, varying)
    first_rows = np.unique(series_of_row, return_index=True)[1]  # (series,)
    first_row_of_series = first_rows[series_of_row]  # (row,)
    value_columns = _value_columns(table, labels, first_row_of_series)
    periods = spanning(table.periods)
    column_count = len(first_rows) * len(value_columns)
    if len(periods) * column_count > limits.CELLS:
        raise Refusal(
            f"{table.source}: its {column_count:,} series over {len(periods):,} periods would pass the "
            f"limit of {limits.CELLS:,} cells.",
            Remedy(_keeping(table, keys[0], varying[keys[0]].labels[0]), "To keep some of them"),
            otherwise="Save only the series that you need.",
        )

    period_of_row = np.searchsorted(periods.asi8, table.periods.asi8)
    row_numbers = np.zeros(len(periods), dtype=int)
    row_numbers[period_of_row[::-1]] = table.rows[::-1]  # backwards, so that each period keeps its first row's number

    key_columns = [varying[k] for k in keys]
    series_names = [" ".join(key.labels[key.codes[row]] for key in key_columns) for row in first_rows]
    constant_within_series = [
        column for column in varying.values() if (column.codes == column.codes[first_row_of_series]).all()
    ]

    names: list[str] = []
    columns: list[np.ndarray] = []
    aliases: list[tuple[str, str]] = []
    for k in value_columns:
        dtype = object if table.columns[k].dtype == object else float
        values = np.full((len(first_rows), len(periods)), np.nan, dtype=dtype)
        values[series_of_row, period_of_row] = table.columns[k]
        columns += list(values)

        suffix = f" {table.names[k]}" if len(value_columns) > 1 else ""
        new_names = [name + suffix for name in series_names]
        names += new_names
        for column in constant_within_series:
            aliases += [(column.labels[column.codes[row]] + suffix, name) for row, name in zip(first_rows, new_names)]
        if suffix:
            aliases += [(table.names[k], name) for name in new_names]

    key_names = " and ".join(table.names[k] for k in keys)
    coarsest_key = min(keys, key=lambda k: len(varying[k].labels))
    note = (
        f"The file is long: its rows were sorted into {len(names)} series by {key_names}. "
        f"Keep fewer with {as_toml(_keeping(table, coarsest_key, varying[coarsest_key].labels[0]))}."
    )
    return replace(
        table.with_notes(note),
        names=tuple(names),
        columns=tuple(columns),
        aliases=tuple(aliases),
        rows=row_numbers,
        periods=periods,
        named=True,
        date_column="",
    )


def _choose_keys(table: Table, varying: LabelColumns) -> tuple[list[int], np.ndarray]:
    """The positions of the key columns, which tell the rows of each period apart; and the number of each row's series.

    They are chosen greedily from the `varying` columns of labels: each time the column that gives the most distinct
    pairs (series, period), until every row is its own pair. If no column helps, it is a DataError. To count pairs
    quickly, (a, b) is held as the one integer a × row_count + b.
    """
    assert table.periods is not None
    row_count = len(table.rows)
    period_of_row = pd.factorize(table.periods.asi8)[0]
    keys: list[int] = []
    series_of_row = np.zeros(row_count, dtype=np.int64)
    rows_told_apart = int(period_of_row.max()) + 1

    while rows_told_apart < row_count:
        merits = {}
        for k, column in varying.items():
            if k in keys:
                continue
            finer_series = _split_by(column, series_of_row)
            if 2 * finer_series.max() < row_count:  # a label that is new in nearly every row names no series
                merits[k] = _KeyMerit(
                    rows_told_apart=len(pd.unique(finer_series * row_count + period_of_row)),
                    is_full_text=is_text(table.columns[k]) and all(column.labels),
                    brevity=-float(np.mean([len(label) for label in column.labels])),
                )
        best = max(merits, key=merits.__getitem__, default=None)
        if best is None or merits[best].rows_told_apart == rows_told_apart:
            is_repeat = pd.Index(series_of_row * row_count + period_of_row).duplicated()
            k = keys[0] if keys else next(iter(varying))
            raise _repeated_period(table, is_repeat, k, varying[k])
        keys.append(best)
        series_of_row = _split_by(varying[best], series_of_row)
        rows_told_apart = merits[best].rows_told_apart
    return sorted(keys), series_of_row


def _repeated_period(table: Table, is_repeat: np.ndarray, k: int, key: CodedColumn) -> Refusal:
    """The error for a long table in which the rows of the mask `is_repeat` repeat a period within their series.

    Its remedy keeps the first label of the `key`, which is column k, that has no such row.
    """
    sound_codes = np.setdiff1d(key.codes, key.codes[is_repeat])
    remedies = [Remedy(_keeping(table, k, key.labels[code]), "To keep one without repeats") for code in sound_codes[:1]]
    return Refusal(
        f"{table.place(int(is_repeat.argmax()))}: the period is repeated, even for one {table.names[k]}.",
        *remedies,
        otherwise="Remove the row.",
    )


def _split_by(column: CodedColumn, series_of_row: np.ndarray) -> np.ndarray:
    """The number of each row's series, after each series is split further by the labels in one more column.

    Series by country, split by the unit, become series by country and unit. The pair (series, label) is held as one
    integer, and the distinct pairs are numbered from 0.
    """
    # Each code is below the number of rows, so no two pairs give the same integer.
    return pd.factorize(series_of_row * len(series_of_row) + column.codes)[0]


def _value_columns(table: Table, labels: LabelColumns, first_row_of_series: np.ndarray) -> list[int]:
    """The positions of a long table's columns of data: one named like "value", or else those that change over time.

    A number that never changes within a series, such as a count of decimals, only describes it. `first_row_of_series`
    is (row,): the first row of the series that each row belongs to.
    """
    numeric = [k for k, column in enumerate(table.columns) if k not in labels and not is_text(column)]
    named_as_values = [k for k in numeric if _names_values(table.names[k])]
    if named_as_values:
        return named_as_values[-1:]
    moving = []
    for k in numeric:
        codes = coded(table.columns[k]).codes
        if (codes != codes[first_row_of_series]).any():
            moving.append(k)
    return moving or numeric[-1:]


def _as_one_series(table: Table, labels: LabelColumns) -> Table:
    """Tidy a long file of which only one series is left, as after `where` has chosen one country.

    The columns of labels are dropped, and so are constant numbers, such as a count of decimals. The series' labels,
    such as "DE", become aliases of its column of values. A table with no column named like "value", or with no constant
    label, is returned as it is.
    """
    value_columns = [k for k, name in enumerate(table.names) if _names_values(name) and k not in labels]
    constant_labels = [column.labels[0] for column in labels.values() if len(column.labels) == 1 and column.labels[0]]
    if not (value_columns and constant_labels):
        return table
    kept = [
        k
        for k, column in enumerate(table.columns)
        if k in value_columns or (k not in labels and len(pd.unique(column)) > 1)
    ]
    aliases = [(label, table.names[value_columns[-1]]) for label in constant_labels]
    return replace(table.take_columns(kept), aliases=(*table.aliases, *aliases))


def _keeping(table: Table, k: int, label: str) -> dict[str, dict[str, str]]:
    """The setting `where` that keeps only the rows with this label in column k, as in where = { geo = "DE" }."""
    return {"where": {table.names[k]: label}}
