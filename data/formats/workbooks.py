"""Workbooks, as .xlsx, .xls and .ods; and zip archives of text tables.

An .xlsx or .ods file is itself a zip archive, and is known by the names of its members. Each format has a library that
gives the cells of a sheet. Those become a `Grid`, and sheets.py chooses among the sheets. Formulas are never
computed: only the values that the spreadsheet program stored are read.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

from ...model import DataError, VarSettings
from ..advice import extended
from ..layouts.build_table import tabulate
from ..layouts.grid import Grid, check_cells, check_unpacked
from ..table import Table
from .delimited import read_text
from .opendocument import measure_ods, with_errors_as_missing
from .sheets import chosen_sheet
from .size import FileSize
from .xlsx_size import measure_xlsx

_DAYS_TO_1904 = 1462  # from the start of a spreadsheet's usual count of days to that of old Macs
# The end of an .xlsx cell that has a formula <f> but no value <v>, as libraries that compute nothing write it.
_UNCOMPUTED_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_TEXT_MEMBER = re.compile(r"(?!__MACOSX).*\.(csv|tsv|txt|dat)", re.IGNORECASE)  # data.csv, but not macOS's metadata


def read_archive(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a zip archive, which is an .xlsx workbook, an .ods one, or a bundle of text tables."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), source)
        names = archive.namelist()
        if any(name.startswith("xl/") and name.endswith(".xml") for name in names):
            measure_xlsx(archive, FileSize(source))
            sheets = (archive.read(name) for name in names if name.startswith("xl/worksheets/sheet"))
            return _read_xlsx(content, source, settings, lacks_values=any(map(_UNCOMPUTED_FORMULA.search, sheets)))
        if "content.xml" in names:
            xml = archive.read("content.xml")
            measure_ods(xml, FileSize(source))
            return _read_ods(with_errors_as_missing(content, xml), source, settings)

        def read(name: str, member_source: str) -> Table:
            """The table in one text file of the archive, which messages call `member_source`."""
            return read_text(archive.read(name), member_source, settings)

        text_members = [name for name in names if _TEXT_MEMBER.fullmatch(name)]
        if text_members:
            return chosen_sheet(text_members, read, source, settings)
    raise DataError(f"{source} is an archive with no workbook or text table at its top. Unpack it, and name the file.")


def read_xls(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a workbook of Excel's old binary format."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)

    def value(cell: Any) -> Any:
        """The Python value of one of xlrd's cells. A date becomes a datetime, and an error the missing mark #N/A."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value  # an error is stored as a small number

    def read(name: str, sheet_source: str) -> Table:
        """The table in the .xls sheet with this name, which messages call `sheet_source`."""
        rows = (map(value, row) for row in book.sheet_by_name(name).get_rows())
        return _sheet_table(rows, sheet_source, settings, counts_from_1904=book.datemode)

    hidden = [name for name in book.sheet_names() if settings.sheet is None and book.sheet_by_name(name).visibility]
    return chosen_sheet(book.sheet_names(), read, source, settings, hidden)


def _read_xlsx(content: bytes, source: str, settings: VarSettings, lacks_values: bool) -> Table:
    """The table in an .xlsx workbook, from the sheet that the user names or that looks most like data.

    `lacks_values` says that some formula has no stored value. Such a cell reads as empty, so the cause is then given as
    a warning, or is added to any error.
    """
    from openpyxl import load_workbook  # it parses through defusedxml, which refuses entities

    cause = "Some formulas have no stored value, and so are empty. Open the file in a spreadsheet program, and save it."
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

        def read(name: str, sheet_source: str) -> Table:
            """The table in the .xlsx sheet with this name, which messages call `sheet_source`."""
            book[name].reset_dimensions()  # some programs state them wrongly
            rows = book[name].iter_rows(values_only=True)
            return _sheet_table(rows, sheet_source, settings, counts_from_1904=book.epoch.year == 1904)

        hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
        try:
            table = chosen_sheet([sheet.title for sheet in book.worksheets], read, source, settings, hidden)
        except DataError as error:
            raise extended(error, cause if lacks_values else "") from None
    if lacks_values:
        return replace(table, warnings=(*table.warnings, f"{source}: {cause[0].lower()}{cause[1:]}"))
    return table


def _read_ods(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in an OpenDocument workbook."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(name: str, sheet_source: str) -> Table:
        """The table in the .ods sheet with this name, which messages call `sheet_source`."""
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return _sheet_table(rows, sheet_source, settings, counts_from_1904=False)

    hidden = [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
    return chosen_sheet(book.sheet_names, read, source, settings, hidden)


def _sheet_table(rows: Iterable[Iterable[Any]], source: str, settings: VarSettings, counts_from_1904: bool) -> Table:
    """The table in the rows of one sheet. They are counted as they come, so that a huge sheet is refused early.

    `counts_from_1904` says that the workbook numbers its days from 1904, as old Macs did, and not from 1900.
    """
    filled_rows = []
    row_numbers = []
    cell_count = 0
    for number, row in enumerate(rows, 1):
        cells = [_grid_cell(cell) for cell in row]
        cell_count += len(cells) + 1  # an empty row counts too
        check_cells(cell_count, source)
        if any(cell != "" for cell in cells):
            filled_rows.append(cells)
            row_numbers.append(number)
    day_offset = _DAYS_TO_1904 if counts_from_1904 else 0
    return tabulate(Grid(source, filled_rows, row_numbers, day_offset=day_offset), settings)


def _grid_cell(cell: Any) -> Any:
    """A sheet's cell as a Grid holds it: a number, a date, stripped text, or "" if it is empty. TRUE is text."""
    if cell is None or cell != cell:  # only nan differs from itself
        return ""
    if isinstance(cell, date | int | float) and not isinstance(cell, bool):
        return cell
    return str(cell).strip()
