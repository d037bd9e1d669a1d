"""Reading a saved CSV table back, even if a spreadsheet has saved it again with semicolons or decimal commas."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from ...model.syntax.decoding import decode


@dataclass(frozen=True)
class TableText:
    """The text of a CSV file, and the character that separates its cells."""

    text: str
    separator: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file and find its separator. Raises OSError or ValueError if it can't be read as text."""
        text = decode(path.read_bytes())[0]
        # A name may hold any character, but the first heading is one of svarid's own: a plain word, or empty.
        first_separator = re.search(r"[,;\t]", text)
        return cls(text, first_separator[0] if first_separator else ",")

    @property
    def decimal_mark(self) -> str:
        """The table's decimal mark. It can be a comma only if the cells have another separator, such as a semicolon."""
        has_decimal_commas = self.separator != "," and re.search(r"\d,\d+([Ee][-+]?\d+)?([;\t\r\n]|$)", self.text)
        return "," if has_decimal_commas else "."

    def rows(self) -> list[list[str]]:
        """The cells as text, with the headings first, for comparing with the saved JSON. Empty rows are left out."""
        reader = csv.reader(io.StringIO(self.text, newline=""), delimiter=self.separator)
        return [row for row in reader if any(cell.strip() for cell in row)]

    def to_frame(self) -> pd.DataFrame:
        """The table as a frame, with its numbers read as numbers. Empty rows are left out."""
        frame = pd.read_csv(io.StringIO(self.text), sep=self.separator, decimal=self.decimal_mark)
        return frame.dropna(how="all").reset_index(drop=True)
