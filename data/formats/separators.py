"""Cutting the lines of a text table into cells, and finding the character that separates them.

Counting characters is not enough: in "1980;1,5;2,5" there are as many commas as semicolons. So each candidate is tried
on the first lines, and the one that gives the most *values* (numbers, dates and marks for a missing value) wins.
"""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ..dates.spellings import read_date
from ..layouts.numerals import is_missing, is_number

_PUNCTUATION = "\t;|,"  # the separators other than a space; of two that do equally well, the earlier is taken
_LINES_JUDGED = 150
_CHARACTERS_JUDGED = 20_000  # of each line
_CELLS_JUDGED = 60  # of each row


class _Merit(NamedTuple):
    """How well a separator cuts a sample of lines."""

    score: float = 0
    """About the number of rows that it cuts into the usual number of cells, all of them values."""
    header_fits: bool = False
    """Whether the line above the first of those has that number of cells too."""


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
    by_best = merits[best]
    by_spaces = _merit(" ", lines)

    # Spaces also cut dates and numbers in two, so they must be clearly better, or fit the header where tabs don't.
    if by_spaces.score > 1.5 * by_best.score:
        return " "
    if best == "\t" and by_spaces.score >= by_best.score and by_spaces.header_fits and not by_best.header_fits:
        return " "
    if by_best.score:
        return best
    # Nothing gives rows of values, as in a file of one column. Take the mark that the most lines have.
    return max(";\t|,", key=lambda separator: sum(separator in line for line in lines))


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
    least_share = 0.5 if separator == " " else 0.05  # spaces also cut titles into many words
    data_rows = [k for k, share in enumerate(shares) if share >= least_share and any(map(is_number, rows[k]))]
    if not data_rows:
        return _Merit()
    width = Counter(len(rows[k]) for k in data_rows).most_common(1)[0][0]
    score = sum(shares[k] ** 3 for k in data_rows if len(rows[k]) == width)
    header = rows[max(data_rows[0] - 1, 0)]
    return _Merit(round(score, 3), header_fits=len(header) == width)


def _share_of_values(row: list[str]) -> float:
    """The share of a row's first cells that are numbers, dates or missing, which is high under the right separator.

    It is 0 for a row of one cell, which the separator did not cut.
    """
    if len(row) < 2:
        return 0
    cells = row[:_CELLS_JUDGED]
    return sum(is_missing(cell) or is_number(cell) or read_date(cell) is not None for cell in cells) / len(cells)
