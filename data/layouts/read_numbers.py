"""The text cells of a table as numbers, with one decimal mark for each column.

A column in which some cell shows its decimal mark, as 2,5 does, uses that mark. A column with only cells like 1,234
follows the other columns of the file. Where nothing settles it and a guess could be wrong by a factor of a thousand,
the user is asked to set `decimal`.

To save time, a column is held as `_DistinctCells`: each different cell once in `cells`, and in `codes` the position
among those of each row's cell. A *flag* is a letter after a number, as in "2.5 p" for provisional.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model import VarSettings
from ...model.errors import shortened
from ..advice import Refusal, Remedy
from ..table import Table, is_text, remedies_for_text
from .numerals import DecimalEvidence, currency_of, decimal_evidence, flag_of, in_usual_width, is_number, to_numbers
from .period_labels import look_like_periods

_HUNDREDS = re.compile(r"-?[1-9]\d\d")  # 990
_DECIMAL_AND_TEXT = re.compile(r"[-+]?[\d.,]*\d[.,]\d+ ?\D{1,12}|[-+]?\d+ \D{1,4}")  # 2.5kg or 25 kg
# How many of a column's distinct cells are searched for the signs that get a note.
_SEARCHED_FOR_PER_CENT = 50
_SEARCHED_FOR_FLAGS = 5000


class _DistinctCells(NamedTuple):
    """A column with each different cell once, since a long file repeats its labels a million times."""

    cells: Any
    codes: np.ndarray | None
    """(row,): the position of each row's cell among `cells`. None if `cells` is the whole column."""


def with_numbers(table: Table, separator: str | None, settings: VarSettings) -> Table:
    """The table with its text read as numbers wherever it can be, and with notes on what was decided or dropped.

    `separator` is the character between the file's cells, or None for a sheet. It hints at the decimal mark: files with
    semicolons often have decimal commas.
    """
    columns = [_distinct_cells(column, settings) for column in table.columns]
    decimals = [settings.decimal] * len(columns) if settings.decimal else _decimal_marks(table, columns, separator)

    converted = []
    for column, decimal in zip(columns, decimals):
        numbers = to_numbers(column.cells, decimal)
        converted.append(numbers if column.codes is None else numbers[column.codes])

    notes = ["The decimal mark is a comma."] if "," in decimals else []
    notes += _notes_on_dropped_signs(table.names, columns, converted)
    table = replace(table, columns=tuple(converted)).with_notes(*notes)
    for k, column in enumerate(columns):
        _refuse_mixed_currencies(table, k, column)
    doubt = _doubt_on_lost_numbers(table, settings.decimal)
    return table if doubt is None else table.with_doubt(doubt)


def _refuse_mixed_currencies(table: Table, k: int, column: _DistinctCells) -> None:
    """Raise a Refusal if the numbers of column k are followed by the codes of different currencies, in one series."""
    if table.columns[k].dtype == object or column.codes is None or not currency_of(str(column.cells[-1])):
        return
    currencies = sorted({currency_of(str(cell)) for cell in column.cells} - {""})
    is_long_file = table.periods is not None and not table.periods.is_unique
    if len(currencies) > 1 and not is_long_file:
        raise Refusal(
            f"{table.source}, column {table.names[k]}: the numbers are in {' and '.join(currencies)}.",
            otherwise="Convert them to one currency.",
        )


def _doubt_on_lost_numbers(table: Table, decimal: str | None) -> Refusal | None:
    """The doubt about columns that count as text, but hold numbers with a unit or with the other decimal mark.

    It is None if there is no such column. `decimal` is the user's setting.
    """
    lost = {}
    for name, column in zip(table.names, table.columns):
        if column.dtype != object:
            continue
        texts = list(dict.fromkeys(cell for cell in column[:_SEARCHED_FOR_PER_CENT] if isinstance(cell, str)))
        numeric = [text for text in texts if is_number(text) or _DECIMAL_AND_TEXT.fullmatch(text)]
        if len(numeric) > 3 and 2 * len(numeric) > len(texts) and is_text(column) and not look_like_periods(column):
            lost[name] = (numeric[0], column)
    if not lost:
        return None
    example = next(iter(lost.values()))[0]
    cause = f"{table.source}: numbers such as {shortened(example)} were taken for text, in: {', '.join(lost)[:200]}."
    if decimal and is_number(example):
        return Refusal(cause, otherwise="Check `decimal`.")
    cells = np.concatenate([column for _, column in lost.values()])
    return Refusal(cause, *remedies_for_text(cells), otherwise="Write them as plain numbers, if they are series.")


def _distinct_cells(column: np.ndarray, settings: VarSettings) -> _DistinctCells:
    """The different cells of a column, ready to be read as numbers.

    A cell that the setting `missing` lists is made empty, and any flag that the setting `flags` lists is taken off.
    """
    codes, cells = pd.factorize(column, use_na_sentinel=False) if column.dtype == object else (None, column)
    if not (settings.missing or settings.flags):
        return _DistinctCells(cells, codes)

    marks = {mark.lower() for mark in settings.missing}
    flag_after_digit = re.compile(rf"(?<=\d) ?({'|'.join(map(re.escape, settings.flags))})$")
    cleaned = []
    for cell in cells:
        if str(cell).lower() in marks:
            cell = ""
        elif type(cell) is str:
            cell = flag_after_digit.sub("", cell)
        cleaned.append(cell)
    return _DistinctCells(cleaned, codes)


def _decimal_marks(table: Table, columns: list[_DistinctCells], separator: str | None) -> list[str]:
    """The decimal mark of each column, "." or ",": by its own cells, or else by the majority of the file's columns."""
    # For each column: how many cells are numbers only with a decimal point, and how many only with a decimal comma.
    evidence = [decimal_evidence(column.cells) for column in columns]
    point_columns = sum(shown.points > shown.commas for shown in evidence)
    comma_columns = sum(shown.commas > shown.points for shown in evidence)
    file_is_undecided = bool(point_columns) == bool(comma_columns)  # it shows neither mark, or both

    marks = []
    for k, (column, shown) in enumerate(zip(columns, evidence)):
        if file_is_undecided and not (shown.points or shown.commas):
            _refuse_ambiguous_cell(table, k, column, shown, separator, file_has_commas=comma_columns > 0)
        follows_commas = not shown.points and comma_columns > point_columns
        marks.append("," if shown.commas > shown.points or follows_commas else ".")
    return marks


def _refuse_ambiguous_cell(
    table: Table, k: int, column: _DistinctCells, shown: DecimalEvidence, separator: str | None, file_has_commas: bool
) -> None:
    """Raise a DataError if column k has a cell such as 1,234 whose decimal mark it is unsafe to guess.

    It is called if neither the column nor the rest of the file settles the mark. `shown.first_ambiguous` is the
    position of the first such cell, or None. 1,234 is never guessed. 1.234 is taken to have a decimal point, unless
    something hints at European thousands: semicolons between the cells, decimal commas in another column, or a
    neighbour such as 990.
    """
    if shown.first_ambiguous is None:
        return
    cell = in_usual_width(column.cells[shown.first_ambiguous])
    is_beside_hundreds = separator != "," and any(_HUNDREDS.fullmatch(str(other)) for other in column.cells)
    if "," in cell or separator == ";" or file_has_commas or is_beside_hundreds:
        row = int(np.argmax(column.codes == shown.first_ambiguous))
        mark, other_mark = (",", ".") if "," in cell else (".", ",")
        raise Refusal(
            f"{table.place(row, table.names[k])}: {cell!r} is ambiguous, as its mark may be the decimal one or "
            "separate thousands.",
            Remedy({"decimal": mark}, "If it is the decimal mark"),
            Remedy({"decimal": other_mark}, "If it separates thousands"),
            otherwise="Write the numbers in one way, and state their mark in `decimal`.",
        )


def _notes_on_dropped_signs(
    names: tuple[str, ...], columns: list[_DistinctCells], converted: list[np.ndarray]
) -> list[str]:
    """Notes on the per cent signs and the flags that were dropped when the `columns` became the `converted` ones."""
    in_per_cent = []
    with_late_minus = []
    flags = set()
    for name, column, numbers in zip(names, columns, converted):
        if any(str(cell).endswith("%") for cell in column.cells[:_SEARCHED_FOR_PER_CENT]):
            in_per_cent.append(name)
        if numbers.dtype != object:
            searched = column.cells[:_SEARCHED_FOR_FLAGS]
            flags |= {flag_of(cell).strip() for cell in searched if type(cell) is str and not cell[-1:].isdigit()}
            flags |= {currency_of(cell) for cell in searched[:_SEARCHED_FOR_PER_CENT] if type(cell) is str}
            if any(type(cell) is str and cell[-1:] == "-" and cell[:1].isdigit() for cell in searched):
                with_late_minus.append(name)
    flags.discard("")

    notes = []
    if with_late_minus:
        notes.append(f"A minus after a number makes it negative, in: {', '.join(with_late_minus)}.")
    if in_per_cent:
        notes.append(f"Per cent signs were dropped, so 2% is 2, in: {', '.join(in_per_cent)}.")
    if flags:
        notes.append(f"Numbers were read without their flags: {', '.join(sorted(flags)[:12])}.")
    return notes
