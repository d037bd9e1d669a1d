"""Check a model, then estimate it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from ..model import DataError, Model, ModelError, NotIdentified, VarSettings
from ..model.arguments import KINDS, public, with_defaults
from ..model.building.cointegration import lags_matter
from ..model.keys import Files, FitKeys, Matrix
from ..model.model import columns_named, judged_at
from ..model.settings import READERS, listed
from ..model.syntax.labelled import in_order, labels_of
from ..report.assumptions.signs.results import sign_conventions
from ..report.text.results.equalities import conventions
from .assumptions.signs.estimation import estimate_signs
from .assumptions.signs.verdict import SET
from .checking.verdict import ModelLike, Verdict, as_model, check
from .estimation.equalities import Start, estimate_equalities, numeric_cells
from .estimation.equivalence import exactly_if_possible, selected
from .estimation.reduced_fit import at_rank, fit_reduced_form, is_rank_chosen
from .estimation.warnings import warn
from .result import Result
from .unused_options import unused_settings

_HOW = ("method", "standard_errors")


def _stated_method(model: ModelLike) -> dict[str, str]:
    settings = model.var if isinstance(model, Model) else VarSettings()
    return {key: own for key in _HOW if (own := getattr(settings, key))}


@with_defaults(_stated_method, lambda model: as_model(model) if KINDS["model"].admits(model) else model)
@public
def fit(
    model: ModelLike,
    data: pd.DataFrame | ArrayLike | Files | None = None,
    *,
    start: Start | None = None,
    method: str = "fiml",
    standard_errors: str = "information",
    thorough: bool = False,
    lags: int | str | Sequence[int] | None = None,
    block_exogenous: Sequence[str | int] | None = None,
    max_lags: int | None = None,
    deterministic: Sequence[str] | None = None,
    transform: Mapping[str, str] | None = None,
    exogenous: Sequence[str] | None = None,
    exogenous_lags: int | None = None,
    dummies: Sequence[str | int] | None = None,
    steps: Sequence[str | int] | None = None,
    sample: Sequence[str | int] | None = None,
    instrument_sample: Sequence[str | int] | None = None,
    frequency: int | None = None,
    rank: int | str | None = None,
    alpha: Matrix | None = None,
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
        By default, what the model names. A list of paths or DataFrames is joined on its dates.
    start : dict or list, optional
        Start values by name or in order, or matrices as {"A": ..., "B": ...}. None are needed.
    method : {"fiml", "joint", "2sls", "arw"}
        Full-information maximum likelihood, or Fackler's recursive two-stage least squares. Over-identifying
        restrictions on the long run or on responses take the lag coefficients as given, unless it is "joint".
        Where signs only bound the shocks, "arw" gives the draws Arias, Rubio-Ramírez and Waggoner's weights.
    standard_errors : {"information", "sandwich"}
        Sandwich errors, and the delta bands made of them, hold for shocks that are not Gaussian. A model with
        instruments always has them.
    thorough : bool
        Whether to work much longer on global identification.
    lags : int, list of int, or {"aic", "bic", "hq", "fpe"}, default "aic"
        The order in levels, the lags to keep, or the criterion that chooses the order.
    block_exogenous : list of str, optional
        Variables whose equations hold no other variable's lags.
    max_lags : int, optional
        The most that a criterion may choose; 8, or fewer in a short sample.
    deterministic : list of str, default ["constant"]
        Any of "constant", "trend", "quadratic trend" and "seasonal"; in a VECM also "restricted constant" and
        "restricted trend".
    transform : dict, optional
        For each column "log", "diff", "dlog" or "level", with an optional factor, as in "100*dlog".
    exogenous : list of str, optional
        Columns that enter every equation.
    exogenous_lags : int, default 0
        How many of their lags enter too.
    dummies, steps : list of str, optional
        Periods that get an impulse dummy; and periods from which a dummy is 1.
    sample : pair of str, optional
        The first and the last period; "" leaves an end open.
    instrument_sample : pair of str, optional
        The same for the instruments; by default, wherever each has values.
    frequency : int, optional
        The number of seasons, for undated data; and as in `read_data`.
    rank : int or "auto", optional
        The cointegrating rank, which makes the model a VECM.
    alpha, beta : matrix, optional
        Patterns of the loadings and the cointegrating vectors, with a column for each relation.
    sigma : {"ml", "dof"}, default "ml"
        The divisor of the residual covariance: T, or T less the regressors in one equation.
    covariance, nobs : matrix and int, optional
        A residual covariance matrix in place of data, and the observations behind it.
    sheet, separator, decimal, encoding, header, dates, date_order, first_period, missing
        How a file is read, as in `read_data`.
    flags, transpose, where, rename, aggregate
        As in `read_data`.
    equations, K, C, A, B, AB, long_run, multipliers, loadings, known, restrictions, signs, targets
        As in `Model`.
    instruments, regimes, variables, shocks, select, title, description, source, var, responses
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
    given = {key: value for key, value in locals().items() if key in READERS and key != "data" and value is not None}
    method, errors = (READERS[key](given.pop(key), key) if key in given else "" for key in _HOW)
    sandwich = errors == "sandwich"
    model = _with_keys(as_model(model), data, {**given, **keys})
    keywords = {**given, "start": start, "method": method}
    stage = None
    if is_rank_chosen(model.var) and (model.structure.uses_lags or model.structure.reduced):  # the verdict needs it
        stage = fit_reduced_form(model, data)
        model = at_rank(model, stage.reduced.rank if stage.reduced else None)
    verdict = _passed(model, thorough)
    cells = numeric_cells(model.structure)
    stage = stage or fit_reduced_form(model, data)
    if stage.reduced and model.structure.lags is None and lags_matter(model.structure, stage.reduced.lags):
        verdict = _passed(judged_at(model, stage.reduced.lags), thorough)  # it was judged for any number
    if sandwich and stage.reduced is None:
        raise DataError("Sandwich errors need the residuals, which a covariance matrix lacks. Give the data.")
    if verdict.status == SET:
        bounded = estimate_signs(verdict, cells, stage, method, start, sandwich)
        return _announced(Result(model, verdict, stage, bounded, sign_conventions(model, bounded)), keywords)
    if method == "arw":
        raise ModelError(
            'method "arw" weighs the draws of shocks that signs only bound, and these are identified. Leave it out.'
        )
    sandwich = sandwich or bool(model.structure.instruments)
    scheme = estimate_equalities(verdict, cells, stage, start, method)
    result = Result(model, verdict, stage, scheme, conventions(scheme, model, stage.nobs), sandwich=sandwich)
    if result.exact_fit is False:
        result = exactly_if_possible(result)
    if model.select != () or model.signs:
        result = selected(result)
    return _announced(result, keywords)


def _announced(result: Result, keywords: Mapping[str, Any]) -> Result:
    """The result, once its warnings have been issued. They name any of the `keywords` that had no effect."""
    if unused := unused_settings(result, keywords):
        result = replace(result, unused_settings=unused)
    warn(result.immediate_warnings)
    return result


def _passed(model: Model, thorough: bool) -> Verdict:
    if not (verdict := check(model, thorough=thorough)):
        raise NotIdentified(verdict)
    return verdict


def _with_keys(model: Model, data: object, keys: dict[str, Any]) -> Model:
    covariance = keys.get("covariance")
    if covariance is not None and data is not None:
        raise ModelError("Both data and a covariance were given. Give one.")
    if covariance is None and data is None and model.var.covariance is not None and model.var.data is not None:
        raise ModelError("[var] has both data and covariance. Keep one.")
    if not (model.states("variables") or "variables" in keys) and isinstance(data, pd.DataFrame):
        for key in {"alpha", "beta"} & keys.keys():
            labels = labels_of(keys[key])[0]
            keys[key] = in_order(keys[key], columns_named(model, labels) or [c for c in data.columns if c in labels])
        if "block_exogenous" in keys:  # it may name the columns
            outside = keys.get("instruments") or [own.name for own in model.structure.instruments]
            others = [*listed(keys.get("exogenous", model.var.exogenous)), *outside]
            names = columns_named(model, list(data)) or [c for c in data.select_dtypes("number") if c not in others]
            keys |= {"variables": list(names)} if [type(name) for name in names] == [str] * model.n else {}
    if covariance is not None:
        try:
            model.with_settings({"covariance": covariance})
        except ModelError as error:
            raise DataError(str(error)) from None
    return model.with_settings(keys)
