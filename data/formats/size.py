"""The size of a whole file, counted before its values are loaded.

A file of a few hundred bytes can stand for gigabytes, since it may repeat a cell, state a sequence by its ends, or
compress a run of zeros. Each of its parts may be small enough, so the limits apply to their sum.
"""

from ...model import DataError, limits
from ..layouts.grid import check_cells, check_unpacked

CELLS_PER_OBJECT = 20
"""What a member of a list or of a cell array counts for. It takes about as much memory as so many numbers."""


class FileSize:
    """A running count of what one file holds, which raises a DataError as soon as it passes a limit."""

    def __init__(self, source: str) -> None:
        """Start from nothing, for the file that messages call `source`."""
        self.source = source
        self.cell_count = 0
        self._bytes = 0
        self._characters = 0

    def add_cells(self, count: int) -> None:
        """Count further cells. A negative count, which only a damaged file states, takes none away."""
        self.cell_count += max(count, 0)
        check_cells(self.cell_count, self.source)

    def add_unpacked(self, byte_count: int) -> None:
        """Count further bytes that were unpacked."""
        self._bytes += byte_count
        check_unpacked(self._bytes, self.source)

    def add_text(self, character_count: int) -> None:
        """Count further characters of the text in cells. A text counts once for each cell that shows it."""
        self._characters += character_count
        if self._characters > limits.TEXT_CHARACTERS:
            raise DataError(
                f"{self.source} has more than the limit of {limits.TEXT_CHARACTERS:,} characters of text in its "
                "cells. Save only the part that you need."
            )

    def check_depth(self, depth: int) -> None:
        """Refuse a file whose lists, structs or cells lie `depth` deep inside each other, if that is over the limit."""
        if depth > limits.DATA_NESTING:
            raise DataError(
                f"{self.source} has objects inside each other, deeper than the limit of {limits.DATA_NESTING}. Save "
                "only the part that you need."
            )
