"""The files of `svarid run --out`."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...report.document import Figure
from ...report.formats.terminal import to_text
from ...report.text.results.summary import summary_blocks
from ..assumptions.signs.arcs import arc_figures
from ..dynamics.history import history
from ..estimation.record import Fit
from .destination import Destination
from .manifest import RESULT, SUMMARY
from .repeating import repeated_options, repeating_files
from .requested import Dynamics


def save_result(
    fit: Fit, folder: Path, parts: Dynamics, record: dict[str, Any], options: Mapping[str, Any]
) -> list[Path]:
    """`options` are those that `parts` came from, with the horizon."""
    from ...identify.diagnosis.graphs import links
    from ...report.figures import coverage_figures, history_figures, model_figures, result_figures, scenario_figures

    variables, shocks = fit.variables, fit.shock_names

    def labelled(matrix: Any, columns: tuple[str, ...]) -> pd.DataFrame:
        rows = [[name, *row] for name, row in zip(variables, matrix)]
        table = pd.DataFrame(rows, columns=["", *columns])
        return table.dropna(axis=1, how="all") if columns is shocks else table

    tables = {
        "parameters": pd.DataFrame(record["parameters"], columns=["name", "estimate", "se", "t", "pvalue"]).dropna(
            subset="estimate"
        ),
        "A": labelled(fit.A, variables),
        "B": labelled(fit.B, shocks),
        "impact": labelled(fit.impact, shocks),
    } | {name: part.to_frame() for name, part in parts._asdict().items() if hasattr(part, "to_frame")}
    if parts.forecast and parts.forecast.shocks is not None:
        tables["forecast_shocks"] = parts.forecast.shocks.reset_index(allow_duplicates=True)
    figures = model_figures(fit.model, record["identification"], links(fit.model.structure))
    figures += (
        result_figures(record) + coverage_figures(record["coverage"]) + scenario_figures(record) + arc_figures(fit)
    )
    if parts.irf:
        past = history(fit)
        tables["shocks"] = past.shocks.reset_index(allow_duplicates=True)
        tables["history"] = past.to_frame().reset_index(allow_duplicates=True)
        figures += history_figures(past.to_dict())
    contents = {f"{name}.csv": _csv(table) for name, table in tables.items()}
    contents[RESULT] = (json.dumps(record, allow_nan=False) + "\n").encode()
    contents[SUMMARY] = (to_text(summary_blocks(record, bool(options.get("full")))) + "\n").encode()
    contents |= _pictures(figures)
    responses = repeated_options(fit, parts, options)
    destination = Destination(folder, inputs=(fit.model.path, *fit.stage.sources))
    return destination.save(contents, partial(repeating_files, fit, responses, record["equivalent"]["position"]))


def _pictures(figures: list[Figure]) -> dict[str, bytes]:
    from ...report.plots.canvas import pictures

    drawn = {figure.name: pictures(figure.draw, "png", "pdf")[1] for figure in figures}
    return {f"{name}.{kind}": content for name, own in drawn.items() for kind, content in zip(("png", "pdf"), own)}


def _csv(table: pd.DataFrame) -> bytes:
    def inert(cell: Any) -> Any:
        """A spreadsheet runs text that starts with one of these as a formula."""
        return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    return table.map(inert).rename(columns=inert).to_csv(index=False, lineterminator="\n").encode()
