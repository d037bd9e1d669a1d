"""The reduced form: a VAR in levels by least squares, and the record that a VECM shares with it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model import EstimationError
from ..assumptions.regimes.gls import STILL, Parts, evening_maps, iterated
from ..batches import FloatArray, IntArray, outer_products
from ..unshared import cached_copy, cached_read_only, make_arrays_read_only
from .johansen import BetaPattern
from .least_squares import regress
from .long_run import LongRun, bordered_inverse, core_map, core_of, long_run_of
from .series import Series, lagged
from .zeros import CoefficientPattern, Regression, restricted

_CHUNK = 256  # directions at a time


@dataclass(frozen=True)
class ReducedForm:
    """A fitted regression whose first `dynamic` regressors are lags, and the rest `series.terms`.

    In a VAR they are y(t−1) … y(t−p). In a VECM they are β′y(t−1) and Δy(t−1) … Δy(t−p+1).
    """

    series: Series
    lags: int
    coefficients: FloatArray
    """(n, k), one row for each equation."""
    regressor_names: tuple[str, ...]
    root: FloatArray
    """root·root′ = (Z′Z)⁻¹."""
    regressors: FloatArray
    residuals: FloatArray
    divisor: int
    beta: FloatArray | None = None
    """(n + restricted terms, rank) in a VECM."""
    beta_pattern: BetaPattern | None = None
    pattern: CoefficientPattern | None = None
    """Any restrictions on the dynamic coefficients."""

    def __post_init__(self) -> None:
        make_arrays_read_only(self)

    @property
    def n(self) -> int:
        return len(self.series.names)

    @property
    def nobs(self) -> int:
        return len(self.residuals)

    @property
    def dynamic(self) -> int:
        return self.coefficients.shape[1] - len(self.series.term_names)

    @cached_read_only
    def sigma(self) -> FloatArray:
        return self.residuals.T @ self.residuals / self.divisor

    @cached_read_only
    def covariances(self) -> FloatArray:
        """(regime, n, n), each with its share of the divisor."""
        rows = self.series.regime_rows(self.lags)
        return np.array(
            [self.scaled_residuals[own].T @ self.scaled_residuals[own] / (own.stop - own.start) for own in rows]
        )

    @property
    def roots_of_parts(self) -> FloatArray:
        return np.linalg.cholesky(self.covariances)

    @cached_read_only
    def scaled_residuals(self) -> FloatArray:
        """So that their mean square is Σ̂."""
        return self.residuals * np.sqrt(self.nobs / self.divisor)

    @cached_read_only
    def regime_of_rows(self) -> IntArray:
        return np.searchsorted(self.series.breaks, self.lags + np.arange(self.nobs), side="right")

    @property
    def row_deviations(self) -> FloatArray:
        """For each row, the size of its regime's residuals over the pooled ones': (|Σ_r| / |Σ|)^(1/2n)."""
        if not self.series.breaks:
            return np.ones(self.nobs)
        log_ratios = np.linalg.slogdet(self.covariances)[1] - np.linalg.slogdet(self.sigma)[1]
        return np.exp(log_ratios / (2 * self.n))[self.regime_of_rows]

    @property
    def even_residuals(self) -> FloatArray:
        """With every regime's brought to the pooled covariance, for tests that assume one."""
        return self.evened(self.residuals)

    def evened(self, rows: FloatArray) -> FloatArray:
        """These rows (T, n), each transformed as brings its regime's residuals to the pooled covariance."""
        if not self.series.breaks:
            return rows
        maps = evening_maps(self.covariances, self.sigma)
        return (maps[self.regime_of_rows] @ rows[..., None])[..., 0]

    @cached_property
    def parts(self) -> Parts:
        """The moments of each regime, for the `partialled_regressors`."""
        rows = self.series.regime_rows(self.lags)
        return replace(
            Parts.of(self.residuals[None], self.partialled_regressors[None], rows, self.divisor), pattern=self.pattern
        )

    @cached_property
    def partialled_regressors(self) -> FloatArray:
        """The dynamic regressors less their regression on the terms, and then the terms."""
        own, terms = self.regressors[:, : self.dynamic], self.regressors[:, self.dynamic :]
        return np.hstack([own - terms @ self.on_terms(own).T, terms])

    @property
    def spare(self) -> int:
        """T − k: the observations less the regressors in one equation, or their mean number."""
        return self.nobs - len(self.series.term_names) - round(self.free_coefficients / self.n)

    @property
    def free_coefficients(self) -> int:
        """Of the dynamic ones."""
        return self.pattern.free if self.pattern else self.n * self.dynamic

    @property
    def is_restricted(self) -> bool:
        return bool(self.pattern or (self.beta_pattern and not self.beta_pattern.is_usual))

    @cached_read_only
    def moments(self) -> FloatArray:
        """Z′Z of the dynamic regressors, with the terms partialled out."""
        return self.partialled_regressors[:, : self.dynamic].T @ self.partialled_regressors[:, : self.dynamic]

    @property
    def gap(self) -> FloatArray:
        """The dynamic coefficients less those of least squares."""
        return -(self.residuals.T @ self.regressors @ self.root) @ self.root[: self.dynamic].T

    def on_terms(self, columns: FloatArray) -> FloatArray:
        """The coefficients (column, term) of their regression on the terms."""
        Q, R = np.linalg.qr(self.regressors[:, self.dynamic :])
        return np.linalg.solve(R, Q.T @ columns).T

    def with_coefficients(self, dynamic: FloatArray, own_terms: FloatArray | float = 0.0) -> ReducedForm:
        """At other dynamic coefficients, with those of the terms fitted to them and then moved by `own_terms`."""
        change = dynamic - self.coefficients[:, : self.dynamic]
        change = np.hstack([change, own_terms - change @ self.on_terms(self.regressors[:, : self.dynamic])])
        coefficients = np.hstack([dynamic, (self.coefficients + change)[:, self.dynamic :]])
        return replace(self, coefficients=coefficients, residuals=self.residuals - self.regressors @ change.T)

    def restricted_to(self, pattern: CoefficientPattern | None, dof: bool) -> ReducedForm:
        """The maximum of the likelihood under any pattern and any regimes, from this fit by least squares."""
        found = self if pattern is None else self._with_zeros(pattern, dof)
        if not self.series.breaks:
            return found
        if not np.isfinite(change := iterated(found.parts, STILL)[0]).all():
            raise EstimationError("GLS over the regimes did not converge. A regime may be too short for so many lags.")
        return found.with_coefficients(
            found.coefficients[:, : self.dynamic] + change[:, : self.dynamic], change[:, self.dynamic :]
        )

    def at_joint_maximum(self, dynamic: FloatArray, roots: FloatArray) -> ReducedForm:
        """At these coefficients; under regimes, with the terms' by GLS for covariances of these roots."""
        found, k = self.with_coefficients(dynamic), self.dynamic
        if not (self.series.breaks and self.series.term_names):
            return found
        parts = replace(found.parts, moments=found.parts.moments[..., k:, k:], crossed=found.parts.crossed[..., k:])
        return found.with_coefficients(dynamic, replace(parts, pattern=None).step((roots @ roots.mT)[None])[0][0])

    def _with_zeros(self, pattern: CoefficientPattern, dof: bool) -> ReducedForm:
        free = Regression(self.coefficients[None, :, : self.dynamic], (self.residuals.T @ self.residuals)[None], None)
        if not np.isfinite(dynamic := restricted(free, self.moments[None], pattern).coefficients[0]).all():
            raise EstimationError(
                "GLS under the zeros on the lags did not converge. Drop those that are far from true."
            )
        found = replace(self.with_coefficients(dynamic), pattern=pattern)
        return replace(found, divisor=found.spare) if dof else found

    def directions(self, roots: FloatArray, size: int, terms: bool = False) -> Iterator[ReducedChanges]:
        """The error in the coefficients as independent directions, for residual covariances with these roots.

        With one, its covariance is (Z′Z)⁻¹ ⊗ Σ, or the projection of that on any restrictions. The directions that
        move only the coefficients of the `terms` can then be left out.
        """
        if self.series.breaks:
            for root, rows in zip(roots, self.series.regime_rows(self.lags)):
                spread = np.asarray(np.linalg.qr(self.partialled_regressors[rows], mode="r"))
                yield from (self._by_gls(own, roots) for own in outer_products(np.linalg.inv(root).T, spread.T, size))
            return
        spread, sigma = np.asarray(np.linalg.qr(self.root[: self.dynamic].T, mode="r")), roots[0] @ roots[0].T
        yield from (
            ReducedChanges.of(self, self._admissible(own, sigma)) for own in outer_products(roots[0], spread.T, size)
        )
        spread = np.linalg.inv(np.linalg.qr(self.regressors[:, self.dynamic :])[1]) if terms else np.zeros((0, 0))
        for own in outer_products(roots[0], spread, size):
            yield ReducedChanges.of(self, np.zeros((len(own), self.n, self.dynamic)), own)

    def influences(self, roots: FloatArray, rows: slice) -> ReducedChanges:
        """What each of these rows adds to that error, whatever its distribution."""
        own, covariances = self.scaled_residuals[rows, :, None], roots @ roots.mT
        if self.series.breaks:
            return self._by_gls(
                np.linalg.solve(covariances[self.regime_of_rows[rows]], own) * self.partialled_regressors[rows, None],
                roots,
            )
        on_lags = self.regressors[rows] @ self.root @ self.root[: self.dynamic].T
        on_terms = np.linalg.pinv(self.regressors[:, self.dynamic :]).T[rows]
        return ReducedChanges.of(
            self, self._admissible(own * on_lags[:, None], covariances[0]), own * on_terms[:, None]
        )

    def _by_gls(self, scores: FloatArray, roots: FloatArray) -> ReducedChanges:
        changes = self.parts.solved(scores[None] / self.divisor, (roots @ roots.mT)[None])[0]
        return ReducedChanges.of(self, changes[..., : self.dynamic], changes[..., self.dynamic :])

    def _admissible(self, changes: FloatArray, sigma: FloatArray) -> FloatArray:
        """What is left of errors of least squares (count, n, dynamic) under the restrictions."""
        return self.pattern.projection(self.moments[None])(changes[None], sigma[None])[0] if self.pattern else changes

    @property
    def unbiased_sigma(self) -> FloatArray:
        return self.sigma * self.divisor / self.spare

    @cached_read_only
    def slopes(self) -> FloatArray:
        """[A₁ … A_p] of the levels form, (n, n·p)."""
        return level_slopes(self.coefficients[:, : self.dynamic], self.beta)

    @property
    def in_levels(self) -> FloatArray:
        return in_levels(self.coefficients[:, : self.dynamic], self.beta)

    @property
    def terms(self) -> FloatArray:
        """Their coefficients."""
        return self.coefficients[:, self.dynamic :]

    @cached_read_only
    def drift(self) -> FloatArray:
        """What the deterministic and exogenous terms add to the levels in each period, (T, n)."""
        values = self.series.values
        return values[self.lags :] - lagged(values, self.lags) @ self.slopes.T - self.residuals

    @property
    def rank(self) -> int | None:
        return None if self.beta is None else self.beta.shape[1]

    @cached_read_only
    def core(self) -> FloatArray:
        return core_of(self.coefficients[:, : self.dynamic], self.beta)

    @cached_copy
    def long_run(self) -> LongRun:
        """Ξ, A(1) and α, as a batch of one."""
        return long_run_of(self.core[None], self.beta)

    @property
    def standard_errors(self) -> FloatArray:
        """Of the coefficients, with any β taken as known."""
        if not (self.pattern or self.series.breaks):
            return np.sqrt(np.outer(self.sigma.diagonal(), (self.root**2).sum(axis=1)))
        return np.sqrt(sum((own.whole**2).sum(axis=0) for own in self.directions(self.roots_of_parts, _CHUNK, True)))

    @property
    def log_likelihood(self) -> float:
        logarithm = np.linalg.slogdet(self.covariances * self.divisor / self.nobs)[1][self.regime_of_rows].mean()
        return float(-self.nobs / 2 * (self.n * (1 + np.log(2 * np.pi)) + logarithm))

    @cached_read_only
    def roots(self) -> np.ndarray:
        return free_roots(self.slopes, self.beta)

    @property
    def root_moduli(self) -> FloatArray:
        """Largest first."""
        return np.sort(np.abs(self.roots))[::-1]


@dataclass(frozen=True)
class ReducedChanges:
    """Small changes of the dynamic coefficients and of β, one for each direction."""

    reduced: ReducedForm
    coefficients: FloatArray
    beta: FloatArray
    own_terms: FloatArray | float = 0.0
    """The change in the terms' coefficients, beyond what refits them to the others."""

    @staticmethod
    def of(reduced: ReducedForm, coefficients: FloatArray, own_terms: FloatArray | float = 0.0) -> ReducedChanges:
        """With β as it is."""
        shape = (reduced.n, 0) if reduced.beta is None else reduced.beta.shape
        return ReducedChanges(reduced, coefficients, np.zeros((len(coefficients), *shape)), own_terms)

    @property
    def terms(self) -> FloatArray:
        reduced, series = self.reduced, self.reduced.series
        change = self.own_terms - self.coefficients @ reduced.on_terms(reduced.regressors[:, : reduced.dynamic])
        if reduced.rank:
            levels = np.hstack([series.values[reduced.lags - 1 : -1], series.restricted[reduced.lags :]])
            change = change - reduced.coefficients[:, : reduced.rank] @ self.beta.mT @ reduced.on_terms(levels)
        return change

    @property
    def whole(self) -> FloatArray:
        """Of all the coefficients."""
        return np.concatenate([self.coefficients, self.terms], axis=2)

    @property
    def slopes(self) -> FloatArray:
        reduced = self.reduced
        slopes = level_slopes(self.coefficients, reduced.beta) - level_slopes(0 * self.coefficients[0], reduced.beta)
        if reduced.rank:
            slopes[..., : reduced.n] += reduced.coefficients[:, : reduced.rank] @ self.beta[:, : reduced.n].mT
        return slopes

    @property
    def in_levels(self) -> FloatArray:
        reduced, rank, n = self.reduced, self.reduced.rank, self.reduced.n
        if reduced.beta is None:
            return self.slopes
        restricted = (
            self.coefficients[..., :rank] @ reduced.beta[n:].T + reduced.coefficients[:, :rank] @ self.beta[:, n:].mT
        )
        return np.concatenate([self.slopes, restricted], axis=2)

    @cached_property
    def long_run(self) -> LongRun:
        n, core, beta = self.reduced.n, self.reduced.core, self.reduced.beta
        by_core, whole = self.coefficients @ core_map(n, self.reduced.dynamic, beta), bordered_inverse(core, beta)
        by_beta, alpha = self.beta[:, :n].mT, by_core[..., n:]
        xi = -whole[:n, :n] @ by_core @ whole[:, :n] - whole[:n, n:] @ by_beta @ whole[:n, :n]
        return LongRun(xi, by_core if beta is None else -alpha @ beta[:n].T - core[:, n:] @ by_beta, alpha)


def companion(slopes: FloatArray) -> FloatArray:
    n, size = slopes.shape[-2:]
    matrix = np.broadcast_to(np.eye(size, k=-n), (*slopes.shape[:-2], size, size)).copy()
    if size:
        matrix[..., :n, :] = slopes
    return matrix


def free_roots(slopes: FloatArray, beta: FloatArray | None) -> np.ndarray:
    """The companion matrix's eigenvalues, less the unit roots that a VECM imposes."""
    roots = np.linalg.eigvals(companion(slopes))
    imposed = 0 if beta is None else slopes.shape[-2] - beta.shape[-1]
    return np.take_along_axis(roots, np.argsort(np.abs(roots - 1))[..., imposed:], axis=-1)


def level_slopes(dynamic: FloatArray, beta: FloatArray | None) -> FloatArray:
    """[A₁ … A_p] from [α Γ₁ … Γ_(p−1)]: A₁ = I + αβ′ + Γ₁, A_i = Γ_i − Γ_(i−1) (Lütkepohl 2005, 2.2)."""
    if beta is None:
        return dynamic
    n, rank = dynamic.shape[-2], beta.shape[-1]
    first = np.eye(n) + dynamic[..., :rank] @ beta[..., :n, :].mT
    slopes = np.concatenate([first, -dynamic[..., rank:]], axis=-1)
    slopes[..., :-n] += dynamic[..., rank:]
    return slopes


def in_levels(dynamic: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Those slopes, and then the coefficients of any restricted terms."""
    if beta is None:
        return dynamic
    restricted = dynamic[..., : beta.shape[-1]] @ beta[..., dynamic.shape[-2] :, :].mT
    return np.concatenate([level_slopes(dynamic, beta), restricted], axis=-1)


def fit_var(series: Series, lags: int, dof: bool, pattern: CoefficientPattern | None = None) -> ReducedForm:
    """Least squares, or GLS under a pattern. `dof` divides Σ by T less the regressors, and not by T."""
    series.require_rows(lags)
    regressors = np.hstack([lagged(series.values, lags), series.terms[lags:]])
    targets = series.values[lags:]
    names = (*series.lag_names(lags), *series.term_names)
    coefficients, root = regress(regressors, targets, (*names, *series.names), len(series.term_names))
    residuals = targets - regressors @ coefficients.T
    divisor = len(targets) - len(names) if dof else len(targets)
    return ReducedForm(series, lags, coefficients, names, root, regressors, residuals, divisor).restricted_to(
        pattern, dof
    )
