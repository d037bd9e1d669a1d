"""Fitting a vector error correction model by maximum likelihood (Lütkepohl 2005, equation 2.1 and section 3.1).

    Δy(t) = αβ′y(t−1) + Γ₁Δy(t−1) + … + Γ_(p−1)Δy(t−p+1) + terms + u(t)

The "levels" are y(t−1) together with any deterministic terms that are restricted to the cointegrating relations, and β
has a row for each. β is estimated first: by Johansen's method, or by a search if it or the other coefficients are
restricted. Given β the model is an ordinary regression, which is held in the same `ReducedForm` as a VAR. Throughout,
`lags` is the order p of the VAR in levels. The "terms" are the deterministic and exogenous regressors, and a `pattern`
is a set of linear restrictions on α and the Γ_i.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...model import DataError, EstimationError
from ..batches import FloatArray
from .beta.switching import estimated_beta
from .johansen import BetaPattern, canonical_correlations
from .least_squares import triangular_factor
from .series import Series, lagged
from .var import ReducedForm, fit_least_squares
from .zeros import CoefficientPattern


@dataclass(frozen=True)
class VecmColumns:
    """The columns of a VECM's regression, each with T rows."""

    short_run: FloatArray
    """Δy(t−1) … Δy(t−p+1), followed by the unrestricted terms."""
    levels: FloatArray
    """y(t−1), followed by the restricted terms."""
    changes: FloatArray
    """Δy(t)."""

    @staticmethod
    def of(series: Series, lags: int) -> VecmColumns:
        """Arrange the `series` as the T rows of a VECM's regression: its short-run regressors, the levels and Δy(t)."""
        changes = np.diff(series.values, axis=0)
        return VecmColumns(
            short_run=np.hstack([lagged(changes, lags - 1), series.terms[lags:]]),
            levels=np.hstack([series.values[lags - 1 : -1], series.restricted[lags:]]),
            changes=changes[lags - 1 :],
        )


def vecm_factor(series: Series, lags: int) -> FloatArray:
    """Return the triangular R with R′R = X′X, for X = [lags of Δy, levels, Δy(t)] with the terms partialled out.

    The likelihood of a homoskedastic VECM depends on the data only through R. Collinear columns raise a DataError.
    """
    columns = VecmColumns.of(series, lags)
    term_count = len(series.term_names)
    terms_first = np.roll(columns.short_run, term_count, axis=1)
    names = [
        *series.term_names,
        *series.lag_names(lags - 1, "d."),
        *series.lag_names(1),
        *series.restricted_names,
        *(f"d.{name}" for name in series.names),
    ]
    R = triangular_factor(np.hstack([terms_first, columns.levels, columns.changes]), names)
    return R[term_count:, term_count:]  # dropping R's first rows and columns partials out the terms (Frisch–Waugh)


def johansen_eigenvalues(series: Series, lags: int) -> FloatArray:
    """Return the eigenvalues λ₁ ≥ … ≥ λ_n on which Johansen's rank tests rest (Lütkepohl 2005, equation 3.4).

    They are the squared canonical correlations of Δy(t) and the levels, given the lags of Δy and the terms.
    """
    series.require_rows(lags)
    n = len(series.names)
    short_run = n * (lags - 1)  # the columns for the lags of Δy, which the slice below partials out
    return canonical_correlations(vecm_factor(series, lags)[short_run:, short_run:], n).squares


def fit_vecm(
    series: Series, lags: int, dof: bool, beta_pattern: BetaPattern, pattern: CoefficientPattern | None = None
) -> ReducedForm:
    """Fit a VECM by maximum likelihood, allowing for any volatility regimes of the `series`.

    `beta_pattern` gives the rank and the restrictions on β, and `pattern` any on α and the Γ_i. With `dof`, Σ̂ is
    divided by T less the regressors, and not by T.
    """
    series.require_rows(lags)
    beta = estimated_beta(vecm_factor(series, lags)[None], len(series.names), beta_pattern, pattern)
    if np.isfinite(beta).all():
        # That β is for homoskedastic residuals. Under regimes it only starts a search.
        beta = series.volatility.fitted_beta(series, lags, beta_pattern, pattern, start=beta)
    elif beta_pattern.is_usual and pattern is None:
        raise DataError(
            f"β can't be normalised on the first {beta_pattern.rank} variables. Reorder them, or give `beta`."
        )
    if not np.isfinite(beta).all():
        raise EstimationError(
            "No maximum of the likelihood over β was found from many starts. It may have none for these data: a "
            "coefficient that is normalised to 1 may really be 0, or two relations may be drawn towards each other. "
            "Normalise another coefficient in `beta`, or relax a restriction."
        )
    return _fit_given_beta(beta[0], series, lags, dof, beta_pattern, pattern)


def with_beta(reduced: ReducedForm, beta: FloatArray) -> ReducedForm:
    """Return the VECM `reduced` with another β, and with its other coefficients fitted to that.

    It serves where β is estimated again together with the structure.
    """
    assert reduced.beta_pattern is not None
    dof = reduced.divisor < reduced.nobs  # whether Σ̂ was corrected for the degrees of freedom
    return _fit_given_beta(beta, reduced.series, reduced.lags, dof, reduced.beta_pattern, reduced.pattern)


def _fit_given_beta(
    beta: FloatArray,
    series: Series,
    lags: int,
    dof: bool,
    beta_pattern: BetaPattern,
    pattern: CoefficientPattern | None,
) -> ReducedForm:
    """Regress Δy(t) on the relations of this `beta`, the lags of Δy and the terms, under any `pattern`.

    `beta_pattern` is only recorded. With `dof`, Σ̂ is divided by T less the regressors.
    """
    columns = VecmColumns.of(series, lags)
    regressors = np.hstack([columns.levels @ beta, columns.short_run])
    relation_names = [f"relation {k + 1}" for k in range(beta_pattern.rank)]
    names = (*relation_names, *series.lag_names(lags - 1, "d."), *series.term_names)
    least_squares = fit_least_squares(series, lags, regressors, names, columns.changes, dof)
    return replace(least_squares, beta=beta, beta_pattern=beta_pattern).restricted_to(pattern, dof)
