"""The first stage: from whatever the user has to a reduced form, or to a covariance matrix alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...data.formats.fitted_var import from_statsmodels
from ...data.inputs import read_sources
from ...data.sample import Sample, select_sample
from ...data.terms import Terms, free_terms, restricted_terms
from ...model import DataError, Model, ModelError, VarSettings
from ...model.building.reduced_form import require_regressors
from ...model.model import columns_named
from ...model.quantities import quantities_in
from ...numeric.assumptions.regimes.rank_tests import under_regimes
from ...numeric.batches import FloatArray
from ...numeric.diagnostics.lag_order import lag_criteria
from ...numeric.reduced.johansen import BetaPattern
from ...numeric.reduced.rank_tests import RankTests, rank_tests
from ...numeric.reduced.refitting import ReducedForms
from ...numeric.reduced.series import Series
from ...numeric.reduced.var import ReducedForm, fit_var
from ...numeric.reduced.vecm import eigenvalues, fit_vecm
from ...numeric.reduced.zeros import CoefficientPattern
from .reduced_patterns import beta_pattern, coefficient_pattern
from .sources import with_breaks, with_sources

_ROUNDING, _COLLINEAR = 1e-8, 1e-13  # of a correlation matrix: its asymmetry, and its smallest eigenvalue


@dataclass(frozen=True)
class ReducedFit:
    variables: tuple[str, ...]
    sigma: FloatArray
    nobs: int
    settings: VarSettings
    reduced: ReducedForm | None = None
    sample: Sample | None = None
    criteria: dict[str, FloatArray] | None = None
    """Those that chose the lags, if any did."""
    sources: tuple[Path, ...] = ()
    rank_tests: RankTests | None = None

    @cached_property
    def forms(self) -> ReducedForms:
        """As a batch of one. A covariance matrix has no lags."""
        if self.reduced is None:
            return ReducedForms(np.zeros((1, len(self.sigma), 0)), self.sigma[None], None, divisor=self.nobs)
        reduced, beta = self.reduced, self.reduced.beta
        if reduced.pattern or reduced.series.breaks or reduced.series.instruments is not None:
            return ReducedForms.of(reduced)
        return ReducedForms(
            reduced.coefficients[None, :, : reduced.dynamic], self.sigma[None], None if beta is None else beta[None]
        )

    def refitted(self, values: FloatArray, instruments: FloatArray | None = None) -> "ReducedFit":
        """The same reduced form, at the same lags and rank, in other data."""
        own = self.reduced
        assert own is not None
        series = own.series.with_data(values, instruments)
        reduced = _fitted(series, own.lags, self.settings, own.beta_pattern, own.pattern)
        return replace(self, sigma=reduced.sigma, reduced=reduced)

    def unrestricted(self) -> ReducedForm:
        """The reduced form at the same lags and rank, with no zeros and no patterns."""
        own = self.reduced
        assert own is not None
        return _fitted(
            own.series, own.lags, self.settings, None if own.beta is None else BetaPattern.usual(*own.beta.shape)
        )


def fit_reduced_form(model: Model, data: Any) -> ReducedFit:
    settings = model.var
    if data is None and settings.covariance is not None:
        return _from_covariance(model)
    if is_stated := data is None:
        if settings.data is None:
            raise DataError(
                'There are no data. Name a file under [var], as in data = "series.csv", or give one with --data; '
                "in Python, pass a DataFrame, or `covariance` and `nobs`."
            )
        data = settings.data
    elif hasattr(data, "k_ar"):
        data, settings = from_statsmodels(data, settings)
    table, sources = read_sources(data, settings, model.path if is_stated else None)
    instruments = tuple(own.name for own in model.structure.instruments)
    sample = select_sample(table, columns_named(model, table.names), model.n, settings, instruments)
    criteria, lags = None, "aic" if settings.lags is None else settings.lags
    if isinstance(lags, str):
        most = settings.max_lags or default_max_lags(_series(sample, settings))
        common = sample.usable(most)
        criteria = lag_criteria(with_breaks(_series(common, settings), common, model.structure), most)
        lags = 1 + int(criteria[lags].argmin())
    sample = sample.usable(lags)
    series = _without_idle_dummies(_series(sample, settings), lags, settings)
    series = with_sources(series, lags, sample, model.structure, settings)
    tests, rank, vectors = None, model.structure.rank, None
    if rank is not None:
        if not lags:
            raise ModelError("lags is 0, but it is the order in levels, which is at least 1 in a VECM.")
        tests = rank_tests(eigenvalues(series, lags), len(series.values) - lags, settings.deterministic)
        if series.breaks:
            tests = under_regimes(tests, series, lags)
        if is_rank_chosen(settings):
            rank = _chosen_rank(tests, model.n)
            model = at_rank(model, rank) if model.structure.reduced else model
        vectors = beta_pattern(model.structure, model.n + len(series.restricted_names), rank)
    require_regressors(model.structure.reduced, settings, series.names, lags, rank)
    reduced = _fitted(series, lags, settings, vectors, coefficient_pattern(model.structure, lags, rank))
    if model.structure.uses_lags and not lags:
        raise ModelError(
            "With no lag coefficients the long run is the impact itself, and later responses are zero, so restrictions "
            "on them don't apply. "
            "Add a lag, or restrict A or B directly."
        )
    return ReducedFit(series.names, reduced.sigma, reduced.nobs, settings, reduced, sample, criteria, sources, tests)


def at_rank(model: Model, rank: int | None) -> Model:
    try:
        return model.replace(rank=rank)
    except ModelError as error:
        raise ModelError(f"The trace test chose rank {rank}, and {error}") from None


def is_rank_chosen(settings: VarSettings) -> bool:
    return settings.rank == "auto" and not (settings.beta or settings.alpha)


def _chosen_rank(tests: RankTests, n: int) -> int:
    if tests.chosen_rank is None:
        raise ModelError(
            f'rank = "auto" needs critical values, and there are none for {n} variables with the '
            f"deterministic terms: {tests.case}. Give the rank as a number."
        )
    return tests.chosen_rank


def _fitted(
    series: Series,
    lags: int,
    settings: VarSettings,
    beta: BetaPattern | None,
    pattern: CoefficientPattern | None = None,
) -> ReducedForm:
    dof = settings.sigma == "dof"
    return fit_var(series, lags, dof, pattern) if beta is None else fit_vecm(series, lags, dof, beta, pattern)


def default_max_lags(series: Series) -> int:
    """8, or fewer where that would use over half of the sample's degrees of freedom."""
    spare = len(series.values) - 2 * len(series.term_names)
    return int(np.clip(spare // (2 * len(series.names) + 1), 1, 8))


def _series(sample: Sample, settings: VarSettings) -> Series:
    def stacked(terms: Terms) -> FloatArray:
        return np.nan_to_num(np.column_stack(list(terms.values()))) if terms else np.zeros((len(sample.origin), 0))

    free, restricted = free_terms(sample, settings), restricted_terms(sample, settings)
    names = sample.table.names[: sample.n]
    return Series(sample.values, names, stacked(free), tuple(free), stacked(restricted), tuple(restricted))


def _without_idle_dummies(series: Series, lags: int, settings: VarSettings) -> Series:
    """A span of dummies may begin in the rows that only supply lags. One period that lies there is a slip."""
    dummies = {name: own for name, own in zip(series.term_names, series.terms.T) if name.startswith("dummy ")}
    idle = [name for name, column in dummies.items() if len(column) > lags and not column[lags:].any()]
    for name in idle:
        if name.removeprefix("dummy ") in settings.dummies or len(idle) == len(dummies):
            raise DataError(f"The {name} falls in the first {lags} rows, which only supply lags. Remove it.")
    for name, column in zip(series.term_names, series.terms.T):
        if name.startswith("step ") and len(column) > lags and column[lags:].all():
            raise DataError(f"steps: the {name} is 1 in every row after the {lags} that supply lags. Remove it.")
    kept = {name: k for k, name in enumerate(series.term_names) if name not in idle}
    return replace(series, terms=series.terms[:, [*kept.values()]], term_names=tuple(kept)) if idle else series


def _from_covariance(model: Model) -> ReducedFit:
    settings, n = model.var, model.n
    if model.structure.has_added_moments:
        raise DataError("Instruments and regimes need the residuals, which a covariance lacks. Give the data.")
    sigma = np.array(settings.covariance)
    if sigma.shape != (n, n):
        raise DataError(f"covariance is {sigma.shape[0]} × {sigma.shape[1]}, but the model is {n} × {n}. Correct it.")
    if settings.nobs is None:
        raise DataError("covariance needs nobs, the number of observations behind it. Add it.")
    if settings.nobs < n:
        raise DataError(f"nobs is {settings.nobs}: too few observations for a covariance of {n} variables.")
    if (sigma.diagonal() <= 0).any():
        raise DataError("covariance is not positive definite: a variance is not above zero. Check its diagonal.")
    correlation = sigma / np.sqrt(np.outer(sigma.diagonal(), sigma.diagonal()))
    i, j = np.unravel_index(np.abs(correlation - correlation.T).argmax(), sigma.shape)
    if abs(correlation[i, j] - correlation[j, i]) > _ROUNDING:
        raise DataError(f"covariance is not symmetric: [{i + 1},{j + 1}] differs from [{j + 1},{i + 1}]. Correct one.")
    if np.linalg.eigvalsh(correlation)[0] < _COLLINEAR:
        raise DataError("covariance is not positive definite. Check its entries, and drop any collinear series.")
    signed = quantities_in(sign.expression for sign in model.structure.signs)
    if any(quantity.uses_lags for quantity in [*model.structure.quantities, *signed]):
        raise DataError(
            "The long run and responses need the lag coefficients, which a covariance lacks. Give the data."
        )
    return ReducedFit(model.variables, (sigma + sigma.T) / 2, settings.nobs, settings)
