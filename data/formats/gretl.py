"""gretl's .gdt files.

They are XML. The root's attributes give the frequency and the first period, a <variable> names each series, and an
<obs> holds each row's values as text.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ..dates.parsing import from_days
from ..layouts.find_dates import dated_from, with_dates
from ..layouts.grid import check_cells
from ..layouts.numerals import to_numbers
from ..table import Table


def read_gdt(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a gretl .gdt file of time series. A panel, or a file over the limit of size, is a DataError."""
    from defusedxml import DefusedXmlException, ElementTree

    check_cells(8 * content.count(b"<"), source)  # a parsed tag takes the memory of several cells
    try:
        root = ElementTree.fromstring(content.lstrip())
    except DefusedXmlException:
        raise DataError(f"{source} defines XML entities, which are never expanded. Save it again from gretl.") from None
    if root.get("type", "").startswith("stacked"):
        raise DataError(
            f"{source} is a panel, not a time series. In gretl, restrict the sample to one unit and save it."
        )
    names = tuple(variable.get("name", "") for variable in root.iter("variable"))
    observations = list(root.iter("obs"))
    check_cells(len(names) * len(observations), source)
    rows = [(observation.text or "").split() for observation in observations]
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise DataError(
                f"{source}, observation {number}: {len(row)} values for {len(names)} series. Save it again from gretl."
            )
    if not rows:
        raise DataError(f"{source} holds no observations as text. Save it again from gretl as a standard .gdt file.")
    columns = tuple(to_numbers(column, ".") for column in zip(*rows))
    table = Table(source, names, columns, np.arange(1, len(rows) + 1), row_word="observation")
    labels = [observation.get("label") for observation in observations]
    return _dated(table, root, labels, settings)


def _dated(table: Table, root: Any, labels: list[str | None], settings: VarSettings) -> Table:
    """The table with the dates that the file's `root` element states, or else with those in its rows' `labels`.

    gretl's frequency is the number of periods in a year, or for daily data the number of days in a week. Its start is
    written 1980, 1980:1 or 1980-01-31.
    """
    if settings.dates is False:
        return table
    frequency = root.get("frequency", "1")
    start = root.get("startobs", "1")
    year, _, part = start.replace(".", ":").partition(":")
    if frequency in ("1", "4", "12") and len(year) == 4 and root.get("type") == "time-series":
        return dated_from(table, year + {"1": "", "4": f"Q{part}", "12": f"M{part}"}[frequency])
    if all(labels):
        columns = (np.array(labels, dtype=object), *table.columns)
        return with_dates(replace(table, names=("obs", *table.names), columns=columns), settings)
    if frequency in ("5", "6", "7", "52") and len(start) == len("1980-01-31"):
        open_days = ("1" * int(frequency)).ljust(7, "0")  # from Monday on
        step = "7D" if frequency == "52" else pd.offsets.CustomBusinessDay(weekmask=open_days)
        days = pd.date_range(start, periods=len(labels), freq=step).to_numpy().astype("datetime64[D]")
        return replace(table, periods=from_days(days.astype(np.int64)))
    return table
