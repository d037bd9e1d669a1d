"""Text tables: CSV, TSV, columns between spaces, and JMulTi's .dat.

The bytes are decoded, any preamble that is not a row is taken off, and the lines are cut into a `Grid` of cells. What
is taken off leaves its line breaks behind, so that errors give the numbers that the user's editor shows.
"""

import csv
import re

from ...model import DataError, VarSettings
from ...model.errors import shortened
from ...model.syntax.decoding import StrayByte, decode
from ..dates.spellings import read_date
from ..layouts.build_table import tabulate
from ..layouts.find_dates import dated_from
from ..layouts.grid import Grid, cell_at, check_cells
from ..layouts.numerals import is_number
from ..table import Table
from .separators import find_separator, split_lines

_WEB_PAGE = re.compile(r"\s*<(!doctype|html|\?xml|table)", re.IGNORECASE)  # what a failed download often is
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)  # a first line "sep=;", written for Excel
_JMULTI_START = re.compile(r"^[ \t]*<\s*(\d{4}[^<>\n]{0,8})>[ \t]*$", re.MULTILINE)  # a line such as <1960 Q1>
_JMULTI_FRACTION = re.compile(r"(\d{4})\s+(\d+)/(1|4|12)")  # 1960 1/4, for the first of four periods
_LONGEST_PREAMBLE = 20_000  # characters
# A cell that is this long and spans more lines has swallowed rows, after a quotation mark that is never closed.
_LONG_CELL = 60
_MOST_LINE_BREAKS = 8
_STRAY_CELLS_SHOWN = 3


def read_text(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a text file, whose name for messages is `source`.

    If the rows have no dates but the file states its first period, as JMulTi's line <1960 Q1> does, they are dated from
    that.
    """
    grid = _text_grid(content, source, settings)
    table = tabulate(grid, settings)
    if grid.first_period and table.periods is None and settings.dates is not False:
        return dated_from(table, grid.first_period)
    return table


def _text_grid(content: bytes, source: str, settings: VarSettings) -> Grid:
    """Decode a text file and cut it into a grid of cells, in which the names, dates and numbers are found later.

    The separator is the user's, or else the one in a first line such as "sep=;", or else it is guessed from the text.
    """
    text, guess = decode(content, settings.encoding)
    if "\0" in text:
        raise DataError(f"{source} is not a text file, nor in a format that svarid reads. Save it as CSV.")
    if _WEB_PAGE.match(text[:200]):
        raise DataError(f"{source} is a web page or XML, not a table. Download it again, or save it as CSV or .xlsx.")

    text, first_period = _without_jmulti_preamble(text)
    separator = settings.separator
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() - 1 :]
        separator = separator or declared[1]
    check_cells(text.count("\n"), source)  # refuses a file that is over the limit of size
    separator = separator or find_separator(text)
    check_cells(_cell_count(text, separator), source)

    rows, row_numbers = _rows_with_cells(text, separator, source)
    if separator == " ":
        rows = _joined_dates(rows)
    notes = []
    if guess.code_page:
        notes.append(f"Read as {guess.code_page}; if names look wrong, set `encoding`.")
    if guess.stray_bytes:
        notes.append(_note_on_stray_bytes(guess.stray_bytes, separator))
    return Grid(source, rows, row_numbers, notes=tuple(notes), separator=separator, first_period=first_period)


def _note_on_stray_bytes(stray_bytes: tuple[StrayByte, ...], separator: str) -> str:
    """The note that names the first few cells of a UTF-8 file which held bytes of another encoding."""
    cells: dict[tuple[int, int], str] = {}  # by the numbers of their row and their column
    for line_number, line, position in stray_bytes:
        _, cells_so_far = next(split_lines([line[:position] + "?"], separator))
        _, whole_row = next(split_lines([line], separator))
        column_number = len(cells_so_far)
        cells[line_number, column_number] = cell_at(whole_row, column_number - 1)

    places = [f"row {row}, column {column}, read as {shortened(cell)}" for (row, column), cell in cells.items()]
    listed = "; ".join(places[:_STRAY_CELLS_SHOWN])
    if len(places) > _STRAY_CELLS_SHOWN:
        listed += "; and more"
    return f"The file is UTF-8, except for bytes that were taken as cp1252: {listed}."


def _without_jmulti_preamble(text: str) -> tuple[str, str | None]:
    """The text without JMulTi's opening /* comment */ and its line <1960 Q1>; and the period in that line, or None."""
    if text.lstrip().startswith("/*") and "*/" in text:
        comment, text = text.split("*/", 1)
        text = "\n" * comment.count("\n") + text
    start = _JMULTI_START.search(text[:_LONGEST_PREAMBLE])
    if not start:
        return text, None

    first_period = start[1].strip()
    fraction = _JMULTI_FRACTION.fullmatch(first_period)
    if fraction:
        year, part, frequency = fraction.groups()
        first_period = year + {"1": "", "4": f"Q{part}", "12": f"M{part}"}[frequency]
    return text[: start.start()] + text[start.end() :], first_period


def _cell_count(text: str, separator: str) -> int:
    """About how many cells the text has. They are counted without being stored, so that too many can be refused."""
    if separator != " ":
        return text.count("\n") + 1 + text.count(separator)
    piece = 2**20  # characters split at a time, so that the list of words stays small
    return sum(len(text[start : start + piece].split()) for start in range(0, len(text), piece))


def _rows_with_cells(text: str, separator: str, source: str) -> tuple[list[list[str]], list[int]]:
    """The rows of the text that are not blank, and their line numbers. An unclosed quotation mark is a DataError."""
    try:
        rows = {number: row for number, row in split_lines(text.split("\n"), separator) if any(row)}
    except csv.Error as error:
        raise DataError(
            f"{source} can't be split into cells ({error}). Look for a quotation mark that is never closed."
        ) from None
    for number, row in rows.items():
        if max(map(len, row)) > _LONG_CELL:
            line_breaks = sum(cell.count("\n") for cell in row if len(cell) > _LONG_CELL)
            if line_breaks > _MOST_LINE_BREAKS:
                raise DataError(f"{source}, row {number}: a quotation mark is never closed. Close or remove it.")
    return list(rows.values()), list(rows)


def _joined_dates(rows: list[list[str]]) -> list[list[str]]:
    """The rows of a file that spaces separate, with dates such as 1980 Q1 or Jan 1980 joined into one cell again.

    They are left apart if the header has a name for each part, as "year quarter gdp" has.
    """
    first = next((k for k, row in enumerate(rows[:100]) if _starts_with_cut_date(row) and is_number(row[-1])), None)
    if first is None:
        return rows
    if first > 0:
        header = rows[first - 1]
        if len(header) == len(rows[first]) and not _starts_with_cut_date(header):
            return rows
    return [[" ".join(row[:2]), *row[2:]] if _starts_with_cut_date(row) else row for row in rows]


def _starts_with_cut_date(row: list[str]) -> bool:
    """Whether a row's first two cells are the halves of one date, such as "1980" and "Q1", that a space has cut.

    Two numbers, such as 1980 and 1, don't count, since they might be data.
    """
    return len(row) > 2 and not all(map(is_number, row[:2])) and read_date(" ".join(row[:2])) is not None
