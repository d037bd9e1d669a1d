"""Cutting the lines of a text table into cells, and finding the character that separates them.

Counting characters is not enough: in "1980;1,5;2,5" there are as many commas as semicolons. So each candidate is tried
on the first lines, and the one that gives the most *values* (numbers, dates and marks for a missing value) wins.

A comma or a space may also stand inside a number. Cutting "DE;GDP;1980Q1;102,04" at its comma gives two cells, of which
one is a value. That is a higher share than the semicolon's two in four, but only because the labels are lumped into one
cell. So neither is chosen if a mark that no number holds gives as many values.
"""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ..dates.spellings import read_date
from ..layouts.numerals import is_missing, is_number

_PUNCTUATION = "\t;|,"  # the separators other than a space; of two that do equally well, the earlier is taken
_NEVER_IN_NUMBERS = "\t;|"
# In a row of data. Spaces and commas also cut a title into many pieces, of which one may be a number.
_LEAST_SHARE_OF_VALUES = {" ": 0.5, ",": 0.05}
_LINES_JUDGED = 150
_CHARACTERS_JUDGED = 20_000  # of each line
_CELLS_JUDGED = 60  # of each row


class _Merit(NamedTuple):
    """How well a separator cuts a sample of lines."""

    score: float = 0
    """About the number of rows that it cuts into the usual number of cells, all of them values."""
    header_fits: bool = False
    """Whether the line above the first of those has that number of cells too."""
    first_row: int = 0
    """The position among the lines of the first row of data."""
    value_count: int = 0
    """The number of numbers and dates in the rows that have the usual number of cells."""


def split_lines(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's stripped cells, with the number of the line on which it starts. A quoted cell may span lines.

    If the separator is a space, any run of spaces and tabs counts as one.
    """
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    stripped = lru_cache(2**14)(str.strip)  # so that the labels of a long file are stored once
    number = 1
    for row in reader:
        yield number, list(map(stripped, row))
        number = reader.line_num + 1


def find_separator(text: str) -> str:
    """The separator of a text table: a tab, a semicolon, a bar, a comma or a space.

    It is guessed from the first lines. A candidate's `score` is about the number of lines that it cuts cleanly into
    values, and `header_fits` says that it cuts the line above those into as many cells.
    """
    first_lines = text.split("\n", _LINES_JUDGED)[:_LINES_JUDGED]
    lines = [line[:_CHARACTERS_JUDGED] for line in first_lines if line.strip()]
    merits = {separator: _merit(separator, lines) for separator in _PUNCTUATION}
    best = max(merits, key=merits.__getitem__)
    if best == ",":
        best = _rival_of_comma(merits, lines) or best
    elif _is_only_in_remarks(best, merits[","], lines):
        best = ","
    by_best = merits[best]
    by_spaces = _merit(" ", lines)

    # Spaces also cut dates and numbers in two, so they must be clearly better, or fit the header where tabs don't.
    values_to_beat = max(merits[mark].value_count for mark in _NEVER_IN_NUMBERS)
    are_clearly_better = by_spaces.score > 1.5 * by_best.score and by_spaces.value_count > values_to_beat
    only_tabs_fit_header = best == "\t" and by_best.header_fits and not by_spaces.header_fits
    if are_clearly_better and not only_tabs_fit_header:
        return " "
    if best == "\t" and by_spaces.score >= by_best.score and by_spaces.header_fits and not by_best.header_fits:
        return " "
    if any(merit.value_count for merit in merits.values()):
        return best
    # Nothing gives rows of values, as in a file of one column. Take the mark that the most lines have.
    return max(";\t|,", key=lambda separator: sum(separator in line for line in lines))


def _rival_of_comma(merits: dict[str, _Merit], lines: list[str]) -> str | None:
    """The tab, semicolon or bar that is the separator although the comma scores best, or None if there is none.

    It must give as many values as the comma, and fit the header no worse. Or it must fit a header that the comma
    doesn't.
    """
    by_comma = merits[","]
    rival = max(_NEVER_IN_NUMBERS, key=lambda mark: merits[mark].value_count)
    by_rival = merits[rival]
    if by_rival.value_count >= by_comma.value_count and by_rival.header_fits >= by_comma.header_fits:
        return rival
    if by_comma.first_row == 0 or by_comma.header_fits:
        return None
    return _mark_shared_with_header(lines, by_comma.first_row)


def _is_only_in_remarks(mark: str, by_comma: _Merit, lines: list[str]) -> bool:
    """Whether a mark that scores best only stands inside a cell of a file with commas, as in "1980,1.5,notes;1;2;3".

    The comma must fit a header that lacks the mark, and must not be part of any number that the mark cuts out.
    """
    if by_comma.first_row == 0 or not by_comma.header_fits or mark in lines[by_comma.first_row - 1]:
        return False
    cells = lines[by_comma.first_row].split(mark)
    return not any("," in cell and is_number(cell.strip()) for cell in cells)


def _mark_shared_with_header(lines: list[str], first_row: int) -> str | None:
    """The tab, semicolon or bar that cuts the first row of data into as many cells as the line above it, or None.

    This shows the separator even where the cells are not plain numbers, as in "1980;R$ 1,5;R$ 2,5".
    """
    header = lines[first_row - 1]
    row = lines[first_row]
    return next((mark for mark in _NEVER_IN_NUMBERS if header.count(mark) == row.count(mark) > 0), None)


def _merit(separator: str, lines: list[str]) -> _Merit:
    """How well a candidate separator cuts the lines into rows of values, so that the best candidate can be chosen.

    Each row of data that has the most common number of cells scores the cube of its share of values, so that a clean
    cut far outweighs a partial one. `header_fits` says that the line above the data has that number of cells too.
    """
    if separator != " " and not any(separator in line for line in lines):
        return _Merit()
    rows = []
    try:
        for line in lines:
            was_cut_short = len(line) == _CHARACTERS_JUDGED
            rows += [row[:-1] if was_cut_short else row for _, row in split_lines([line], separator)]
    except csv.Error:
        return _Merit()

    shares = [_share_of_values(row) for row in rows]
    least_share = _LEAST_SHARE_OF_VALUES.get(separator, 0)
    data_rows = [
        k for k, share in enumerate(shares) if share > 0 and share >= least_share and any(map(is_number, rows[k]))
    ]
    if not data_rows:
        return _Merit()
    width = Counter(len(rows[k]) for k in data_rows).most_common(1)[0][0]
    usual_rows = [k for k in data_rows if len(rows[k]) == width]
    score = sum(shares[k] ** 3 for k in usual_rows)
    value_count = sum(_is_number_or_date(cell) for k in usual_rows for cell in rows[k][:_CELLS_JUDGED])
    header = rows[max(data_rows[0] - 1, 0)]
    return _Merit(round(score, 3), header_fits=len(header) == width, first_row=data_rows[0], value_count=value_count)


def _share_of_values(row: list[str]) -> float:
    """The share of a row's first cells that are numbers, dates or missing, which is high under the right separator.

    It is 0 for a row of one cell, which the separator did not cut.
    """
    if len(row) < 2:
        return 0
    cells = row[:_CELLS_JUDGED]
    return sum(is_missing(cell) or _is_number_or_date(cell) for cell in cells) / len(cells)


def _is_number_or_date(cell: str) -> bool:
    """Whether a cell reads as a number or as a date, which a wrong separator seldom produces."""
    return is_number(cell) or read_date(cell) is not None
