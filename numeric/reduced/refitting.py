"""A reduced form refitted to a batch of artificial samples, from their moment matrices.

The bootstrap and the simulated tests fit the same VAR or VECM to thousands of samples. A `Refitter` prepares once what
they share, and then needs of each sample only its moments X′X. A row of X holds y(t), y(t−1) … y(t−p) and any terms
that are restricted to a VECM's relations, and the other deterministic and exogenous terms are partialled out. A VAR's
estimates follow by the normal equations. A VECM's changes, levels and relations are linear in the columns of X, so
their moments follow too. Normal equations lose digits on series that are far from zero, so the samples are taken less a
"centre", which the constant absorbs. The "relations" are a VECM's cointegrating relations, β′ times y(t−1) and the
restricted terms. A `pattern` is a set of linear restrictions on the coefficients, mostly zeros, and `beta` holds those
on β. The `volatility` says whether the residual covariance is constant or has regimes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..assumptions.volatility_interface import Volatility
from ..batches import FloatArray, cholesky
from .beta.switching import estimated_beta
from .johansen import BetaPattern
from .least_squares import lag_moments, without_span
from .reduced_batch import ReducedBatch
from .series import Samples
from .var import ReducedForm
from .zeros import CoefficientPattern, regression_from_moments


class _VecmMaps(NamedTuple):
    """The matrices by which X is multiplied to give the columns of a VECM."""

    changes: FloatArray
    """Gives Δy(t)."""
    levels: FloatArray
    """Gives y(t−1) and the restricted terms."""
    lagged_changes: FloatArray
    """Gives Δy(t−1) … Δy(t−p+1)."""


@dataclass(frozen=True)
class Refitter:
    """What it takes to fit one reduced form to many samples, which must be given less `centre`."""

    n: int
    lags: int
    divisor: int
    """What the residuals' sums of squares are divided by."""
    centre: FloatArray
    """(n,): the means of the real series, or zeros in a model with no constant."""
    shifted_terms: FloatArray
    """(term·(p + 1), p + T): the columns of `term_basis` and `restricted_terms` as rows, each shifted once for each
    lag. Its product with a sample holds the moments of every term with y(t) … y(t−p)."""
    free_terms: int
    """The number of terms that are not restricted to the cointegrating relations."""
    restricted_moments: FloatArray
    """The moments of `restricted_terms` with themselves."""
    beta: BetaPattern | None
    """The pattern of β for the centred data, or None in a VAR."""
    pattern: CoefficientPattern | None
    """Any restrictions on the dynamic coefficients."""
    volatility: Volatility
    part_rows: list[slice]
    """The rows of the residuals in each part of the sample that has its own covariance."""

    @staticmethod
    def of(reduced: ReducedForm, fixed_beta: bool = False) -> Refitter:
        """Prepare to fit the model of `reduced` to other samples. With `fixed_beta`, any β stays at its estimate."""
        series = reduced.series
        lags = reduced.lags
        has_constant = "constant" in series.term_names + series.restricted_names
        centre = series.values.mean(axis=0) if has_constant else np.zeros(reduced.n)
        term_basis = np.linalg.qr(series.terms[lags:])[0]
        restricted_terms = without_span(term_basis, series.restricted[lags:])
        return Refitter(
            n=reduced.n,
            lags=lags,
            divisor=reduced.divisor,
            centre=centre,
            shifted_terms=_shifted(np.hstack([term_basis, restricted_terms]), lags),
            free_terms=term_basis.shape[1],
            restricted_moments=restricted_terms.T @ restricted_terms,
            beta=_centred_pattern(reduced, centre, fixed_beta),
            pattern=reduced.pattern,
            volatility=series.volatility,
            part_rows=series.part_rows(lags),
        )

    @property
    def rank(self) -> int | None:
        """The number of cointegrating relations, or None in a VAR."""
        return None if self.beta is None else self.beta.rank

    @property
    def term_basis(self) -> FloatArray:
        """An orthonormal basis (T, free_terms) of the terms outside the relations, used to partial them out.

        It is the first `free_terms` columns of `_all_terms`, and is the same in every sample.
        """
        return self._all_terms[:, : self.free_terms]

    @property
    def restricted_terms(self) -> FloatArray:
        """The terms inside the cointegrating relations, less their projection on `term_basis`, as (T, count).

        These are a VECM's restricted constant or trend, with the other terms partialled out as they are from the rest
        of X. They follow the `free_terms` columns of that basis in `_all_terms`.
        """
        return self._all_terms[:, self.free_terms :]

    @property
    def _all_terms(self) -> FloatArray:
        """The columns (T, count) of `term_basis` and then of `restricted_terms`.

        Those are the terms outside the relations, made orthonormal, and the terms inside them. They are stored only in
        `shifted_terms`, which has each term as p + 1 rows, one to line up with each lag of a sample. The first of those
        rows is the term itself, after p zeros.
        """
        return self.shifted_terms[:: self.lags + 1, self.lags :].T

    @property
    def working_floats(self) -> int:
        """About how many floats it takes to draw and refit one sample, which decides how many are done at a time.

        The factors count temporary arrays roughly. Random numbers are drawn for one such chunk of samples at a time, so
        seeded results depend on these factors.
        """
        sample_size = self.shifted_terms.shape[1] * self.n
        moments_size = (self.n * (self.lags + 1)) ** 2
        floats = 3 * sample_size + 3 * moments_size + self.volatility.working_floats(self)
        if self.pattern:
            floats += 3 * moments_size + 4 * self.pattern.staircase.weights.size
        if self.beta and (self.pattern or not self.beta.is_usual or not self.volatility.is_constant):
            # β has no closed form, and its search holds the derivatives by each of its parameters.
            derivatives_size = self.beta.count * self.n**2 * (self.lags + 1)
            floats += 8 * len(self.part_rows) * (moments_size + derivatives_size)
        return floats

    def fit(self, samples: Samples, moments: FloatArray | None = None) -> ReducedBatch:
        """Fit the reduced form to each of the `samples`, as the real one was fitted; nan where that fails.

        The first fit assumes homoskedastic residuals, and any volatility regimes take it on to GLS. Each fit also gets
        its residuals' moments with any external series, such as instruments. A caller who has formed
        `self.moments(samples.values)` already can pass them as `moments`.
        """
        if moments is None:
            moments = self.moments(samples.values)
        batch, residuals = self.volatility.refitted(self, self.from_moments(moments), samples.values, moments)
        if not samples.externals:
            return batch
        externals = []
        for columns in samples.externals:
            if residuals is None:  # least squares never formed them
                products = self._products_with_residuals(batch, samples.values, columns.weights())
            else:
                products = residuals.mT @ columns.weights()
            externals.append(columns.moments(products))
        return replace(batch, externals=tuple(externals))

    def _products_with_residuals(self, batch: ReducedBatch, values: FloatArray, weights: FloatArray) -> FloatArray:
        """Return U′W (batch, n, column) for the `weights` W (batch, T, column) and the residuals U of each fit.

        These are each sample's moments with an external series, such as the covariances with instruments. Let Y hold
        y(t) from the samples' `values`, Z the lags and any restricted terms, and C their coefficients in levels, from
        `batch`. With M for the projection that partials out the other terms, U = M·(Y − Z·C′). M is symmetric, so U′W =
        Y′(MW) − C·Z′(MW), which is quicker than forming U.
        """
        rows = values.shape[1]
        partialled = without_span(self.term_basis, weights).mT  # (MW)′
        with_current = partialled @ values[:, self.lags :]
        with_lags = [partialled @ values[:, self.lags - lag : rows - lag] for lag in range(1, self.lags + 1)]
        with_regressors = np.concatenate([*with_lags, partialled @ self.restricted_terms], axis=2)
        return with_current.mT - batch.in_levels @ with_regressors.mT

    def moments(self, values: FloatArray) -> FloatArray:
        """Return X′X for each of the samples `values` (batch, p + T, n).

        X has the rows [y(t), y(t−1) … y(t−p)], and in a VECM the restricted terms too, less their regression on the
        other terms. Without regimes, the coefficients and Σ̂ follow from these moments alone.
        """
        count = len(values)
        # Each term's moments with [y(t) … y(t−p)], as (batch, term, n·(p + 1)). The unrestricted terms come first. They
        # are orthonormal, so subtracting the squares of their moments partials them out.
        # `shifted_terms` has each term as p + 1 rows, one lined up with each lag.
        with_terms = (self.shifted_terms @ values).reshape(count, -1, self.n * (self.lags + 1))
        moments = lag_moments(values, self.lags, explained=with_terms[:, : self.free_terms])
        if self.rank is None:
            return moments
        with_restricted = with_terms[:, self.free_terms :]
        among_restricted = np.broadcast_to(self.restricted_moments, (count, *self.restricted_moments.shape))
        return np.block([[moments, with_restricted.mT], [with_restricted, among_restricted]])

    def from_moments(self, moments: FloatArray) -> ReducedBatch:
        """Return the maximum-likelihood estimates from each sample's `moments` X′X, for homoskedastic residuals.

        In a VECM, β is estimated first, and the other coefficients by regression given β.
        """
        if self.beta is None:
            return self._regression(moments, beta=None)
        beta: FloatArray
        if self.beta.count:  # β has free parameters
            root = cholesky(self.vecm_moments(moments)).mT  # upper triangular R, with R′R those moments
            beta = estimated_beta(root, self.n, self.beta, self.pattern)
        else:
            beta = np.broadcast_to(self.beta.fixed, (len(moments), *self.beta.fixed.shape))
        return self.at_beta(moments, beta)

    def vecm_moments(self, moments: FloatArray) -> FloatArray:
        """Turn the `moments` X′X of the levels into those that Johansen's estimator needs.

        Their columns are the lags of Δy, then y(t−1) and the restricted terms, and then Δy(t).
        """
        maps = self._vecm_maps(moments.shape[-1])
        to_columns = np.hstack([maps.lagged_changes, maps.levels, maps.changes])
        return to_columns.T @ moments @ to_columns

    def at_beta(self, moments: FloatArray, beta: FloatArray) -> ReducedBatch:
        """Return the VECMs with these cointegrating vectors, whose other coefficients fit the `moments` X′X best.

        Given `beta` (batch, size, rank), a VECM is the regression of Δy(t) on the relations and the lags of Δy.
        """
        maps = self._vecm_maps(moments.shape[-1])
        blocks = (maps.changes, maps.levels @ beta, maps.lagged_changes)
        batched = [np.broadcast_to(block, (len(moments), *block.shape[-2:])) for block in blocks]
        to_columns = np.concatenate(batched, axis=2)  # X times this is [Δy(t), relations, lags of Δy]
        return self._regression(to_columns.mT @ moments @ to_columns, beta)

    def _vecm_maps(self, width: int) -> _VecmMaps:
        """Return the maps from the `width` columns of X to the changes, the levels and the lagged changes of a VECM.

        Each is a matrix of 0 and ±1 that selects or differences columns: X times `changes` is Δy(t), for example.
        """
        n = self.n
        size = n * (self.lags + 1)
        identity = np.eye(width)
        differences = identity[:, : size - n] - identity[:, n:size]  # gives y(t−i) − y(t−i−1), for i = 0 … p − 1
        return _VecmMaps(
            changes=differences[:, :n],
            levels=np.hstack([identity[:, n : 2 * n], identity[:, size:]]),
            lagged_changes=differences[:, n:],
        )

    def _regression(self, moments: FloatArray, beta: FloatArray | None) -> ReducedBatch:
        """Regress the first n columns of these `moments` on the rest, under any pattern. `beta` is only recorded."""
        regression = regression_from_moments(moments, self.n, self.pattern)
        return ReducedBatch(
            coefficients=regression.coefficients,
            sigma=regression.squares / self.divisor,
            beta=beta,
            moments=moments[:, self.n :, self.n :],
            divisor=self.divisor,
            pattern=self.pattern,
            gap=regression.gap,
        )

    def fitted_moments(self, coefficients: FloatArray, sigma: FloatArray, regressors: FloatArray) -> FloatArray:
        """Return the moments X′X of samples in which least squares in levels would give these estimates.

        Write X = [Y Z], where Y holds y(t), and Z the lags and any restricted terms. The arguments are the
        `coefficients` C (batch, n, k), the residual covariance `sigma`, and `regressors`, which is M = Z′Z (batch, k,
        k). Least squares gives Y = Z·C′ + U with Z′U = 0 and U′U = divisor·Σ, so

            X′X = [[C·M·C′ + divisor·Σ, C·M], [M·C′, M]].

        Passing these to `from_moments` finds the restricted model, such as a VECM of a given rank, that has the highest
        likelihood in such a sample.
        """
        identities = np.tile(np.eye(coefficients.shape[2]), (len(sigma), 1, 1))
        from_regressors = np.concatenate([coefficients, identities], axis=1)  # C on top of I
        moments = from_regressors @ regressors @ from_regressors.mT
        moments[:, : self.n, : self.n] += self.divisor * sigma
        return moments


def centring(reduced: ReducedForm, centre: FloatArray) -> FloatArray:
    """Return the matrix S such that S·β gives the same relations in the data less their `centre` as β does in the data.

    Refits work on centred data, so the real sample's β must be converted before it is used with theirs. A relation with
    a restricted constant c is b′y + c = b′(y − centre) + (c + b′·centre). So S adds b′·centre to β's row for the
    constant. Without a restricted constant S is the identity, as an unrestricted constant absorbs the shift.
    """
    shift = np.eye(reduced.n + len(reduced.series.restricted_names))
    if "constant" in reduced.series.restricted_names:
        shift[reduced.n, : reduced.n] = centre  # β's row for the constant follows the variables' rows
    return shift


def _shifted(terms: FloatArray, lags: int) -> FloatArray:
    """Return the matrix whose product with a sample holds the moments of the `terms` (T, count) with each lag.

    It is (count·(p + 1), p + T). The row for a term and a lag has that term in the places of y(t − lag). So one matrix
    product gives all those moments, and the lags of a sample need not be formed.
    """
    nobs, count = terms.shape
    shifted = np.zeros((count, lags + 1, lags + nobs))
    for lag in range(lags + 1):
        shifted[:, lag, lags - lag : lags - lag + nobs] = terms.T
    return shifted.reshape(-1, lags + nobs)


def _centred_pattern(reduced: ReducedForm, centre: FloatArray, fixed_beta: bool) -> BetaPattern | None:
    """Return the restrictions on β as they read for the data less their `centre`, or None in a VAR.

    Where a search is needed, they carry the real sample's estimate as its start. With `fixed_beta` they hold β at that
    estimate.
    """
    pattern = reduced.beta_pattern
    if reduced.beta is None or pattern is None:
        return None
    if fixed_beta:
        pattern = BetaPattern(reduced.beta, stated_basis=np.zeros((0, *reduced.beta.shape)))
    if pattern.is_usual and reduced.pattern is None:
        return pattern  # Johansen's estimate needs no start, and centring leaves the identity on top of β
    shift = centring(reduced, centre)
    return BetaPattern(shift @ pattern.fixed, shift @ pattern.basis, estimate=pattern.parameters(reduced.beta))
