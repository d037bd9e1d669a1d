"""How the tests of a reduced form allow for volatility regimes, and the test that there are regimes at all.

Regime r is a run of T_r rows whose residuals have the covariance Σ_r, and Σ is the pooled covariance. The usual tests
reject far too often under regimes, as the rows with large residuals also have large regressors. So regressions are made
by GLS, or with each row divided by the "size" |Σ_r|^(1/2n) of its regime's residuals. Residuals are "evened", which
transforms each regime's to the covariance Σ. And a test of the covariances themselves is made in each regime. The
methods of `RegimeAllowance` replace the textbook steps of those tests. The "terms" are the deterministic and exogenous
regressors.
"""

from collections.abc import Sequence

import numpy as np

from ...batches import FloatArray, solve
from ...hypotheses import TestResult
from ...reduced.least_squares import without_span
from ...reduced.rank_tests import RankTests
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.series import Series, lagged
from ...reduced.var import ReducedForm, fit_var
from ..diagnostics_interface import Allowance
from .evening import evened_batch, log_sizes
from .gls import RegimeMoments
from .rank_tests import under_regimes

_MOST_SIMULATED_COEFFICIENTS = 220  # beyond that, GLS over the regimes in hundreds of samples takes seconds


class RegimeAllowance(Allowance):
    """The versions of the tests that hold their level under volatility regimes."""

    def is_quick_to_simulate(self, reduced: ReducedForm) -> bool:
        """Tell whether the model is small enough to be fitted by GLS to hundreds of samples in about a second.

        If it isn't, the portmanteau test is simulated without the regimes.
        """
        return reduced.coefficients.size <= _MOST_SIMULATED_COEFFICIENTS

    def rank_tests(self, tests: RankTests, series: Series, lags: int) -> RankTests:
        """Return Johansen's statistics with p-values that are simulated for the regimes, as the tables don't hold."""
        return under_regimes(tests, series, lags)

    def lag_order_weights(self, series: Series, max_lags: int) -> FloatArray:
        """Return weights (row, 1) for the lag-order criteria, proportional to 1/|Σ_r|^(1/2n) in regime r.

        The rows are those that `max_lags` lags leave. Without the weights, the volatile rows count as if they were the
        whole sample, and AIC nearly always takes too many lags. The sizes come from a VAR of order 1. The product of
        the weights is 1, which leaves the likelihood in the data's units.
        """
        residuals = fit_var(series.with_restricted_terms_freed(), 1, dof=False).residuals
        n = residuals.shape[1]
        row_log_sizes = np.full(len(residuals), log_sizes(np.cov(residuals.T).reshape(n, n)))  # the pooled size
        for rows in series.part_rows(1):
            in_regime = residuals[rows]
            if len(in_regime) > n:  # a shorter regime has no covariance, and the fit will say so
                row_log_sizes[rows] = log_sizes(in_regime.T @ in_regime / len(in_regime))
        log_weights = -row_log_sizes[max_lags - 1 :, None]  # the VAR of order 1 has dropped one row already
        return np.exp(log_weights - log_weights.mean())

    def unexplained_residuals(self, reduced: ReducedForm, regressors: FloatArray) -> FloatArray:
        """Return what GLS on the `regressors` (T, count) leaves of the reduced form's residuals, evened, as (T, n).

        This is the auxiliary regression of the LM test for autocorrelation.
        """
        basis = np.linalg.qr(regressors)[0]
        regime_rows = reduced.series.part_rows(reduced.lags)
        by_regime = RegimeMoments.of(reduced.residuals[None], basis[None], regime_rows, reduced.divisor)
        # The residuals are the targets here. One GLS step from zero, with each regime's Σ̂_r, gives the coefficients.
        coefficients = by_regime.step(by_regime.covariances).change[0]
        return reduced.evened(reduced.residuals - basis @ coefficients.T)

    def evened_residuals(self, residuals: FloatArray, batch: ReducedBatch, part_rows: Sequence[slice]) -> FloatArray:
        """Return the `residuals` (batch, T, n) of a refitted `batch`, with each regime's at the pooled covariance.

        The real sample's portmanteau statistic is of evened residuals, so the simulated statistics must be too.
        """
        return evened_batch(residuals, batch.covariances, batch.sigma, part_rows)

    def evened_regression(self, columns: FloatArray, reduced: ReducedForm) -> FloatArray:
        """Take the regimes out of a batch of regressions, whose `columns` (batch, T, k + n) end with the n targets.

        A Chow test can then treat them as homoskedastic. First least squares gives each regime's residual covariance
        Σ_r, and the regime's rows are divided by |Σ_r|^(1/2n). Then this weighted regression is fitted, and its targets
        are replaced by its residuals, transformed in each regime to their pooled covariance. A break in the
        coefficients shows in those residuals as well as in the targets. Last, all columns are scaled to unit length.
        """
        n = reduced.n
        regime_rows = reduced.series.part_rows(reduced.lags)
        unweighted_residuals = _batch_residuals(columns, n)
        sizes = np.exp(log_sizes(_covariances_by_regime(unweighted_residuals, regime_rows)))
        weighted = columns / sizes[:, reduced.regime_of_rows, None]

        residuals = _batch_residuals(weighted, n)
        pooled = residuals.mT @ residuals / reduced.nobs
        weighted[..., -n:] = evened_batch(
            residuals, _covariances_by_regime(residuals, regime_rows), pooled, regime_rows
        )
        return weighted / np.linalg.norm(weighted, axis=1, keepdims=True)

    def granger_statistics(
        self, levels: ReducedForm, values: FloatArray, columns: Sequence[int], effects: Sequence[int]
    ) -> FloatArray:
        """Return Granger's F in each of the samples `values` (batch, p + T, n), by two-step GLS over the regimes.

        The VAR `levels` is first fitted to each sample by least squares, which gives each regime's Σ̂_r. One step of
        GLS follows. With regime r's regressors Z_r, the GLS coefficients have the covariance
        V = (Σ̂₁⁻¹ ⊗ Z₁′Z₁ + Σ̂₂⁻¹ ⊗ Z₂′Z₂ + …)⁻¹. Let c hold the m coefficients of the regressors in these `columns`,
        in the equations of the variables `effects`, and let V_c be their block of V. Then F = c′V_c⁻¹c / m.
        """
        regressors = _scaled_regressors(levels, values)
        targets = values[:, levels.lags :]
        least_squares = solve(regressors.mT @ regressors, regressors.mT @ targets).mT
        residuals = targets - regressors @ least_squares.mT
        by_regime = RegimeMoments.of(residuals, regressors, levels.series.part_rows(levels.lags), levels.spare)

        # One solve gives both the step to GLS, from the first right side, and the tested columns of V, from unit ones.
        i, j = np.array([(effect, column) for effect in effects for column in columns]).T
        count = len(i)
        right_sides = np.zeros((len(values), 1 + count, *least_squares.shape[1:]))
        right_sides[:, 0] = -solve(by_regime.covariances, by_regime.crossed).sum(axis=1)  # the score at least squares
        right_sides[:, 1 + np.arange(count), i, j] = 1
        solutions = by_regime.solved(right_sides, by_regime.covariances)[..., i, j]
        tested = (least_squares[:, i, j] + solutions[:, 0])[..., None]  # c
        covariance = solutions[:, 1:] / levels.spare  # V_c; the moments were Z_r′Z_r divided by `spare`
        return (tested.mT @ solve(covariance, tested))[:, 0, 0] / count

    def independence_test(
        self, reduced: ReducedForm, log_ratios: FloatArray, cause_count: int, effect_count: int
    ) -> TestResult:
        """Return the LR test that two groups of residuals, of these sizes, are uncorrelated in every regime.

        With a = `cause_count` and b = `effect_count`, the statistic is the sum over the regimes of

            −(T_r − k_r − (a + b + 1)/2)·ln(|Σ_both| / (|Σ_causes|·|Σ_effects|)).

        `log_ratios` has each regime's logarithm. The factor before it is Bartlett's correction, in which k_r is the
        regime's share of the regressors. This gives the test of instantaneous causality its small-sample p-value.
        """
        row_counts = np.bincount(reduced.regime_of_rows)
        factors = row_counts - _regressors_by_regime(reduced) - (cause_count + effect_count + 1) / 2
        return TestResult("LR", float(-factors @ log_ratios), df=len(row_counts) * cause_count * effect_count)


def equal_covariances(reduced: ReducedForm) -> TestResult:
    """Return the LR test that the residual covariance is the same in all regimes.

    With T rows and k regressors, the statistic is (T − k)/T times the sum of T_r·(ln|Σ| − ln|Σ_r|) over the regimes. If
    the test doesn't reject, the regimes may not identify the shocks.
    """
    n = reduced.n
    row_counts = np.bincount(reduced.regime_of_rows) * reduced.spare / reduced.nobs  # `spare` is T − k
    log_ratios = np.linalg.slogdet(reduced.sigma)[1] - np.linalg.slogdet(reduced.covariances)[1]
    df = (len(row_counts) - 1) * n * (n + 1) // 2
    return TestResult("Equal covariances", float(row_counts @ log_ratios), df)


def _batch_residuals(columns: FloatArray, n: int) -> FloatArray:
    """Return the least-squares residuals of the last n `columns` (batch, T, k + n) on the others."""
    regressors = columns[..., :-n]
    targets = columns[..., -n:]
    return targets - regressors @ solve(regressors.mT @ regressors, regressors.mT @ targets)


def _covariances_by_regime(residuals: FloatArray, regime_rows: Sequence[slice]) -> FloatArray:
    """Return the mean square of the `residuals` (batch, T, n) within each regime, as (batch, regime, n, n)."""
    return np.stack([residuals[:, rows].mT @ residuals[:, rows] / (rows.stop - rows.start) for rows in regime_rows], 1)


def _scaled_regressors(levels: ReducedForm, values: FloatArray) -> FloatArray:
    """Return the regressors (batch, T, k) of the VAR `levels` in the samples `values`, scaled for the normal equations.

    The lags come first, with the terms partialled out and with unit length, and then an orthonormal basis of the terms.
    Neither change bears on a test that some lags are absent.
    """
    terms = np.linalg.qr(levels.series.terms[levels.lags :])[0]
    lags = without_span(terms, lagged(values, levels.lags))
    lags /= np.linalg.norm(lags, axis=1, keepdims=True)
    return np.concatenate([lags, np.broadcast_to(terms, (len(values), *terms.shape))], axis=2)


def _regressors_by_regime(reduced: ReducedForm) -> FloatArray:
    """Return k_r, the degrees of freedom that the coefficients take from each regime, as (regime,).

    The k regressors of an equation are shared out in proportion to each regime's sum of leverages. Those are the
    diagonal of the hat matrix Z(Z′Z)⁻¹Z′, where each row of the regressors Z is divided by the size of its regime's
    residuals. So the calm regimes lose more. Bartlett's correction of a test within one regime needs k_r.
    """
    weighted = reduced.regressors / reduced.row_deviations[:, None]
    leverages = (np.linalg.qr(weighted)[0] ** 2).sum(axis=1)  # with Z = QR, the hat matrix is QQ′
    shares = np.bincount(reduced.regime_of_rows, leverages) / max(reduced.regressors.shape[1], 1)
    return shares * (reduced.nobs - reduced.spare)  # k, less any coefficients that restrictions fix
