"""The public readers of data."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..data.bundled import US_MACRO, locate
from ..data.overview import numeric_table, to_frame, warnings_of
from ..data.reading import read_table
from ..data.table import Table
from ..model import SvaridWarning, VarSettings
from ..model.arguments import public
from ..model.settings import READING


@public
def read_data(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    dates: str | bool | None = None,
    date_order: str | None = None,
    first_period: str | None = None,
    missing: Sequence[str | float] | None = None,
) -> pd.DataFrame:
    """Read a data file as it was downloaded. The keywords settle what the file leaves open.

    Parameters
    ----------
    path : str or path
        CSV and other text tables, Excel, Stata, JMulTi, gretl or Parquet.
    sheet : str or int, optional
        A name, or a number from 1.
    separator : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
    encoding : str, optional
        Such as "cp1250".
    header : int, optional
        The row of the names, or 0 for none.
    dates : str or False, optional
        The column of dates, or False to ignore them.
    date_order : {"dmy", "mdy"}, optional
    first_period : str, optional
        Dates an undated file, as in "1973M02".
    missing : list, optional
        Further marks or codes for a missing value, as in [-999].

    Returns
    -------
    DataFrame
        Oldest row first, with a PeriodIndex where there are dates. `attrs["notes"]` says what was skipped.

    Examples
    --------
    >>> svarid.read_data("svarid:us-macro").shape
    (203, 12)
    """
    table = whole_table(path, {key: value for key, value in locals().items() if key in READING})
    for text in warnings_of(table):
        warnings.warn(text, SvaridWarning, stacklevel=3)
    return to_frame(table)


def whole_table(path: str | os.PathLike[str], settings: dict[str, Any]) -> Table:
    return numeric_table(read_table(locate(os.fspath(path)), VarSettings().updated(settings)))


def us_macro() -> pd.DataFrame:
    """The bundled US series, 1959Q1 to 2009Q3: statsmodels' public-domain macrodata.

    Examples
    --------
    >>> float(svarid.us_macro().loc["1959Q1", "unemp"])
    5.8
    """
    return read_data(US_MACRO)
