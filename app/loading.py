"""The public readers of data."""

import os
import warnings
from typing import Any

import pandas as pd

from .data.bundled import US_MACRO, locate
from .data.overview import numeric_table, to_frame, warnings_of
from .data.reading import read_table
from .data.table import Table
from .spec import ModelError, SvaridWarning, VarSettings
from .spec.errors import suggestion
from .spec.settings import READING


def read_data(path: str | os.PathLike[str], **settings: Any) -> pd.DataFrame:
    """A file's series, oldest row first, with a PeriodIndex where it has dates.

    `settings` settle what the file leaves open: sheet, separator, decimal, encoding, header, dates,
    date_order, first_period and missing. `frame.attrs["notes"]` says what was skipped.
    """
    table = whole_table(path, settings)
    for text in warnings_of(table):
        warnings.warn(text, SvaridWarning, stacklevel=2)
    return to_frame(table)


def whole_table(path: str | os.PathLike[str], settings: dict[str, Any]) -> Table:
    for key in settings.keys() - set(READING):
        raise ModelError(f"read_data has no setting {key!r}. {suggestion(key, READING)}")
    return numeric_table(read_table(locate(os.fspath(path)), VarSettings().updated(settings)))


def us_macro() -> pd.DataFrame:
    """The bundled US series, 1959Q1 to 2009Q3: statsmodels' public-domain macrodata."""
    return read_data(US_MACRO)
