"""The errors that svarid raises. Each message names the place, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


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


def plural(number: float, noun: str) -> str:
    return noun if number == 1 else noun + "s"


def counted(number: int, noun: str) -> str:
    """`1 cell`, `2 cells`."""
    return f"{number} {plural(number, noun)}"
