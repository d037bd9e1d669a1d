"""MATLAB's .mat, and R's .RData and .rds. They hold named objects, of which only the arrays and the frames are read."""

import io
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ..dates.periods import read_periods
from ..layouts.grid import check_cells, check_unpacked
from ..table import Table
from .frames import table_from_frame
from .sheets import chosen_sheet

_COMPRESSED = 15  # the type of an element of a .mat file
_VECTORS = "vectors"


def read_mat(content: bytes, source: str, settings: VarSettings) -> Table:
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise DataError(f"{source} is in MATLAB's HDF5 format. Save it again with save(name, '-v7').")
    _check_packed_size(content, source)
    check_cells(sum(int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(io.BytesIO(content))), source)
    with warnings.catch_warnings(action="ignore"):
        return _chosen_object(loadmat(io.BytesIO(content), simplify_cells=True), source, settings)


def read_r(content: bytes, source: str, settings: VarSettings) -> Table:
    try:
        from rdata import conversion, parser
    except ImportError:
        raise DataError(
            f'{source} is from R, which needs an extra. In svarid\'s folder, run: pip install ".[r]"'
        ) from None

    def bounded(expand: Any) -> Any:
        """R stores 1:n as three numbers."""
        return lambda state: check_cells(int(state.value[0]), source) or expand(state)  # type: ignore[func-returns-value]

    compact = {
        key: bounded(own) if key.startswith(b"compact") else own for key, own in parser.DEFAULT_ALTREP_MAP.items()
    }
    classes: Any = {**conversion.DEFAULT_CLASS_MAP, **dict.fromkeys(("ts", "mts", "zoo", "xts"), _series), **_CLOCKS}
    with warnings.catch_warnings(action="ignore"):
        parsed = parser.parse_data(
            content, altrep_constructor_dict=compact, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        found = conversion.convert(parsed, classes)
    return _chosen_object(found if isinstance(found, Mapping) else {source.partition(".")[0]: found}, source, settings)


def _instants(unit: str) -> Any:
    return lambda values, _: pd.to_datetime(np.asarray(values, dtype=float), unit=unit)


_CLOCKS = {"Date": _instants("D"), "POSIXct": _instants("s")}


def _series(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame | pd.Series:
    """One of R's time series, with its dates."""
    frame, index = _frame(values), attributes.get("index")
    if "tsp" in attributes:
        start, _, frequency = np.asarray(attributes["tsp"])
        index = start + np.arange(len(frame)) / frequency if frequency in (1, 4, 12) else None
    if isinstance(index, pd.DatetimeIndex):
        frame.index = index
    elif index is not None and (index := np.asarray(index, dtype=float))[0] > 1000:
        is_years = index[-1] < 3000
        frame.index = read_periods([f"{own:.5f}" for own in index]) if is_years else pd.to_datetime(index, unit="s")
    return frame if np.ndim(values) > 1 else frame[0]


def _frame(matrix: Any) -> pd.DataFrame:
    """With any names that R gave its columns."""
    has_names = hasattr(matrix, "coords") and matrix.dims[-1] in matrix.coords and matrix.ndim == 2
    values: Any = np.ma.filled(np.ma.asarray(getattr(matrix, "values", matrix), dtype=float), np.nan)
    return pd.DataFrame(values, columns=matrix.coords[matrix.dims[-1]].values if has_names else None)


def _chosen_object(objects: Mapping[str, Any], source: str, settings: VarSettings) -> Table:
    """Each frame or matrix is a sheet. So are the vectors of the commonest length, together, and those of each list."""
    frames = _frames(objects, _VECTORS)
    order = sorted(frames, key=lambda name: -frames[name].size)
    check_cells(sum(frame.size for frame in frames.values()), source)
    table = chosen_sheet(order, lambda name, own: table_from_frame(frames[name], own, settings), source, settings)
    return replace(table, row_word="observation")


def _frames(objects: Mapping[str, Any], together: str) -> dict[str, pd.DataFrame]:
    frames, vectors, texts = dict[str, pd.DataFrame](), dict[str, Any](), list[list[str]]()
    for name, own in ((str(name), own) for name, own in objects.items() if not str(name).startswith("__")):
        kind, dimensions = getattr(getattr(own, "dtype", None), "kind", ""), getattr(own, "ndim", 0)
        if isinstance(own, Mapping):
            frames |= _frames(own, name)
        elif isinstance(own, pd.DataFrame):
            frames[name] = own.rename(columns=str) if own.columns.dtype == object else own
        elif dimensions == 2 and kind and kind in "fiub":
            frames[name] = _frame(own)
        elif dimensions == 1 and len(own) > 1 and kind and kind in "fiubMOU":
            vectors[name] = own if isinstance(own, pd.Series) else pd.Series(own)
            texts += [[str(cell).strip() for cell in own]] if all(isinstance(cell, str) for cell in own) else []
    for frame in (own for own in frames.values() if isinstance(own.columns, pd.RangeIndex)):
        if len(fitting := [own for own in texts if len(own) == frame.shape[1]]) == 1:  # MATLAB keeps the names apart
            frame.columns = fitting[0]
    shapes = {name: getattr(own.index, "freqstr", None) or len(own) for name, own in vectors.items()}
    for k, (shape, _) in enumerate(Counter(shapes.values()).most_common()):
        members = {name: own for name, own in vectors.items() if shapes[name] == shape}
        if any(own.dtype.kind in "fiub" for own in members.values()):
            frames[next(iter(members)) if k else together] = pd.DataFrame(members)
    return frames


def _check_packed_size(content: bytes, source: str) -> None:
    """Each element may be compressed. They are measured in pieces, so that a bomb is refused without being held."""
    order, position, total = "<" if content[126:128] == b"IM" else ">", 128, 0
    while content.startswith(b"MATLAB") and position + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        stream, rest = zlib.decompressobj(), content[position + 8 : position + 8 + size]
        while kind == _COMPRESSED and (piece := stream.decompress(rest, 2**22)):
            rest, total = stream.unconsumed_tail, total + len(piece)
            check_unpacked(total, source)
        position += 8 + size
