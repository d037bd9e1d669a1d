"""The cointegrating vectors β of a VECM whose residual covariance differs between volatility regimes.

Johansen's estimate weighs all rows alike, and so is not the maximum of the likelihood here. Given β, a VECM is the
regression of Δy(t) on the relations β′·levels, the lags of Δy and the terms. The "terms" are the deterministic and
exogenous regressors, and the "levels" are y(t−1) and any terms that are restricted to the relations. The coefficients
C = [α Γ₁ … Γ_(p−1) terms] follow by GLS over the regimes. Minus the log-likelihood per observation is then, but for a
constant,

    loss = ½·(w₁·ln|Σ̂₁| + w₂·ln|Σ̂₂| + …),

where w_r is regime r's share of the rows, and Σ̂_r its residual covariance. It is minimised over β's free parameters θ
by scoring: Newton's method with the information matrix in place of the Hessian. If a structure implies other
covariances Σ_r, those can be held fixed as `covariances`.

The data enter only through each regime's moments M_r = X_r′X_r/T of X = [Δy(t), the levels, the lags of Δy, the terms].
A leading "batch" axis runs over samples, or over values of θ, that are handled at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...batches import FloatArray, IntArray, cholesky, inverse
from ...reduced.beta.switching import BetaProblem, best_beta
from ...reduced.johansen import BetaPattern
from ...reduced.least_squares import without_span
from ...reduced.parts import ESTIMATE_TOLERANCE
from ...reduced.series import Series
from ...reduced.var import ReducedForm
from ...reduced.vecm import VecmColumns
from ...reduced.zeros import CoefficientPattern, regression_from_moments
from .gls import RegimeMoments, iterated_gls

_RANDOM_STARTS = 8  # fewer than with one covariance, as each step here takes rounds of GLS


class _GivenBeta(NamedTuple):
    """The GLS regression of Δy(t) that remains when β is given."""

    to_regressors: FloatArray
    """(batch, column of X, k): X times this is the relations, the lags of Δy and the terms."""
    coefficients: FloatArray
    """(batch, n, k): C."""
    by_regime: RegimeMoments
    """The regimes' moments at those coefficients."""


@dataclass(frozen=True, kw_only=True)
class RegimeBetaLikelihood(BetaProblem):
    """The concentrated likelihood of β over the regimes, for a batch of samples or for one that a batch of θ shares."""

    moments: FloatArray
    """(batch or 1, regime, ·, ·): X_r′X_r / T, with the terms orthogonal to all else over the whole sample."""
    weights: FloatArray
    """(regime,): the shares w_r of the rows."""
    dynamic: int
    """The number of regressors before the terms: the relations and the lags of Δy."""
    covariances: FloatArray | None = None
    """(1, regime, n, n): the Σ_r, if they are held fixed and not estimated."""
    tolerance: float = ESTIMATE_TOLERANCE
    """Of the rounds of GLS at each β."""

    @staticmethod
    def of(
        changes: FloatArray,
        levels: FloatArray,
        lagged_changes: FloatArray,
        term_basis: FloatArray,
        regime_rows: Sequence[slice],
        beta: BetaPattern,
        pattern: CoefficientPattern | None,
    ) -> RegimeBetaLikelihood:
        """Set up the likelihood of β from a batch of samples' Δy(t), levels and lags of Δy, each (batch, T, ·).

        `term_basis` (T, term) is an orthonormal basis of the terms. `beta` restricts β, and `pattern` α and the lags.
        """
        count, nobs, n = changes.shape
        # The terms are partialled out over the whole sample. They stay in X all the same, because GLS weighs the
        # regimes unequally, and under those weights they are not orthogonal to the rest.
        partialled = without_span(term_basis, np.concatenate([changes, levels, lagged_changes], axis=2))
        X = np.concatenate([partialled, np.broadcast_to(term_basis, (count, *term_basis.shape))], axis=2)
        return RegimeBetaLikelihood(
            n=n,
            beta=beta,
            pattern=pattern,
            moments=np.stack([X[:, rows].mT @ X[:, rows] for rows in regime_rows], axis=1) / nobs,
            weights=np.array([rows.stop - rows.start for rows in regime_rows]) / nobs,
            dynamic=beta.rank + lagged_changes.shape[2],
        )

    @staticmethod
    def of_series(
        series: Series, lags: int, beta: BetaPattern, pattern: CoefficientPattern | None
    ) -> RegimeBetaLikelihood:
        """Set up the likelihood of β for the real `series`, as a batch of one. `lags` is the order in levels."""
        columns = VecmColumns.of(series, lags)
        return RegimeBetaLikelihood.of(
            changes=columns.changes[None],
            levels=columns.levels[None],
            lagged_changes=columns.short_run[None, :, : len(series.names) * (lags - 1)],
            term_basis=np.linalg.qr(series.terms[lags:])[0],
            regime_rows=series.part_rows(lags),
            beta=beta,
            pattern=pattern,
        )

    def take(self, rows: IntArray) -> Self:
        """Return the problem for the samples whose indices are `rows`. A single sample serves every θ, and so stays.

        The search uses it to give each start its sample, and to go on with only the runs that have not finished.
        """
        return self if len(self.moments) == 1 else replace(self, moments=self.moments[rows])

    def loss(self, theta: FloatArray) -> FloatArray:
        """Return minus the log-likelihood per observation at each θ, but for a constant; infinity if there is none.

        It is half the weighted sum of ln|Σ̂_r| over the regimes, or of tr(Σ_r⁻¹·Σ̂_r) if the Σ_r are held fixed.
        """
        estimated = self._given_beta(theta).by_regime.covariances
        if self.covariances is None:
            signs, log_determinants = np.linalg.slogdet(estimated)
            regime_losses = np.where(signs > 0, log_determinants, np.nan)
        else:
            regime_losses = (inverse(self.covariances) * estimated).sum(axis=(2, 3))  # tr(Σ_r⁻¹·Σ̂_r)
        loss = regime_losses @ self.weights / 2
        return np.where(np.isfinite(loss), loss, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the loss's gradient (batch, q) and information matrix (batch, q, q) at each θ (batch, q).

        For a row x of X, the regressors given β are S′x, and the residuals are u = U·x with U = [I 0] − C·S′. A unit of
        θ_j moves the residuals by −E_j·x, where E_j has two terms. The first is α·(∂β/∂θ_j)′, in the columns of the
        levels. The second is dC·S′, where dC is the response of the GLS estimate of C: minus the coefficients that GLS
        gives when the first term times x is regressed on S′x. Summed over the regimes r,

            gradient_j = −tr(Σ_r⁻¹·E_j·M_r·U′),    information_jk = tr(Σ_r⁻¹·E_j·M_r·E_k′).
        """
        to_regressors, coefficients, by_regime = self._given_beta(theta)  # S, C and the moments at C
        covariances = by_regime.covariances if self.covariances is None else self.covariances.repeat(len(theta), axis=0)
        precisions = inverse(covariances)
        n = self.n
        width = self.moments.shape[2]

        def weighted(maps: FloatArray) -> FloatArray:
            """Return the sum of Σ_r⁻¹·E·M_r over the regimes, for each of the `maps` E (batch, count, n, width).

            M_r is regime r's moments of X. This is the weighting of GLS, which the gradient and the information share.
            """
            return (precisions[:, None] @ maps[:, :, None] @ self.moments[:, None]).sum(axis=2)

        alpha = coefficients[:, None, :, : self.beta.rank]
        effects = np.zeros((*theta.shape, n, width))  # E_j, as (batch, q, n, column of X)
        effects[..., n : n + len(self.beta.fixed)] = alpha @ self.beta.basis.mT  # `basis` holds each ∂β/∂θ_j
        responses = -by_regime.solved(weighted(effects) @ to_regressors[:, None], covariances)  # dC
        effects += responses @ to_regressors.mT[:, None]

        to_residuals = np.eye(n, width) - coefficients @ to_regressors.mT  # U
        # tr(F·G′) is the dot product of F and G, each flattened.
        weighted_effects = weighted(effects).reshape(*theta.shape, -1)
        gradient = -(weighted_effects @ to_residuals.reshape(len(theta), -1, 1))[..., 0]
        return gradient, weighted_effects @ effects.reshape(*theta.shape, -1).mT

    def _given_beta(self, theta: FloatArray) -> _GivenBeta:
        """Fit the other coefficients by GLS over the regimes, at the β of each θ.

        First the moments of X are turned into those of Δy(t) and the regressors at that β. Then least squares on all
        rows alike gives a start for C. From there GLS is iterated, or takes a single step if the covariances are held
        fixed.
        """
        n = self.n
        to_columns = self._to_columns(theta)
        moments = to_columns.mT[:, None] @ self.moments @ to_columns[:, None]

        # The terms are orthogonal to all else over the whole sample, so their least-squares coefficients are zero.
        start = np.zeros((len(theta), n, to_columns.shape[2] - n))
        pooled = moments.sum(axis=1)[:, : n + self.dynamic, : n + self.dynamic]
        start[..., : self.dynamic] = regression_from_moments(pooled, n, self.pattern).coefficients
        at_zero = RegimeMoments(  # with no coefficients, the residuals are Δy(t) itself
            weights=self.weights,
            covariances=moments[..., :n, :n] / self.weights[:, None, None],
            moments=moments[..., n:, n:],
            crossed=-moments[..., :n, n:],
            pattern=self.pattern,
        )
        at_start = at_zero.moved_by(start)
        if self.covariances is None:
            change = iterated_gls(at_start, self.tolerance)
        else:
            change = at_start.step(self.covariances.repeat(len(theta), axis=0)).change
        return _GivenBeta(to_columns[..., n:], start + change, at_start.moved_by(change))

    def _to_columns(self, theta: FloatArray) -> FloatArray:
        """Return for each θ the block-diagonal matrix diag(I, β, I), which turns the levels in X into the relations.

        X times it is [Δy(t), the relations, the lags of Δy, the terms], the columns of the regression that remains
        given β.
        """
        n = self.n
        size, rank = self.beta.fixed.shape
        width = self.moments.shape[2]
        others = width - n - size
        to_columns = np.zeros((len(theta), width, n + rank + others))
        to_columns[:, :n, :n] = np.eye(n)
        to_columns[:, n : n + size, n : n + rank] = self.beta.at(theta)
        to_columns[:, n + size :, n + rank :] = np.eye(others)
        return to_columns

    def levels_root(self) -> FloatArray:
        """Return an upper triangular root of the levels' moments, with the lags of Δy and the terms partialled out.

        This is R (size, size) with R′R = M_ll − M_lo·M_oo⁻¹·M_ol, where l stands for the levels and o for those other
        regressors. It scales the coordinates of the search for β. The moments are those of the first sample, summed
        over its regimes, and serve the whole batch.
        """
        size = len(self.beta.fixed)
        after_levels = self.n + size
        levels_last = [*range(after_levels, self.moments.shape[2]), *range(self.n, after_levels)]
        pooled = self.moments[0].sum(axis=0)[np.ix_(levels_last, levels_last)]
        # The last diagonal block of a Cholesky factor is the factor of what the earlier columns leave unexplained.
        return np.nan_to_num(cholesky(pooled)[-size:, -size:].T)


@np.errstate(all="ignore")
def beta_under_regimes(problem: RegimeBetaLikelihood, start: FloatArray, is_refit: bool) -> FloatArray:
    """Return the best β of each sample, searched for from its `start` (batch, size, rank); nan where none is found.

    The likelihood can have several maxima, so the real sample is searched from random starts too. Artificial samples,
    marked by `is_refit`, are too many for that. Nor is it done with the covariances held fixed, as that is one round of
    a joint estimate with the structure, which only refines an earlier β.
    """
    if not problem.beta.count:  # β has no free parameters
        return start
    is_thorough = not is_refit and problem.covariances is None
    random_starts = _RANDOM_STARTS if is_thorough else 0
    # `levels_root` is a square root of the levels' moments, by which the search scales its coordinates.
    return best_beta(problem, start[:, None], problem.levels_root(), random_starts, is_refit)


def beta_given_covariances(reduced: ReducedForm, covariances: FloatArray) -> FloatArray:
    """Return the GLS estimate of β for these `covariances` (regime, n, n), or nan if there is none.

    It is searched for from the β of the VECM `reduced`. An over-identified structure implies other covariances than
    the estimated ones, so β must be estimated again with those as the weights.
    """
    assert reduced.beta is not None and reduced.beta_pattern is not None
    problem = RegimeBetaLikelihood.of_series(reduced.series, reduced.lags, reduced.beta_pattern, reduced.pattern)
    return beta_under_regimes(replace(problem, covariances=covariances[None]), reduced.beta[None], is_refit=False)[0]
