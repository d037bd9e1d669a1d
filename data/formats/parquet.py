"""Parquet files, which need the optional package pyarrow."""

import io

import pandas as pd

from ...model import DataError, VarSettings
from ..layouts.grid import check_cells, check_unpacked
from ..table import Table
from .frames import table_from_frame


def read_parquet(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a Parquet file. Its size is checked from its metadata, before any column is unpacked."""
    try:
        from pyarrow.parquet import read_metadata
    except ImportError:
        raise DataError(
            f'{source} is Parquet, which needs an extra. In svarid\'s folder, run: pip install ".[parquet]"'
        ) from None
    metadata = read_metadata(io.BytesIO(content))
    check_cells(metadata.num_rows * metadata.num_columns, source)
    check_unpacked(sum(metadata.row_group(k).total_byte_size for k in range(metadata.num_row_groups)), source)
    return table_from_frame(pd.read_parquet(io.BytesIO(content)), source, settings)
