"""From whatever the user names or passes as data to one table.

An *input* is a file, a DataFrame or an array. The user gives one, or a list that is joined on its dates. In a list, an
*entry* such as {"file": "rate.csv", "aggregate": "last"} gives one input settings of its own, which override those
of the model for that input.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..model import DataError, VarSettings
from ..model.errors import suggestion
from ..model.settings import READERS, Pairs
from .bundled import locate
from .overview import numeric_table
from .reading import read_table
from .shapes.joining import JoinInput, joined
from .table import Table


def read_inputs(data: Any, settings: VarSettings, beside: str | None = None) -> tuple[Table, tuple[Path, ...]]:
    """Read the user's `data`, which is one input or a list of them, into one table. Also return the files' paths.

    Each input is read with its own settings, and then all are joined on their dates. The names of files are relative to
    the model file `beside`, if there is one. Of the settings, `where` keeps the rows with certain labels, such as one
    country, and `rename` gives columns new names.
    """
    entries = data if _is_list_of_inputs(data) else [data]
    inputs = []
    paths = []
    for number, entry in enumerate(entries, 1):
        content, overrides = _content_and_overrides(entry)
        short_name = f"data{number}"
        if isinstance(content, str | os.PathLike):
            content = locate(os.fspath(content), beside)
            paths.append(content)
            short_name = str(overrides.get("sheet") or content.stem)
        entry_settings = settings.updated(overrides)

        # Among several inputs, the model's `first_period` dates the undated ones, and the others may keep their dates.
        shared_keys = {"first_period", "cells"} - overrides.keys() if len(entries) > 1 else None
        table = read_table(content, entry_settings, shared_keys)
        if "where" in overrides:
            _require_where_keys_used([table], entry_settings.where)
        if "rename" in overrides:
            table = _renamed(table, entry_settings.rename)
        inputs.append(JoinInput(table, short_name, entry_settings.aggregate))

    _require_where_keys_used([part.table for part in inputs], settings.where)
    table = _as_one_table(inputs, settings.frequency)
    return _renamed(table, settings.rename), tuple(paths)


def _is_list_of_inputs(data: Any) -> bool:
    """Whether the data are a list of files, frames or entries. Any other list is an array of numbers."""
    if not isinstance(data, list | tuple) or not data:
        return False
    return all(isinstance(member, str | os.PathLike | pd.DataFrame) or _is_entry(member) for member in data)


def _is_entry(data: Any) -> bool:
    """Whether the data are a file with settings of its own, as in {"file": "a.xlsx", "sheet": 2}."""
    return isinstance(data, Mapping | Pairs) and "file" in dict(data.items())


def _content_and_overrides(entry: Any) -> tuple[Any, dict[str, Any]]:
    """Split one input into what is to be read (a file's name, a frame or an array) and its own settings.

    Only an entry such as {"file": "a.xlsx", "sheet": 2} has settings of its own.
    """
    if not _is_entry(entry):
        return entry, {}
    (checked,) = READERS["data"]([entry], "data")  # validated as the key `data` of a model file is
    overrides = dict(checked.items())
    return overrides.pop("file"), overrides


def _as_one_table(inputs: list[JoinInput], frequency: int | None) -> Table:
    """The inputs brought to one frequency, as from months to quarters, and joined on their dates.

    `frequency` is the user's number of periods in a year, or None. A single input that needs no aggregating is returned
    as it is.
    """
    if len(inputs) == 1 and not inputs[0].aggregate:
        return inputs[0].table
    warnings = tuple(warning for part in inputs for warning in part.table.warnings)
    # Gaps in the dates are checked later, by `joined`, which allows irregular dates in an input that it aggregates.
    numeric = [part._replace(table=numeric_table(part.table, checks_dates=False)) for part in inputs]
    return replace(joined(numeric, frequency), warnings=warnings, adviser=None)


def _require_where_keys_used(tables: list[Table], where: Pairs) -> None:
    """Raise a DataError for a key of the setting `where` that named a column in none of the tables.

    `where`, as in { geo = "DE" }, keeps the rows with certain labels. A mistyped key would otherwise be ignored.
    """
    for key, _ in where:
        if not any(key in table.where_keys_used for table in tables):
            label_names = [name for table in tables for name, _ in table.labels]
            advice = suggestion(key, label_names or tables[0].names[:20])
            raise DataError(f"where: {tables[0].source} has no column of labels {key!r}. {advice}")


def _renamed(table: Table, renames: Pairs) -> Table:
    """The table with the new names that the setting `rename` gives. A column can still be found by its old name.

    Each pair is (new name, old name). If only the first of the two is a column's name, the user has swapped them, and
    the pair is read the other way round.
    """
    for new_name, old_name in renames:
        if table.matches(new_name) and not table.matches(old_name):
            new_name, old_name = old_name, new_name
        k = table.find(old_name)
        current_name = table.names[k]
        aliases = [(alias, new_name if name == current_name else name) for alias, name in table.aliases]
        names = (*table.names[:k], new_name, *table.names[k + 1 :])
        table = replace(table, names=names, aliases=(*aliases, (current_name, new_name)), named=True)
    return table
