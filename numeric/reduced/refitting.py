"""A reduced form refitted to a batch of artificial samples, from their moment matrices alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, cholesky, inverse, solve
from .johansen import cointegrating_vectors
from .long_run import LongRun, core_of, long_run_of
from .var import ReducedForm, level_slopes


@dataclass(frozen=True)
class ReducedForms:
    """A batch of reduced forms, with their dynamic coefficients only."""

    coefficients: FloatArray
    sigma: FloatArray
    beta: FloatArray | None
    moments: FloatArray | None = None
    """Z′Z of their regressors, with the terms partialled out."""

    @staticmethod
    def of(reduced: ReducedForm) -> ReducedForms:
        beta, root = None if reduced.beta is None else reduced.beta[None], reduced.root[None, : reduced.dynamic]
        moments = inverse(root @ root.mT)
        return ReducedForms(reduced.coefficients[None, :, : reduced.dynamic], reduced.sigma[None], beta, moments)

    @property
    def slopes(self) -> FloatArray:
        return level_slopes(self.coefficients, self.beta)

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
    rank: int | None
    beta: FloatArray | None
    """What is held fixed of β, if anything."""

    @staticmethod
    def of(reduced: ReducedForm, fixed_beta: FloatArray | None) -> Refitter:
        series, lags, n, T = reduced.series, reduced.lags, reduced.n, reduced.nobs
        has_constant = "constant" in series.term_names + series.restricted_names
        centre = series.values.mean(axis=0) if has_constant else np.zeros(n)
        if fixed_beta is not None and len(fixed_beta) > n and "constant" in series.restricted_names:
            fixed_beta = fixed_beta.copy()
            fixed_beta[n] += centre @ fixed_beta[:n]
        basis = np.linalg.qr(series.terms[lags:])[0]
        restricted = series.restricted[lags:] - basis @ (basis.T @ series.restricted[lags:])
        terms = np.hstack([basis, restricted])
        shifted = np.zeros((terms.shape[1], lags + 1, lags + T))
        for lag in range(lags + 1):
            shifted[:, lag, lags - lag : lags - lag + T] = terms.T
        flat, moments = shifted.reshape(-1, lags + T), restricted.T @ restricted
        return Refitter(n, lags, reduced.divisor, centre, flat, basis.shape[1], moments, reduced.rank, fixed_beta)

    @property
    def working_floats(self) -> int:
        """About how much memory it takes to draw and refit one sample."""
        return 3 * self.shifted_terms.shape[1] * self.n + 3 * (self.n * (self.lags + 1)) ** 2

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
        if self.rank is None:
            return self._regress(moments, None)
        n, size, count = self.n, self.n * (self.lags + 1), len(moments)
        unit = np.eye(moments.shape[-1])
        differences = unit[:, : size - n] - unit[:, n:size]
        changes, short, levels = differences[:, :n], differences[:, n:], np.hstack([unit[:, n : 2 * n], unit[:, size:]])
        if self.beta is not None and len(self.beta) == levels.shape[1]:
            beta = np.broadcast_to(self.beta, (count, *self.beta.shape))
        else:
            order = np.hstack([short, levels, changes])
            R = cholesky(order.T @ moments @ order).mT[:, short.shape[1] :, short.shape[1] :]
            beta = cointegrating_vectors(R, n, self.rank, self.beta)
        parts = [np.broadcast_to(part, (count, *part.shape[-2:])) for part in (changes, levels @ beta, short)]
        columns = np.concatenate(parts, axis=2)
        return self._regress(columns.mT @ moments @ columns, beta)

    def _regress(self, moments: FloatArray, beta: FloatArray | None) -> ReducedForms:
        """The first n columns on the rest."""
        n = self.n
        coefficients = solve(moments[:, n:, n:], moments[:, n:, :n])
        sigma = (moments[:, :n, :n] - moments[:, :n, n:] @ coefficients) / self.divisor
        return ReducedForms(np.ascontiguousarray(coefficients.mT), (sigma + sigma.mT) / 2, beta, moments[:, n:, n:])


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
