"""Reading a data file."""

from pathlib import Path

import pandas as pd

from ..spec import DataError
from .frames import table_from_frame
from .table import Table


def read_table(path: Path) -> Table:
    try:
        frame = pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: can't be read ({error}). Check that it is a CSV file.") from None
    return table_from_frame(frame, path.name)
