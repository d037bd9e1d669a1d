"""Text tables: CSV, TSV, whitespace, and JMulTi's .dat."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from ...model import DataError, VarSettings
from ...model.syntax.decoding import decode
from ..dates.spellings import read_stamp
from ..layouts.build_table import tabulate
from ..layouts.find_dates import dated_from
from ..layouts.grid import Grid, check_cells
from ..layouts.numerals import is_missing, is_number
from ..table import Table

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_GLANCE = 20_000  # characters of a line or of a preamble that are enough to judge it by
_SAMPLED_LINES = 150
_JMULTI_START = re.compile(r"^[ \t]*<\s*(\d{4}[^<>\n]{0,8})>[ \t]*$", re.MULTILINE)


def read_text(content: bytes, source: str, settings: VarSettings) -> Table:
    grid = text_grid(content, source, settings)
    table = tabulate(grid, settings)
    is_undated = table.periods is None and settings.dates is not False
    return dated_from(table, grid.start) if grid.start and is_undated else table


def text_grid(content: bytes, source: str, settings: VarSettings) -> Grid:
    text, guess = decode(content, settings.encoding)
    if "\0" in text:
        raise DataError(f"{source} is not a text file, nor in a format that svarid reads. Save it as CSV.")
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text[:200], re.IGNORECASE):
        raise DataError(f"{source} is a web page or XML, not a table. Download it again, or save it as CSV or .xlsx.")
    notes = [f"Read as {guess}; if names look wrong, set `encoding`."] if guess else []
    if text.lstrip().startswith("/*") and "*/" in text:
        comment, text = text.split("*/", 1)
        text = "\n" * comment.count("\n") + text
    start = _JMULTI_START.search(text[:_GLANCE])
    if start:
        text = text[: start.start()] + text[start.end() :]
    separator = settings.separator
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        text, separator = text[declared.end() - 1 :], separator or declared[1]
    check_cells(text.count("\n"), source)
    separator = separator or _separator(text.split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES])
    check_cells(_cell_count(text, separator), source)
    try:
        numbered = [(number, row) for number, row in _split(text.split("\n"), separator) if any(row)]
    except csv.Error as error:
        raise DataError(
            f"{source} can't be split into cells ({error}). Look for a quotation mark that is never closed."
        ) from None
    for number, row in numbered:
        if max(map(len, row)) > 60 and sum(cell.count("\n") for cell in row if len(cell) > 60) > 8:
            raise DataError(f"{source}, row {number}: a quotation mark is never closed. Close or remove it.")
    rows = [row for _, row in numbered]
    if separator == " ":
        rows = _joined_dates(rows)
    return Grid(
        source, rows, [number for number, _ in numbered], tuple(notes), separator, start and _first_period(start[1])
    )


def _first_period(text: str) -> str:
    """JMulTi may write the first quarter as 1/4."""
    own = re.fullmatch(r"(\d{4})\s+(\d+)/(1|4|12)", text := text.strip())
    return own[1] + {"1": "", "4": f"Q{own[2]}", "12": f"M{own[2]}"}[own[3]] if own else text


def _cell_count(text: str, separator: str) -> int:
    """Counted before any cell is stored."""
    if separator != " ":
        return text.count("\n") + 1 + text.count(separator)
    return sum(len(text[start : start + 2**20].split()) for start in range(0, len(text), 2**20))


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader, number = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True), 1
    stripped = lru_cache(2**14)(str.strip)  # so that the labels of a long file are stored once
    for row in reader:
        yield number, list(map(stripped, row))
        number = reader.line_num + 1


def _separator(lines: list[str]) -> str:
    """The one that cuts the most rows into the same number of numbers and dates, with a header to match."""
    sample = [line[:_GLANCE] for line in lines if line.strip()]

    def merit(separator: str) -> tuple[float, bool]:
        if separator != " " and not any(separator in line for line in sample):
            return 0, False
        try:
            rows = [
                row[:-1] if len(line) == _GLANCE else row for line in sample for _, row in _split([line], separator)
            ]
        except csv.Error:
            return 0, False
        shares = [sum(map(_is_value, row[:60])) / len(row[:60]) if len(row) > 1 else 0 for row in rows]
        least = 0.5 if separator == " " else 0.05  # spaces also cut titles into many words
        data = [k for k, share in enumerate(shares) if share >= least and any(map(is_number, rows[k]))]
        if not data:
            return 0, False
        width = Counter(len(rows[k]) for k in data).most_common(1)[0][0]
        header_fits = len(rows[max(data[0] - 1, 0)]) == width
        return round(sum(shares[k] ** 3 for k in data if len(rows[k]) == width), 3), header_fits

    merits = {separator: merit(separator) for separator in SEPARATORS}
    # Spaces also cut dates and numbers in two, so they must be clearly better, or fit the header where tabs don't.
    best = max(list(SEPARATORS)[:-1], key=merits.__getitem__)
    (spaces, spaces_fit), (others, others_fit) = merits[" "], merits[best]
    if spaces > 1.5 * others or (best == "\t" and spaces >= others and spaces_fit and not others_fit):
        return " "
    if others:
        return best
    return max(";\t|,", key=lambda separator: sum(separator in line for line in sample))


def _is_value(cell: str) -> bool:
    return is_missing(cell) or is_number(cell) or read_stamp(cell) is not None


def _joined_dates(rows: list[list[str]]) -> list[list[str]]:
    """Spaces cut 1980 Q1 or Jan 1980 in two. Join them again, unless the header names both parts."""

    def is_cut(row: list[str]) -> bool:
        return len(row) > 2 and not all(map(is_number, row[:2])) and read_stamp(" ".join(row[:2])) is not None

    first = next((k for k, row in enumerate(rows[:100]) if is_cut(row) and is_number(row[-1])), None)
    if first is None or (first and len(rows[first - 1]) == len(rows[first]) and not is_cut(rows[first - 1])):
        return rows
    return [[" ".join(row[:2]), *row[2:]] if is_cut(row) else row for row in rows]
