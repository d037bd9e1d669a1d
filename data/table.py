"""A table of named columns, oldest row first, that remembers where each row came from."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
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


def default_names(count: int) -> tuple[str, ...]:
    return tuple(f"y{k + 1}" for k in range(count))


def is_text(column: np.ndarray) -> bool:
    """Whether most of a column's cells are words or dates."""
    if column.dtype != object:
        return column.dtype.kind not in "fiub"
    present = [cell for cell in column if cell is not None and not (isinstance(cell, float) and cell != cell)]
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

    def find(self, name: str) -> int:
        """The column of this name: spelt exactly if there is one, else whatever its case and spaces."""
        matches = [k for k, own in enumerate(self.names) if own == name]
        if not matches:
            wanted = {folded(name), *(folded(own) for alias, own in self.aliases if folded(alias) == folded(name))}
            matches = [k for k, own in enumerate(self.names) if folded(own) in wanted]
        if not matches:
            listed = ", ".join(self.names[:20]) + (", ..." if len(self.names) > 20 else "")
            hint = suggestion(name, self.names)
            hint = hint if hint.startswith("Did") else "Correct the name in the model."
            raise DataError(f"{self.source} has no column {name!r}. Its columns are: {listed}. {hint}")
        if len(matches) > 1:
            raise DataError(f"{self.source} has {len(matches)} columns that match {name!r}. Rename all but one.")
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
            check_steps(self.periods, lambda position: self.place(position, self.date_column))

    def oldest_first(self) -> Table:
        if self.periods is None or np.sign(np.diff(self.periods.asi8)).sum() >= 0:
            return self
        return self.take(slice(None, None, -1)).noting(REVERSED)

    def _number(self, cell: Any, position: int, k: int) -> float:
        if cell is None or cell is pd.NA:
            return np.nan
        if isinstance(cell, str | bytes | complex | np.complexfloating) or not hasattr(cell, "__float__"):
            raise DataError(
                f"{self.place(position, self.names[k])}: {shortened(str(cell))} is text, not a number. Correct it; or, "
                "if it marks a missing value, list it in the setting `missing`."
            )
        return float(cell)
