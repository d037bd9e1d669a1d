"""The model file and the sample with which a saved folder repeats its run."""

import csv
import io
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...data.table import Table, folded
from ...model import VarSettings
from ...model.responses import RESPONSE_KEYS
from ...model.settings import READING
from ...model.writing import dumps
from ..estimation.record import Fit
from ..toolkit.equivalence import are_only_reordered
from ..toolkit.views import usual_bands
from .dynamics import OTHER_IMPULSES, Dynamics

_MARK = "# Saved by svarid. To repeat the run: svarid run "
_USUAL, _SPARE = ("model.toml", "sample.csv"), ("saved-model.toml", "saved-sample.csv")


def saved_model(folder: Path) -> Path | None:
    """The model file that `save` wrote there, if any."""
    return next((folder / names[0] for names in (_SPARE, _USUAL) if _is_ours(folder / names[0])), None)


def repeating_files(fit: Fit, folder: Path, responses: Mapping[str, Any], position: int) -> dict[str, bytes]:
    """They take other names where the usual ones are the user's own files. What is there already is left out."""
    inputs = [Path(path) for path in (fit.model.path, *fit.stage.sources) if path and os.path.exists(path)]
    usual = [folder / name for name in _USUAL]
    is_free = _is_ours(usual[0]) or not any(map(os.path.lexists, usual))
    for names in ([_USUAL] if is_free and not _is_ours(folder / _SPARE[0]) else []) + [_SPARE]:
        files = _files(fit, names, responses, position)
        read = [name for name in files if (folder / name).exists() and any(map((folder / name).samefile, inputs))]
        if not (changed := [name for name in read if (folder / name).read_bytes() != files[name]]):
            break
    return {name: content for name, content in files.items() if name in changed or name not in read}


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


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(len(_MARK)) == _MARK.encode()
    except OSError:
        return False


def _files(fit: Fit, names: tuple[str, str], responses: Mapping[str, Any], position: int) -> dict[str, bytes]:
    """`position` is that among the equivalent structures, which start values may have chosen."""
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
        files[names[1]] = _csv(table, has_names)
        settings = replace(settings, data=names[1], covariance=None, separator=",", decimal=".", encoding="utf-8")
        settings = replace(settings, header=1 if has_names else 0, dates=None if table.periods is not None else False)
        settings = replace(settings, transform=sample.applied)
        keys |= {} if has_names else {"variables": fit.variables}
    if position and fit.model.select == () and not are_only_reordered(fit):
        keys["select"] = position
    model = fit.model.replace(var=settings, responses=responses, **keys)
    return {names[0]: f"{_MARK}{names[0]}\n{dumps(model)}".encode()} | files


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
