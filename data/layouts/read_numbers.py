"""The text cells of a table as numbers, with one decimal mark for each column."""

import re
from dataclasses import replace
from typing import Any

from ...model import DataError, VarSettings
from ..table import Table
from .numerals import decimal_evidence, to_numbers


def with_numbers(table: Table, separator: str | None, settings: VarSettings) -> Table:
    """A column with evidence of its own decimal mark uses it. The others follow the rest of the file."""
    marks = {mark.lower() for mark in settings.missing}
    columns: list[Any] = list(table.columns)
    if marks:
        columns = [["" if str(cell).lower() in marks else cell for cell in column] for column in columns]
    evidence = [(0, 0, None) if settings.decimal else decimal_evidence(column) for column in columns]
    points, commas = sum(own[0] > own[1] for own in evidence), sum(own[1] > own[0] for own in evidence)
    converted, notes = [], list[str]()
    for k, (column, (own_points, own_commas, doubtful)) in enumerate(zip(columns, evidence)):
        decimal = settings.decimal or ("," if own_commas > own_points or (not own_points and commas > points) else ".")
        if doubtful is not None and not (own_points or own_commas) and bool(points) == bool(commas):
            cell = column[doubtful]
            beside_hundreds = separator != "," and any(re.fullmatch(r"-?[1-9]\d\d", str(other)) for other in column)
            if "," in cell or separator == ";" or commas or beside_hundreds:
                raise DataError(
                    f"{table.place(doubtful, table.names[k])}: {cell!r} is ambiguous, as its mark may be the decimal "
                    'one or separate thousands. Set decimal = "." or decimal = ",".'
                )
        converted.append(to_numbers(column, decimal))
        if decimal == "," and not notes:
            notes.append("The decimal mark is a comma.")
    if percent := [name for name, cells in zip(table.names, columns) if any(str(c).endswith("%") for c in cells[:50])]:
        notes.append(f"Per cent signs were dropped, so 2% is 2, in: {', '.join(percent)}.")
    return replace(table, columns=tuple(converted)).noting(*notes)
