"""From whatever the user names or passes to one table: each file read, given short names, and joined."""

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
from .shapes.joining import joined
from .table import Table


def are_several(data: Any) -> bool:
    """Whether it lists sources. Any other list is an array."""
    kinds = (str, os.PathLike, pd.DataFrame)
    return (
        isinstance(data, list | tuple) and bool(data) and all(isinstance(own, kinds) or _is_entry(own) for own in data)
    )


def read_inputs(data: Any, settings: VarSettings, beside: str | None = None) -> tuple[Table, tuple[Path, ...]]:
    """And the files that were read. Their names are relative to the file `beside`, if there is one."""
    items, tables, stems, ways, paths = data if are_several(data) else [data], [], [], [], []
    for number, item in enumerate(items, 1):
        own = dict(READERS["data"]([item], "data")[0].items()) if _is_entry(item) else {"file": item}
        if isinstance(source := own.pop("file"), str | os.PathLike):
            paths.append(source := locate(os.fspath(source), beside))
        stated = settings.updated(own)
        table = read_table(source, stated, may_be_dated=len(items) > 1 and "first_period" not in own)
        _require_matches([table], stated.where if "where" in own else ())
        tables.append(_renamed(table, stated.rename if "rename" in own else ()))
        stems.append(str(own.get("sheet") or source.stem) if isinstance(source, Path) else f"data{number}")
        ways.append(stated.aggregate)
    _require_matches(tables, settings.where)
    table = tables[0]
    if tables[1:] or any(ways):
        doubts = tuple(text for own in tables for text in own.doubts)
        table = replace(
            joined([numeric_table(own, False) for own in tables], stems, ways, settings.frequency), doubts=doubts
        )
    return _renamed(table, settings.rename), tuple(paths)


def _is_entry(item: Any) -> bool:
    """A file with settings of its own."""
    return isinstance(item, Mapping | Pairs) and "file" in dict(item.items())


def _require_matches(tables: list[Table], where: Any) -> None:
    for key, _ in where:
        if not any(key in table.matched for table in tables):
            names = [name for table in tables for name, _ in table.labels] or tables[0].names[:20]
            raise DataError(f"where: {tables[0].source} has no column of labels {key!r}. {suggestion(key, names)}")


def _renamed(table: Table, pairs: Any) -> Table:
    """A column keeps answering to its own name. A pair may be written either way round."""
    for short, title in pairs:
        short, title = (title, short) if table.matches(short) and not table.matches(title) else (short, title)
        k = table.find(title)
        aliases = [(alias, short if name == table.names[k] else name) for alias, name in table.aliases]
        names = (*table.names[:k], short, *table.names[k + 1 :])
        table = replace(table, names=names, aliases=(*aliases, (table.names[k], short)), named=True)
    return table


read_sources = read_inputs  # TRANSITIONAL read_sources: use data.inputs.read_inputs
