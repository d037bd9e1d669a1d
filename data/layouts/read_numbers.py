"""The text cells of a table as numbers, with one decimal mark for each column."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ..table import Table
from .numerals import decimal_evidence, flag_of, to_numbers


def with_numbers(table: Table, separator: str | None, settings: VarSettings) -> Table:
    """A column with evidence of its own decimal mark uses it. The others follow the rest of the file."""
    marks = {mark.lower() for mark in settings.missing}
    # Each different cell is read once, as a long file repeats its labels a million times.
    coded = [pd.factorize(own, use_na_sentinel=False) if own.dtype == object else (None, own) for own in table.columns]
    columns: list[Any] = [own for _, own in coded]
    if marks or settings.flags:
        flags = re.compile(rf"(?<=\d) ?({'|'.join(map(re.escape, settings.flags))})$")
        columns = [
            ["" if str(c).lower() in marks else flags.sub("", c) if type(c) is str else c for c in own]
            for own in columns
        ]
    evidence = [(0, 0, None) if settings.decimal else decimal_evidence(column) for column in columns]
    points, commas = sum(own[0] > own[1] for own in evidence), sum(own[1] > own[0] for own in evidence)
    converted, notes = [], list[str]()
    for k, (column, (own_points, own_commas, doubtful)) in enumerate(zip(columns, evidence)):
        decimal = settings.decimal or ("," if own_commas > own_points or (not own_points and commas > points) else ".")
        if doubtful is not None and not (own_points or own_commas) and bool(points) == bool(commas):
            cell, doubtful = column[doubtful], int(np.argmax(coded[k][0] == doubtful))
            beside_hundreds = separator != "," and any(re.fullmatch(r"-?[1-9]\d\d", str(other)) for other in column)
            if "," in cell or separator == ";" or commas or beside_hundreds:
                raise DataError(
                    f"{table.place(doubtful, table.names[k])}: {cell!r} is ambiguous, as its mark may be the decimal "
                    'one or separate thousands. Set decimal = "." or decimal = ",".'
                )
        numbers, codes = to_numbers(column, decimal), coded[k][0]
        converted.append(numbers if codes is None else numbers[codes])
        if decimal == "," and not notes:
            notes.append("The decimal mark is a comma.")
    if percent := [name for name, cells in zip(table.names, columns) if any(str(c).endswith("%") for c in cells[:50])]:
        notes.append(f"Per cent signs were dropped, so 2% is 2, in: {', '.join(percent)}.")
    read = (cell for own, numbers in zip(columns, converted) if numbers.dtype != object for cell in own[:5000])
    if found := sorted(
        {flag_of(cell).strip() for cell in read if type(cell) is str and not cell[-1:].isdigit()} - {""}
    ):
        notes.append(f"Numbers were read without their flags: {', '.join(found[:12])}.")
    return replace(table, columns=tuple(converted)).noting(*notes)
