"""Stata's .dta files, which pandas reads."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import VarSettings
from ..table import Table
from .frames import table_from_frame


def read_stata(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a .dta file. One that is dated by Stata's weeks is left undated, with a note.

    Stata gives every year just 52 weeks, the first of which starts on 1 January. As calendar weeks they would have
    gaps.
    """
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name, dates in frame.select_dtypes("datetime").items():
        weeks, days_into_week = divmod(dates.dt.day_of_year - 1, 7)
        are_consecutive = (np.diff(52 * dates.dt.year + weeks) == 1).all()
        if not days_into_week.any() and dates.dt.year.nunique() > 1 and are_consecutive:
            first_week = f"{dates[0].year}w{weeks[0] + 1}"
            note = f"No calendar has Stata's 52-week years, so the rows, from {first_week}, are undated."
            return table_from_frame(frame.drop(columns=name), source, replace(settings, dates=False)).with_notes(note)
    return table_from_frame(frame, source, settings)
