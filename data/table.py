"""A table of named columns, oldest row first, that remembers where each row came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError
from ..model.errors import shortened, suggestion
from .dates.periods import check_steps, label

REVERSED = "The rows ran newest first, and were reversed."


def folded(name: object) -> str:
    """A name with its case and its surrounding spaces taken away, for matching."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def _has_code(code: str, title: str) -> bool:
    """As in `US: United States`, or `Consumer prices (CPI)`."""
    return folded(title).startswith(f"{folded(code)}: ") or folded(title).endswith(f"({folded(code)})")


def default_names(count: int) -> tuple[str, ...]:
    return tuple(f"y{k + 1}" for k in range(count))


def is_text(column: np.ndarray) -> bool:
    """Whether most of a column's cells are words or dates."""
    if column.dtype != object:
        return column.dtype.kind not in "fiub"
    present = [
        cell
        for cell in column[:: 1 + len(column) // 5000]
        if cell is not None and not (isinstance(cell, float) and cell != cell)
    ]
    return 2 * sum(isinstance(cell, str | date | pd.Period) for cell in present) > len(present)


@dataclass(frozen=True)
class Table:
    source: str
    names: tuple[str, ...]
    columns: tuple[np.ndarray, ...]
    """Floats; or objects, where a cell holds text that is not a number."""
    rows: np.ndarray
    """The number of each row in its source, from 1."""
    periods: pd.PeriodIndex | None = None
    named: bool = True
    """False where the source has no header and the names are ours."""
    notes: tuple[str, ...] = ()
    aliases: tuple[tuple[str, str], ...] = ()
    """(another name, name): from a second header row."""
    date_column: str = ""
    row_word: str = "row"
    sheets: tuple[str, ...] = ()
    labels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each column of labels that it had, with its values."""
    matched: tuple[str, ...] = ()
    """The keys of `where` that have been used."""
    doubts: tuple[str, ...] = ()
    """Warnings."""
    first_day: int = 0
    """Of a workbook's count of days, after the usual one."""

    def copy(self) -> Table:
        """A table that shares no array and no index with this one."""
        periods = None if self.periods is None else self.periods.copy(deep=True)
        columns = tuple(column.copy() for column in self.columns)
        return replace(self, columns=columns, rows=self.rows.copy(), periods=periods)

    def noting(self, *notes: str) -> Table:
        return replace(self, notes=(*self.notes, *notes))

    def take(self, rows: Any) -> Table:
        periods = None if self.periods is None else self.periods[rows]
        return replace(self, columns=tuple(c[rows] for c in self.columns), rows=self.rows[rows], periods=periods)

    def keep(self, positions: Sequence[int]) -> Table:
        names, columns = tuple(self.names[k] for k in positions), tuple(self.columns[k] for k in positions)
        return replace(self, names=names, columns=columns)

    def when(self, position: int) -> str:
        return f"{self.row_word} {self.rows[position]}" if self.periods is None else label(self.periods, position)

    def place(self, position: int, column: str = "") -> str:
        period = "" if self.periods is None else f" ({self.when(position)})"
        series = f", {'series' if self.row_word == 'column' else 'column'} {column}" if column else ""
        return f"{self.source}, {self.row_word} {self.rows[position]}{period}{series}"

    def matches(self, name: str) -> list[int]:
        """The columns of this name: spelt exactly if any is, else whatever its case and spaces, else by an alias.

        Of several, `name#2` is the second.
        """
        wanted = {own for alias, own in self.aliases if folded(alias) == folded(name)}
        tests = (name.__eq__, lambda own: folded(own) == folded(name), wanted.__contains__, partial(_has_code, name))
        found = next(filter(None, ([k for k, own in enumerate(self.names) if test(own)] for test in tests)), [])
        stem, _, number = name.rpartition("#")
        return found or (
            self.matches(stem)[int(number) - 1 :][:1] if stem and re.fullmatch("[1-9][0-9]?", number) else []
        )

    def find(self, name: str) -> int:
        if not (matches := self.matches(name)):
            listed = ", ".join(self.names[:20]) + (", ..." if len(self.names) > 20 else "")
            hint = suggestion(name, self.names)
            hint = hint if hint.startswith("Did") else "Correct the name in the model."
            hint += self._other_sheets
            raise DataError(f"{self.source} has no column {name!r}. Its columns are: {listed}. {hint}")
        if not all(pd.Series(self.columns[k]).equals(pd.Series(self.columns[matches[0]])) for k in matches[1:]):
            names = list(dict.fromkeys(self.names[k] for k in matches))
            remedy = f'Name the one that you mean, as in rename = {{ x = "{name}#2" }} for the second.'
            remedy = f"Use one of: {', '.join(names[:10])}{', ...' if names[10:] else ''}." if names[1:] else remedy
            remedy += " Or keep fewer with `where`." if self.labels else ""
            raise DataError(f"{self.source} has {len(matches)} columns that match {name!r}. {remedy}")
        return matches[0]

    def numbers(self, k: int) -> np.ndarray:
        """Column k as floats, with nan for missing values."""
        column = self.columns[k]
        try:
            if column.dtype.kind not in "fiubO" or (column.dtype == object and str in set(map(type, column))):
                raise ValueError
            return column.astype(float)
        except (TypeError, ValueError):
            return np.array([self._number(cell, position, k) for position, cell in enumerate(column)])

    def check_dates(self) -> None:
        if self.periods is not None:
            check_steps(self.periods, lambda position: self.place(position, self.date_column), self._other_sheets)

    def oldest_first(self) -> Table:
        if self.periods is None or np.sign(np.diff(self.periods.asi8)).sum() >= 0:
            return self
        return self.take(slice(None, None, -1)).noting(REVERSED)

    @property
    def _other_sheets(self) -> str:
        return f" Or set `sheet` to another of: {', '.join(self.sheets)}." if self.sheets else ""

    def _number(self, cell: Any, position: int, k: int) -> float:
        if cell is None or cell is pd.NA:
            return np.nan
        if isinstance(cell, str | bytes | complex | np.complexfloating) or not hasattr(cell, "__float__"):
            remedy = f'If it marks a missing value, set missing = ["{str(cell)[:40]}"]'
            if flagged := re.fullmatch(r"[-+]?[\d.,]*\d ?([^\d.,]{1,8})", str(cell)):
                remedy = f'If {flagged[1]} only flags the number, set flags = ["{flagged[1]}"]'
            raise DataError(
                f"{self.place(position, self.names[k])}: {shortened(str(cell))} is text, not a number. {remedy}; "
                "otherwise correct it."
            )
        return float(cell)
