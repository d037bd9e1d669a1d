"""Workbooks, as .xlsx, .xls and .ods; and archives of text tables."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

from ...model import DataError, VarSettings
from ..layouts.build_table import tabulate
from ..layouts.grid import Grid, check_cells, check_unpacked
from ..table import Table
from .delimited import read_text
from .sheets import chosen_sheet

_FROM_1904 = 1462  # days after the usual count starts
_UNCOMPUTED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["'](\d+)""")


def read_archive(content: bytes, source: str, settings: VarSettings) -> Table:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), source)
        names = archive.namelist()
        if any(name.startswith("xl/") and name.endswith(".xml") for name in names):
            sheets = (archive.read(name) for name in names if name.startswith("xl/worksheets/sheet"))
            return _read_xlsx(content, source, settings, any(map(_UNCOMPUTED.search, sheets)))
        if "content.xml" in names:
            _check_repeats(archive.read("content.xml"), source)
            return _read_ods(content, source, settings)
        if tables := [name for name in names if re.fullmatch(r"(?!__MACOSX).*\.(csv|tsv|txt|dat)", name, re.I)]:
            return chosen_sheet(
                tables, lambda name, own: read_text(archive.read(name), own, settings), source, settings
            )
    raise DataError(f"{source} is an archive with no workbook or text table at its top. Unpack it, and name the file.")


def read_xls(content: bytes, source: str, settings: VarSettings) -> Table:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value  # an error is stored as a small number

    def read(name: str, own: str) -> Table:
        return _table((map(value, row) for row in book.sheet_by_name(name).get_rows()), own, settings, book.datemode)

    hidden = [name for name in book.sheet_names() if settings.sheet is None and book.sheet_by_name(name).visibility]
    return chosen_sheet(book.sheet_names(), read, source, settings, hidden)


def _read_xlsx(content: bytes, source: str, settings: VarSettings, lacks_values: bool) -> Table:
    from openpyxl import load_workbook  # it parses through defusedxml, which refuses entities

    cause = "Some formulas have no stored value, and so are empty. Open the file in a spreadsheet program, and save it."
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

        def read(name: str, own: str) -> Table:
            book[name].reset_dimensions()  # some programs state them wrongly
            return _table(book[name].iter_rows(values_only=True), own, settings, book.epoch.year == 1904)

        hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
        try:
            table = chosen_sheet([sheet.title for sheet in book.worksheets], read, source, settings, hidden)
        except DataError as error:
            raise DataError(f"{error} {cause}" if lacks_values else str(error)) from None
    return replace(table, doubts=(f"{source}: {cause[0].lower()}{cause[1:]}",)) if lacks_values else table


def _read_ods(content: bytes, source: str, settings: VarSettings) -> Table:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(name: str, own: str) -> Table:
        return _table(book.get_sheet_by_name(name).to_python(skip_empty_area=False), own, settings, False)

    hidden = [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
    return chosen_sheet(book.sheet_names, read, source, settings, hidden)


def _check_repeats(xml: bytes, source: str) -> None:
    """One tag can stand for a million rows, so the area that values span is measured before any is unfolded."""
    rows = columns = height = width = earlier = 0
    for tag in _ODS_TAG.finditer(xml):
        count = int(own[1]) if (own := _ODS_REPEATS.search(tag[0])) else 1
        if tag[1] == b"table":
            earlier, rows, height, width = earlier + height * width, 0, 0, 0
        elif tag[1] == b"table-row":
            rows, columns = rows + count, 0
        elif (columns := columns + count) and (b"value" in tag[0] or b"formula" in tag[0] or tag[0][-2:] != b"/>"):
            height, width = rows, max(width, columns)
            check_cells(earlier + height * width, source)


def _table(rows: Iterable[Iterable[Any]], source: str, settings: VarSettings, is_from_1904: bool) -> Table:
    kept, numbers, count = [], [], 0
    for number, row in enumerate(rows, 1):
        cells = [_plain(cell) for cell in row]
        check_cells(count := count + len(cells) + 1, source)
        if any(cell != "" for cell in cells):
            kept.append(cells)
            numbers.append(number)
    return tabulate(Grid(source, kept, numbers, first_day=_FROM_1904 * is_from_1904), settings)


def _plain(cell: Any) -> Any:
    if cell is None or cell != cell:
        return ""
    return cell if isinstance(cell, date | int | float) and not isinstance(cell, bool) else str(cell).strip()
