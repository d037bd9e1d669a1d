"""Volatility regimes in the reduced form: the same coefficients in all rows, and a residual covariance for each regime.

A regime is a run of rows between two known breaks, and its residuals have the covariance Σ_r. Least squares is then
consistent but not efficient, and its standard errors are wrong. So the coefficients are fitted by iterated GLS, which
is maximum likelihood, in the real sample and in every artificial one. GLS weighs the rows unequally, so the
deterministic and exogenous "terms" can't be partialled out once and for all, and their coefficients are fitted with the
"dynamic" ones, those of the lags and of any cointegrating relations. Shared code calls a regime a "part" of the sample.
Z_r and U_r are regime r's regressors and residuals, Σ is the pooled covariance, and a `pattern` is a set of linear
restrictions on the coefficients.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model import EstimationError
from ...batches import FloatArray, outer_products
from ...reduced.johansen import BetaPattern
from ...reduced.least_squares import upper_factor, without_span
from ...reduced.parts import DRAW_TOLERANCE, ESTIMATE_TOLERANCE
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.refitting import Refitter
from ...reduced.series import Series, lagged
from ...reduced.var import ReducedChanges, ReducedForm
from ...reduced.zeros import CoefficientPattern
from ..volatility_interface import Refit, Volatility
from .beta import RegimeBetaLikelihood, beta_under_regimes
from .evening import evening_maps, log_sizes
from .gls import RegimeMoments, iterated_gls


@dataclass(frozen=True)
class RegimeVolatility(Volatility):
    """A residual covariance that changes at one or more known breaks."""

    kind = "regimes"
    is_constant = False

    breaks: tuple[int, ...]
    """The first row of each later regime, counted in the data, with the rows that only supply lags."""

    def part_rows(self, nobs: int, lags: int) -> list[slice]:
        """Return the rows of each regime among the `nobs` residuals, which begin after `lags` rows of the data.

        Each of the `breaks` is the row of the data at which a later regime begins. With a break at row 50 and 2 lags,
        for example, the regimes are the residuals 0:48 and 48:nobs.
        """
        ends = [0, *(row - lags for row in self.breaks), nobs]
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def parts(
        self,
        residuals: FloatArray,
        regressors: FloatArray,
        part_rows: list[slice],
        divisor: int,
        pattern: CoefficientPattern | None,
    ) -> RegimeMoments:
        """Return each regime's moments of `residuals` (batch, T, n) and `regressors` (batch, T, k), ready for GLS.

        They are U_r′U_r, Z_r′Z_r and U_r′Z_r, scaled by the `divisor` of Σ (T or T − k). With them, GLS can be iterated
        without going back to the rows.
        """
        return RegimeMoments.of(residuals, regressors, part_rows, divisor, pattern)

    def fitted(self, reduced: ReducedForm) -> ReducedForm:
        """Return the maximum of the likelihood with a free covariance in each regime, by iterated GLS.

        The rounds start from `reduced`, the fit for homoskedastic residuals.
        """
        change = iterated_gls(reduced.parts, ESTIMATE_TOLERANCE)[0]
        if not np.isfinite(change).all():
            raise EstimationError("GLS over the regimes did not converge. A regime may be too short for so many lags.")
        k = reduced.dynamic  # the later columns are the terms'
        return reduced.with_coefficients(reduced.coefficients[:, :k] + change[:, :k], own_terms=change[:, k:])

    def fitted_beta(
        self,
        series: Series,
        lags: int,
        beta_pattern: BetaPattern,
        pattern: CoefficientPattern | None,
        start: FloatArray,
    ) -> FloatArray:
        """Return a VECM's maximum-likelihood β over the regimes as a batch of one, or nan if none is found.

        `start` is the estimate for homoskedastic residuals, and the patterns restrict β and the other coefficients.
        """
        problem = RegimeBetaLikelihood.of_series(series, lags, beta_pattern, pattern)
        return beta_under_regimes(problem, start, is_refit=False)

    def with_fitted_terms(self, reduced: ReducedForm, roots: FloatArray) -> ReducedForm:
        """Return the reduced form with the coefficients of its terms fitted by GLS, and the dynamic ones as they are.

        This is needed once the dynamic ones have been estimated together with a structure. The rows are weighed by that
        structure's covariances, whose square `roots` are (regime, n, n).
        """
        if not reduced.series.term_names:
            return reduced
        k = reduced.dynamic
        parts = reduced.parts
        # The normal equations of the terms alone: their block of each regime's Z_r′Z_r and U_r′Z_r.
        of_terms = replace(parts, moments=parts.moments[..., k:, k:], crossed=parts.crossed[..., k:], pattern=None)
        step = of_terms.step((roots @ roots.mT)[None])
        return reduced.with_coefficients(reduced.coefficients[:, :k], own_terms=step.change[0])

    def row_deviations(self, reduced: ReducedForm) -> FloatArray:
        """Return for each row the size of its regime's residuals relative to the pooled ones: (|Σ_r| / |Σ|)^(1/2n).

        Weighted least squares divides each row by this number, so that a volatile regime doesn't outweigh the others.
        """
        return np.exp(log_sizes(reduced.covariances, relative_to=reduced.sigma))[reduced.regime_of_rows]

    def evened(self, reduced: ReducedForm, rows: FloatArray) -> FloatArray:
        """Return these `rows` (T, n), each times the matrix that gives its regime's residuals the pooled covariance.

        This takes the regimes out of residuals, for tests that assume homoskedasticity.
        """
        maps = evening_maps(reduced.covariances, reduced.sigma)
        return (maps[reduced.regime_of_rows] @ rows[..., None])[..., 0]

    def directions(self, reduced: ReducedForm, roots: FloatArray, size: int) -> Iterator[ReducedChanges]:
        """Yield the error of the GLS coefficients as independent directions of unit variance, `size` at a time at most.

        A direction is a small change of the coefficients, and the delta method sums the squared derivatives along all
        of them. The error is linear in the score, which is the sum of Σ_r⁻¹·U_r′Z_r over the regimes. The regimes'
        scores are independent, and each has the covariance Z_r′Z_r ⊗ Σ_r⁻¹. Write Σ_r = RR′, with R from `roots`
        (regime, n, n), and Z_r′Z_r = FF′. The independent components of that score are then the matrices a·b′ (n, k),
        for each column a of R⁻ᵀ and each column b of F. Each is turned into the change of the coefficients that it
        causes.
        """
        for root, rows in zip(roots, reduced.series.part_rows(reduced.lags)):
            moments_root = upper_factor(reduced.partialled_regressors[rows]).T  # F
            for scores in outer_products(np.linalg.inv(root).T, moments_root, size):
                yield _effect_of_scores(reduced, scores, roots)

    def influences(self, reduced: ReducedForm, roots: FloatArray, rows: slice) -> ReducedChanges:
        """Return what each of these `rows` adds to the GLS coefficients' error, by its score Σ_r⁻¹·u(t)·z(t)′.

        Sandwich standard errors sum the squares of these changes. `roots` (regime, n, n) are roots of the Σ_r.
        """
        row_covariances = (roots @ roots.mT)[reduced.regime_of_rows[rows]]
        weighted_residuals = np.linalg.solve(row_covariances, reduced.scaled_residuals[rows, :, None])
        return _effect_of_scores(reduced, weighted_residuals * reduced.partialled_regressors[rows, None], roots)

    def refitted(self, refitter: Refitter, batch: ReducedBatch, values: FloatArray, moments: FloatArray) -> Refit:
        """Take the `batch` of homoskedastic fits to the maximum of the likelihood over the regimes, by iterated GLS.

        `values` (batch, p + T, n) are the artificial samples, and `moments` are those of each whole sample. First a
        VECM's β is estimated over the regimes. Then the regressors and the residuals of the homoskedastic fit are
        formed, because GLS needs their moments in each regime. Then GLS is iterated. The result holds the new fits, and
        their residuals (batch, T, n).
        """
        lags = refitter.lags
        if refitter.beta is None:
            dynamic = lagged(values, lags)
            targets = values[:, lags:]
        else:
            batch, dynamic, targets = _vecm_regression(refitter, batch, values, moments)

        # The terms are partialled out of the other columns, so their least-squares coefficients are zero. They rejoin
        # the regressors, as an orthonormal basis, because GLS moves those coefficients too.
        terms = refitter.term_basis
        dynamic = without_span(terms, dynamic)
        targets = without_span(terms, targets)
        residuals = targets - dynamic @ batch.coefficients.mT
        regressors = np.concatenate([dynamic, np.broadcast_to(terms, (len(values), *terms.shape))], axis=2)
        by_regime = RegimeMoments.of(residuals, regressors, refitter.part_rows, refitter.divisor, refitter.pattern)
        change = iterated_gls(by_regime, DRAW_TOLERANCE)
        return Refit(replace(batch, by_part=by_regime).moved_by(change), residuals - regressors @ change.mT)

    def working_floats(self, refitter: Refitter) -> int:
        """Return about how many numbers `refitted` holds for each sample: its regressors, and the normal equations.

        The factors count temporary arrays roughly. The bootstrap uses the result to decide how many samples to fit at a
        time.
        """
        n = refitter.n
        nobs = refitter.part_rows[-1].stop
        regressor_count = n * refitter.lags + refitter.free_terms
        for_regressors = 2 * nobs * regressor_count
        if len(refitter.part_rows) == 2 and refitter.pattern is None:  # a system for each equation
            return for_regressors + 4 * n * (n * (refitter.lags + 1)) ** 2
        return for_regressors + 3 * (n * regressor_count) ** 2


def volatility_with_breaks(breaks: Sequence[int]) -> Volatility:
    """Return the volatility whose later regimes begin at these rows of the data. With no breaks it is constant."""
    return RegimeVolatility(tuple(breaks)) if len(breaks) else Volatility()


def breaks_of(series: Series) -> tuple[int, ...]:
    """Return the row of the data at which each later regime begins, or none if the series have no regimes.

    An LR test compares two fits only if these agree.
    """
    return series.volatility.breaks if isinstance(series.volatility, RegimeVolatility) else ()


def _effect_of_scores(reduced: ReducedForm, scores: FloatArray, roots: FloatArray) -> ReducedChanges:
    """Return the changes of the GLS coefficients that these `scores` (count, n, k) cause.

    A score is a term of the log-likelihood's gradient by the coefficients, and the estimate's error is the inverse
    information times the sum of the scores. So each change X (n, k) solves the normal equations

        Σ₁⁻¹·X·Z₁′Z₁ + Σ₂⁻¹·X·Z₂′Z₂ + … = score,

    where Σ_r = R_r·R_r′ for the `roots` R_r (regime, n, n).
    """
    # `parts` holds each Z_r′Z_r divided by the divisor, so the scores are divided too. It is a batch of one.
    changes = reduced.parts.solved(scores[None] / reduced.divisor, (roots @ roots.mT)[None])[0]
    return ReducedChanges.of(reduced, changes[..., : reduced.dynamic], own_terms=changes[..., reduced.dynamic :])


class _VecmRegression(NamedTuple):
    """The regression that remains of a VECM once its β is estimated, in a batch of samples."""

    batch: ReducedBatch
    """The estimates at that β, if all rows had one covariance."""
    dynamic: FloatArray
    """(batch, T, k): the relations, and then the lags of Δy."""
    targets: FloatArray
    """(batch, T, n): Δy(t)."""


def _vecm_regression(
    refitter: Refitter, batch: ReducedBatch, values: FloatArray, moments: FloatArray
) -> _VecmRegression:
    """Estimate β over the regimes in each of the samples `values`, and return the regression that remains at that β.

    The search starts from the β of the `batch`, which was fitted to the samples' `moments` as if they were
    homoskedastic.
    """
    assert refitter.beta is not None and batch.beta is not None
    lags = refitter.lags
    differences = np.diff(values, axis=1)
    changes = differences[:, lags - 1 :]
    lagged_changes = lagged(differences, lags - 1)
    restricted = np.broadcast_to(refitter.restricted_terms, (len(values), *refitter.restricted_terms.shape))
    levels = np.concatenate([values[:, lags - 1 : -1], restricted], axis=2)

    beta = batch.beta
    if refitter.beta.count:  # β has free parameters
        problem = RegimeBetaLikelihood.of(
            changes, levels, lagged_changes, refitter.term_basis, refitter.part_rows, refitter.beta, refitter.pattern
        )
        beta = beta_under_regimes(replace(problem, tolerance=DRAW_TOLERANCE), beta, is_refit=True)
        batch = refitter.at_beta(moments, beta)
    return _VecmRegression(batch, np.concatenate([levels @ beta, lagged_changes], axis=2), changes)
