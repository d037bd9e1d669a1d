"""The files of `Result.save` and `svarid run --out`.

A saved folder has the result as JSON and as a summary, its tables as CSV, its figures as PNG and PDF, and the model and
sample that repeat the run. This file makes their contents. destination.py puts them in place.

`record` is the result as plain values for JSON. `parts` is what the run computed beyond the estimates, such as impulse
responses and forecasts.
"""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...report.document import Figure, Record
from ...report.formats.terminal import to_text
from ...report.text.results.summary import summary_blocks
from ..assumptions.signs.arcs import arc_figures
from ..dynamics.history import history
from ..estimation.record import Fit
from .destination import Destination
from .manifest import RESULT, SUMMARY
from .named_functions import functions_frame
from .repeating import repeated_options, repeating_files
from .requested import Dynamics

_STARTS_OF_A_FORMULA = ("=", "+", "-", "@")  # in a spreadsheet


def save_result(fit: Fit, folder: Path, parts: Dynamics, record: Record, options: Mapping[str, Any]) -> list[Path]:
    """Save a fit in a folder, and return the paths of the files that were written.

    `parts` are its responses and whatever else was asked for, and `options` are those that asked, with the horizon.
    `record` is the whole result as plain values.
    """
    from ...report.figures import history_figures

    tables = _tables(fit, parts, record)
    figures = _figures(fit, record)
    if parts.irf:
        decomposition = parts.history or history(fit)
        tables["shocks"] = decomposition.shocks.reset_index(allow_duplicates=True)
        tables["history"] = decomposition.to_frame().reset_index(allow_duplicates=True)
        figures += history_figures(decomposition.to_dict(), record)

    contents = {f"{name}.csv": _csv(table) for name, table in tables.items()}
    contents[RESULT] = (json.dumps(record, allow_nan=False) + "\n").encode()
    contents[SUMMARY] = (to_text(summary_blocks(record, bool(options.get("full")))) + "\n").encode()
    contents |= _pictures(figures)

    responses = repeated_options(fit, parts, options)
    destination = Destination(folder, inputs=(fit.model.path, *fit.stage.sources))
    position = record["equivalent"]["position"]  # of this fit, among the structures that fit equally well
    return destination.save(contents, partial(repeating_files, fit, responses, position))


def _tables(fit: Fit, parts: Dynamics, record: Record) -> dict[str, pd.DataFrame]:
    """The tables of the estimates and of the `parts`, by the stems of their files. They omit what isn't identified."""
    parameters = pd.DataFrame(record["parameters"], columns=["name", "estimate", "se", "t", "pvalue"])
    tables = {
        "parameters": parameters.dropna(subset="estimate"),
        "A": _labelled(fit.A, fit.variables, fit.variables),
        "B": _labelled(fit.B, fit.variables, fit.shock_names).dropna(axis=1, how="all"),
        "impact": _labelled(fit.impact, fit.variables, fit.shock_names).dropna(axis=1, how="all"),
    }
    outputs = parts._replace(history=None)._asdict()  # the history is saved whether or not it was asked for
    tables |= {name: part.to_frame() for name, part in outputs.items() if hasattr(part, "to_frame")}
    functions = functions_frame(record)
    if functions is not None:
        tables["functions"] = functions
    if parts.forecast and parts.forecast.shocks is not None:
        tables["forecast_shocks"] = parts.forecast.shocks.reset_index(allow_duplicates=True)
    return tables


def _labelled(matrix: Any, rows: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """A matrix as a table whose first column, which has no heading, holds the names of the rows."""
    return pd.DataFrame([[name, *row] for name, row in zip(rows, matrix)], columns=["", *columns])


def _figures(fit: Fit, record: Record) -> list[Figure]:
    """The figures of the model, and of all that the result's record holds."""
    from ...identify.diagnosis.graphs import links
    from ...report.figures import coverage_figures, function_figures, model_figures, result_figures, scenario_figures

    return [
        *model_figures(fit.model, record["identification"], links(fit.model.structure)),
        *result_figures(record),
        *function_figures(record),
        *coverage_figures(record),
        *scenario_figures(record),
        *arc_figures(fit),
    ]


def _pictures(figures: list[Figure]) -> dict[str, bytes]:
    """Draw each figure, and return the contents of its PNG and its PDF file by their names."""
    from ...report.plots.canvas import pictures

    contents = {}
    for figure in figures:
        _, (png, pdf) = pictures(figure.draw, "png", "pdf")
        contents[f"{figure.name}.png"] = png
        contents[f"{figure.name}.pdf"] = pdf
    return contents


def _csv(table: pd.DataFrame) -> bytes:
    """A table as the content of a CSV file that is safe to open in a spreadsheet."""
    safe_table = table.map(_never_a_formula).rename(columns=_never_a_formula)
    return safe_table.to_csv(index=False, lineterminator="\n").encode()


def _never_a_formula(cell: Any) -> Any:
    """The cell, with an apostrophe in front if it is text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_STARTS_OF_A_FORMULA):
        return "'" + cell
    return cell
