"""Whether the labels of rows contradict the claim that the rows are consecutive periods, oldest first.

Labels such as 59:4 or 2019-2020 may not show which periods they are, and still show their order. The setting
`first_period` dates rows by counting, so it would give wrong dates to rows that run backwards, skip a period, or mix
years with months. Such a *break* is looked for here, both before that setting is advised and when a user gives it.

A *part* is the number of a quarter or a month within its year. `columns` are the cells of the labels, column by column.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .layouts.period_labels import Column, part_in, pieces_of, year_in
from .shapes.labels import label_text

_ROWS_JUDGED = 5000
_LONG_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_RUN_TOGETHER = re.compile(r"(\d\d)(\d\d?)")  # 8012 for December 1980, or 804 for its fourth quarter


class Break(NamedTuple):
    """A place where labels don't go on from one period to the next."""

    position: int
    """That of the first row which doesn't follow the one before."""
    fault: str
    """Words that complete "The labels …"."""


class _Count(NamedTuple):
    """The numbers in one row's label."""

    position: int
    year: int
    part: int | None


def break_in(columns: Sequence[Column]) -> Break | None:
    """The first break in columns of labels, or None if they show none."""
    columns = [column[:_ROWS_JUDGED] for column in columns]
    mixed = change_of_frequency(columns)
    if mixed is not None:
        return Break(mixed, "mix periods of different lengths")
    for column in columns:
        counts = _counts_in(column)
        first_break = _break_in_years(counts) or _break_in_parts(counts)
        if first_break:
            return first_break
    return None


def change_of_frequency(columns: Sequence[Column]) -> int | None:
    """The position at which labels first change between bare years, named quarters and named months; or None."""
    kinds = {}
    for position, cells in enumerate(zip(*columns)):
        label = " ".join(map(label_text, cells))
        kind = "year" if pieces_of(label) == [str(year_in(label))] else part_in(label).kind
        if kind:
            kinds[position] = kind
    return next((later for earlier, later in pairwise(kinds) if kinds[earlier] != kinds[later]), None)


def _counts_in(column: Column) -> list[_Count]:
    """The year, and any part, in each label that has them. A span such as 2019-2020 counts by its first year.

    Where no year has four digits, it is the number that changes least often, as 59 does in 59:1 or in Q1/59.
    """
    labels = {position: label_text(cell) for position, cell in enumerate(column) if label_text(cell)}
    numbers = {position: _numbers_in(label) for position, label in labels.items()}
    long_years = {
        position: next(filter(_LONG_YEAR.fullmatch, digits), "") for position, digits in numbers.items() if digits
    }
    if 2 * sum(map(bool, long_years.values())) > len(long_years):
        return [
            _with_long_year(position, int(year), numbers[position]) for position, year in long_years.items() if year
        ]

    for count in (2, 1):
        rows = {position: list(map(int, digits)) for position, digits in numbers.items() if len(digits) == count}
        if 4 * len(rows) <= 3 * len(labels):
            continue
        if count == 1:  # it may be a part, whose years stand elsewhere
            are_years = max(digits[0] for digits in rows.values()) > 53
            return [_Count(position, digits[0], None) for position, digits in rows.items()] if are_years else []
        changes = [sum(earlier[k] != later[k] for earlier, later in pairwise(rows.values())) for k in (0, 1)]
        k = changes.index(min(changes))
        return [_Count(position, digits[k], digits[1 - k]) for position, digits in rows.items()]
    return []


def _numbers_in(label: str) -> list[str]:
    """The groups of digits in a label. A short year and its part are two, even if they are run together."""
    run_together = _RUN_TOGETHER.fullmatch(label)
    if run_together and not _LONG_YEAR.fullmatch(label):
        return list(run_together.groups())
    return list(filter(str.isdecimal, pieces_of(label)))


def _with_long_year(position: int, year: int, numbers: list[str]) -> _Count:
    """The count of a label with a year of four digits. Its part is its other number, if it has just one."""
    others = [int(digits) for digits in numbers if len(digits) <= 2]
    return _Count(position, year, others[0] if len(others) == 1 else None)


def _break_in_years(counts: list[_Count]) -> Break | None:
    """The first year that falls or skips. A short year may go from 99 to 00, and an era may start again at 1."""
    for earlier, later in pairwise(counts):
        step = later.year - earlier.year
        starts_again = step < -1 and later.year == 1
        if step in (0, 1, -99) or starts_again:
            continue
        is_backwards = step < 0 or step == 99
        return Break(later.position, "run backwards" if is_backwards else "skip a period")
    return None


def _break_in_parts(counts: list[_Count]) -> Break | None:
    """The first part that is not the next in turn, or that skips a whole year, among consecutive rows.

    Only labels whose parts are all from 1 to 12 are judged, since the number of weeks in a year varies.
    """
    parts = [count.part or 0 for count in counts]
    if not parts or min(parts) < 1 or max(parts) > 12 or len(set(parts)) < 2:
        return None
    # Quarters may go by their first or last months, so the parts are ranked.
    rank = {part: k for k, part in enumerate(sorted(set(parts)))}
    opening_parts = set()  # those with which a new year starts
    for (earlier, later), (earlier_part, later_part) in zip(pairwise(counts), pairwise(parts)):
        if later.position > earlier.position + 1:
            continue
        step = (rank[later_part] - rank[earlier_part]) % len(rank)
        # A sheet stores October, 80.10, as the number 80.1.
        may_be_october = 10 not in rank and (earlier_part, later_part) in ((9, 1), (1, 11))
        if later.year == earlier.year + 1:
            opening_parts.add(later_part)
        if step == len(rank) - 1 and step > 1:
            return Break(later.position, "run backwards")
        if (step != 1 and not may_be_october) or len(opening_parts) > 1:
            return Break(later.position, "skip a period" if step else "repeat a period")
    return None
