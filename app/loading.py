"""The public readers of data."""

import os

import pandas as pd

from .data.bundled import US_MACRO, locate
from .data.reading import read_table


def read_data(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A file's series, oldest row first, with a PeriodIndex where it has dates."""
    table = read_table(locate(os.fspath(path)))
    return pd.DataFrame({name: table.numbers(k) for k, name in enumerate(table.names)}, index=table.periods)


def us_macro() -> pd.DataFrame:
    """The bundled US series, 1959Q1 to 2009Q3: statsmodels' public-domain macrodata."""
    return read_data(US_MACRO)
