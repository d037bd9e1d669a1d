"""Reading one data file, frame or array into a table.

A file's format is told by its first bytes and not by its name, since downloads are often misnamed: an ".xls" may be
text. A compressed file is unpacked first. The reader of each format is in formats/. Sizes are checked before the
memory is spent, and whatever goes wrong in a reader becomes a DataError that names the file.
"""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from ..model import DataError, ModelError, VarSettings, limits
from .advice import Refusal
from .formats.delimited import read_text
from .formats.frames import table_from_memory
from .formats.gretl import read_gdt
from .formats.matlab import read_mat
from .formats.parquet import read_parquet
from .formats.r import read_r
from .formats.stata import read_stata
from .formats.workbooks import read_archive, read_xls
from .layouts.block import contradiction, undated_doubt
from .layouts.find_dates import DATE_NAME, dated_from, is_plain_count
from .layouts.grid import UNPACKING_PIECE_BYTES, check_unpacked
from .layouts.period_labels import look_like_periods
from .missing_codes import without_declared_codes
from .table import REVERSED, Table, folded
from .trials import Adviser

_SMALL_FILE_BYTES = 2**18  # the tables of smaller files are cached
_FILES_REMEMBERED = 4
# A pattern for the first bytes of each kind of compressed file, and the function that opens it.
_COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_R_SIGNATURE = re.compile(rb"RD[XA][23]\n|X\n\0\0\0[\2\3]")  # of .RData, or of .rds, in version 2 or 3


class _Format(NamedTuple):
    """A kind of data file."""

    description: str
    """Words that complete "The file can't be read as …"."""
    read: Callable[[bytes, str, VarSettings], Table]
    """The reader, which takes the content, the file's name and the settings."""


def read_table(data: Any, settings: VarSettings, shared_keys: Collection[str] | None = None) -> Table:
    """Read one source of data into a `Table`: a file, given as a Path, or a frame, a mapping of columns or an array.

    If the source is one of several, `shared_keys` are the settings that it has from the model and not from its own
    entry. Those are passed over where they can't apply. A refusal or a warning names the remedies that were tried and
    found to work.
    """
    if isinstance(data, Path):
        read_source = partial(_read_content, _file_content(data), data)
    else:
        read_source = partial(table_from_memory, data)
    read = partial(_read_with, read_source, shared_keys or ())
    adviser = Adviser(read, settings, is_one_of_several=shared_keys is not None)
    try:
        table = read(settings)
    except Refusal as refusal:
        raise DataError(adviser(refusal)) from None
    warnings = (*table.warnings, *(adviser(doubt, table) for doubt in table.doubts))
    return replace(table, warnings=warnings, doubts=(), adviser=adviser)


def _read_with(
    read_source: Callable[[VarSettings], Table], shared_keys: Collection[str], settings: VarSettings
) -> Table:
    """The table that `read_source` gives, after the settings that are the same for every format.

    Values that the setting `missing` lists become nan, and `first_period` dates a table that has no dates.
    """
    table = read_source(settings).copy()  # so that it shares nothing with the cached table, or with the caller's frame
    if settings.cells and not table.is_block and "cells" not in shared_keys:
        raise DataError(
            f"{table.source}: `cells` is only for sheets and text files. Leave it out, and name the columns."
        )
    if table.periods is None:
        if settings.dates is not False:
            table = _doubting_first_column(table, is_dated_by_user=bool(settings.first_period))
        if settings.first_period:
            table = dated_from(table, settings.first_period)
    elif settings.first_period and "first_period" not in shared_keys:
        _require_same_dates(table, settings.first_period)
    return without_declared_codes(table, settings.missing)


def _doubting_first_column(table: Table, is_dated_by_user: bool) -> Table:
    """An undated table, with a doubt if its first column looks like periods or is named like dates.

    A plain count raises no doubt. If the user dates the rows by `first_period`, only labels that contradict that do.
    """
    labelled = table.skipped_dates or table
    if not len(table.rows) or (labelled is table and len(table.columns) < 2):
        return table
    name = labelled.names[0]
    labels = labelled.columns[0]
    is_named = DATE_NAME.fullmatch(folded(name)) and not is_plain_count(labels)
    if not (is_named or look_like_periods(labels)):
        return table
    if not is_dated_by_user:
        were_reversed = REVERSED in table.notes
        return table.with_doubt_on_dates(undated_doubt(labelled.place(0, name), [labels], {}, "", were_reversed))
    doubt = contradiction([labels], lambda position: labelled.place(position, name))
    return table if doubt is None else table.with_doubt_on_dates(doubt)


def _require_same_dates(table: Table, first_period: str) -> None:
    """Raise a DataError unless a table's own dates are those that `first_period` would give it."""
    stated = dated_from(table, first_period).periods
    if stated is None or not stated.equals(table.periods):
        raise DataError(
            f"{table.source} has dates of its own, from {table.when(0)} to {table.when(-1)}. Leave out `first_period`."
        )


def _read_content(content: bytes, path: Path, settings: VarSettings) -> Table:
    """The table in a file's content. That of a small file is cached, so the caller must not change its arrays."""
    if len(content) < _SMALL_FILE_BYTES:
        return _parse_or_recall(content, path, settings)
    return _parse(content, path, settings)


def _parse(content: bytes, path: Path, settings: VarSettings) -> Table:
    """The table in a file's content, which is unpacked if need be, and given to the reader of its format."""
    source = path.name
    description = "a compressed file"
    try:
        content = _unpacked(content, source)
        description, read = _format_of(content, path)
        return read(content, source, settings)
    except ModelError as error:
        raise DataError(f"{source}: {error}") from None
    except (DataError, MemoryError):
        raise
    except Exception as error:  # other people's parsers raise all manner of things on a damaged file
        cause = str(error.__cause__ or error)[:200] or type(error).__name__
        raise DataError(
            f"{source} can't be read as {description} ({cause}). It may be damaged: download or save it again."
        ) from None


# Parsing a file takes longer than fitting a model to it. The cache's key has the content, so it is never stale.
_parse_or_recall = lru_cache(_FILES_REMEMBERED)(_parse)


def _file_content(path: Path) -> bytes:
    """The bytes of a file. It is a DataError if it can't be read, is empty, or is over the limit of size."""
    limit = limits.DATA_FILE_BYTES
    try:
        with path.open("rb") as stream:
            # A pipe states no size, so the reading is bounded too.
            content = stream.read(limit + 1) if path.stat().st_size <= limit else None
    except (OSError, ValueError) as error:
        raise DataError(
            f"{path} can't be read ({getattr(error, 'strerror', error)}). Check its name. In a model file it is "
            "relative to that file, and written with forward slashes."
        ) from None
    if content is None or len(content) > limit:
        raise DataError(f"{path} is larger than the limit of {limit >> 20} MB. Save only the series that you need.")
    if not content.strip():
        raise DataError(f"{path} is empty. Download or save it again.")
    return content


def _unpacked(content: bytes, source: str) -> bytes:
    """The content of a file that gzip, bzip2 or xz has compressed, or any other content as it is.

    A tiny file can unpack to gigabytes. So it is first measured in pieces, and refused without ever being held whole.
    """
    for signature, open_compressed in _COMPRESSIONS.items():
        if re.match(signature, content):
            with open_compressed(io.BytesIO(content)) as stream:
                while stream.read(UNPACKING_PIECE_BYTES):
                    check_unpacked(stream.tell(), source)
            with open_compressed(io.BytesIO(content)) as stream:
                return stream.read()
    return content


def _format_of(content: bytes, path: Path) -> _Format:
    """The description and the reader of a file's format, told by its first bytes. Anything unknown is taken for text.

    Old files of MATLAB and Stata have no signature. They are known by their suffix and a zero byte, which text lacks.
    """
    suffix = path.suffix.lower()
    if content.startswith(b"PK\x03\x04"):  # zip
        return _Format("an .xlsx workbook, an .ods one or an archive", read_archive)
    has_matlab_header = content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")  # its byte order
    if has_matlab_header or (suffix == ".mat" and b"\0" in content[:20]):
        return _Format("a MATLAB file", read_mat)
    if _R_SIGNATURE.match(content):
        return _Format("a file of R", read_r)
    if content.startswith(b"\xd0\xcf\x11\xe0"):  # Microsoft's old container, which also holds an encrypted .xlsx
        return _Format("an .xls workbook without a password", read_xls)
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return _Format("Parquet", read_parquet)
    if content.startswith(b"<stata_dta>") or (suffix == ".dta" and b"\0" in content[:100]):
        return _Format("a Stata file", read_stata)
    is_xml = content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")  # after any byte-order mark
    if is_xml and b"gretldata" in content[:1000]:
        return _Format("a gretl file", read_gdt)
    return _Format("text", read_text)
