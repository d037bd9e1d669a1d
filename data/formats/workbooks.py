"""Excel workbooks, .xlsx and .xls."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from ...model import DataError, VarSettings
from ...model.errors import suggestion
from ..layouts.build_table import tabulate
from ..layouts.find_layout import find_layout
from ..layouts.grid import Grid, check_cells, check_unpacked
from ..table import Table, folded

Rows = Callable[[str], Iterable[Iterable[Any]]]


def read_xlsx(content: bytes, source: str, settings: VarSettings) -> Table:
    from openpyxl import load_workbook  # it parses through defusedxml, which refuses entities

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), source)
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise DataError(
                f"{source} is an archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV."
            )
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

        def rows(name: str) -> Iterator[Any]:
            book[name].reset_dimensions()  # some programs state them wrongly
            return iter(book[name].iter_rows(values_only=True))

        return _chosen_sheet([sheet.title for sheet in book.worksheets], rows, source, settings)


def read_xls(content: bytes, source: str, settings: VarSettings) -> Table:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value  # an error is stored as a small number

    def rows(name: str) -> Iterator[Any]:
        return (map(value, row) for row in book.sheet_by_name(name).get_rows())

    return _chosen_sheet(book.sheet_names(), rows, source, settings)


def _chosen_sheet(names: list[str], rows: Rows, source: str, settings: VarSettings) -> Table:
    """The sheet that was asked for, or else the first that holds a table."""
    wanted = settings.sheet
    if wanted is not None:
        matches = [name for name in names if folded(name) == folded(wanted)]
        matches += [name for k, name in enumerate(names, 1) if str(k) == str(wanted)]
        if not matches:
            raise DataError(f"{source} has no sheet {wanted!r}. {suggestion(wanted, names)}")
        return tabulate(_grid(rows(matches[0]), f"{source}, sheet {matches[0]}"), settings)
    for name in names:
        grid = _grid(rows(name), f"{source}, sheet {name}" if len(names) > 1 else source)
        if name == names[-1] or _holds_a_table(grid):
            others = ", ".join(other for other in names if other != name)
            table = tabulate(grid, settings)
            return table.noting(f"Read the sheet {name}. Set `sheet` for another: {others}.") if others else table
    raise DataError(f"{source} has no sheets. Check the file.")


def _holds_a_table(grid: Grid) -> bool:
    with suppress(DataError):
        return len(find_layout(grid, None).data) >= 4
    return False


def _grid(rows: Iterable[Iterable[Any]], source: str) -> Grid:
    kept, numbers, count = [], [], 0
    for number, row in enumerate(rows, 1):
        cells = [_plain(cell) for cell in row]
        check_cells(count := count + len(cells) + 1, source)
        if any(cell != "" for cell in cells):
            kept.append(cells)
            numbers.append(number)
    return Grid(source, kept, numbers)


def _plain(cell: Any) -> Any:
    if cell is None or cell != cell:
        return ""
    return cell if isinstance(cell, date | int | float) and not isinstance(cell, bool) else str(cell).strip()
