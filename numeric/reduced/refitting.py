"""A reduced form refitted to a batch of artificial samples, from their moment matrices alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..assumptions.instruments.covariances import Covariances, weights_of
from ..assumptions.regimes.beta import RegimeBetaLikelihood
from ..assumptions.regimes.gls import NEARLY_STILL, Parts, iterated
from ..batches import FloatArray, IntArray, cholesky
from .johansen import BetaPattern
from .least_squares import lag_moments
from .long_run import LongRun, core_of, long_run_of
from .series import lagged
from .switching import beta_under_regimes, estimated_beta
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
    regimes: Parts | None = None
    gamma: FloatArray | None = None
    """The residuals' covariances with any instruments."""

    @staticmethod
    def of(reduced: ReducedForm) -> ReducedForms:
        beta, gap = None if reduced.beta is None else reduced.beta[None], reduced.gap[None] if reduced.pattern else None
        own = reduced.coefficients[None, :, : reduced.dynamic]
        regimes = reduced.parts if reduced.series.breaks else None
        gamma = None if reduced.series.instruments is None else Covariances.of(reduced).gamma[None]
        rest = (reduced.divisor, reduced.pattern, gap, regimes, gamma)
        return ReducedForms(own, reduced.sigma[None], beta, reduced.moments[None], *rest)

    @property
    def parts(self) -> Parts:
        """The regimes; or the whole sample as one."""
        if self.regimes:
            return self.regimes
        assert self.moments is not None
        crossed = 0 * self.coefficients if self.gap is None else self.gap @ self.moments
        own = (self.sigma, self.moments / self.divisor, crossed / self.divisor)
        return Parts(self.weights, own[0][:, None], own[1][:, None], own[2][:, None], self.pattern)

    @property
    def weights(self) -> FloatArray:
        return self.regimes.weights if self.regimes else np.ones(1)

    @property
    def covariances(self) -> FloatArray:
        return self.regimes.covariances if self.regimes else self.sigma[:, None]

    @property
    def spread(self) -> FloatArray:
        """Minus the log-likelihood per observation, but for a constant."""
        return np.linalg.slogdet(self.covariances)[1] @ self.weights / 2

    @property
    def is_least_squares(self) -> bool:
        return self.pattern is None and self.regimes is None

    @property
    def weighs_equations(self) -> bool:
        """Whether the estimates of the coefficients depend on the covariances."""
        return self.regimes is not None or (self.pattern is not None and not self.pattern.is_common)

    def with_divisor(self, divisor: int) -> ReducedForms:
        regimes = self.regimes and self.regimes.scaled(self.divisor / divisor)
        return replace(self, sigma=self.sigma * self.divisor / divisor, divisor=divisor, regimes=regimes)

    def take(self, rows: IntArray) -> ReducedForms:
        arrays = {key: own[rows] for key, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, regimes=self.regimes and self.regimes.take(rows), **arrays)  # type: ignore[arg-type]

    def moved_by(self, change: FloatArray) -> ReducedForms:
        """At other coefficients, with the covariances of the residuals that they leave. Regimes have terms too."""
        parts, own = self.parts.moved_by(change), change[..., : self.coefficients.shape[2]]
        coefficients = self.coefficients + (np.where(self.pattern.moving, own, 0) if self.pattern else own)
        moved = replace(self, coefficients=coefficients, sigma=parts.pooled)
        return (
            replace(moved, regimes=parts)
            if self.regimes
            else replace(moved, gap=own + (0 if self.gap is None else self.gap))
        )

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
    rows: list[slice]
    """Of the regimes."""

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
        return Refitter(
            n,
            lags,
            reduced.divisor,
            centre,
            flat,
            basis.shape[1],
            moments,
            beta,
            reduced.pattern,
            series.regime_rows(lags),
        )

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
        if self.rows[1:]:
            size = self.n * (self.n * self.lags + self.free_terms)
            own += 2 * self.rows[-1].stop * size // self.n + (
                3 * size**2 if self.rows[2:] or self.pattern else 4 * self.n * squares
            )
        if self.beta and (self.pattern or not self.beta.is_usual or self.rows[1:]):
            own += 8 * len(self.rows) * (squares + self.beta.count * self.n**2 * (self.lags + 1))
        return own

    def refit(self, samples: FloatArray, instruments: FloatArray | None = None) -> ReducedForms:
        """`samples` is (batch, p + T, n), less `centre`; and any `instruments` are (batch, T, k)."""
        return self.completed(self.from_moments(self.moments(samples)), samples, instruments)

    def completed(self, forms: ReducedForms, samples: FloatArray, instruments: FloatArray | None) -> ReducedForms:
        """With what needs the residuals themselves: GLS over any regimes, and the covariances with any instruments."""
        if self.rows[1:]:
            return self._by_regimes(forms, samples, instruments)
        if instruments is None:
            return forms
        # Γ is linear in the series, which spares forming the residuals.
        (basis, restricted), weights, rows = self._terms, weights_of(instruments), samples.shape[1]
        weights = (weights - basis @ (basis.T @ weights)).mT
        now, *earlier = (weights @ samples[:, self.lags - lag : rows - lag] for lag in range(self.lags + 1))
        explained = forms.in_levels @ np.concatenate([*earlier, weights @ restricted], axis=2).mT
        return replace(forms, gamma=now.mT - explained)

    @property
    def _terms(self) -> list[FloatArray]:
        """The basis of the free ones, and the restricted ones."""
        return np.hsplit(self.shifted_terms[:: self.lags + 1, self.lags :].T, [self.free_terms])

    def _by_regimes(self, forms: ReducedForms, samples: FloatArray, instruments: FloatArray | None) -> ReducedForms:
        (basis, restricted), lags = self._terms, self.lags
        dynamic, targets = lagged(samples, lags), samples[:, lags:]
        if self.beta is not None and forms.beta is not None:
            changes = np.diff(samples, axis=1)
            targets, lagged_changes = changes[:, lags - 1 :], lagged(changes, lags - 1)
            restricted = np.broadcast_to(restricted, (len(samples), *restricted.shape))
            levels = np.concatenate([samples[:, lags - 1 : -1], restricted], axis=2)
            beta = forms.beta
            if self.beta.count:
                columns = [targets, levels, lagged_changes]
                problem = RegimeBetaLikelihood.of(columns, basis, self.rows, self.beta, self.pattern)
                beta = beta_under_regimes(replace(problem, tolerance=NEARLY_STILL), beta, is_refit=True)
                forms = self._at_beta(self.moments(samples), beta)
            dynamic = np.concatenate([levels @ beta, lagged_changes], axis=2)
        dynamic, targets = (own - basis @ (basis.T @ own) for own in (dynamic, targets))
        residuals = targets - dynamic @ forms.coefficients.mT
        regressors = np.concatenate([dynamic, np.broadcast_to(basis, (len(samples), *basis.shape))], axis=2)
        parts = replace(Parts.of(residuals, regressors, self.rows, self.divisor), pattern=self.pattern)
        change = iterated(parts, NEARLY_STILL)
        forms, residuals = replace(forms, regimes=parts).moved_by(change), residuals - regressors @ change.mT
        return forms if instruments is None else replace(forms, gamma=residuals.mT @ weights_of(instruments))

    def moments(self, samples: FloatArray) -> FloatArray:
        """Of y(t), its lags and any restricted terms, with the other terms partialled out."""
        size = self.n * (self.lags + 1)
        by_term = (self.shifted_terms @ samples).reshape(len(samples), -1, size)
        explained, restricted = by_term[:, : self.free_terms], by_term[:, self.free_terms :]
        moments = lag_moments(samples, self.lags, explained)
        if self.rank is None:
            return moments
        own = np.broadcast_to(self.restricted_moments, (len(samples), *self.restricted_moments.shape))
        return np.block([[moments, restricted.mT], [restricted, own]])

    def from_moments(self, moments: FloatArray) -> ReducedForms:
        if self.beta is None:
            return self._regress(moments, None)
        beta: FloatArray = np.broadcast_to(self.beta.fixed, (len(moments), *self.beta.fixed.shape))
        if self.beta.count:
            beta = estimated_beta(cholesky(self.vecm_moments(moments)).mT, self.n, self.beta, self.pattern)
        return self._at_beta(moments, beta)

    def vecm_moments(self, moments: FloatArray) -> FloatArray:
        """From those of the levels: the moments of Δy's lags, of the levels and restricted terms, and of Δy(t)."""
        changes, levels, short = self._vecm_columns(moments)
        columns = np.hstack([short, levels, changes])
        return columns.T @ moments @ columns

    def _vecm_columns(self, moments: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The maps from the columns of `moments` to Δy(t), to the levels and restricted terms, and to Δy's lags."""
        n, size = self.n, self.n * (self.lags + 1)
        unit = np.eye(moments.shape[-1])
        differences = unit[:, : size - n] - unit[:, n:size]
        return differences[:, :n], np.hstack([unit[:, n : 2 * n], unit[:, size:]]), differences[:, n:]

    def _at_beta(self, moments: FloatArray, beta: FloatArray) -> ReducedForms:
        changes, levels, short = self._vecm_columns(moments)
        parts = [np.broadcast_to(part, (len(moments), *part.shape[-2:])) for part in (changes, levels @ beta, short)]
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
