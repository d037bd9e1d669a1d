"""Reading a data file, whose format is told by its content and not by its name."""

import gzip
import io
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError, ModelError, VarSettings, limits
from .formats.delimited import text_grid
from .formats.frames import table_from, table_from_frame
from .formats.gretl import read_gdt
from .formats.workbooks import read_xls, read_xlsx
from .layouts.build_table import tabulate
from .layouts.find_dates import dated_from
from .layouts.grid import check_cells, check_unpacked
from .table import Table

Reader = Callable[[bytes, str, VarSettings], Table]


def read_table(data: Any, settings: VarSettings) -> Table:
    """A file, given as a Path, or anything that table_from takes."""
    table = _read_file(data, settings) if isinstance(data, Path) else table_from(data, settings)
    if settings.first_period:
        if table.periods is not None:
            raise DataError(f"{table.source} has dates of its own. Leave out `first_period`, or set dates = false.")
        table = dated_from(table, settings.first_period)
    if codes := [float(mark) for mark in settings.missing if is_plain_number(mark)]:
        table = replace(table, columns=tuple(_without_codes(column, codes) for column in table.columns))
    return table


@np.errstate(all="ignore")
def _without_codes(column: np.ndarray, codes: list[float]) -> np.ndarray:
    """A column that was stored in single precision holds the codes in single precision."""
    if column.dtype.kind not in "fiuO":
        return column
    numbers = np.array(
        [c if isinstance(c, Real) else np.nan for c in column] if column.dtype == object else column, float
    )
    is_single = np.array_equal(numbers, numbers.astype(np.float32), equal_nan=True)
    return np.where(np.isin(numbers, np.array(codes, np.float32 if is_single else float)), np.nan, column)


def is_plain_number(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False


def _read_file(path: Path, settings: VarSettings) -> Table:
    source, content, kind = path.name, _content(path), "gzip"
    try:
        if content.startswith(b"\x1f\x8b"):
            content = _unzipped(content, source)
        kind, reader = _format(content, path)
        return reader(content, source, settings)
    except ModelError as error:
        raise DataError(f"{source}: {error}") from None
    except (DataError, MemoryError):
        raise
    except Exception as error:  # other people's parsers raise all manner of things on a damaged file
        cause = str(error.__cause__ or error)[:200] or type(error).__name__
        raise DataError(
            f"{source} can't be read as {kind} ({cause}). It may be damaged: download or save it again."
        ) from None


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(limits.DATA_FILE_BYTES + 1) if path.stat().st_size <= limits.DATA_FILE_BYTES else None
    except (OSError, ValueError) as error:
        raise DataError(
            f"{path} can't be read ({getattr(error, 'strerror', error)}). Check its name. In a model file it is "
            "relative to that file, and written with forward slashes."
        ) from None
    if content is None or len(content) > limits.DATA_FILE_BYTES:
        raise DataError(
            f"{path} is larger than the limit of {limits.DATA_FILE_BYTES >> 20} MB. Save only the series that you need."
        )
    if not content.strip():
        raise DataError(f"{path} is empty. Download or save it again.")
    return content


def _unzipped(content: bytes, source: str) -> bytes:
    """Measured first, in pieces, so that a bomb is refused without being held."""
    with gzip.open(io.BytesIO(content)) as stream:
        while stream.read(2**22):
            check_unpacked(stream.tell(), source)
    return gzip.decompress(content)


def _format(content: bytes, path: Path) -> tuple[str, Reader]:
    if content.startswith(b"PK\x03\x04"):
        return "an .xlsx workbook", read_xlsx
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "an .xls workbook without a password", read_xls
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return "Parquet", _read_parquet
    if content.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in content[:100]):
        return "a Stata file", _read_stata
    if content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") and b"gretldata" in content[:1000]:
        return "a gretl file", read_gdt
    return "text", _read_text


def _read_text(content: bytes, source: str, settings: VarSettings) -> Table:
    grid = text_grid(content, source, settings)
    table = tabulate(grid, settings)
    is_undated = table.periods is None and settings.dates is not False
    return dated_from(table, grid.start) if grid.start and is_undated else table


def _read_stata(content: bytes, source: str, settings: VarSettings) -> Table:
    return table_from_frame(pd.read_stata(io.BytesIO(content), convert_categoricals=False), source, settings)


def _read_parquet(content: bytes, source: str, settings: VarSettings) -> Table:
    try:
        from pyarrow.parquet import read_metadata
    except ImportError:
        raise DataError(
            f'{source} is Parquet, which needs an extra. In svarid\'s folder, run: pip install ".[parquet]"'
        ) from None
    facts = read_metadata(io.BytesIO(content))
    check_cells(facts.num_rows * facts.num_columns, source)
    check_unpacked(sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups)), source)
    return table_from_frame(pd.read_parquet(io.BytesIO(content)), source, settings)
