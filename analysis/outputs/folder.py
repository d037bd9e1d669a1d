"""The files of `svarid run --out`."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ...report.formats.terminal import to_text
from ...report.text.results.estimates import summary_blocks
from ..estimation.record import Fit
from ..toolkit.history import history
from .dynamics import Dynamics
from .files import write_files


def save_result(fit: Fit, folder: Path, parts: Dynamics, record: dict[str, Any]) -> list[Path]:
    from ...identify.diagnosis.graphs import links
    from ...report.paper import coverage_figures, history_figures, model_figures, result_figures
    from ...report.plots.canvas import pictures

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
    } | {name: part.to_frame() for name, part in parts._asdict().items() if part}
    figures = model_figures(fit.model, record["identification"], links(fit.model.structure))
    figures += result_figures(record) + coverage_figures(record["coverage"])
    if parts.irf:
        past = history(fit)
        tables["shocks"] = past.shocks.reset_index(allow_duplicates=True)
        tables["history"] = past.to_frame().reset_index(allow_duplicates=True)
        figures += history_figures(past.to_dict())
    contents = {f"{name}.csv": _csv(table) for name, table in tables.items()}
    contents["result.json"] = (json.dumps(record, allow_nan=False) + "\n").encode()
    contents["summary.txt"] = (to_text(summary_blocks(record)) + "\n").encode()
    for figure in figures:
        contents[f"{figure.name}.png"], contents[f"{figure.name}.pdf"] = pictures(figure.draw, "png", "pdf")[1]
    inputs = (fit.model.path, fit.stage.source)
    return write_files({folder / name: content for name, content in contents.items()}, inputs)


def _csv(table: pd.DataFrame) -> bytes:
    def inert(cell: Any) -> Any:
        """A spreadsheet runs text that starts with one of these as a formula."""
        return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    return table.map(inert).rename(columns=inert).to_csv(index=False, lineterminator="\n").encode()
