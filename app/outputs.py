"""The files of `svarid run --out`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .files import write_files
from .report.estimates_text import summary_blocks
from .report.terminal import to_text

if TYPE_CHECKING:
    from .paths import Paths
    from .result import Result


def save_result(
    result: Result, folder: Path, irf: Paths | None, fevd: Paths | None, record: dict[str, Any]
) -> list[Path]:
    from .identify.graphs import links
    from .report.paper import history_figures, model_figures, result_figures
    from .report.pictures import picture_bytes

    variables, shocks = result.variables, result.shock_names

    def labelled(matrix: Any, columns: tuple[str, ...]) -> pd.DataFrame:
        rows = [[name, *row] for name, row in zip(variables, matrix)]
        return pd.DataFrame(rows, columns=["", *columns])

    tables = {
        "parameters": result.to_frame().reset_index(),
        "A": labelled(result.A, variables),
        "B": labelled(result.B, shocks),
        "impact": labelled(result.impact, shocks),
    } | {name: paths.to_frame() for name, paths in (("irf", irf), ("fevd", fevd)) if paths}
    figures = [
        *model_figures(result.model, record["identification"], links(result.model.structure)),
        *result_figures(record),
    ]
    if irf:
        history = result.historical_decomposition()
        tables["shocks"] = history.shocks.reset_index(allow_duplicates=True)
        tables["history"] = history.to_frame().reset_index(allow_duplicates=True)
        figures += history_figures(history.to_dict())
    contents = {f"{name}.csv": _csv(table) for name, table in tables.items()}
    contents["result.json"] = (json.dumps(record, allow_nan=False) + "\n").encode()
    contents["summary.txt"] = (to_text(summary_blocks(record)) + "\n").encode()
    for figure in figures:
        drawn = figure.draw()
        contents |= {f"{figure.name}.{kind}": picture_bytes(drawn, kind) for kind in ("png", "pdf")}
    return write_files(
        {folder / name: content for name, content in contents.items()},
        (result.model.path, result.stage.source),
    )


def _csv(table: pd.DataFrame) -> bytes:
    def inert(cell: Any) -> Any:
        """A spreadsheet runs text that starts with one of these as a formula."""
        return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    return table.map(inert).rename(columns=inert).to_csv(index=False, lineterminator="\n").encode()
