"""The model file and the sample with which a saved folder repeats its run."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...data.table import Table, folded
from ...model import VarSettings
from ...model.response_settings import RESPONSE_KEYS
from ...model.settings import READING
from ...model.writing import dumps
from ..dynamics.views import usual_bands
from ..estimation.equivalence import are_only_reordered
from ..estimation.record import Fit
from .requested import OTHER_IMPULSES, Dynamics

_MARK = "# Saved by svarid. To repeat the run: svarid run "


def saved_model(folder: Path) -> Path | None:
    """The model file that `save` wrote in a folder that has no manifest, if any. It is known by its first line."""
    return next(filter(_is_marked, (folder / "saved-model.toml", folder / "model.toml")), None)


def repeated_options(fit: Fit, parts: Dynamics, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a run, as plain values by name, for [responses]."""
    found = {key: own for key, own in options.items() if key in RESPONSE_KEYS and own is not None and own is not False}
    found |= {key: True for key in OTHER_IMPULSES if key in found} | {
        "bands": options.get("bands", usual_bands(fit)) or "none"
    }
    if parts.irf and parts.irf.estimated and "scale" in found:
        found["scale"] = {
            fit.shock_names[j]: size if i is None else [fit.variables[i], size]
            for j, i, size in parts.irf.estimated.measure.scales
        }
    if own := parts.forecast:
        paths = {name: path for name, path in zip(own.variables, own.conditions.T) if not np.isnan(path).all()}
        table = {
            "horizon": len(own.values),
            "conditions": paths,
            "shocks": own.named_shocks,
            "exogenous": own.exogenous,
        }
        found["forecast"] = {key: value for key, value in table.items() if value}
    if past := parts.counterfactual:
        found["counterfactual"] = {"without": past.without, "since": past.since, "until": past.until}
    return found


def _is_marked(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(len(_MARK)) == _MARK.encode()
    except OSError:
        return False


def repeating_files(
    fit: Fit, responses: Mapping[str, Any], position: int, model_name: str, sample_name: str
) -> dict[str, bytes]:
    """The model file and the sample, by name. A fit to a covariance matrix has no sample.

    `position` is that of the fit among the equivalent structures, which start values may have chosen.
    """
    point, sample, files, keys = fit.scheme.solution, fit.stage.sample, {}, dict[str, Any]()
    method = point.method if point.method in ("2sls", "arw") else "joint" if fit.is_joint and point.uses_lags else None
    settings = replace(
        fit.stage.settings, **{key: getattr(VarSettings, key) for key in READING if key != "frequency"}, data=None
    )
    settings = replace(
        settings, method=method, standard_errors="sandwich" if fit.sandwich and not fit.relevance else None
    )
    if sample:
        table = sample.whole
        if own := sample.instruments:
            table = replace(table, names=table.names + own.names, columns=table.columns + own.columns)
        has_names = _can_head(table.names)
        files[sample_name] = _csv(table, has_names)
        settings = replace(settings, data=sample_name, covariance=None, separator=",", decimal=".", encoding="utf-8")
        settings = replace(settings, header=1 if has_names else 0, dates=None if table.periods is not None else False)
        settings = replace(settings, transform=sample.applied)
        keys |= {} if has_names else {"variables": fit.variables}
    if position and fit.model.select == () and not are_only_reordered(fit):
        keys["select"] = position
    model = fit.model.replace(var=settings, responses=responses, **keys)
    return {model_name: f"{_MARK}{model_name}\n{dumps(model)}".encode()} | files


def _can_head(names: tuple[str, ...]) -> bool:
    """Whether they are sure to be read back as names, and are not run by a spreadsheet."""
    are_distinct = len({"date", *map(folded, names)}) > len(names)
    return are_distinct and all(
        re.fullmatch(r"[^\W\d_][\w.]*( [\w.]+)*", name) and folded(name) not in ("na", "nan", "inf") for name in names
    )


def _csv(table: Table, has_names: bool) -> bytes:
    """Every row as it was read, so that `sample` and the transforms mean the same."""
    stream, dated = io.StringIO(), table.periods is not None
    writer = csv.writer(stream, lineterminator="\n")
    if has_names:
        writer.writerow(["date", *table.names] if dated else table.names)
    for position, row in enumerate(zip(*table.columns)):
        cells = [repr(float(cell)) if isinstance(cell, Real | np.bool_) and cell == cell else "NA" for cell in row]
        writer.writerow([table.when(position), *cells] if dated else cells)
    return stream.getvalue().encode()
