"""Advice on how to read a file, as data that can be tried before it is given.

Advice that is merely plausible can lead to wrong numbers: `flags = ["-"]` would make "0.5-" positive. So code that
finds a fault never writes a setting into its message. It raises a `Refusal`, with the cause and with any `Remedy` that
might work. trials.py reads the file again under each remedy, and names only those that give a sound table.
"""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..model import DataError

USERS_PERIOD = object()
"""The value of `first_period` in a remedy, where the file doesn't show the period and the user must fill it in."""


class Remedy(NamedTuple):
    """Settings that may read a file rightly, and that have yet to be tried."""

    settings: Mapping[str, Any]
    """Keys of [var] with values as a user would give them. A list is added to the user's own."""
    condition: str = ""
    """What only the user can know, as words that open a sentence: "If the day comes first"."""


class Refusal(DataError):
    """A fault in the data, with remedies to try. Until they are tried, its message names none of them.

    `cause` is whole sentences with the place and the fault. `otherwise` is a sentence on what to do if no remedy works.
    """

    def __init__(self, cause: str, *remedies: Remedy, otherwise: str = "") -> None:
        """Record the parts of the message apart, so that the remedies that work can be put between them."""
        super().__init__(f"{cause} {otherwise}".strip())
        self.cause = cause
        self.remedies = remedies
        self.otherwise = otherwise


def extended(error: DataError, sentence: str, *remedies: Remedy) -> Refusal:
    """An error with a further sentence after its cause, and with further remedies. It keeps those that it had."""
    if not isinstance(error, Refusal):
        return Refusal(f"{error} {sentence}".strip(), *remedies)
    return Refusal(f"{error.cause} {sentence}".strip(), *error.remedies, *remedies, otherwise=error.otherwise)


def located(error: DataError, place: str) -> Refusal:
    """An error with its place, such as "data.csv, column date", put before it. It keeps its remedies."""
    refusal = extended(error, "")
    return Refusal(f"{place}: {refusal.cause}", *refusal.remedies, otherwise=refusal.otherwise)


def as_toml(settings: Mapping[str, Any]) -> str:
    """Settings as they are written in a model file, for a sentence: `decimal = "," and missing = ["x"]`."""
    return " and ".join(f"{key} = {_toml_value(value)}" for key, value in settings.items())


def _toml_value(value: Any) -> str:
    """A text, a number, a switch, a list or a table in TOML, which spells all but tables as JSON does."""
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False)
    pairs = []
    for key, member in value.items():
        written_key = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml_value(key)
        pairs.append(f"{written_key} = {_toml_value(member)}")
    return f"{{ {', '.join(pairs)} }}"
