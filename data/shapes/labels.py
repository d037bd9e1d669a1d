"""Labels: the cells that say which series a row belongs to, such as a country.

The setting `where`, as in { geo = "DE" }, keeps only the rows with certain labels.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.errors import suggestion
from ..table import Table, folded, is_text

# The name of a column that describes a single observation and not its series: OBS_FLAG, STATUS or LAST UPDATE.
_ATTRIBUTE_NAME = re.compile(r".*(flag|status|footnote|comment|obs[_ ]?conf|updated?\b).*|notes?|symbol")
# The name of a column whose whole numbers are codes and not data: series_id, ccode, country, or the IMF's ifs.
_CODE_NAME = re.compile(r"(.*[_ .])?(id|code|key)|\w*(id|code)|country|state|unit|group|panel|region|ifs|fips|sector")


class CodedColumn(NamedTuple):
    """A column as its distinct labels, and a code for each row."""

    codes: np.ndarray
    """(row,): the position of each row's label among `labels`."""
    labels: list[str]
    """In the order in which they first occur."""


def label_text(cell: Any) -> str:
    """A cell as the text of a label: a whole number has no decimals, and a missing cell is empty.

    So the country code 134.0 from a sheet matches the user's "134".
    """
    if cell is None or cell is pd.NA or cell != cell:  # only nan differs from itself
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell).strip()


def coded(column: np.ndarray) -> CodedColumn:
    """A column's distinct cells as labels, with each row's position among them.

    A long file repeats a few labels very often, so each label is then examined only once.
    """
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return CodedColumn(codes, [label_text(cell) for cell in distinct])


def in_one_spelling(column: CodedColumn) -> CodedColumn:
    """The column with labels that differ only in case, spaces or Unicode form made one, in its commonest spelling."""
    group_of_label, _ = pd.factorize(np.array([folded(label) for label in column.labels], dtype=object))
    row_counts = np.bincount(column.codes, minlength=len(column.labels))
    commonest = pd.Series(row_counts).groupby(group_of_label).idxmax()
    return CodedColumn(group_of_label[column.codes], [column.labels[code] for code in commonest])


def label_columns(table: Table) -> list[int]:
    """The positions of the columns that may tell series apart: text, and whole numbers that are named as codes.

    Columns that describe single observations, such as their flags, are not among them.
    """
    positions = []
    for k, column in enumerate(table.columns):
        name = folded(table.names[k])
        if _ATTRIBUTE_NAME.fullmatch(name):
            continue
        holds_codes = _CODE_NAME.fullmatch(name) and all("." not in label_text(cell) for cell in pd.unique(column))
        if holds_codes or is_text(column):
            positions.append(k)
    return positions


def rows_matching(cells: Sequence[Any] | np.ndarray, wanted: Sequence[str], place: str) -> np.ndarray:
    """A mask of the cells that hold one of the labels that the setting `where` wants.

    An exact match is preferred. Failing that, case is ignored, and "DE: Germany" is matched by either of its parts too.
    A wanted label that no cell has is a DataError, in which `place` describes the column.
    """
    codes, labels = coded(np.asarray(cells, dtype=object))
    is_wanted = np.zeros(len(labels), dtype=bool)
    for value in wanted:
        matches = [label == value for label in labels]
        if not any(matches):
            matches = [folded(value) in map(folded, (label, *label.split(":", 1))) for label in labels]
        if not any(matches):
            raise DataError(f"where: {place} is never {value!r}. {suggestion(value, labels[:200])}")
        is_wanted |= matches
    return is_wanted[codes]


def filtered_by_where(table: Table, settings: VarSettings) -> Table:
    """The table with only the rows whose labels the setting `where` asks for.

    It is called at several steps of reading, so the table records the keys that were applied, and none is applied
    twice. A key that names no column is skipped here, as it may be meant for another file.
    """
    for key, wanted in settings.where.items():
        if key in table.where_keys_used:
            continue
        positions = table.matches(key)
        if positions:
            place = f"in the rows of {table.source} that are left, {key}"
            is_kept = rows_matching(table.columns[positions[0]], wanted, place)
            table = replace(table.take_rows(is_kept), where_keys_used=(*table.where_keys_used, key))
    return table
