"""Fitting a VECM (Lütkepohl 2005, 3.1)."""

from dataclasses import dataclass, replace

import numpy as np

from ...model import DataError, EstimationError
from ..assumptions.regimes.beta import RegimeBetaLikelihood
from ..batches import FloatArray
from .johansen import BetaPattern, canonical_vectors
from .least_squares import regress, triangular_factor
from .series import Series, lagged
from .switching import beta_under_regimes, estimated_beta
from .var import ReducedForm
from .zeros import CoefficientPattern


@dataclass(frozen=True)
class Blocks:
    """The columns of a VECM: Δy(t) on y(t−1) with the restricted terms, and on lags of Δy with the rest."""

    short: FloatArray
    levels: FloatArray
    changes: FloatArray

    @staticmethod
    def of(series: Series, lags: int) -> "Blocks":
        changes = np.diff(series.values, axis=0)
        levels = np.hstack([series.values[lags - 1 : -1], series.restricted[lags:]])
        return Blocks(np.hstack([lagged(changes, lags - 1), series.terms[lags:]]), levels, changes[lags - 1 :])

    def factor(self, series: Series, lags: int) -> FloatArray:
        """R of [lags of the changes, levels, changes], once the terms are partialled out."""
        names = [*series.term_names, *series.lag_names(lags - 1, "d."), *series.lag_names(1)]
        names += [*series.restricted_names, *(f"d.{name}" for name in series.names)]
        terms = len(series.term_names)
        columns = np.hstack([np.roll(self.short, terms, axis=1), self.levels, self.changes])
        return triangular_factor(columns, names)[terms:, terms:]


def eigenvalues(series: Series, lags: int) -> FloatArray:
    series.require_rows(lags)
    n, short = len(series.names), len(series.names) * (lags - 1)
    return canonical_vectors(Blocks.of(series, lags).factor(series, lags)[short:, short:], n)[0]


def fit_vecm(
    series: Series, lags: int, dof: bool, vectors: BetaPattern, pattern: CoefficientPattern | None = None
) -> ReducedForm:
    """The maximum of the likelihood under any patterns and any regimes. `lags` is the order in levels."""
    series.require_rows(lags)
    n, rank = len(series.names), vectors.rank
    beta = estimated_beta(Blocks.of(series, lags).factor(series, lags)[None], n, vectors, pattern)
    if not np.isfinite(beta).all() and vectors.is_usual and pattern is None:
        raise DataError(f"β can't be normalised on the first {rank} variables. Reorder them, or give `beta`.")
    if series.breaks and np.isfinite(beta).all():
        beta = beta_under_regimes(_regime_likelihood(series, lags, vectors, pattern), beta, is_refit=False)
    if not np.isfinite(beta).all():
        raise EstimationError(
            "No maximum of the likelihood over β was found from many starts. It may have none for these data: a "
            "coefficient that is normalised to 1 may really be 0, or two relations may be drawn towards each other. "
            "Normalise another coefficient in `beta`, or relax a restriction."
        )
    return _vecm_at(beta[0], series, lags, dof, vectors, pattern)


def with_beta(reduced: ReducedForm, beta: FloatArray) -> ReducedForm:
    """The same VECM, with its other coefficients fitted to another β."""
    assert reduced.beta_pattern is not None
    dof = reduced.divisor < reduced.nobs
    return _vecm_at(beta, reduced.series, reduced.lags, dof, reduced.beta_pattern, reduced.pattern)


def beta_given_covariances(reduced: ReducedForm, covariances: FloatArray) -> FloatArray:
    """The GLS estimate of β for these covariances (regime, n, n), sought from the VECM's own; nan if there is none."""
    assert reduced.beta is not None and reduced.beta_pattern is not None
    problem = _regime_likelihood(reduced.series, reduced.lags, reduced.beta_pattern, reduced.pattern)
    return beta_under_regimes(replace(problem, covariances=covariances[None]), reduced.beta[None], is_refit=False)[0]


def _vecm_at(
    beta: FloatArray, series: Series, lags: int, dof: bool, vectors: BetaPattern, pattern: CoefficientPattern | None
) -> ReducedForm:
    blocks = Blocks.of(series, lags)
    regressors = np.hstack([blocks.levels @ beta, blocks.short])
    relations = (f"relation {k + 1}" for k in range(vectors.rank))
    names = (*relations, *series.lag_names(lags - 1, "d."), *series.term_names)
    coefficients, root = regress(regressors, blocks.changes, (*names, *series.names), len(series.term_names))
    residuals = blocks.changes - regressors @ coefficients.T
    divisor = len(residuals) - len(names) if dof else len(residuals)
    free = ReducedForm(series, lags, coefficients, names, root, regressors, residuals, divisor, beta, vectors)
    return free.restricted_to(pattern, dof)


def _regime_likelihood(
    series: Series, lags: int, vectors: BetaPattern, pattern: CoefficientPattern | None
) -> RegimeBetaLikelihood:
    blocks = Blocks.of(series, lags)
    lagged_changes = blocks.short[:, : len(series.names) * (lags - 1)]
    columns = [block[None] for block in (blocks.changes, blocks.levels, lagged_changes)]
    terms = np.linalg.qr(series.terms[lags:])[0]
    return RegimeBetaLikelihood.of(columns, terms, series.regime_rows(lags), vectors, pattern)
