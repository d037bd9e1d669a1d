"""MATLAB's .mat, and R's .RData and .rds.

Such a *workspace* holds named objects. Its data frames and matrices are treated like the sheets of a workbook, and
vectors of one length or frequency are joined into one more. The user may choose one by the setting `sheet`. Otherwise
the largest that looks like data is read. Nothing in the file is ever run.
"""

import io
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ..dates.parsing import read_periods
from ..layouts.grid import UNPACKING_PIECE_BYTES, check_cells, check_unpacked
from ..table import Table
from .frames import table_from_frame
from .sheets import chosen_sheet

_MAT_HEADER_BYTES = 128
_MAT_TAG_BYTES = 8  # before each element: its type and its size
_MAT_COMPRESSED = 15  # the type of a compressed element
# numpy's kinds of array: floats, integers and booleans; and those with dates, objects and strings.
_NUMBER_KINDS = frozenset("fiub")
_COLUMN_KINDS = frozenset("fiubMOU")


def read_mat(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a MATLAB file. Its size is checked before anything is loaded."""
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise DataError(f"{source} is in MATLAB's HDF5 format. Save it again with save(name, '-v7').")
    _check_unpacked_mat(content, source)
    check_cells(sum(int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(io.BytesIO(content))), source)
    with warnings.catch_warnings(action="ignore"):
        return _chosen_object(loadmat(io.BytesIO(content), simplify_cells=True), source, settings)


def _check_unpacked_mat(content: bytes, source: str) -> None:
    """Refuse a .mat file whose compressed elements unpack to more than the limit. They are measured in pieces."""
    if not content.startswith(b"MATLAB"):  # version 4 has no header and no compression
        return
    byte_order = "<" if content[126:128] == b"IM" else ">"
    position = _MAT_HEADER_BYTES
    unpacked_size = 0
    while position + _MAT_TAG_BYTES <= len(content):
        element_type, size = struct.unpack_from(f"{byte_order}II", content, position)
        position += _MAT_TAG_BYTES
        if element_type == _MAT_COMPRESSED:
            stream = zlib.decompressobj()
            packed = content[position : position + size]
            while piece := stream.decompress(packed, UNPACKING_PIECE_BYTES):
                packed = stream.unconsumed_tail
                unpacked_size += len(piece)
                check_unpacked(unpacked_size, source)
        position += size


def read_r(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in an .RData file, which has named objects, or in an .rds file, which has one."""
    try:
        from rdata import conversion, parser
    except ImportError:
        raise DataError(
            f'{source} is from R, which needs an extra. In svarid\'s folder, run: pip install ".[r]"'
        ) from None

    # R stores a sequence such as 1:n compactly (as ALTREP), so its length is checked before it is expanded.
    expanders = dict(parser.DEFAULT_ALTREP_MAP)
    for kind, expand in parser.DEFAULT_ALTREP_MAP.items():
        if kind.startswith(b"compact"):
            expanders[kind] = partial(_expand_within_limit, expand, source)
    # R's time series and dates become pandas objects, by their R class.
    converters: Any = {
        **conversion.DEFAULT_CLASS_MAP,
        **dict.fromkeys(("ts", "mts", "zoo", "xts"), _from_r_time_series),
        "Date": partial(_from_r_times, "D"),
        "POSIXct": partial(_from_r_times, "s"),
    }
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    with warnings.catch_warnings(action="ignore"):
        parsed = parser.parse_data(content, altrep_constructor_dict=expanders, extension=extension)
        objects = conversion.convert(parsed, converters)
    if not isinstance(objects, Mapping):
        objects = {source.partition(".")[0]: objects}
    return _chosen_object(objects, source, settings)


def _expand_within_limit(expand: Callable[[Any], Any], source: str, sequence: Any) -> Any:
    """Expand a sequence such as 1:n with rdata's own function `expand`, unless it is over the limit on cells.

    R stores only its length, start and step, so a tiny file could otherwise fill the memory.
    """
    check_cells(int(sequence.value[0]), source)
    return expand(sequence)


def _from_r_times(unit: str, values: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """R's dates or times, which count days ("D") or seconds ("s") from 1970, as a pandas index.

    The package rdata calls this converter, and also passes the R object's `attributes`, which are not needed.
    """
    return pd.to_datetime(np.asarray(values, dtype=float), unit=unit)


def _from_r_time_series(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame | pd.Series:
    """Convert one of R's time series to pandas, with its dates as the index. The package rdata calls this.

    A `ts` has its start, end and frequency in the attribute tsp. A `zoo` or `xts` has an index of dates, of decimal
    years, or of seconds since 1970. An index that starts at 1000 or less only counts the rows.
    """
    frame = _matrix_as_frame(values)
    times = attributes.get("index")
    if "tsp" in attributes:
        start, _, frequency = np.asarray(attributes["tsp"])
        times = start + np.arange(len(frame)) / frequency if frequency in (1, 4, 12) else None
    if isinstance(times, pd.DatetimeIndex):
        frame.index = times
    elif times is not None:
        times = np.asarray(times, dtype=float)
        if times[0] > 1000 and times[-1] < 3000:
            frame.index = read_periods([f"{year:.5f}" for year in times])
        elif times[0] > 1000:
            frame.index = pd.to_datetime(times, unit="s")
    is_single_series = np.ndim(values) <= 1
    return frame[0] if is_single_series else frame  # the only column is called 0


def _matrix_as_frame(matrix: Any) -> pd.DataFrame:
    """A matrix from R or MATLAB as a frame of floats, with any names that R gave its columns.

    The package rdata returns a matrix with names as an xarray, which has them in its `coords`.
    """
    has_names = hasattr(matrix, "coords") and matrix.dims[-1] in matrix.coords and matrix.ndim == 2
    values: Any = np.ma.filled(np.ma.asarray(getattr(matrix, "values", matrix), dtype=float), np.nan)
    return pd.DataFrame(values, columns=matrix.coords[matrix.dims[-1]].values if has_names else None)


def _chosen_object(objects: Mapping[str, Any], source: str, settings: VarSettings) -> Table:
    """The table of the object that the setting `sheet` names, or else of the largest that looks like data."""
    frames = _frames_among(objects, group_name="vectors")
    check_cells(sum(frame.size for frame in frames.values()), source)
    largest_first = sorted(frames, key=lambda name: -frames[name].size)

    def read(name: str, sheet_source: str) -> Table:
        """The table in the workspace's frame with this name, which messages call `sheet_source`."""
        return table_from_frame(frames[name], sheet_source, settings)

    return replace(chosen_sheet(largest_first, read, source, settings), row_word="observation")


def _frames_among(objects: Mapping[str, Any], group_name: str) -> dict[str, pd.DataFrame]:
    """Every candidate for the data among a workspace's objects, as frames by name. Lists and structs are searched too.

    Data frames and matrices give one frame each. Single vectors are joined into frames, of which the largest is called
    `group_name`.
    """
    frames: dict[str, pd.DataFrame] = {}
    vectors: dict[str, pd.Series] = {}
    name_lists = []
    for key, value in objects.items():
        name = str(key)
        if name.startswith("__"):  # scipy's own entries, such as __header__
            continue
        kind = getattr(getattr(value, "dtype", None), "kind", "")
        dimensions = getattr(value, "ndim", 0)
        if isinstance(value, Mapping):
            frames |= _frames_among(value, name)
        elif isinstance(value, pd.DataFrame):
            frames[name] = value.rename(columns=str) if value.columns.dtype == object else value
        elif dimensions == 2 and kind in _NUMBER_KINDS:
            frames[name] = _matrix_as_frame(value)
        elif dimensions == 1 and len(value) > 1 and kind in _COLUMN_KINDS:
            vectors[name] = pd.Series(value)
            if all(isinstance(cell, str) for cell in value):
                name_lists.append([str(cell).strip() for cell in value])

    # MATLAB keeps a matrix's names apart from it. They are used if just one list of strings has the right length.
    for frame in frames.values():
        fitting = [names for names in name_lists if len(names) == frame.shape[1]]
        if isinstance(frame.columns, pd.RangeIndex) and len(fitting) == 1:
            frame.columns = fitting[0]
    return frames | _grouped_vectors(vectors, group_name)


def _grouped_vectors(vectors: dict[str, pd.Series], group_name: str) -> dict[str, pd.DataFrame]:
    """Join a workspace's vectors into frames: one for each frequency and, among undated vectors, for each length.

    The largest group is called `group_name`, and each other one after its first vector. Groups with no numbers are left
    out.
    """
    shapes = {name: getattr(vector.index, "freqstr", None) or len(vector) for name, vector in vectors.items()}
    frames = {}
    for rank, (shape, _) in enumerate(Counter(shapes.values()).most_common()):
        members = {name: vector for name, vector in vectors.items() if shapes[name] == shape}
        if any(vector.dtype.kind in _NUMBER_KINDS for vector in members.values()):
            name = group_name if rank == 0 else next(iter(members))
            frames[name] = pd.DataFrame(members)
    return frames
