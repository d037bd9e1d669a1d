"""The errors that svarid raises. Each message names the place, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class SvaridError(Exception):
    """The base of every error that svarid raises on purpose."""


class ModelError(SvaridError, ValueError):
    """A pattern, restriction, setting or argument is malformed. Correct the place that is named."""


class DataError(SvaridError, ValueError):
    """The data can't be read or can't support the VAR. Correct the row, column or setting named."""


class EstimationError(SvaridError):
    """No maximum of the likelihood was found. The message lists what was tried."""


class ReportError(SvaridError):
    """A report can't be written in the form that was asked for. The message says what to install or change."""


class NotIdentified(SvaridError):
    """The model is not identified, so it was not estimated. `verdict` says why and what repairs it."""

    def __init__(self, verdict: Any) -> None:
        super().__init__(verdict)
        self.verdict = verdict


class SvaridWarning(UserWarning):
    """A result was computed but needs care. The same text is in `result.warnings`."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower()[:100], by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    listed = list(by_lower.values())
    return f"Choose from: {', '.join(listed[:30])}{', ...' if len(listed) > 30 else ''}."


def shortened(value: object, width: int = 60) -> str:
    """A user's value, quoted and cut to fit in a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer too long, or a list too deep, to print
        text = "this value"
    return text if len(text) <= width else text[: width - 3] + "..."


def counted(number: int, noun: str) -> str:
    """`1 cell`, `2 cells`."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
