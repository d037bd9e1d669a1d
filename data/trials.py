"""Trying a remedy before it is recommended, by reading the file again with it.

A remedy is recommended only if it gives a *sound* table:

- Every cell of its series is a number or is missing, and its periods follow each other with no gap or repeat.
- Reading it raised no doubt. So no column of numbers was lost as text, and no periods were left undated.
- Its first series is not a column of periods, and an undated table doesn't start with a row of codes.
- No flag that was taken off is a sign or a magnitude, and no mark for a missing value holds a number.

A trial may end in another refusal or doubt. Its remedies are then tried on top, so that the advice has all the settings
that are needed together.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..model import DataError, VarSettings
from .advice import USERS_PERIOD, Refusal, Remedy, as_toml
from .layouts.period_labels import look_like_periods
from .overview import numeric_table
from .shapes.joining import JoinInput, joined
from .table import Table, starts_with_codes

_MOST_TRIALS = 12  # for one message, since each reads the whole file
_MOST_RECOMMENDED = 4
_KEYS_OF_VALUES = {"missing", "flags", "decimal"}  # these change no date
# Text after a number that is part of its value: a sign, as in 5- or 5 DR; a magnitude, as in 5k; or a fraction.
_PART_OF_VALUE = re.compile(
    r".*[-−–—‐)½¼¾‰千万億亿].*|[kmbt]|(cr|dr|mm|[mbt]n|[mb]ln|mio|mrd|bps?|ths|tsd|thous\w*|[mb]il\w*|тыс|млн|млрд)\.?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Adviser:
    """What words the refusals of one input, with those of their remedies that work."""

    read: Callable[[VarSettings], Table]
    """Reads the input again, under other settings."""
    settings: VarSettings
    """The user's own settings."""
    is_one_of_several: bool
    """Whether the input is listed with others, so that its settings belong in its own entry."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Be pickled as None, so that a stored result doesn't carry the whole of the user's file."""
        return type(None), ()

    def __call__(self, refusal: Refusal, table: Table | None = None) -> str:
        """The message of a refusal: its cause, and the remedies that give a sound table.

        `table` is the table in which the fault was found, if the reading got that far. It may have only the columns
        that a model uses, and faults in other columns then don't count against a remedy.
        """
        trials = _Trials(self, table)
        working = list(islice(trials.working(refusal, Remedy({})), _MOST_RECOMMENDED))
        if not working:
            return str(refusal)
        sentences = [refusal.cause, *map(self._sentence, working)]
        leave_cells_out = all("cells" in remedy.settings for remedy in working)
        if (len(working) == 1 or leave_cells_out) and working[0].condition and refusal.otherwise:
            sentences.append(f"Otherwise {_in_lower_case(refusal.otherwise)}")
        return " ".join(sentences)

    def _sentence(self, remedy: Remedy) -> str:
        """A remedy that works, as a sentence: If the day comes first, set date_order = "dmy"."""
        known = {key: value for key, value in remedy.settings.items() if value is not USERS_PERIOD}
        parts = [as_toml(known)] if known else []
        if len(known) < len(remedy.settings):
            parts.append("`first_period` to the period of the first observation")
        opening = f"{remedy.condition}, set" if remedy.condition else "Set"
        where = ", in this file's entry of `data`" if self.is_one_of_several else ""
        return f"{opening} {', and '.join(parts)}{where}."


@dataclass
class _Trials:
    """The search for the remedies of one refusal."""

    adviser: Adviser
    faulty: Table | None
    """The table in which the fault was found, if there is one."""
    count: int = 0

    def working(self, refusal: Refusal, so_far: Remedy) -> Iterator[Remedy]:
        """The remedies of a refusal that give a sound table, each with `so_far` and with all else that it needs."""
        for remedy in refusal.remedies:
            combined = self._combined(so_far, remedy)
            if combined is None or _changes_values(remedy.settings) or self.count >= _MOST_TRIALS:
                continue
            self.count += 1
            try:
                self._require_sound(combined.settings)
            except Refusal as further:
                yield from islice(self.working(further, combined), 2)
            except ValueError:  # any other DataError, or the ModelError of a setting that is not allowed
                continue
            else:
                yield combined

    def _combined(self, so_far: Remedy, remedy: Remedy) -> Remedy | None:
        """Two remedies as one, with the user's own lists kept. It is None if they disagree, or nothing is added."""
        settings = dict(so_far.settings)
        for key, value in remedy.settings.items():
            users_value = getattr(self.adviser.settings, key)
            if isinstance(value, list):
                settings[key] = list(dict.fromkeys([*settings.get(key, users_value), *value]))
            elif isinstance(value, Mapping):
                settings[key] = {**settings.get(key, dict(users_value.items())), **value}
            elif settings.setdefault(key, value) != value:
                return None
        if settings == so_far.settings:
            return None
        if so_far.condition and remedy.condition:
            return Remedy(settings, f"{so_far.condition}, and {_in_lower_case(remedy.condition)}")
        return Remedy(settings, so_far.condition or remedy.condition)

    def _require_sound(self, changes: Mapping[str, Any]) -> None:
        """Read the input with these changes to the user's settings, and raise a DataError unless the table is sound."""
        tried = {key: "2000Q1" if value is USERS_PERIOD else value for key, value in changes.items()}  # any will do
        settings = self.adviser.settings.updated(tried)
        table = self.adviser.read(settings)
        if self.faulty and table.source != self.faulty.source and "sheet" not in changes:
            raise DataError("Another sheet was read.")

        changes_only_values = changes.keys() <= _KEYS_OF_VALUES
        if self.faulty and changes_only_values:
            table = _with_columns_of(table, self.faulty)
        new_doubts = [doubt for doubt in table.doubts if not (changes_only_values and self._was_known(doubt))]
        if new_doubts:
            raise new_doubts[0]

        checks_dates = not settings.aggregate and not (self.faulty and changes_only_values)
        table = numeric_table(table, checks_dates)
        if "aggregate" in changes:
            table = joined([JoinInput(table, table.source, settings.aggregate)], settings.frequency)
        if not changes_only_values and (look_like_periods(table.columns[0]) or starts_with_codes(table)):
            raise DataError("Periods or codes were taken for observations.")

    def _was_known(self, doubt: Refusal) -> bool:
        """Whether the faulty table had this doubt too, and it was worded as a warning of its own."""
        return self.faulty is not None and any(text.startswith(doubt.cause) for text in self.faulty.warnings)


def _with_columns_of(table: Table, faulty: Table) -> Table:
    """The table with only the columns that the `faulty` one has, under any of their names; or whole, if it has none."""
    if len(faulty.names) >= len(table.names):
        return table
    names = {*faulty.names, *(alias for alias, name in faulty.aliases if name in faulty.names)}
    positions = sorted({k for name in names for k in table.matches(name)})
    return table.take_columns(positions) if positions else table


def _changes_values(settings: Mapping[str, Any]) -> bool:
    """Whether settings would drop a sign or a magnitude as a flag, or drop a number such as "2.5.1" as missing."""
    drops_a_number = any(isinstance(mark, str) and re.search(r"\d", mark) for mark in settings.get("missing", ()))
    return drops_a_number or any(_PART_OF_VALUE.fullmatch(flag) for flag in settings.get("flags", ()))


def _in_lower_case(sentence: str) -> str:
    """A sentence with a small first letter, so that it can continue another."""
    return sentence[:1].lower() + sentence[1:]
