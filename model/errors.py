"""The errors that svarid raises, and the small tools that word their messages.

Each message names the place, the cause and the remedy. Code that finds a fault often knows only the last two, and its
callers put the place in front with `at_place`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

_MOST_CHOICES_LISTED = 30  # more would bury the message
_LONGEST_WORD_MATCHED = 100  # the time to find a near match grows with the square of the length


class SvaridError(Exception):
    """The base of every error that svarid raises on purpose.

    Examples
    --------
    >>> issubclass(svarid.ModelError, svarid.SvaridError)
    True
    """


class ModelError(SvaridError, ValueError):
    """A pattern, restriction, setting or argument is malformed. Correct the place that is named.

    Examples
    --------
    >>> svarid.Model(C="* 0; *")
    Traceback (most recent call last):
    svarid.model.errors.ModelError: C, row 2: 1 cell, but row 1 has 2. ...
    """


class TooLarge(ModelError):
    """An array that a request needs would be above the limit on memory."""


class DataError(SvaridError, ValueError):
    """The data can't be read or can't support the VAR. Correct the row, column or setting named.

    Examples
    --------
    >>> svarid.fit("examples/demand.toml", lags=60)
    Traceback (most recent call last):
    svarid.model.errors.DataError: Too few rows: 202, ...
    """


class EstimationError(SvaridError):
    """No maximum of the likelihood was found. The message lists what was tried.

    Examples
    --------
    >>> svarid.fit(svarid.Model(C="b 0; 1/a c"), covariance=[[1, 0], [0, 1]], nobs=50)
    Traceback (most recent call last):
    svarid.model.errors.EstimationError: No maximum of the likelihood was found. ...
    """


class ReportError(SvaridError):
    """A report can't be written in the form that was asked for. The message says what to install or change.

    Examples
    --------
    >>> svarid.write_report("examples/demand.toml", "report.docx")
    Traceback (most recent call last):
    svarid.model.errors.ReportError: report.docx: the name of a report must end in .tex, .pdf or .html.
    """


class NotIdentified(SvaridError):
    """The model is not identified, so it was not estimated.

    Parameters
    ----------
    verdict : Verdict
        It says why, and what repairs it.

    Examples
    --------
    >>> try:
    ...     svarid.fit(svarid.Model(C="* *; * *"))
    ... except svarid.NotIdentified as refusal:
    ...     print(refusal.verdict.repairs[0])
    ['C[1,2] = 0']
    """

    def __init__(self, verdict: Any) -> None:
        super().__init__(verdict)
        self.verdict = verdict


class SvaridWarning(UserWarning):
    """A result was computed but needs care. The same text is in `result.warnings`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=svarid.SvaridWarning):
    ...     result = svarid.fit("examples/demand.toml")
    """


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Put `place`, such as "restrictions, line 2", before the message of any ModelError raised inside this block."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence for a user who wrote an unknown `word`: it offers the nearest of `choices`, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower()[:_LONGEST_WORD_MATCHED], by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    listed = list(by_lower_case.values())
    if len(listed) > _MOST_CHOICES_LISTED:
        listed = [*listed[:_MOST_CHOICES_LISTED], "..."]
    return f"Choose from: {', '.join(listed)}."


def shortened(value: object, width: int = 60) -> str:
    """A user's value, quoted and cut to `width` characters, to stand in a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer too long, or a list too deep, to print
        text = "this value"
    return text if len(text) <= width else text[: width - 3] + "..."


def plural(number: float, noun: str) -> str:
    """The noun as it stands after this number: `cell` after 1, and `cells` after any other."""
    return noun if number == 1 else noun + "s"


def counted(number: int, noun: str) -> str:
    """The number followed by its noun, as in `1 cell` and `2 cells`."""
    return f"{number} {plural(number, noun)}"
