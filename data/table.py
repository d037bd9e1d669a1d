"""The table: named columns, oldest row first, that remember where each row came from.

Every file, frame and array becomes a `Table`. A cell that is not a number is kept as it is, and becomes an error only
when its column is asked for, so that a slip in a column which the model doesn't use does no harm. The table knows each
row's number in the file, so that errors can point there, and it carries notes on all that was decided in reading it.

A *position* counts the table's rows from 0, and k counts its columns. `rows` has the rows' numbers in the file, and
`periods` their dates, or is None. *Notes* are sentences for the user. An *alias* is a further name by which a model may
refer to a column.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError
from ..model.errors import shortened, suggestion
from ..model.syntax.cell_ranges import column_letters
from .advice import Refusal, Remedy, extended
from .dates.periods import period_text, require_consecutive

REVERSED = "The rows ran newest first, and were reversed."

_CELLS_TO_JUDGE = 5000  # of a long column, about so many evenly spaced ones tell whether it is text
_OCCURRENCE = re.compile("[1-9][0-9]?")  # the 2 of gdp#2, which is the second column called gdp
_LETTERS = re.compile("[A-Za-z]{1,2}")  # of a spreadsheet's column
_NUMBER_AND_FLAG = re.compile(r"[-+]?[\d.,]*\d ?([^\d.,][^\d]{0,11})")  # 2.5v or 2.5 est.
_MOST_MARKS = 8  # different texts in one column that are offered as flags or as marks for a missing value


def folded(name: object) -> str:
    """A name in the form in which names are compared: in lower case, with single spaces, and normalised Unicode."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def default_names(count: int) -> tuple[str, ...]:
    """The names y1, y2, … for columns that have none."""
    return tuple(f"y{k + 1}" for k in range(count))


def is_text(column: np.ndarray) -> bool:
    """Whether most of a column's cells, apart from the missing ones, are words or dates and not numbers.

    Such a column holds labels, and can't be a series. A column of numbers with a few typing slips is not text.
    """
    if column.dtype != object:
        return column.dtype.kind not in "fiub"  # floats, integers and booleans
    stride = 1 + len(column) // _CELLS_TO_JUDGE
    # Only nan differs from itself.
    present = [cell for cell in column[::stride] if cell is not None and not (isinstance(cell, float) and cell != cell)]
    text_count = sum(isinstance(cell, str | date | pd.Period) for cell in present)
    return 2 * text_count > len(present)


def holds_strings(column: np.ndarray) -> bool:
    """Whether any cell of a column is a string, which has yet to be read as a number or refused as text."""
    return column.dtype == object and str in set(map(type, column))


def starts_with_codes(table: Table) -> bool:
    """Whether an undated table's first row may be FRED-MD's codes for transforms: 1 to 7, above decimals."""
    numeric = [column for column in table.columns if column.dtype != object]
    if table.periods is not None or len(numeric) < 2:
        return False
    return all(column[0] in range(1, 8) and (column[1:20] % 1).any() for column in numeric)


def remedies_for_text(cells: Sequence[Any] | np.ndarray) -> list[Remedy]:
    """The remedy for the text in a column: `flags` for what follows a number, and `missing` for the rest."""
    flags: dict[str, None] = {}
    marks: dict[str, None] = {}
    for text in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
        flagged = _NUMBER_AND_FLAG.fullmatch(text)
        if flagged:
            flags[flagged[1].strip()] = None
        else:
            marks[text] = None
    if not 0 < len(flags) + len(marks) <= _MOST_MARKS or any(len(mark) > 60 for mark in marks):
        return []
    settings = {}
    conditions = []
    if flags:
        settings["flags"] = list(flags)
        conditions.append(f"the value is the same without {' or '.join(map(repr, flags))}")
    if marks:
        settings["missing"] = list(marks)
        conditions.append(f"{' or '.join(map(repr, marks))} marks a missing value")
    return [Remedy(settings, "If " + ", and ".join(conditions))]


def _has_code(title: str, code: str) -> bool:
    """Whether a title carries a code, as `US: United States` carries US, and `Consumer prices (CPI)` carries CPI.

    A user may then name the column by the code alone.
    """
    return folded(title).startswith(f"{folded(code)}: ") or folded(title).endswith(f"({folded(code)})")


@dataclass(frozen=True)
class Table:
    """Columns of equal length with their names, their dates if they have any, and the record of how they were read."""

    source: str
    """What messages call it: the name of the file, with the sheet if there are several."""
    names: tuple[str, ...]
    """The name of each column. Names may repeat."""
    columns: tuple[np.ndarray, ...]
    """Each is (row,), of numbers; or of objects, if some cell is not a number."""
    rows: np.ndarray
    """(row,): the number of each row in its source, counted from 1."""
    periods: pd.PeriodIndex | None = None
    """The date of each row, or None if the rows are undated."""
    named: bool = True
    """False if the source has no header, so that the names are y1, y2 and so on."""
    notes: tuple[str, ...] = ()
    """Sentences that tell the user what was skipped or decided."""
    aliases: tuple[tuple[str, str], ...] = ()
    """Pairs (alias, name) that give columns further names, such as the titles in a second header row."""
    date_column: str = ""
    """The name of the column that the periods came from."""
    row_word: str = "row"
    """What a row is called in its source. It is "column" if the series ran along the rows there."""
    sheets: tuple[str, ...] = ()
    """The names of all the file's sheets, if it has several."""
    labels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The columns of labels that the source had, each with its distinct values: ("geo", ("DE", "FR"))."""
    where_keys_used: tuple[str, ...] = ()
    """The keys of the setting `where` by which rows have been chosen already."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt that the values are those that the user expects."""
    day_offset: int = 0
    """What to add to a count of days to make it the usual one. It is not 0 for a workbook that counts from 1904."""
    has_names_from_beside: bool = False
    """Whether the source is a bare matrix, whose columns were named from another variable of its file."""
    allows_row_numbers: bool = False
    """Whether its dates were inferred, and left each row in its place, so that a model may name rows by number."""
    skipped_dates: Table | None = None
    """A first column of whole numbers that is named like dates, if it was left out without being read as dates."""
    has_doubtful_dates: bool = False
    """Whether one of its doubts is about the dates or the order of its rows."""
    partial_readings: tuple[Remedy, ...] = ()
    """The blocks to offer in its place, if its periods repeat or are out of order."""
    is_block: bool = False
    """Whether the table is a block of cells, as the setting `cells` names one."""
    declared_missing: tuple[str, ...] = ()
    """The setting `missing` under which it was read."""
    doubts: tuple[Refusal, ...] = ()
    """Warnings whose remedies have yet to be tried. reading.py words them, and moves them to `warnings`."""
    adviser: Callable[[Refusal, Table], str] | None = field(default=None, repr=False, compare=False)
    """What words a refusal of this table with the remedies that work, by reading its source again."""

    def copy(self) -> Table:
        """A copy that shares no array or index with this table, which protects a cached table or a user's frame."""
        periods = None if self.periods is None else self.periods.copy(deep=True)
        columns = tuple(column.copy() for column in self.columns)
        return replace(self, columns=columns, rows=self.rows.copy(), periods=periods)

    def with_notes(self, *notes: str) -> Table:
        """The table with further notes for the user on how it was read."""
        return replace(self, notes=(*self.notes, *notes))

    def with_doubt(self, doubt: Refusal) -> Table:
        """The table with a further reason to doubt its reading, which becomes a warning once its remedies are tried."""
        return replace(self, doubts=(*self.doubts, doubt))

    def with_doubt_on_dates(self, doubt: Refusal) -> Table:
        """The table with a doubt about the dates or the order of its rows, unless it has such a doubt already."""
        return self if self.has_doubtful_dates else replace(self.with_doubt(doubt), has_doubtful_dates=True)

    def advised(self, refusal: Refusal) -> DataError:
        """The error to raise for a fault in this table, with those of the refusal's remedies that work."""
        return refusal if self.adviser is None else DataError(self.adviser(refusal, self))

    def take_rows(self, selection: Any) -> Table:
        """The table with only some rows, chosen by a slice, a mask or an array of positions."""
        periods = None if self.periods is None else self.periods[selection]
        columns = tuple(column[selection] for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[selection], periods=periods)

    def take_columns(self, positions: Sequence[int]) -> Table:
        """The table with only the columns at these positions, in this order."""
        names = tuple(self.names[k] for k in positions)
        columns = tuple(self.columns[k] for k in positions)
        return replace(self, names=names, columns=columns)

    def reversed(self) -> Table:
        """The table with its rows in reverse order, and a note that says so. It is for data that run newest first."""
        return self.take_rows(slice(None, None, -1)).with_notes(REVERSED)

    def oldest_first(self) -> Table:
        """The table in the order of time, as a VAR needs: reversed if its dates mostly step backwards."""
        # `asi8` has the dates as integers, so the sum counts the steps forwards less those backwards.
        if self.periods is None or np.sign(np.diff(self.periods.asi8)).sum() >= 0:
            return self
        return self.reversed()

    def when(self, position: int) -> str:
        """What messages call the row at a position: its date, such as "1980Q1", or with no dates "row 12".

        `row_word` is what the source calls a row, such as "column" if its series ran along the rows.
        """
        if self.periods is None:
            return f"{self.row_word} {self.rows[position]}"
        return period_text(self.periods, position)

    def place(self, position: int, column: str = "") -> str:
        """Where a row or a cell is in the source, to begin an error: "data.csv, row 4 (1980Q3), column gdp"."""
        place = f"{self.source}, {self.row_word} {self.rows[position]}"
        if self.is_block and self.row_word == "column":
            place = f"{self.source}, column {column_letters(int(self.rows[position]))}"
        if self.periods is not None:
            place += f" ({self.when(position)})"
        if column:
            # In a transposed file the rows are called columns, so a column needs another word.
            column_word = "series" if self.row_word == "column" else "column"
            place += f", {column_word} {column}"
        return place

    def matches(self, name: str) -> list[int]:
        """The positions of the columns that a name in the user's model could mean. There may be none, or several.

        The first of these ways that matches anything is used: the exact heading; a block's letter; the name whatever
        its case and spaces; an alias; a code within a title; and `name#2` for the second of several columns with one
        name.
        """
        folded_name = folded(name)
        aliased = {column for alias, column in self.aliases if folded(alias) == folded_name}
        lettered = set()
        if self.is_block and _LETTERS.fullmatch(name):
            # A letter must be a capital, or a model's c for consumption would silently mean the column C.
            lettered = {column for alias, column in self.aliases if alias == name}
            aliased -= {column for alias, column in self.aliases if alias == name.upper()}
        positions = (
            [k for k, column in enumerate(self.names) if column == name]
            or [k for k, column in enumerate(self.names) if column in lettered]
            or [k for k, column in enumerate(self.names) if folded(column) == folded_name]
            or [k for k, column in enumerate(self.names) if column in aliased]
            or [k for k, column in enumerate(self.names) if _has_code(column, name)]
        )
        shared_name, _, occurrence = name.rpartition("#")
        if not positions and shared_name and _OCCURRENCE.fullmatch(occurrence):
            return self.matches(shared_name)[int(occurrence) - 1 : int(occurrence)]
        return positions

    def find(self, name: str) -> int:
        """The position of the one column that a name in the user's model means.

        It is a DataError if no column matches, or if several match whose values differ. Copies of one series are no
        error, since it makes no difference which is taken.
        """
        positions = self.matches(name)
        if not positions:
            raise self._no_such_column(name)
        first, *others = positions
        if not all(pd.Series(self.columns[k]).equals(pd.Series(self.columns[first])) for k in others):
            raise self._ambiguous_column(name, positions)
        return first

    def numbers(self, k: int) -> np.ndarray:
        """Column k as a new array of floats, with nan for missing values. A cell of text is a DataError."""
        column = self.columns[k]
        # A string that is still here was not accepted as a number, so astype must not convert it by its own rules.
        if column.dtype.kind in "fiubO" and not holds_strings(column):
            try:
                return column.astype(float)
            except (TypeError, ValueError):
                pass  # `_number`, below, takes the cells one by one, and names any that is at fault
        return np.array([self._number(cell, position, k) for position, cell in enumerate(column)])

    def check_dates(self) -> None:
        """Raise a DataError if a period is repeated, skipped or out of order, which would make a VAR's lags wrong."""
        if self.periods is None:
            return
        try:
            # `date_column` names the column that the dates were read from, so that the error can point to the cell.
            require_consecutive(
                self.periods, lambda position: self.place(position, self.date_column), self._advice_on_sheets
            )
        except Refusal as refusal:
            raise self.advised(refusal) from None
        except DataError as error:
            raise self.advised(extended(error, "", *self.partial_readings)) from None

    @property
    def _advice_on_sheets(self) -> str:
        """A sentence to end an error on a column or on the dates, since the cause may be that the wrong sheet was read.

        `sheets` has the names of the sheets in the file, if there are several. If there are not, the sentence is empty.
        """
        return f" `sheet` chooses among the file's sheets: {', '.join(self.sheets)}." if self.sheets else ""

    def _no_such_column(self, name: str) -> DataError:
        """The error for a name that no column has. It lists the columns, and suggests a similar name."""
        advice = suggestion(name, self.names)
        if not advice.startswith("Did"):  # nothing is similar, and the names have been listed already
            advice = "Correct the name in the model."
        return DataError(
            f"{self.source} has no column {name!r}. Its columns are: {_first_few(self.names, 20)}. "
            f"{advice}{self._advice_on_sheets}"
        )

    def _ambiguous_column(self, name: str, positions: list[int]) -> DataError:
        """The error for a name that matches several different columns, at `positions`. It says how to choose."""
        distinct_names = list(dict.fromkeys(self.names[k] for k in positions))
        if len(distinct_names) > 1:
            remedy = f"Use one of: {_first_few(distinct_names, 10)}."
        else:
            remedy = f'Name the one that you mean, as in rename = {{ x = "{name}#2" }} for the second.'
        if self.labels:  # the file has columns of labels, such as countries, by which `where` can choose series
            remedy += " Or keep fewer with `where`."
        return DataError(f"{self.source} has {len(positions)} columns that match {name!r}. {remedy}")

    def _number(self, cell: Any, position: int, k: int) -> float:
        """One cell, in the row at `position` of column k, as a float; nan if it is missing.

        Text is a DataError, with the `flags` or `missing` that would read the column.
        """
        if cell is None or cell is pd.NA:
            return np.nan
        if hasattr(cell, "__float__") and not isinstance(cell, str | bytes | complex | np.complexfloating):
            return float(cell)
        cause = f"{self.place(position, self.names[k])}: {shortened(str(cell))} is text, not a number."
        raise self.advised(Refusal(cause, *remedies_for_text(self.columns[k]), otherwise="Correct it."))


def _first_few(names: Sequence[str], most: int) -> str:
    """The names with commas between them, and three dots in place of any after the first `most`."""
    listed = ", ".join(names[:most])
    return f"{listed}, ..." if len(names) > most else listed
