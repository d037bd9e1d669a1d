"""The first step of a fit: from whatever data the user has to a fitted VAR or VECM.

The steps are those of applied work (Lütkepohl 2005, sections 3.1 and 4): read the data, select the sample, choose the
lag order by an information criterion, test the cointegrating rank, and estimate. Along the way each identifying
assumption of the model may divide the sample, as volatility regimes do, or put series of its own beside the variables,
as external instruments do. `settings` are the model's [var] table, and "terms" are the deterministic and exogenous
regressors.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.choose_rows import numbered_as_in_the_model
from ...data.formats.fitted_var import from_statsmodels
from ...data.formats.workspace.bare_use import named_as_in_the_model
from ...data.inputs import read_inputs
from ...data.sample import Sample, select_sample
from ...data.terms import Terms, free_terms, restricted_terms
from ...model import DataError, Model, ModelError, VarSettings
from ...model.building.reduced_form import require_regressors
from ...model.model import columns_named
from ...model.syntax.values import Pairs
from ...numeric.assumptions.diagnostics_registry import allowance_for
from ...numeric.batches import FloatArray
from ...numeric.diagnostics.lag_order import lag_criteria
from ...numeric.reduced.rank_tests import RankTests, rank_tests
from ...numeric.reduced.series import Series
from ...numeric.reduced.vecm import johansen_eigenvalues
from ..assumptions.registry import assumptions_of
from .covariance_input import reduced_fit_of_covariance
from .reduced_patterns import beta_pattern, coefficient_pattern
from .reduced_record import ReducedFit, fit_var_or_vecm

_USUAL_MAX_LAGS = 8  # two years of quarterly data


def fit_reduced_form(model: Model, data: Any) -> ReducedFit:
    """Fit the model's VAR or VECM to the data, after choosing the lags and the rank if the model leaves them open.

    `data` is anything that `fit` accepts. None stands for the files, or the covariance matrix, that the model names.
    """
    settings = model.var
    if data is None and settings.covariance is not None:
        return reduced_fit_of_covariance(model)
    if data is None:
        table, paths = read_inputs(_stated_data(settings), settings, model.path)
    else:
        # A DataFrame is ruled out first, as it is slow to say that it lacks an attribute.
        is_statsmodels_fit = not isinstance(data, pd.DataFrame) and hasattr(data, "k_ar")
        if is_statsmodels_fit:
            data, settings = from_statsmodels(data, settings)
        table, paths = read_inputs(data, settings, None)  # no model file for paths to be relative to
        if is_statsmodels_fit and settings.series:  # its variables are the finished series
            table = table.with_notes("The fitted VAR's series were taken as they are, so `series` was not applied.")
            settings = replace(settings, series=Pairs())
    further_columns = [column for assumption in assumptions_of(model) for column in assumption.further_columns(model)]
    variables = columns_named(model, [*table.names, *dict(settings.series)])
    if not settings.series:  # formulas go by the names in the file
        further_names = [column.name for column in further_columns]
        names = [*variables, *settings.exogenous, *further_names] if variables else []
        table = named_as_in_the_model(table, names)
    table = numbered_as_in_the_model(table, _named_periods(model, settings))
    sample = select_sample(table, variables, model.n, settings, further_columns)

    lags, criteria = _choose_lags(model, sample, settings)
    sample = sample.usable(lags)  # the rows that can be used with so many lags
    series = _series_to_fit(model, sample, lags, settings)

    rank = model.structure.rank
    tests = None
    pattern_of_beta = None
    if rank is not None:  # a VECM
        tests = _test_rank(series, lags, settings)
        if is_rank_chosen(settings):
            rank = _chosen_rank(tests, model.n)
            if model.structure.reduced:  # restrictions on the reduced form are laid out for one rank
                model = at_rank(model, rank)
        pattern_of_beta = beta_pattern(model.structure, model.n + len(series.restricted_names), rank)

    require_regressors(model.structure.reduced, settings, series.names, lags, rank)
    reduced = fit_var_or_vecm(series, lags, settings, pattern_of_beta, coefficient_pattern(model.structure, lags, rank))
    if model.structure.uses_lags and not lags:
        raise ModelError(
            "With no lag coefficients the long run is the impact itself, and later responses are zero, so restrictions "
            "on them don't apply. Add a lag, or restrict A or B directly."
        )
    return ReducedFit(
        variables=series.names,
        sigma=reduced.sigma,
        nobs=reduced.nobs,
        settings=settings,
        reduced=reduced,
        sample=sample,
        criteria=criteria,
        sources=paths,
        rank_tests=tests,
    )


def _named_periods(model: Model, settings: VarSettings) -> list[str]:
    """Return every period that the model names, in its settings or in its assumptions, as the user wrote it."""
    periods = list(settings.named_periods)
    for assumption in model.structure.assumptions:
        periods += assumption.named_periods
    return periods


def _stated_data(settings: VarSettings) -> Any:
    """Return the data files that the model names under [var], or raise a DataError if it names none."""
    if settings.data is None:
        raise DataError(
            'There are no data. Name a file under [var], as in data = "series.csv", or give one with --data; '
            "in Python, pass a DataFrame, or `covariance` and `nobs`."
        )
    return settings.data


def _choose_lags(model: Model, sample: Sample, settings: VarSettings) -> tuple[int, dict[str, FloatArray] | None]:
    """Return the lag order, and the information criteria of all the orders tried, or None if the order is stated.

    An open order is the one that minimises the stated criterion, by default AIC. All orders are fitted to the
    same rows, those that the longest order leaves, so that their criteria can be compared.
    """
    order_or_criterion = "aic" if settings.lags is None else settings.lags
    if not isinstance(order_or_criterion, str):
        return order_or_criterion, None
    max_lags = settings.max_lags or default_max_lags(_series_of(sample, settings))
    common_sample = sample.usable(max_lags)
    series = _series_of(common_sample, settings)
    for assumption in assumptions_of(model):
        series = assumption.divide_for_lag_choice(model, series, common_sample)
    criteria = lag_criteria(series, max_lags)
    return 1 + int(criteria[order_or_criterion].argmin()), criteria


def default_max_lags(series: Series) -> int:
    """Return the longest order that a criterion may choose by default: 8, or fewer in a short sample.

    With N rows, n variables and d other regressors, p lags leave N − p observations for n·p + d coefficients in each
    equation. The coefficients may use up at most half of the observations, so p ≤ (N − 2d) / (2n + 1).
    """
    rows_for_lags = len(series.values) - 2 * len(series.term_names)
    return int(np.clip(rows_for_lags // (2 * len(series.names) + 1), 1, _USUAL_MAX_LAGS))


def _series_to_fit(model: Model, sample: Sample, lags: int, settings: VarSettings) -> Series:
    """Return the arrays that the reduced form is fitted to, with any volatility regimes and instruments added."""
    series = _without_idle_dummies(_series_of(sample, settings), lags, settings)
    assumptions = assumptions_of(model)
    for assumption in assumptions:
        series = assumption.divide_sample(model, series, sample, lags)
    for assumption in assumptions:
        series = assumption.add_series(model, series, sample, lags, settings)
    return series


def _series_of(sample: Sample, settings: VarSettings) -> Series:
    """Return a sample's variables, with the deterministic and exogenous regressors that the settings ask for.

    They come as the arrays that the estimators take. The restricted terms are those inside a VECM's cointegrating
    relations, and the free terms are all the others.
    """

    def as_matrix(terms: Terms) -> FloatArray:
        """Stack the named regressors as the columns of a matrix (row, term), which may have no columns."""
        if not terms:
            return np.zeros((len(sample.origin), 0))
        # Lagged exogenous series are missing in the first rows, which only supply lags.
        return np.nan_to_num(np.column_stack(list(terms.values())))

    free = free_terms(sample, settings)
    restricted = restricted_terms(sample, settings)
    return Series(
        values=sample.values,
        names=sample.table.names[: sample.n],
        terms=as_matrix(free),
        term_names=tuple(free),
        restricted=as_matrix(restricted),
        restricted_names=tuple(restricted),
    )


def _without_idle_dummies(series: Series, lags: int, settings: VarSettings) -> Series:
    """Drop the impulse dummies that fall in the first `lags` rows, as they are zero in every row of the regression.

    A range of dummies may well begin in those rows. But if the user named a single period there, or if no dummy is
    left, that is a mistake, and raises a DataError. So does a step dummy that is 1 in all the later rows, and so
    repeats the constant.
    """
    if len(series.terms) <= lags:  # there are no later rows, which is reported when the model is fitted
        return series
    terms = list(zip(series.term_names, series.terms[lags:].T))
    dummies = {name: column for name, column in terms if name.startswith("dummy ")}
    idle = [name for name, column in dummies.items() if not column.any()]
    for name in idle:
        is_single_period = name.removeprefix("dummy ") in settings.dummies
        if is_single_period or len(idle) == len(dummies):
            raise DataError(f"The {name} falls in the first {lags} rows, which only supply lags. Remove it.")
    for name, column in terms:
        if name.startswith("step ") and column.all():
            raise DataError(f"steps: the {name} is 1 in every row after the {lags} that supply lags. Remove it.")
    if not idle:
        return series
    kept_columns = {name: k for k, name in enumerate(series.term_names) if name not in idle}
    return replace(series, terms=series.terms[:, list(kept_columns.values())], term_names=tuple(kept_columns))


def _test_rank(series: Series, lags: int, settings: VarSettings) -> RankTests:
    """Run Johansen's tests of the cointegrating rank, with p-values that allow for any changes of volatility."""
    if not lags:
        raise ModelError("lags is 0, but it is the order in levels, which is at least 1 in a VECM.")
    nobs = len(series.values) - lags
    tests = rank_tests(johansen_eigenvalues(series, lags), nobs, settings.deterministic)
    # With volatility regimes the usual p-values don't hold, and are replaced. Otherwise the tests stay as they are.
    return allowance_for(series).rank_tests(tests, series, lags)


def is_rank_chosen(settings: VarSettings) -> bool:
    """Say whether Johansen's trace test is to choose the cointegrating rank.

    It is if the rank is "auto", and the user gave no matrix α or β, whose number of columns would fix the rank.
    """
    return settings.rank == "auto" and not (settings.beta or settings.alpha)


def _chosen_rank(tests: RankTests, n: int) -> int:
    """Return the rank that the trace test chooses for n variables, or raise if it has no critical values."""
    if tests.chosen_rank is None:
        raise ModelError(
            f'rank = "auto" needs critical values, and there are none for {n} variables with the '
            f"deterministic terms: {tests.case}. Give the rank as a number."
        )
    return tests.chosen_rank


def at_rank(model: Model, rank: int | None) -> Model:
    """Return the model with the cointegrating rank that the trace test chose.

    If the model is invalid at that rank, the error says that the test chose it, since the user never stated it.
    """
    try:
        return model.replace(rank=rank)
    except ModelError as error:
        raise ModelError(f"The trace test chose rank {rank}, and {error}") from None
