"""Readers for the plain values of a model file: names, texts, choices, periods and small tables.

A reader takes the user's value and the key that it was given for. It returns the value in one checked and hashable
form, or raises a ModelError that names the key. The same readers serve a model file and a keyword argument, so they
take numpy and pandas values too, without importing those libraries.
"""

from collections.abc import Mapping
from datetime import date
from math import isfinite
from numbers import Real
from typing import Any

from ..errors import ModelError, shortened, suggestion


class Pairs(tuple[tuple[str, Any], ...]):
    """A table of settings as a tuple of (key, value) pairs, which unlike a dict can be hashed."""

    def items(self) -> "Pairs":
        """The (key, value) pairs, as `dict.items` gives them, so that code can treat this table like a dict."""
        return self


def listed(value: Any) -> list[Any]:
    """The members of a list, tuple, range or array, as a list. Any other value stands for a list of one.

    So a user may write one value, such as one shock, where a list is expected.
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def read_text(value: Any, key: str) -> str:
    """One piece of text that is not empty, without spaces at its ends. A whole number or a date is taken as text."""
    has_text_form = isinstance(value, str | int | date) and not isinstance(value, bool)
    if not has_text_form or "\0" in str(value) or not str(value).strip():
        raise ModelError(f"{key} must be text in quotes, not {shortened(value)}.")
    return str(value).strip()


def read_texts(value: Any, key: str) -> tuple[str, ...]:
    """A list of strings, such as the lines of `restrictions`. One string stands for a list of one."""
    texts = listed(value)
    if not all(isinstance(text, str) for text in texts):
        raise ModelError(f'{key} must be a list of texts in quotes, as in ["a", "b"], not {shortened(value)}.')
    return tuple(texts)


def read_names(value: Any, key: str) -> tuple[str, ...]:
    """A list of distinct names, none of them empty. One string stands for a list of one."""
    names = tuple(name.strip() for name in read_texts(value, key))
    if "" in names:
        raise ModelError(f"{key} holds an empty name. Fill it in.")
    if len(set(names)) < len(names):
        repeated = next(name for k, name in enumerate(names) if name in names[:k])
        raise ModelError(f"{key} lists {shortened(repeated)} twice. List each once.")
    return names


def read_choice(value: Any, key: str, choices: tuple[str, ...]) -> str:
    """The one of `choices` that the user wrote, in any letter case and with underscores or spaces between its words."""
    if isinstance(value, str):
        words = " ".join(value.lower().replace("_", " ").split())
        if words in choices:
            return words
    unquoted = shortened(value).strip("'")
    raise ModelError(f"{key} can't be {shortened(value)}. {suggestion(unquoted, choices)}")


def read_switch(value: Any, key: str) -> bool:
    """A value that must be true or false."""
    if not isinstance(value, bool):
        raise ModelError(f"{key} must be true or false, not {shortened(value)}.")
    return value


def read_pairs(value: Any, key: str, example: str) -> Pairs:
    """A table whose keys are text. Its values are not checked. `example` shows one entry in the error message."""
    if not isinstance(value, Mapping | Pairs):
        raise ModelError(f"{key} must be a table, as in {{ {example} }}, not {shortened(value)}.")
    return Pairs((read_text(name, key), entry) for name, entry in value.items())


def is_period(value: Any) -> bool:
    """Whether a value can stand for a period: text, a finite number, or a date of Python, pandas or numpy."""
    is_date = isinstance(getattr(value, "year", None), int) or type(value).__name__ == "datetime64"
    if is_date or isinstance(value, str):
        return True
    return isinstance(value, Real) and type(value) is not bool and isfinite(value)


def read_periods(value: Any, key: str) -> tuple[str, ...]:
    """A list of periods as text, with "" for None. Only the data can tell later whether each is a real period."""
    periods = listed(value)
    if not all(period is None or is_period(period) for period in periods):
        raise ModelError(f'{key} must list periods, as in ["1975Q2"], not {shortened(value)}.')
    return tuple("" if period is None else str(period).strip() for period in periods)


def read_span(value: Any, key: str) -> tuple[str, ...]:
    """The first and the last period of a sample, as text. An empty text leaves that end open."""
    ends = read_periods(value, key)
    if len(ends) != 2:
        raise ModelError(f'{key} needs a first and a last period, as in ["1960Q1", "1997Q4"].')
    return ends
