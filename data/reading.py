"""Reading a data file, whose format is told by its content and not by its name."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError, ModelError, VarSettings, limits
from .formats.delimited import read_text
from .formats.frames import table_from, table_from_frame
from .formats.gretl import read_gdt
from .formats.workbooks import read_archive, read_xls
from .formats.workspaces import read_mat, read_r
from .layouts.find_dates import dated_from
from .layouts.grid import check_cells, check_unpacked
from .table import Table

Reader = Callable[[bytes, str, VarSettings], Table]

_SMALL_FILE = 2**18  # bytes
_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}


def read_table(data: Any, settings: VarSettings, may_be_dated: bool = False) -> Table:
    """A file, given as a Path, or what table_from takes. If it `may_be_dated`, `first_period` is for others."""
    table = _read_file(data, settings) if isinstance(data, Path) else table_from(data, settings)
    table = table.copy()  # so that it shares nothing with the remembered table, or with the caller's frame
    if settings.first_period and not (may_be_dated and table.periods is not None):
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
    content = _content(path)
    return (_remembered if len(content) < _SMALL_FILE else _parsed)(content, path, settings)


def _parsed(content: bytes, path: Path, settings: VarSettings) -> Table:
    source, kind = path.name, "a compressed file"
    try:
        for opener in [own for mark, own in _PACKINGS.items() if re.match(mark, content)]:
            content = _unpacked(content, source, opener)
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


# Finding a file's layout takes longer than fitting a model to it. The content is in the key, so nothing goes stale.
_remembered = lru_cache(4)(_parsed)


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


def _unpacked(content: bytes, source: str, opener: Any) -> bytes:
    """Measured first, in pieces, so that a bomb is refused without being held."""
    with opener(io.BytesIO(content)) as stream:
        while stream.read(2**22):
            check_unpacked(stream.tell(), source)
    with opener(io.BytesIO(content)) as stream:
        return stream.read()


def _format(content: bytes, path: Path) -> tuple[str, Reader]:
    if content.startswith(b"PK\x03\x04"):
        return "an .xlsx workbook, an .ods one or an archive", read_archive
    if (content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")) or (
        path.suffix.lower() == ".mat" and b"\0" in content[:20]
    ):
        return "a MATLAB file", read_mat
    if re.match(rb"RD[XA][23]\n|X\n\0\0\0[\2\3]", content):
        return "a file of R", read_r
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "an .xls workbook without a password", read_xls
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return "Parquet", _read_parquet
    if content.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in content[:100]):
        return "a Stata file", _read_stata
    if content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") and b"gretldata" in content[:1000]:
        return "a gretl file", read_gdt
    return "text", read_text


def _read_stata(content: bytes, source: str, settings: VarSettings) -> Table:
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name, dates in frame.select_dtypes("datetime").items():
        weeks, days = divmod(dates.dt.day_of_year - 1, 7)
        if not days.any() and dates.dt.year.nunique() > 1 and (np.diff(52 * dates.dt.year + weeks) == 1).all():
            note = (
                f"No calendar has Stata's 52-week years, so the rows, from {dates[0].year}w{weeks[0] + 1}, are undated."
            )
            return table_from_frame(frame.drop(columns=name), source, replace(settings, dates=False)).noting(note)
    return table_from_frame(frame, source, settings)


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
