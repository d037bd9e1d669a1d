"""Check a model, then estimate it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .equivalence import exactly_if_possible, selected
from .first_stage import FirstStage, first_stage
from .handover import numeric_cells, numeric_restrictions, numeric_signs
from .numeric.batches import FloatArray
from .numeric.cells import Cells
from .numeric.estimation import estimate
from .result import Result
from .spec import DataError, Model, ModelError, NotIdentified, SvaridWarning
from .spec.errors import suggestion
from .spec.settings import read_choice
from .verdict import ModelLike, as_model, check


def fit(
    model: ModelLike,
    data: Any = None,
    *,
    start: Any = None,
    method: str = "fiml",
    thorough: bool = False,
    **settings: Any,
) -> Result:
    """Estimate an identified model by full-information maximum likelihood.

    `data` is a DataFrame, an array, a path or a fitted statsmodels VAR; without it the model's own `data`
    is read. `settings` override those of [var], as in `lags=2`, or `covariance=sigma, nobs=150`.
    `start` is optional: parameter values by name or in order, or matrices as {"A": ..., "B": ...}.
    Raises NotIdentified, carrying the verdict, if the model fails its check.
    """
    method = read_choice(method, "method", ("fiml", "2sls"))
    model = _with_settings(as_model(model), data, settings)
    stage = None
    if model.var.rank == "auto" and model.structure.constraints:  # the verdict depends on the rank
        stage = first_stage(model, data)
        model = _at_rank(model, stage)
    verdict = check(model, thorough=thorough)
    if not verdict.identified:
        raise NotIdentified(verdict)
    cells = numeric_cells(model.structure)
    stage = stage or first_stage(model, data)
    restrictions = numeric_restrictions(model.structure, verdict.local.long_run_restrictions)
    constraints = restrictions.given(stage.reduced.long_run) if restrictions and stage.reduced else None
    guess = None if start is None else _start_values(model, cells, start)
    found = estimate(cells, numeric_signs(model.structure), stage.sigma, constraints, guess, method)
    result = Result(model, verdict, stage, cells, found, restrictions)
    if result.exact_fit is False:
        result = exactly_if_possible(result)
    if model.select != ():
        result = selected(result)
    for text in result.immediate_warnings:
        warnings.warn(text, SvaridWarning, stacklevel=2)
    return result


def _at_rank(model: Model, stage: FirstStage) -> Model:
    rank = stage.reduced.rank if stage.reduced else None
    try:
        return model.replace(rank=rank)
    except ModelError as error:
        raise ModelError(f"The trace test chose rank {rank}, and {error}") from None


def _with_settings(model: Model, data: Any, settings: dict[str, Any]) -> Model:
    covariance = settings.get("covariance")
    if covariance is not None and data is not None:
        raise ModelError("Both data and a covariance were given. Give one.")
    if covariance is None and data is None and model.var.covariance is not None and model.var.data is not None:
        raise ModelError("[var] has both data and covariance. Keep one.")
    if covariance is not None:
        labels = [str(name) for name in getattr(covariance, "columns", ())]
        if labels and model.states("variables") and set(model.variables) <= set(labels):
            order = [labels.index(name) for name in model.variables]
            covariance = covariance.iloc[order, order]
        try:
            settings = settings | {"covariance": model.var.updated({"covariance": covariance}).covariance}
        except ModelError as error:
            raise DataError(str(error)) from None
    return model.with_settings(settings)


def _start_values(model: Model, cells: Cells, start: Any) -> FloatArray:
    names = model.parameters
    try:
        if not isinstance(start, Mapping):
            theta = np.array(start, dtype=float).reshape(len(names))
        elif start and set(start) <= set("ABKC") and all(np.ndim(value) == 2 for value in start.values()):
            theta = _from_matrices(cells, start)
        else:
            for name in start:
                if name not in names:
                    raise ModelError(f"start: there is no free parameter {name!r}. {suggestion(name, names)}")
            theta = np.array([start.get(name, 0.1) for name in names], dtype=float)
    except ModelError:
        raise
    except (TypeError, ValueError):
        theta = np.array([np.nan])
    if not np.isfinite(theta).all():
        raise ModelError(
            f"start must give finite numbers: one for each of {', '.join(names)}, in that order or by name; "
            f'or {model.n} × {model.n} matrices, as in {{"A": ..., "B": ...}}.'
        )
    return theta


def _from_matrices(cells: Cells, matrices: Mapping[str, Any]) -> FloatArray:
    """θ whose cells come nearest to those of the matrices, by Gauss–Newton steps."""
    both = np.stack([np.eye(cells.n)] * 2)
    for letter, matrix in matrices.items():
        both[int(letter in "BC")] = np.array(matrix, dtype=float).reshape(cells.n, cells.n)
    theta = np.full((1, cells.count), 0.5)
    for _ in range(1 if cells.is_linear else 20):
        gap = both[cells.side, cells.row, cells.column] - cells.values(theta)[0]
        theta = theta + np.linalg.lstsq(cells.jacobian(theta).reshape(len(gap), -1), gap, rcond=None)[0]
    return theta[0]
