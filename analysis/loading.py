"""The public readers of data: `read_data` for a user's files, and `us_macro` for the bundled series.

The folder `data` does the reading, into a table of its own. These functions hand that table over as a DataFrame, and
issue any doubts about the reading as warnings.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..data.bundled import US_MACRO
from ..data.inputs import read_inputs
from ..data.overview import numeric_table, to_frame, warnings_of
from ..data.series.making import with_all_series
from ..data.table import Table
from ..model import SvaridWarning, VarSettings
from ..model.arguments import public
from ..model.keys import Files, Where
from ..model.syntax.data_settings import READING_KEYS


@public
def read_data(
    path: Files,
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
    flags: Sequence[str] | None = None,
    transpose: bool | None = None,
    where: Where | None = None,
    rename: Mapping[str, str] | None = None,
    aggregate: str | None = None,
    frequency: int | None = None,
    cells: str | None = None,
    series: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read a data file as it was downloaded. The keywords settle what the file leaves open.

    Parameters
    ----------
    path : str, path or list
        A text table, a workbook, or a file of Stata, MATLAB, R, JMulTi, gretl or Parquet. Several are joined on their
        dates, and {"file": ..., "sheet": ...} gives one its own settings.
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
    flags : list of str, optional
        Further marks that may follow a number, as in ["p"].
    transpose : bool, optional
        Whether the series run along the rows.
    where : dict, optional
        The labels to keep in a long file or a panel, as in {"geo": "DE"} or {"geo": ["DE", "FR"]}.
    rename : dict, optional
        Short names for columns, as in {"gdp": "Real gross domestic product"}.
    aggregate : {"mean", "last", "sum"}, optional
        How series are brought to `frequency`, or else to the lowest of the files'.
    frequency : int, optional
        Periods in a year: which to keep from a file that mixes several.
    cells : str, optional
        The block of a sheet or a text file that holds the numbers, as in "B7:H300", or "B7:H" to the last row.
    series : dict, optional
        Series to make from the columns, as in {"real_oil": "100*log(oil / cpi)"}. They are added to the frame.

    Returns
    -------
    DataFrame
        Oldest row first, with a PeriodIndex where there are dates. `attrs["notes"]` says what was skipped.

    Examples
    --------
    >>> svarid.read_data("svarid:us-macro").shape
    (203, 12)
    """
    arguments = locals()  # this must come first, while the arguments are the only local names
    settings = {key: value for key, value in arguments.items() if key in (*READING_KEYS, "series")}
    table = whole_table(path, settings)
    for text in warnings_of(table):
        warnings.warn(text, SvaridWarning, stacklevel=3)
    return to_frame(table)


def whole_table(path: Files, settings: dict[str, Any]) -> Table:
    """Every numeric column of the file or files at `path`, for `read_data`, `svarid data` and the explorer.

    `settings` say how to read them, by the keys that a model file has under [var], such as `sheet` or `separator`.
    The key `series` adds columns that are made from the others.
    """
    checked_settings = VarSettings().updated({**settings, "data": path})
    table, _ = read_inputs(checked_settings.data, checked_settings)
    return with_all_series(numeric_table(table), checked_settings)


def us_macro() -> pd.DataFrame:
    """The bundled US series, 1959Q1 to 2009Q3: statsmodels' public-domain macrodata.

    Examples
    --------
    >>> float(svarid.us_macro().loc["1959Q1", "unemp"])
    5.8
    """
    return read_data(US_MACRO)
