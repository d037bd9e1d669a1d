"""Check a model, then estimate it.

`fit` takes a model from its statement to a `Result` in five steps:

1. Put the keys that the caller gave into the model.
2. Check its identification. A model that fails is never estimated.
3. Fit the reduced form, a VAR or a VECM.
4. Estimate the structure: a point if the equalities identify the shocks, or a posterior if signs only bound them.
5. Issue the warnings.

The keys are those of a model file, such as `lags`. The verdict is the outcome of step 2, and `stage` that of step 3. A
`scheme` is the estimated structure of step 4. `sandwich` asks for standard errors that don't assume Gaussian shocks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from ..model import DataError, Model, ModelError, NotIdentified, VarSettings
from ..model.arguments import ARGUMENT_TYPES, public, with_defaults
from ..model.building.cointegration import lags_matter
from ..model.functions.reading import read_functions_table
from ..model.keys import Files, FitKeys, Matrix
from ..model.model import columns_named, judged_at
from ..model.settings import READERS
from ..model.syntax.indices import index_words
from ..model.syntax.labelled import in_order, labels_of
from ..model.syntax.values import listed
from ..numeric.assumptions.cells import Cells
from ..report.assumptions.signs.results import sign_conventions
from ..report.text.results.equalities import conventions
from .assumptions.cells.arrays import numeric_cells
from .assumptions.registry import every_kind, needs_minimum_distance
from .assumptions.signs.estimation import estimate_signs
from .assumptions.signs.verdict import SET_IDENTIFIED
from .checking.verdict import ModelLike, Verdict, as_model, check
from .estimation.equalities import estimate_equalities
from .estimation.equivalence import exactly_if_possible
from .estimation.reduced_fit import at_rank, fit_reduced_form, is_rank_chosen
from .estimation.reduced_record import ReducedFit
from .estimation.selection import selected
from .estimation.start_values import Start
from .estimation.warnings import warn
from .result import Result
from .unused_options import unused_settings


class _Inputs(NamedTuple):
    """What the estimation of the structure starts from."""

    model: Model
    """The model, at the rank that the data chose if its verdict depends on that."""
    verdict: Verdict
    cells: Cells
    """The cells of A and B, as arrays."""
    stage: ReducedFit
    """The fitted reduced form."""


def _stated_method(model: ModelLike) -> dict[str, str]:
    """Return the `method` and the `standard_errors` that a model states under [var], as defaults for `fit`."""
    settings = model.var if isinstance(model, Model) else VarSettings()
    stated = {"method": settings.method, "standard_errors": settings.standard_errors}
    return {key: choice for key, choice in stated.items() if choice}


def _loaded(model: Any) -> Any:
    """Load the first argument of `fit` if it is a path, so that the model file can supply defaults for the others.

    A value that is neither a Model nor a path is returned as it is, for the later check of types to refuse.
    """
    return as_model(model) if ARGUMENT_TYPES["model"].admits(model) else model


@with_defaults(_stated_method, _loaded)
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
    series: Mapping[str, str] | None = None,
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
    series : dict, optional
        Series to make from the data's columns before any transform, as in {"real_oil": "100*log(oil / cpi)"}.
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
    flags, transpose, where, rename, aggregate, cells
        As in `read_data`.
    equations, K, C, A, B, AB, long_run, multipliers, loadings, known, restrictions, signs, targets
        As in `Model`.
    instruments, regimes, blocks, variables, shocks, select, title, description, source, var, responses, functions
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
    arguments = dict(locals())  # this must come first, while the arguments are the only local names
    # `READERS` has a function that checks each key of a model file's [var] table.
    settings = {
        key: value for key, value in arguments.items() if key in READERS and key != "data" and value is not None
    }
    method = _take_choice(settings, "method")
    sandwich = _take_choice(settings, "standard_errors") == "sandwich"
    model = _with_keys(as_model(model), data, {**settings, **keys})

    inputs = _check_and_fit_reduced_form(model, data, thorough)
    if sandwich and inputs.stage.reduced is None:
        raise DataError("Sandwich errors need the residuals, which a covariance matrix lacks. Give the data.")
    if inputs.verdict.status == SET_IDENTIFIED:
        result = _fit_identified_set(inputs, method, start, sandwich)
    else:
        result = _fit_point(inputs, method, start, sandwich)

    unused = unused_settings(result, {**settings, "start": start, "method": method})
    if unused:
        result = replace(result, unused_settings=unused)
    warn(result.immediate_warnings)
    return result


def _take_choice(settings: dict[str, Any], key: str) -> str:
    """Remove an option that is one of a few words, such as `method`, from the `settings`, and return it checked.

    Such an option steers this fit, and is not to be put into the model. The answer is empty if it is not there.
    """
    if key not in settings:
        return ""
    choice: str = READERS[key](settings.pop(key), key)
    return choice


def _check_and_fit_reduced_form(model: Model, data: object, thorough: bool) -> _Inputs:
    """Check that the model is identified, and fit its reduced form to the data.

    The check comes first wherever it can, so that a model that fails needs no data. But identification may depend on a
    cointegrating rank that the data choose; the reduced form is then fitted first. Or it may depend on the chosen lag
    order; the check is then repeated at that order.
    """
    stage = None
    # The rank matters if restrictions involve the lags, as long-run ones do, or are on the reduced form itself.
    if is_rank_chosen(model.var) and (model.structure.uses_lags or model.structure.reduced):
        stage = fit_reduced_form(model, data)
        model = at_rank(model, stage.reduced.rank if stage.reduced else None)
    verdict = _require_identified(model, thorough)
    cells = numeric_cells(model.structure)
    if stage is None:
        stage = fit_reduced_form(model, data)

    was_judged_for_any_order = model.structure.lags is None
    if stage.reduced and was_judged_for_any_order and lags_matter(model.structure, stage.reduced.lags):
        verdict = _require_identified(judged_at(model, stage.reduced.lags), thorough)
    return _Inputs(model, verdict, cells, stage)


def _require_identified(model: Model, thorough: bool) -> Verdict:
    """Return the model's verdict if a fit can go ahead, and otherwise raise NotIdentified, which carries it."""
    verdict = check(model, thorough=thorough)
    if not verdict:
        raise NotIdentified(verdict)
    return verdict


def _fit_identified_set(inputs: _Inputs, method: str, start: Start | None, sandwich: bool) -> Result:
    """Draw the posterior of a model that sign restrictions set-identify.

    The result shows one structure that meets them.
    """
    model, verdict, cells, stage = inputs
    scheme = estimate_signs(verdict, cells, stage, method, start, sandwich)
    return Result(model, verdict, stage, scheme, sign_conventions(model, scheme))


def _fit_point(inputs: _Inputs, method: str, start: Start | None, sandwich: bool) -> Result:
    """Estimate a model whose equalities identify the shocks, and choose among any structures that fit equally well."""
    model, verdict, cells, stage = inputs
    if method == "arw":
        raise ModelError(
            'method "arw" weighs the draws of shocks that signs only bound, and these are identified. Leave it out.'
        )
    sandwich = sandwich or needs_minimum_distance(model)  # that estimator, for instruments, has no other errors
    scheme = estimate_equalities(verdict, cells, stage, start, method)
    result = Result(model, verdict, stage, scheme, conventions(scheme, model, stage.nobs), sandwich=sandwich)
    if result.exact_fit is False:  # just-identified, but the search didn't reproduce Σ̂: try the polynomial solver
        result = exactly_if_possible(result)
    if model.select != () or model.signs:  # the user said which structure is wanted
        result = selected(result)
    return result


def _with_keys(model: Model, data: object, keys: dict[str, Any]) -> Model:
    """Return the model with the `keys` that were given to `fit` in place of its own.

    It is a ModelError to have both data and a covariance matrix. A covariance among the `keys` stands for data, so it
    is checked first by itself, and a fault in it is a DataError.
    """
    covariance = keys.get("covariance")
    if covariance is not None and data is not None:
        raise ModelError("Both data and a covariance were given. Give one.")
    if covariance is None and data is None and model.var.covariance is not None and model.var.data is not None:
        raise ModelError("[var] has both data and covariance. Keep one.")
    names_variables = model.states("variables") or "variables" in keys
    if isinstance(data, pd.DataFrame) and not names_variables:
        keys = _matched_to_columns(model, data, keys)
    if covariance is not None:
        try:
            model.with_settings({"covariance": covariance})
        except ModelError as error:
            raise DataError(str(error)) from None
    return model.with_settings(keys)


def _functions_name_columns(keys: Mapping[str, Any], data: pd.DataFrame) -> bool:
    """Whether a cell in the key `functions` has the name of one of the data's columns among its indices."""
    if keys.get("functions") is None:
        return False
    texts = read_functions_table(keys["functions"]).values()
    return any(name in data.columns for text in texts for name in index_words(text))


def _matched_to_columns(model: Model, data: pd.DataFrame, keys: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of `fit`, adjusted so that they can refer to the data's columns if the model names no variables.

    Labelled rows of `alpha` and `beta` are put in the order of the columns. `block_exogenous` may name columns, which
    the model must know as its variables, and so may the cells in `functions`. In those cases `variables` is
    added: the numeric columns and the series made from them, less the exogenous series and any that an assumption uses,
    such as instruments.
    """
    keys = dict(keys)
    for key in {"alpha", "beta"} & keys.keys():
        row_labels = labels_of(keys[key])[0]
        row_order = columns_named(model, row_labels) or [name for name in data.columns if name in row_labels]
        keys[key] = in_order(keys[key], row_order)

    if "block_exogenous" in keys or _functions_name_columns(keys, data):
        made = dict(model.var.updated({"series": keys.get("series")}).series)
        not_variables = list(listed(keys.get("exogenous", model.var.exogenous)))
        for kind in every_kind():
            not_variables += kind.columns_named_by_keys(model, keys)
        names = list(columns_named(model, [*data, *made]) or ())
        if not names:
            names = [name for name in data.select_dtypes("number") if name not in not_variables]
            names += [name for name in made if name not in (*names, *not_variables)]
        if len(names) == model.n and all(type(name) is str for name in names):
            keys["variables"] = names
    return keys
