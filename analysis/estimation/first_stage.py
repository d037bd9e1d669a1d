"""The first stage: from whatever the user has to a reduced form, or to a covariance matrix alone."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...data.bundled import locate
from ...data.formats.fitted_var import from_statsmodels
from ...data.reading import read_table
from ...data.sample import Sample, select_sample
from ...data.terms import Terms, free_terms, restricted_terms
from ...model import DataError, Model, ModelError, VarSettings
from ...model.model import columns_named
from ...model.quantities import quantities_in
from ...numeric.batches import FloatArray
from ...numeric.reduced.johansen import eigenvalues, fit_vecm
from ...numeric.reduced.rank_tests import RankTests, rank_tests
from ...numeric.reduced.refitting import ReducedForms
from ...numeric.reduced.var import ReducedForm, Series, fit_var, lag_criteria

_ROUNDING, _COLLINEAR = 1e-8, 1e-13  # of a correlation matrix: its asymmetry, and its smallest eigenvalue


@dataclass(frozen=True)
class FirstStage:
    variables: tuple[str, ...]
    sigma: FloatArray
    nobs: int
    settings: VarSettings
    reduced: ReducedForm | None = None
    sample: Sample | None = None
    criteria: dict[str, FloatArray] | None = None
    """Those that chose the lags, if any did."""
    source: Path | None = None
    rank_tests: RankTests | None = None

    @property
    def given_beta(self) -> FloatArray | None:
        return _given_beta(self.settings)

    @cached_property
    def forms(self) -> ReducedForms:
        """As a batch of one. A covariance matrix has no lags."""
        if self.reduced is None:
            return ReducedForms(np.zeros((1, len(self.sigma), 0)), self.sigma[None], None)
        reduced, beta = self.reduced, self.reduced.beta
        return ReducedForms(
            reduced.coefficients[None, :, : reduced.dynamic], self.sigma[None], None if beta is None else beta[None]
        )

    def refitted(self, values: FloatArray) -> "FirstStage":
        """The same reduced form, at the same lags and rank, in other data."""
        assert self.reduced is not None
        series, lags, rank = replace(self.reduced.series, values=values), self.reduced.lags, self.reduced.rank
        dof = self.settings.sigma == "dof"
        reduced = fit_var(series, lags, dof) if rank is None else fit_vecm(series, lags, rank, self.given_beta, dof)
        return replace(self, sigma=reduced.sigma, reduced=reduced)


def first_stage(model: Model, data: Any) -> FirstStage:
    settings = model.var
    if data is None and settings.covariance is not None:
        return _from_covariance(model)
    source = None
    if data is None:
        if settings.data is None:
            raise DataError(
                'There are no data. Name a file under [var], as in data = "series.csv", or give one with --data; '
                "in Python, pass a DataFrame, or `covariance` and `nobs`."
            )
        source = locate(settings.data, model.path)
    elif isinstance(data, str | os.PathLike):
        source = locate(os.fspath(data))
    elif hasattr(data, "k_ar"):
        data, settings = from_statsmodels(data, settings)
    table = read_table(source or data, settings)
    sample = select_sample(table, columns_named(model, table.names), model.n, settings)
    series = _series(sample, settings)
    criteria = None
    lags = "aic" if settings.lags is None else settings.lags
    if isinstance(lags, str):
        criteria = lag_criteria(series, settings.max_lags or default_max_lags(series))
        lags = 1 + int(criteria[lags].argmin())
    series = _without_idle_dummies(series, lags, settings)
    tests = None
    if model.structure.rank is None:
        reduced = fit_var(series, lags, settings.sigma == "dof")
    else:
        if not lags:
            raise ModelError("lags is 0, but it is the order in levels, which is at least 1 in a VECM.")
        tests = rank_tests(eigenvalues(series, lags), len(series.values) - lags, settings.deterministic)
        rank = tests.chosen_rank if settings.rank == "auto" and not settings.beta else model.structure.rank
        if rank is None:
            raise ModelError(
                f'rank = "auto" needs critical values, and there are none for {model.n} variables with the '
                f"deterministic terms: {tests.case}. Give the rank as a number."
            )
        reduced = fit_vecm(series, lags, rank, _given_beta(settings), settings.sigma == "dof")
    if model.structure.uses_lags and not lags:
        raise ModelError(
            "With no lag coefficients the long run is the impact itself, and later responses are zero, so restrictions "
            "on them don't apply. "
            "Add a lag, or restrict A or B directly."
        )
    return FirstStage(series.names, reduced.sigma, reduced.nobs, settings, reduced, sample, criteria, source, tests)


def _given_beta(settings: VarSettings) -> FloatArray | None:
    return np.array([[float(cell.constant) for cell in row] for row in settings.beta]) if settings.beta else None


def default_max_lags(series: Series) -> int:
    """8, or fewer where that would use over half of the sample's degrees of freedom."""
    spare = len(series.values) - 2 * len(series.term_names)
    return int(np.clip(spare // (2 * len(series.names) + 1), 1, 8))


def _series(sample: Sample, settings: VarSettings) -> Series:
    def stacked(terms: Terms) -> FloatArray:
        return np.column_stack(list(terms.values())) if terms else np.zeros((len(sample.origin), 0))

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
    kept = {name: k for k, name in enumerate(series.term_names) if name not in idle}
    return replace(series, terms=series.terms[:, [*kept.values()]], term_names=tuple(kept)) if idle else series


def _from_covariance(model: Model) -> FirstStage:
    settings, n = model.var, model.n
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
    return FirstStage(model.variables, (sigma + sigma.T) / 2, settings.nobs, settings)
