"""The cells of a file or a sheet, before anything is known of their layout."""

from dataclasses import dataclass
from typing import Any

from ...model import DataError, limits


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[list[Any]]
    """Stripped text, numbers or dates, with "" for an empty cell. Rows of text may differ in length."""
    numbers: list[int]
    """Each row's number in the file."""
    notes: tuple[str, ...] = ()
    separator: str | None = None
    """None for a sheet."""
    start: str | None = None
    """The first period, where the file states it apart from its rows."""
    transposed: bool = False
    labels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """This and the next two are as in a Table."""
    matched: tuple[str, ...] = ()
    first_day: int = 0


class NoTable(DataError):
    """There is nothing to read, as on a sheet of notes."""


def check_cells(count: int, source: str) -> None:
    if count > limits.CELLS:
        raise DataError(
            f"{source} has more than the limit of {limits.CELLS:,} cells. Save only the part that you need."
        )


def check_unpacked(size: int, source: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise DataError(
            f"{source} unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MB. Save the series that "
            "you need as CSV."
        )
