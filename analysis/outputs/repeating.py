"""The model file and the sample with which a saved folder repeats its run.

The sample holds the columns that the fit used, as they were read, in one plain CSV file. The model file is the fitted
model, pointed at that sample, with the options of the run in its table [responses]. So `svarid run model.toml` in the
folder gives the same result, wherever the data first came from. For a series of [var.series], the sample holds the
columns that it is made from and the model file keeps its formula, so it is made again, and only once.
"""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...data.table import Table, folded
from ...model import VarSettings
from ...model.response_settings import RESPONSE_KEYS
from ...model.syntax.data_settings import READING_KEYS
from ...model.syntax.values import Pairs
from ...model.writing import dumps
from ..assumptions.registry import chose_sandwich
from ..dynamics.banded import AUTO, read_bands
from ..dynamics.views import usual_bands
from ..estimation.equivalence import are_only_reordered
from ..estimation.record import Fit
from ..sampling.engine import DRAWN_BANDS
from ..scenarios.forecast import Forecast
from .requested import OTHER_IMPULSES, Dynamics, counterfactual_table, history_table

_FIRST_LINE = "# Saved by svarid. To repeat the run: svarid run "
_PLAIN_NAME = r"[^\W\d_][\w.]*( [\w.]+)*"  # words that start with a letter
_READ_AS_NUMBERS = ("na", "nan", "inf")


def saved_model(folder: Path) -> Path | None:
    """The model file that `save` wrote in an older folder, which has no list of its files; or None.

    It is known by its first line.
    """
    for name in ("saved-model.toml", "model.toml"):
        if _was_written_by_save(folder / name):
            return folder / name
    return None


def _was_written_by_save(path: Path) -> bool:
    """Whether the file can be read, and starts as a saved model file does."""
    try:
        with path.open("rb") as stream:
            return stream.read(len(_FIRST_LINE)) == _FIRST_LINE.encode()
    except OSError:
        return False


def repeated_options(fit: Fit, parts: Dynamics, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a run as the saved model file's table [responses], so that the file gives the same outputs.

    `parts` are those outputs: responses, forecasts and so on. A caller in Python may have given options as positions or
    data frames, which a model file can't hold. Such options are read back from the parts, as names and plain values.
    """
    responses = {
        key: value
        for key, value in options.items()
        if key in RESPONSE_KEYS and value is not None and value is not False
    }
    responses |= {key: True for key in OTHER_IMPULSES if key in responses}
    responses["bands"] = options.get("bands", usual_bands(fit)) or "none"
    methods = parts.bands_used
    if read_bands(responses["bands"]) == AUTO and len(methods) == 1 and methods <= set(DRAWN_BANDS):
        (responses["bands"],) = methods  # the file then names the method, whatever "auto" may come to mean
    if parts.irf and parts.irf.estimated and "scale" in responses:
        responses["scale"] = {
            fit.shock_names[shock]: size if variable is None else [fit.variables[variable], size]
            for shock, variable, size in parts.irf.estimated.measure.scales
        }
    if parts.forecast:
        responses["forecast"] = _forecast_settings(parts.forecast)
    if parts.counterfactual:
        path = parts.counterfactual
        settings = counterfactual_table(options["counterfactual"])
        settings |= {"without": path.without, "since": path.since, "until": path.until}
        responses["counterfactual"] = _without_none(settings)
    if parts.history:
        responses["history"] = _without_none(history_table(options["history"])) or True
    return responses


def _without_none(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as a model file can hold them: bands=None is written "none", and any other None is left out."""
    written = {key: value for key, value in settings.items() if value is not None}
    if "bands" in settings:
        written["bands"] = read_bands(settings["bands"])
    return written


def _forecast_settings(forecast: Forecast) -> dict[str, Any]:
    """The table of settings that asks for this forecast again. Those that are empty are left out."""
    paths = zip(forecast.variables, forecast.conditions.T)
    settings = {
        "horizon": len(forecast.values),
        "conditions": {variable: path for variable, path in paths if not np.isnan(path).all()},
        "shocks": forecast.named_shocks,
        "exogenous": forecast.exogenous,
        "levels": forecast.levels,
        "shock_paths": forecast.shock_paths,
    }
    return {key: value for key, value in settings.items() if value}


def repeating_files(
    fit: Fit, responses: Mapping[str, Any], position: int, model_name: str, sample_name: str
) -> dict[str, bytes]:
    """The contents of the model file and of the sample, under these names. A fit to a covariance matrix has no sample.

    `responses` is the table [responses]. `position` says which of the structures that fit equally well this fit is.
    Start values may have chosen it, and they are not saved, so the model file names it under `select`.
    """
    changes: dict[str, Any] = {"var": _estimation_settings(fit), "responses": responses}
    files = {}
    sample = fit.stage.sample
    if sample:
        table = _whole_table(sample)
        has_header = _can_be_headings(table.names)
        renames = Pairs()
        if sample.made and not has_header:  # formulas find their columns by name, so there must be a header
            renames = _plain_headings(table.names)
            table = replace(table, names=tuple(heading for _, heading in renames))
            has_header = True
        files[sample_name] = _csv(table, has_header)
        changes["var"] = replace(
            changes["var"],
            data=sample_name,
            covariance=None,
            separator=",",
            decimal=".",
            encoding="utf-8",
            header=1 if has_header else 0,
            dates=None if table.periods is not None else False,
            transform=sample.applied,
            series=sample.made.formulas if sample.made else Pairs(),
            rename=renames,
        )
        if sample.made or not has_header:
            changes["variables"] = fit.variables
    if position and fit.model.select == () and not are_only_reordered(fit):
        changes["select"] = position
    model_text = f"{_FIRST_LINE}{model_name}\n{dumps(fit.model.replace(**changes))}"
    return {model_name: model_text.encode()} | files


def _estimation_settings(fit: Fit) -> VarSettings:
    """The table [var] for the saved model file, which names the estimator that the fit really used.

    The settings for reading the original data file are reset, as they don't apply to the saved sample.

    The method and the standard errors are named only where they are not what the model would get by default.
    """
    solution = fit.scheme.solution
    method = None
    if solution.method in ("2sls", "arw"):
        method = solution.method
    elif fit.is_joint and solution.uses_lags:
        method = "joint"
    reading_defaults = {key: getattr(VarSettings, key) for key in READING_KEYS if key != "frequency"}
    return replace(
        fit.stage.settings,
        **reading_defaults,
        data=None,
        method=method,
        standard_errors="sandwich" if chose_sandwich(fit) else None,
    )


def _whole_table(sample: Sample) -> Table:
    """Every row of the sample's columns, as it was read, with any further columns, such as instruments.

    The series that formulas made are left out, and the columns that they were made from come last.
    """
    table = sample.whole
    if sample.further:
        table = replace(table, names=table.names + sample.further.names, columns=table.columns + sample.further.columns)
    if not sample.made:
        return table
    formulas = dict(sample.made.formulas)
    columns = {name: column for name, column in zip(table.names, table.columns) if name not in formulas}
    columns |= zip(sample.made.ingredients.names, sample.made.ingredients.columns)
    return replace(table, names=tuple(columns), columns=tuple(columns.values()))


def _plain_headings(names: tuple[str, ...]) -> Pairs:
    """The setting `rename` for columns whose names can't be headings: each name, with a heading such as column_1."""
    stem = "column_"
    while any(folded(name).startswith(stem) for name in names):
        stem += "_"
    return Pairs((name, f"{stem}{number}") for number, name in enumerate(names, 1))


def _can_be_headings(names: tuple[str, ...]) -> bool:
    """Whether these names, beside "date", are sure to be read back as the same names, and not run by a spreadsheet."""
    are_distinct = len({"date", *map(folded, names)}) == len(names) + 1
    are_plain = all(re.fullmatch(_PLAIN_NAME, name) and folded(name) not in _READ_AS_NUMBERS for name in names)
    return are_distinct and are_plain


def _csv(table: Table, has_header: bool) -> bytes:
    """A table as a CSV file. It has every row as it was read, so that `sample` and the transforms mean the same."""
    is_dated = table.periods is not None
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    if has_header:
        writer.writerow(["date", *table.names] if is_dated else table.names)
    for position, row in enumerate(zip(*table.columns)):
        cells = [_cell_text(cell) for cell in row]
        writer.writerow([table.when(position), *cells] if is_dated else cells)
    return stream.getvalue().encode()


def _cell_text(cell: Any) -> str:
    """A number with all its digits; or "NA" for anything else, and for nan, which is not equal to itself."""
    if isinstance(cell, Real | np.bool_) and cell == cell:
        return repr(float(cell))
    return "NA"
