"""gretl's .gdt, which is XML."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ..dates.periods import from_days
from ..layouts.find_dates import dated_from, with_dates
from ..layouts.grid import check_cells
from ..layouts.numerals import to_numbers
from ..table import Table


def read_gdt(content: bytes, source: str, settings: VarSettings) -> Table:
    from defusedxml import DefusedXmlException, ElementTree

    check_cells(8 * content.count(b"<"), source)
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
    return _dated(table, root, [observation.get("label") for observation in observations], settings)


def _dated(table: Table, root: Any, labels: list[str | None], settings: VarSettings) -> Table:
    frequency, start = root.get("frequency", "1"), root.get("startobs", "1")
    year, _, part = start.replace(".", ":").partition(":")
    if settings.dates is False:
        return table
    if frequency in ("1", "4", "12") and len(year) == 4 and root.get("type") == "time-series":
        return dated_from(table, year + {"1": "", "4": f"Q{part}", "12": f"M{part}"}[frequency])
    if all(labels):
        columns = (np.array(labels, dtype=object), *table.columns)
        return with_dates(replace(table, names=("obs", *table.names), columns=columns), settings)
    if frequency in ("5", "6", "7", "52") and len(start) == 10:
        week = ("1" * int(frequency)).ljust(7, "0")
        step = "7D" if frequency == "52" else pd.offsets.CustomBusinessDay(weekmask=week)
        days = pd.date_range(start, periods=len(labels), freq=step).to_numpy().astype("datetime64[D]")
        return replace(table, periods=from_days(days.astype(np.int64)))
    return table
