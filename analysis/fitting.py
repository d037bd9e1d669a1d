"""Check a model, then estimate it."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from ..model import DataError, Model, ModelError, NotIdentified
from ..model.arguments import public
from ..model.building.cointegration import lags_matter
from ..model.keys import FitKeys, Matrix
from ..model.model import columns_named
from ..model.settings import READERS, read_choice
from ..model.syntax.labelled import in_order, labels_of
from ..report.text.equalities import conventions
from .checking.verdict import ModelLike, Verdict, as_model, check
from .estimation.equalities import Start, estimate_equalities, numeric_cells
from .estimation.first_stage import FirstStage, first_stage
from .estimation.warnings import warn
from .result import Result
from .toolkit.equivalence import exactly_if_possible, selected


@public
def fit(
    model: ModelLike,
    data: pd.DataFrame | ArrayLike | str | os.PathLike[str] | None = None,
    *,
    start: Start | None = None,
    method: str = "fiml",
    thorough: bool = False,
    lags: int | str | None = None,
    max_lags: int | None = None,
    deterministic: Sequence[str] | None = None,
    transform: Mapping[str, str] | None = None,
    exogenous: Sequence[str] | None = None,
    dummies: Sequence[str | int] | None = None,
    sample: Sequence[str | int] | None = None,
    frequency: int | None = None,
    rank: int | str | None = None,
    beta: Matrix | None = None,
    sigma: str | None = None,
    covariance: Matrix | None = None,
    nobs: int | None = None,
    **keys: Unpack[FitKeys],
) -> Result:
    """Check a model and, if it is identified, estimate it.

    The arguments from `lags` on are keys of the model file. Any that is given overrides the model's own.

    Parameters
    ----------
    model : Model or path
    data : DataFrame, array, path or fitted statsmodels VAR, optional
        By default, the file that the model names.
    start : dict or list, optional
        Start values by name or in order, or matrices as {"A": ..., "B": ...}. None are needed.
    method : {"fiml", "2sls"}
        Full-information maximum likelihood, or Fackler's recursive two-stage least squares.
    thorough : bool
        Whether to work much longer on global identification.
    lags : int or {"aic", "bic", "hq", "fpe"}, default "aic"
        The order in levels, or the criterion that chooses it.
    max_lags : int, optional
        The most that a criterion may choose; 8, or fewer in a short sample.
    deterministic : list of str, default ["constant"]
        Any of "constant", "trend" and "seasonal"; in a VECM also "restricted constant" and "restricted trend".
    transform : dict, optional
        For each column "log", "diff", "dlog" or "level", with an optional factor, as in "100*dlog".
    exogenous : list of str, optional
        Columns that enter every equation, unlagged.
    dummies : list of str, optional
        Periods that get an impulse dummy.
    sample : pair of str, optional
        The first and the last period; "" leaves an end open.
    frequency : int, optional
        The number of seasons, for undated data.
    rank : int or "auto", optional
        The cointegrating rank, which makes the model a VECM.
    beta : matrix, optional
        Known cointegrating vectors, one in each column.
    sigma : {"ml", "dof"}, default "ml"
        The divisor of the residual covariance: T, or T less the regressors in one equation.
    covariance, nobs : matrix and int, optional
        A residual covariance matrix in place of data, and the observations behind it.
    sheet, separator, decimal, encoding, header, dates, date_order, first_period, missing
        How a file is read, as in `read_data`.
    equations, K, C, A, B, AB, long_run, multipliers, loadings, known, restrictions, signs, targets
        As in `Model`.
    variables, shocks, select, title, description, source, var
        As in `Model`.

    Returns
    -------
    Result

    Raises
    ------
    NotIdentified
        If the model fails its check. It carries the verdict.
    EstimationError
        If no maximum of the likelihood is found.

    Examples
    --------
    >>> model = svarid.Model(C="* 0; * *", variables=["infl", "tbilrate"])
    >>> svarid.fit(model, svarid.us_macro(), lags=4, deterministic=["constant", "trend"])
    <Result C-model of infl, tbilrate; 199 observations>
    """
    settings = {key: value for key, value in locals().items() if key in READERS and key != "data" and value is not None}
    method = read_choice(method, "method", ("fiml", "2sls"))
    model = _with_keys(as_model(model), data, {**settings, **keys})
    stage = None
    if model.var.rank == "auto" and model.structure.uses_lags:  # the verdict depends on the rank
        stage = first_stage(model, data)
        model = _at_rank(model, stage)
    verdict = _passed(model, thorough)
    cells = numeric_cells(model.structure)
    stage = stage or first_stage(model, data)
    if stage.reduced and model.structure.lags is None and lags_matter(model.structure, stage.reduced.lags):
        verdict = _passed(model.replace(lags=stage.reduced.lags), thorough)  # it was judged for any number
    scheme = estimate_equalities(verdict, cells, stage, start, method)
    result = Result(model, verdict, stage, scheme, conventions(scheme, model, stage.nobs))
    if result.exact_fit is False:
        result = exactly_if_possible(result)
    if model.select != () or model.signs:
        result = selected(result)
    warn(result.immediate_warnings)
    return result


def _passed(model: Model, thorough: bool) -> Verdict:
    if not (verdict := check(model, thorough=thorough)):
        raise NotIdentified(verdict)
    return verdict


def _at_rank(model: Model, stage: FirstStage) -> Model:
    rank = stage.reduced.rank if stage.reduced else None
    try:
        return model.replace(rank=rank)
    except ModelError as error:
        raise ModelError(f"The trace test chose rank {rank}, and {error}") from None


def _with_keys(model: Model, data: object, keys: dict[str, Any]) -> Model:
    covariance = keys.get("covariance")
    if covariance is not None and data is not None:
        raise ModelError("Both data and a covariance were given. Give one.")
    if covariance is None and data is None and model.var.covariance is not None and model.var.data is not None:
        raise ModelError("[var] has both data and covariance. Keep one.")
    if "beta" in keys and not (model.states("variables") or "variables" in keys) and isinstance(data, pd.DataFrame):
        labels = labels_of(keys["beta"])[0]
        keys["beta"] = in_order(keys["beta"], columns_named(model, labels) or [c for c in data.columns if c in labels])
    if covariance is not None:
        try:
            model.with_settings({"covariance": covariance})
        except ModelError as error:
            raise DataError(str(error)) from None
    return model.with_settings(keys)
