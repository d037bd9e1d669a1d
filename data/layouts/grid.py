"""The cells of a file or a sheet, before anything is known of their layout; and the limits on their number.

A `Grid` is a list of rows of cells. The limits keep a huge or damaged file from filling the memory.
"""

from dataclasses import dataclass
from typing import Any

from ...model import DataError, limits

UNPACKING_PIECE_BYTES = 2**22
"""How much of a compressed file is unpacked at a time while its size is measured."""


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or a sheet that are not blank, with any titles, headers and footnotes among them."""

    source: str
    """What messages call the file or the sheet."""
    rows: list[list[Any]]
    """The cells: stripped text, numbers or dates, with "" for an empty one. Rows may differ in length."""
    row_numbers: list[int]
    """Each row's number in the file, counted from 1."""
    notes: tuple[str, ...] = ()
    """Sentences that tell the user what was skipped or decided so far."""
    separator: str | None = None
    """The character between the cells of a text file, or None for a sheet."""
    first_period: str | None = None
    """The date of the first observation, if the file states it apart from its rows, as JMulTi's do."""
    transposed: bool = False
    """Whether these rows were the file's columns."""
    labels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The columns of labels that a transposed file had, each with its distinct values."""
    where_keys_used: tuple[str, ...] = ()
    """The keys of the setting `where` by which series have been chosen already."""
    day_offset: int = 0
    """What to add to a count of days to make it the usual one. It is not 0 for a workbook that counts from 1904."""

    @property
    def row_word(self) -> str:
        """What messages call one of the grid's rows: "column" if the file was transposed, and otherwise "row".

        A file with a series in each row is `transposed` on reading, so the grid's rows are its columns. An error must
        use the word that fits the file as the user sees it.
        """
        return "column" if self.transposed else "row"


class NoTable(DataError):
    """There is nothing to read, as on a sheet of notes."""


def cell_at(row: list[Any], k: int | None) -> Any:
    """The cell in column k of a row; or "" if the row is too short, or if k is None.

    Rows differ in length, as a title has only one cell, and k is None for the column of dates in an undated table.
    """
    return row[k] if k is not None and k < len(row) else ""


def check_cells(count: int, source: str) -> None:
    """Raise a DataError if the file called `source` has more cells (`count`) than the limit."""
    if count > limits.CELLS:
        raise DataError(
            f"{source} has more than the limit of {limits.CELLS:,} cells. Save only the part that you need."
        )


def check_unpacked(size: int, source: str) -> None:
    """Raise a DataError if the compressed file called `source` unpacks to more bytes (`size`) than the limit."""
    if size > limits.UNPACKED_BYTES:
        raise DataError(
            f"{source} unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MB. Save the series that "
            "you need as CSV."
        )
