"""The columns that say which series a row belongs to, and `where`, which keeps some rows by them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.errors import suggestion
from ..table import Table, folded, is_text

_ATTRIBUTE = re.compile(r".*(flag|status|footnote|comment|obs[_ ]?conf|updated?\b).*|notes?|symbol")
_IDENTIFIER = re.compile(r"(.*[_ .])?(id|code|key)|\w*(id|code)|country|state|unit|group|panel|region|ifs|fips|sector")


def spelt(cell: Any) -> str:
    """A label as text: a whole number has no decimals, and a missing one is empty."""
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    return str(int(cell)) if isinstance(cell, float | np.floating) and float(cell).is_integer() else str(cell).strip()


def coded(column: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each row's number among the labels, and those."""
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    return codes, list(map(spelt, labels))


def label_columns(table: Table) -> list[int]:
    """Text, and whole numbers that are named as codes; but not what describes a single observation."""
    found = []
    for k, (name, column) in enumerate(zip(map(folded, table.names), table.columns)):
        is_code = _IDENTIFIER.fullmatch(name) and all(not spelt(cell).count(".") for cell in pd.unique(column))
        found += [k] if not _ATTRIBUTE.fullmatch(name) and (is_code or is_text(column)) else []
    return found


def matching(cells: Sequence[Any] | np.ndarray, wanted: Sequence[str], place: str) -> np.ndarray:
    """A label such as "DE: Germany" answers to either part too."""
    codes, labels = coded(np.asarray(cells, dtype=object))
    kept = np.zeros(len(labels), dtype=bool)
    for value in wanted:
        found = [label == value for label in labels]
        found = found if any(found) else [folded(value) in map(folded, (own, *own.split(":", 1))) for own in labels]
        if not any(found):
            raise DataError(f"where: {place} is never {value!r}. {suggestion(value, labels[:200])}")
        kept |= found
    return kept[codes]


def filtered(table: Table, settings: VarSettings) -> Table:
    """By the keys of `where` that name its columns, and haven't been used yet."""
    for key, wanted in settings.where.items():
        if key not in table.matched and (columns := table.matches(key)):
            kept = matching(table.columns[columns[0]], wanted, f"in the rows of {table.source} that are left, {key}")
            table = replace(table.take(kept), matched=(*table.matched, key))
    return table
