"""A reduced form refitted to a batch of artificial samples, from their moment matrices alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..batches import FloatArray, IntArray, cholesky
from .johansen import BetaPattern
from .long_run import LongRun, core_of, long_run_of
from .switching import estimated_beta
from .var import ReducedForm, in_levels, level_slopes
from .zeros import CoefficientPattern, regressed


@dataclass(frozen=True)
class ReducedForms:
    """A batch of reduced forms, with their dynamic coefficients only."""

    coefficients: FloatArray
    sigma: FloatArray
    beta: FloatArray | None
    moments: FloatArray | None = None
    """Z′Z of their regressors, with the terms partialled out."""
    divisor: int = 1
    pattern: CoefficientPattern | None = None
    gap: FloatArray | None = None
    """The coefficients less those of least squares, where they differ."""

    @staticmethod
    def of(reduced: ReducedForm) -> ReducedForms:
        beta, gap = None if reduced.beta is None else reduced.beta[None], reduced.gap[None] if reduced.pattern else None
        own = reduced.coefficients[None, :, : reduced.dynamic]
        return ReducedForms(
            own, reduced.sigma[None], beta, reduced.moments[None], reduced.divisor, reduced.pattern, gap
        )

    def with_divisor(self, divisor: int) -> ReducedForms:
        return replace(self, sigma=self.sigma * self.divisor / divisor, divisor=divisor)

    def take(self, rows: IntArray) -> ReducedForms:
        arrays = {key: own[rows] for key, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def moved_by(self, change: FloatArray) -> ReducedForms:
        """At other coefficients, with the covariance of the residuals that they leave."""
        assert self.moments is not None
        gap = np.zeros_like(change) if self.gap is None else self.gap
        added = change @ self.moments @ (change / 2 + gap).mT / self.divisor
        coefficients = self.coefficients + (np.where(self.pattern.moving, change, 0) if self.pattern else change)
        return replace(self, coefficients=coefficients, sigma=self.sigma + added + added.mT, gap=gap + change)

    @property
    def slopes(self) -> FloatArray:
        return level_slopes(self.coefficients, self.beta)

    @property
    def in_levels(self) -> FloatArray:
        return in_levels(self.coefficients, self.beta)

    @property
    def long_run(self) -> LongRun:
        return long_run_of(core_of(self.coefficients, self.beta), self.beta)


@dataclass(frozen=True)
class Refitter:
    """It works on data less `centre`, which a constant absorbs, so that normal equations lose few digits."""

    n: int
    lags: int
    divisor: int
    centre: FloatArray
    shifted_terms: FloatArray
    """An orthonormal basis of the terms, then the restricted terms less their part in it, once for each lag."""
    free_terms: int
    restricted_moments: FloatArray
    beta: BetaPattern | None
    """For the centred data; None in a VAR."""
    pattern: CoefficientPattern | None

    @staticmethod
    def of(reduced: ReducedForm, fixed_beta: bool = False) -> Refitter:
        series, lags, n, T = reduced.series, reduced.lags, reduced.n, reduced.nobs
        has_constant = "constant" in series.term_names + series.restricted_names
        centre = series.values.mean(axis=0) if has_constant else np.zeros(n)
        beta = _centred_pattern(reduced, centre, fixed_beta)
        basis = np.linalg.qr(series.terms[lags:])[0]
        restricted = series.restricted[lags:] - basis @ (basis.T @ series.restricted[lags:])
        terms = np.hstack([basis, restricted])
        shifted = np.zeros((terms.shape[1], lags + 1, lags + T))
        for lag in range(lags + 1):
            shifted[:, lag, lags - lag : lags - lag + T] = terms.T
        flat, moments = shifted.reshape(-1, lags + T), restricted.T @ restricted
        return Refitter(n, lags, reduced.divisor, centre, flat, basis.shape[1], moments, beta, reduced.pattern)

    @property
    def rank(self) -> int | None:
        return None if self.beta is None else self.beta.rank

    @property
    def working_floats(self) -> int:
        """About how much memory it takes to draw and refit one sample."""
        squares = (self.n * (self.lags + 1)) ** 2
        own = 3 * self.shifted_terms.shape[1] * self.n + 3 * squares
        if self.pattern:
            own += 3 * squares + 4 * self.pattern.staircase.weights.size
        if self.beta and (self.pattern or not self.beta.is_usual):
            own += 8 * (squares + self.beta.count * self.n**2 * (self.lags + 1))
        return own

    def refit(self, samples: FloatArray) -> ReducedForms:
        """`samples` is (batch, p + T, n), less `centre`."""
        return self.from_moments(self.moments(samples))

    def moments(self, samples: FloatArray) -> FloatArray:
        """Of y(t), its lags and any restricted terms, with the other terms partialled out."""
        size = self.n * (self.lags + 1)
        by_term = (self.shifted_terms @ samples).reshape(len(samples), -1, size)
        explained, restricted = by_term[:, : self.free_terms], by_term[:, self.free_terms :]
        moments = lag_moments(samples, self.lags)
        if self.free_terms:
            moments -= explained.mT @ explained if self.free_terms > 1 else explained.mT * explained
        if self.rank is None:
            return moments
        own = np.broadcast_to(self.restricted_moments, (len(samples), *self.restricted_moments.shape))
        return np.block([[moments, restricted.mT], [restricted, own]])

    def from_moments(self, moments: FloatArray) -> ReducedForms:
        if self.beta is None:
            return self._regress(moments, None)
        n, size, count = self.n, self.n * (self.lags + 1), len(moments)
        unit = np.eye(moments.shape[-1])
        differences = unit[:, : size - n] - unit[:, n:size]
        changes, short, levels = differences[:, :n], differences[:, n:], np.hstack([unit[:, n : 2 * n], unit[:, size:]])
        beta: FloatArray = np.broadcast_to(self.beta.fixed, (count, *self.beta.fixed.shape))
        if self.beta.count:
            order = np.hstack([short, levels, changes])
            beta = estimated_beta(cholesky(order.T @ moments @ order).mT, n, self.beta, self.pattern)
        parts = [np.broadcast_to(part, (count, *part.shape[-2:])) for part in (changes, levels @ beta, short)]
        columns = np.concatenate(parts, axis=2)
        return self._regress(columns.mT @ moments @ columns, beta)

    def _regress(self, moments: FloatArray, beta: FloatArray | None) -> ReducedForms:
        """The first n columns on the rest."""
        n, (coefficients, squares, gap) = self.n, regressed(moments, self.n, self.pattern)
        return ReducedForms(
            coefficients, squares / self.divisor, beta, moments[:, n:, n:], self.divisor, self.pattern, gap
        )

    def fitted_moments(self, coefficients: FloatArray, sigma: FloatArray, regressors: FloatArray) -> FloatArray:
        """Those of samples whose regression in levels has these coefficients, this Σ and this Z′Z."""
        sides = np.concatenate([coefficients, np.tile(np.eye(coefficients.shape[2]), (len(sigma), 1, 1))], axis=1)
        moments = sides @ regressors @ sides.mT
        moments[:, : self.n, : self.n] += self.divisor * sigma
        return moments


def centring(reduced: ReducedForm, centre: FloatArray) -> FloatArray:
    """The matrix that turns β into that of the data less their centre, which a restricted constant takes up."""
    shift = np.eye(reduced.n + len(reduced.series.restricted_names))
    if "constant" in reduced.series.restricted_names:
        shift[reduced.n, : reduced.n] = centre
    return shift


def _centred_pattern(reduced: ReducedForm, centre: FloatArray, is_held: bool) -> BetaPattern | None:
    if reduced.beta is None or (pattern := reduced.beta_pattern) is None:
        return None
    if is_held:
        pattern = BetaPattern(reduced.beta, np.zeros((0, *reduced.beta.shape)))
    if pattern.is_usual and reduced.pattern is None:
        return pattern
    shift = centring(reduced, centre)
    return BetaPattern(shift @ pattern.fixed, shift @ pattern.basis, estimate=pattern.parameters(reduced.beta))


def lag_moments(samples: FloatArray, lags: int) -> FloatArray:
    """Z′Z for Z = [y(t) y(t−1) … y(t−p)], without forming Z.

    Each block is the one above and to its left with one row added at the start and one dropped at the
    end, so only the first row of blocks takes a pass over the sample.
    """
    count, rows, n = samples.shape
    moments = np.empty((count, (lags + 1) * n, (lags + 1) * n))
    for lag in range(lags + 1):
        earlier = samples[:, lags - lag : rows - lag]
        np.matmul(samples[:, lags:].mT, earlier, out=moments[:, :n, lag * n : (lag + 1) * n])
    if lags:
        edges = np.stack([samples[:, :lags][:, ::-1], samples[:, : rows - lags - 1 : -1]], axis=1).reshape(count, 2, -1)
        corrections = edges.mT @ (edges * np.array([[1], [-1]]))
        moments[:, n:, :n] = moments[:, :n, n:].mT
        for top in range(n, (lags + 1) * n, n):
            np.add(moments[:, top - n : top, :-n], corrections[:, top - n : top], out=moments[:, top : top + n, n:])
    return moments
