"""The choice among the tables of one file: a workbook's sheets, an archive's members, or a workspace's objects.

All are called *sheets* here. The first one is often a page of notes, so unless the user names a sheet, they are read
in turn until one looks like data.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

from ...model import DataError, VarSettings
from ...model.errors import suggestion
from ..advice import Refusal, Remedy, extended
from ..dates.periods import are_irregular
from ..layouts.grid import NoTable
from ..table import Table, folded, is_text

_FEWEST_ROWS = 4  # of a table
_AMPLE_ROWS = 20  # of a table that is taken for the data even with no dates


class _Rating(IntEnum):
    """How likely a sheet is to be the one that the user wants, from the least to the most."""

    NOTHING = 0
    """It has no numbers."""
    SCRAP = 1
    """It has a few rows, or only columns of text."""
    FAULTY = 2
    """It has a table with an error, which is worth reporting if there is nothing better."""
    TABLE = 3
    """It has a table, but with irregular dates; or an undated one that is short or mostly text."""
    DATA = 4


class _Attempt(NamedTuple):
    """What came of reading one sheet."""

    name: str
    outcome: Table | DataError
    rating: _Rating


def chosen_sheet(
    names: Sequence[str],
    read: Callable[[str, str], Table],
    source: str,
    settings: VarSettings,
    hidden: Collection[str] = (),
) -> Table:
    """The table of the sheet that the user asks for; or else of the first that looks like data, or else the best rated.

    `names` lists the file's sheets, and the `hidden` ones are tried last. `read(name, source)` reads one sheet, which
    its messages call `source`. If the best sheet has an error, that error is raised. Otherwise notes tell the user
    which sheet was read, and which others there are.
    """
    attempts = []
    for name in _candidates(names, settings.sheet, hidden, source):
        outcome: Table | DataError
        try:
            outcome = read(name, f"{source}, sheet {name}" if len(names) > 1 else source)
        except DataError as error:
            outcome = error
        attempts.append(_Attempt(name, outcome, _rating(outcome)))
        if attempts[-1].rating == _Rating.DATA:
            break
    if not attempts:
        raise DataError(f"{source} holds no table. Check the file.")

    best = max(attempts, key=attrgetter("rating"))
    others = ", ".join(name for name in names if name != best.name)
    advice = f"Set `sheet` for another: {others}." if others else ""
    sheet = best.name if others and settings.sheet is None else None
    if isinstance(best.outcome, DataError):
        refusal = _for_sheet(extended(best.outcome, ""), sheet)
        raise Refusal(refusal.cause, *refusal.remedies, otherwise=f"{refusal.otherwise} {advice}".strip()) from None
    notes = [f"Passed over {attempt.outcome}" for attempt in attempts if attempt.rating == _Rating.FAULTY]
    if others:
        notes.append(f"Read the sheet {best.name}. {advice}")
    doubts = tuple(_for_sheet(doubt, sheet) for doubt in best.outcome.doubts)
    return replace(best.outcome, sheets=tuple(names) if others else (), doubts=doubts).with_notes(*notes)


def _for_sheet(refusal: Refusal, sheet: str | None) -> Refusal:
    """A refusal whose remedies also name the sheet, if one is given, since other settings might choose another."""
    if sheet is None:
        return refusal
    remedies = [Remedy({"sheet": sheet, **remedy.settings}, remedy.condition) for remedy in refusal.remedies]
    return Refusal(refusal.cause, *remedies, otherwise=refusal.otherwise)


def _candidates(names: Sequence[str], wanted: str | None, hidden: Collection[str], source: str) -> list[str]:
    """The sheets to try, in order: the `wanted` one, by its name or number; or else all, the visible first."""
    if wanted is None:
        return sorted(names, key=hidden.__contains__)
    by_name = [name for name in names if folded(name) == folded(wanted)]
    by_number = [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
    if not (by_name or by_number):
        raise DataError(f"{source} has no sheet {wanted!r}. {suggestion(wanted, names)}")
    return (by_name + by_number)[:1]


def _rating(outcome: Table | DataError) -> _Rating:
    """How likely a sheet is to be the data, judged by the table or the error that reading it gave.

    From the lowest: NOTHING has no numbers, SCRAP has few rows or only text, FAULTY is a table with an error, TABLE is
    a doubtful table, and DATA ends the search.
    """
    if isinstance(outcome, DataError):
        return _Rating.NOTHING if isinstance(outcome, NoTable) else _Rating.FAULTY
    text_count = sum(map(is_text, outcome.columns))
    if len(outcome.rows) < _FEWEST_ROWS or text_count == len(outcome.columns):
        return _Rating.SCRAP
    if outcome.periods is not None:
        looks_like_data = not are_irregular(outcome.periods)
    else:
        looks_like_data = len(outcome.rows) >= _AMPLE_ROWS and 2 * text_count < len(outcome.columns)
    return _Rating.DATA if looks_like_data else _Rating.TABLE
