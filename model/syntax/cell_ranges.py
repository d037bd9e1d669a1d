"""A block of cells as a spreadsheet writes it, such as B7:H300: the value of the setting `cells`.

Rows and columns are both numbered from 1 here, so column B is 2. The last row or the last column may be left out, as in
B7:H and B7:300, and the block then runs as far as the file does.
"""

import re
from typing import Any, NamedTuple

from ..errors import ModelError, shortened

_RANGE = re.compile(r"([A-Z]{1,5})([1-9][0-9]{0,7}):([A-Z]{0,5})([1-9][0-9]{0,7})?")


class CellRange(NamedTuple):
    """The first and the last row and column of a block, all included. An end that is None is open."""

    top: int
    left: int
    bottom: int | None
    right: int | None

    def __str__(self) -> str:
        """The block as a spreadsheet writes it."""
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right or 0)}{self.bottom or ''}"


def read_cell_range(value: Any, key: str) -> CellRange:
    """Read a block such as "B7:H300", in either case, and with or without a spreadsheet's dollar signs."""
    match = _RANGE.fullmatch(re.sub(r"[ $]", "", value).upper()) if isinstance(value, str) else None
    if not match:
        raise ModelError(
            f'{key} must be a block\'s first and last cell, as in "B7:H300", or "B7:H" to read to the last row, '
            f"not {shortened(value)}. A sheet is named apart, in `sheet`."
        )
    left, top, right, bottom = match.groups()
    block = CellRange(int(top), _column_number(left), int(bottom or 0) or None, _column_number(right) or None)
    if (block.bottom or block.top) < block.top or (block.right or block.left) < block.left:
        raise ModelError(f"{key}: {block} ends before it starts. Give the top left cell, and then the bottom right.")
    return block


def column_letters(number: int) -> str:
    """The letters of a spreadsheet's column: A for 1, Z for 26 and AA for 27."""
    letters = ""
    while number:
        number, remainder = divmod(number - 1, 26)
        letters = chr(ord("A") + remainder) + letters
    return letters


def _column_number(letters: str) -> int:
    """The number of the column with these letters, counted from 1; or 0 if there are no letters."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
