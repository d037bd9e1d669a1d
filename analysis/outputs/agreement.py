"""Whether a saved CSV table says the same as the result's JSON.

Nearly every number in the tables is also in result.json. So a table from another run, or one that was cut short, is
noticed without a checksum. That is needed in the folders of releases that kept none, and after a spreadsheet has saved
the file again. A `record` is the content of result.json, and an `ExpectedTable` is what it implies for one CSV file.
"""

import csv
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...report.document import Record
from ...report.text.results.paths import paths_of
from ..dynamics.banded import named_ends
from ..dynamics.paths import stored_paths
from .named_functions import functions_frame
from .table_text import TableText

_SPREADSHEET_ROUNDING = 1e-5  # Excel writes a small number with six digits, as in 1.23457E-05


@dataclass(frozen=True)
class ExpectedTable:
    """What the JSON says of one CSV file."""

    rows: int
    """How many there are below the headings."""
    columns: dict[str, Any]
    """The values under each heading; None where the JSON doesn't hold them."""
    has_periods: bool = False
    """Whether a column of periods comes first. It is not compared, as spreadsheets spell dates in their own way."""

    @property
    def is_known_in_full(self) -> bool:
        """Whether the JSON holds the values of every column, so that the whole file can be checked against it.

        `columns` maps each heading to its values, or to None if the JSON lacks them, as for shocks.csv and history.csv.
        """
        return all(values is not None for values in self.columns.values())


def expected_tables(record: Record) -> dict[str, ExpectedTable]:
    """What a result's record says of each table that is saved with it, by the table's usual file name."""
    variables = record["variables"]
    shocks = record["shocks"]
    estimated = [row for row in record["parameters"] if row["estimate"] is not None]
    parameters = {key: [row[key] for row in estimated] for key in ("name", "estimate", "se", "t", "pvalue")}
    tables = {
        "parameters": ExpectedTable(len(estimated), parameters),
        "A": ExpectedTable(len(variables), {"": variables} | dict(zip(variables, _numbers(record["A"]).T))),
        "B": ExpectedTable(len(variables), {"": variables} | _identified_columns(record["B"], shocks)),
        "impact": ExpectedTable(len(variables), {"": variables} | _identified_columns(record["impact"], shocks)),
    }
    for name, paths in paths_of(record).items():
        frame = stored_paths(paths).to_frame()
        tables[name] = ExpectedTable(len(frame), frame.to_dict("list"))
    if record["irf"]:
        identified = list(_identified_columns(record["impact"], shocks))
        others = ["other shocks"] if len(identified) < len(shocks) else []
        # The JSON lacks the numbers of these two tables, so their columns are None: only headings and rows are checked.
        history = dict.fromkeys(["variable", *identified, *others, "baseline"])
        tables["shocks"] = ExpectedTable(record["nobs"], dict.fromkeys(identified), has_periods=True)
        tables["history"] = ExpectedTable(record["nobs"] * len(variables), history, has_periods=True)
    functions = functions_frame(record)
    if functions is not None:
        tables["functions"] = ExpectedTable(len(functions), functions.to_dict("list"))
    if record["coverage"]:
        tables["coverage"] = _coverage_table(record["coverage"])
    if record["forecast"]:
        tables |= _forecast_tables(record["forecast"])
    if record["counterfactual"]:
        past = record["counterfactual"]
        arrays = {"value": past["values"], "data": past["data"], "median": past.get("median"), **_band_arrays(past)}
        tables["counterfactual"] = _table_by_period(past, arrays)
    return {f"{name}.csv": table for name, table in tables.items()}


def disagreement(path: Path, expected: ExpectedTable, exactly: bool = False) -> str | None:
    """How the file differs from what is expected, as the end of a sentence about it; or None if it agrees.

    Rounding and added columns are allowed for, unless the file must be `exactly` what was saved.
    """
    try:
        table = TableText.read(path)
        headings, *rows = table.rows()
    except (OSError, ValueError, csv.Error):
        return "is empty, or can't be read as a table"
    if len(rows) != expected.rows:
        return f"has {len(rows)} rows, and should have {expected.rows}"
    if any(len(row) != len(headings) for row in rows):
        return "has rows of different lengths"
    # A file that was cut inside its last number shows that only by the missing end of the line.
    if (exactly or not expected.is_known_in_full) and not table.text.endswith(("\n", "\r")):
        return "stops in the middle of its last row"
    decimal_mark = table.decimal_mark
    tolerance = 0 if exactly else _SPREADSHEET_ROUNDING
    positions = {_plain_name(heading): position for position, heading in enumerate(headings)}
    for heading, values in expected.columns.items():
        position = positions.get(_plain_name(heading))
        if position is None:
            return f"has no column {heading!r}"
        cells = [row[position] for row in rows]
        if values is not None and not _are_equal(cells, values, tolerance, decimal_mark):
            return f"has other values in the column {heading!r}" if heading else "has other names for its rows"
    return _change_of_layout(table, headings, expected) if exactly else None


def _change_of_layout(table: TableText, headings: list[str], expected: ExpectedTable) -> str | None:
    """How a table that has all the expected values differs from the file that svarid wrote; or None if it doesn't."""
    if table.separator != "," or len(table.text.splitlines()) != 1 + expected.rows:
        return "is laid out in another way"
    compared_headings = headings[1:] if expected.has_periods else headings
    if set(map(_plain_name, compared_headings)) != set(map(_plain_name, expected.columns)):
        return "has an added column"
    return None


def history_follows_from_shocks(folder: Path, record: Record) -> bool:
    """Whether the folder's shocks.csv and history.csv agree with each other and with the impact matrix P.

    The numbers of those two tables are not in the JSON. But in the first period no shock has a past, so shock j
    contributes P[i, j]·e[j] to variable i, where e is the first row of shocks.csv. history.csv is the historical
    decomposition, which lists those contributions.
    """
    impact = np.column_stack(list(_identified_columns(record["impact"], record["shocks"]).values()))
    n, shock_count = impact.shape
    try:
        # The numbers follow a column of periods, and in history.csv also one of variables.
        shocks = _first_numbers(folder / "shocks.csv", 1, range(1, 1 + shock_count))
        contributions = _first_numbers(folder / "history.csv", n, range(2, 2 + shock_count))
    except (ValueError, IndexError):
        return False
    return bool(np.allclose(contributions, impact * shocks, rtol=2 * _SPREADSHEET_ROUNDING, atol=0))


def _first_numbers(path: Path, rows: int, columns: range) -> np.ndarray:
    """The numbers in the first `rows` of a CSV file, in the `columns` at these positions."""
    return _numbers(TableText.read(path).to_frame().iloc[:rows, list(columns)])


def _are_equal(cells: list[str], values: Any, tolerance: float, decimal_mark: str) -> bool:
    """Whether a column's cells spell these names, or these numbers to a relative `tolerance`. An empty cell is nan."""
    if all(isinstance(value, str) for value in values):
        return list(map(_plain_name, cells)) == list(map(_plain_name, values))
    try:
        saved = _numbers([cell.replace(decimal_mark, ".") or None for cell in cells])
    except ValueError:
        return False
    wanted = _numbers(values)
    saved[np.isinf(saved) & np.isnan(wanted)] = np.nan  # JSON has null for an infinity too
    return bool(np.allclose(saved, wanted, rtol=tolerance, atol=0, equal_nan=True))


@lru_cache(1024)
def _plain_name(text: str) -> str:
    """A name as it is compared, without what saving and decoding may change.

    That is unprintable characters, outer spaces, and the apostrophe that stops a spreadsheet from running it as a
    formula.
    """
    return "".join(filter(str.isprintable, text)).lstrip("'").strip()


def _numbers(values: Any) -> np.ndarray:
    """The values as an array of floats, with nan for None."""
    return np.array(values, dtype=float)


def _identified_columns(matrix: Any, shocks: list[str]) -> dict[str, np.ndarray]:
    """The column of each identified shock in a (variable, shock) matrix. The others are NaN, and not saved."""
    return {shock: column for shock, column in zip(shocks, _numbers(matrix).T) if not np.isnan(column).all()}


def _coverage_table(coverage: Record) -> ExpectedTable:
    """What coverage.csv should hold: a row for each horizon, variable and shock whose response is not fixed."""
    is_free = np.array(coverage["free"], dtype=bool)
    horizons, variables, shocks = np.nonzero(is_free)
    columns = {
        "horizon": np.take(coverage["horizons"], horizons),
        "variable": np.take(coverage["variables"], variables),
        "shock": np.take(coverage["shocks"], shocks),
        "coverage": _numbers(coverage["values"])[is_free],
        "width": _numbers(coverage["widths"])[is_free],
    }
    return ExpectedTable(len(horizons), columns)


def _forecast_tables(forecast: Record) -> dict[str, ExpectedTable]:
    """What forecast.csv should hold, and for a conditional forecast forecast_shocks.csv, by the files' stems."""
    tables = {"forecast": _table_by_period(forecast, {"value": forecast["values"], **_band_arrays(forecast)})}
    if forecast["shocks"] is not None:
        tables["forecast_shocks"] = ExpectedTable(len(forecast["periods"]), forecast["shocks"], has_periods=True)
    return tables


def _band_arrays(part: Record) -> dict[str, Any]:
    """The standard errors and the bounds in a section of the JSON, by their headings; None where it has none."""
    bands = {float(level): (band["lower"], band["upper"]) for level, band in (part.get("intervals") or {}).items()}
    return {key: part.get(key) for key in ("se", "lower", "upper")} | named_ends(bands)


def _table_by_period(part: Record, arrays: dict[str, Any]) -> ExpectedTable:
    """What the CSV file of a forecast or a counterfactual should hold: a row for each period and variable.

    `part` is its section of the JSON. `arrays` has each column by its heading, as (period, variable); or None where
    there is no such column.
    """
    variables = part["variables"] * len(part["periods"])
    columns = {heading: _numbers(array).ravel() for heading, array in arrays.items() if array is not None}
    return ExpectedTable(len(variables), {"variable": variables} | columns, has_periods=True)
