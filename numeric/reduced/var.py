"""The reduced form: a VAR in levels, and the record of a fit that a VECM shares with it.

Both are a regression y = C·z + u of n equations on the same k regressors, over T rows. The first regressors are
"dynamic": y(t−1) … y(t−p) in a VAR, and β′y(t−1) and Δy(t−1) … Δy(t−p+1) in a VECM (Lütkepohl 2005, equation 2.1). The
others are the deterministic and exogenous "terms". A VECM's "restricted" terms, a constant or trend, are instead inside
its cointegrating relations, and have rows in β. Z (T, k) holds the regressors, U (T, n) the residuals, and Σ is their
covariance, U′U over a `divisor` of T or T − k. `root` times its transpose is (Z′Z)⁻¹. C is fitted by least squares, or
by GLS under a `pattern` (linear restrictions on C, mostly zeros) or volatility regimes. A "part" is a run of rows with
its own covariance: a regime, or else the whole sample. The steps that differ under regimes are left to
`series.volatility`.

The sampling error of C is never held as a covariance matrix, which would have (n·k)² cells. It is a set of independent
"directions" of unit variance, each a small change of C. The variance of any function of C is the sum of the squares of
its derivatives along them. That is the delta method. A `ReducedChanges` holds a batch of directions, and gives those
derivatives.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model import EstimationError
from ..batches import FloatArray, IntArray, outer_products
from ..unshared import cached_copy, cached_read_only, make_arrays_read_only
from .johansen import BetaPattern
from .least_squares import regress, upper_factor
from .levels import (
    free_roots,
    in_levels,
    level_slopes,
)
from .long_run import LongRun, bordered_inverse, core_map, core_of, long_run_of
from .parts import Parts
from .series import Series, lagged
from .zeros import CoefficientPattern, Regression, restricted_regression

_DIRECTIONS_AT_A_TIME = 256  # keeps the memory small in a large model


@dataclass(frozen=True)
class ReducedForm:
    """A fitted VAR or VECM: a regression whose first `dynamic` regressors are lags, and the rest `series.terms`."""

    series: Series
    lags: int
    """The order p of the VAR in levels."""
    coefficients: FloatArray
    """C, as (n, k), with one row for each equation."""
    regressor_names: tuple[str, ...]
    root: FloatArray
    """(k, k), with root·root′ = (Z′Z)⁻¹."""
    regressors: FloatArray
    """Z, as (T, k)."""
    residuals: FloatArray
    """U, as (T, n)."""
    divisor: int
    """What U′U is divided by to give `sigma`: T, or T less the regressors."""
    beta: FloatArray | None = None
    """The cointegrating vectors of a VECM, as (n + restricted terms, rank). A VAR has None."""
    beta_pattern: BetaPattern | None = None
    """The restrictions under which a VECM's β was estimated."""
    pattern: CoefficientPattern | None = None
    """Any restrictions on the dynamic coefficients."""

    def __post_init__(self) -> None:
        make_arrays_read_only(self)

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.series.names)

    @property
    def nobs(self) -> int:
        """T, the number of observations that are left after the lags."""
        return len(self.residuals)

    @property
    def rank(self) -> int | None:
        """The number of cointegrating relations, or None in a VAR."""
        return None if self.beta is None else self.beta.shape[1]

    @property
    def dynamic(self) -> int:
        """The number of dynamic regressors, which come before the terms."""
        return self.coefficients.shape[1] - len(self.series.term_names)

    @property
    def free_coefficients(self) -> int:
        """The number of dynamic coefficients, over all equations, that are estimated freely.

        Only these cost degrees of freedom, in the residuals and in the portmanteau test. Fixed ones cost none.
        """
        return self.pattern.free if self.pattern else self.n * self.dynamic

    @property
    def spare(self) -> int:
        """The residual degrees of freedom, T − k. If restrictions make the equations differ, k is their mean.

        U′U over this is the unbiased Σ̂, and F tests need it too. `free_coefficients` counts the estimated dynamic
        coefficients of all n equations.
        """
        return self.nobs - len(self.series.term_names) - round(self.free_coefficients / self.n)

    @property
    def is_restricted(self) -> bool:
        """Whether any dynamic coefficient is restricted, or any of β beyond the identity matrix that normalises it."""
        if self.pattern is not None:
            return True
        return self.beta_pattern is not None and not self.beta_pattern.is_usual

    @cached_read_only
    def sigma(self) -> FloatArray:
        """Σ̂ = U′U / divisor, the residual covariance of the whole sample."""
        return self.residuals.T @ self.residuals / self.divisor

    @property
    def unbiased_sigma(self) -> FloatArray:
        """U′U/(T − k), the residual covariance that F tests need, whichever divisor `sigma` has."""
        return self.sigma * self.divisor / self.spare  # `spare` is T − k

    @cached_read_only
    def scaled_residuals(self) -> FloatArray:
        """The residuals (T, n), scaled so that their mean square is `sigma` whatever its divisor.

        Each row's u·u′ − Σ̂ then has a mean of zero, which sandwich standard errors rely on.
        """
        return self.residuals * np.sqrt(self.nobs / self.divisor)

    @cached_read_only
    def covariances(self) -> FloatArray:
        """The residual covariance of each part, as (part, n, n). Weighted by their rows, they average `sigma`.

        Under regimes, GLS weighs the rows by these, and the structure is fitted to them. `scaled_residuals` are
        U·√(T/divisor), so that the parts get the same correction for degrees of freedom as Σ.
        """
        by_part = [self.scaled_residuals[rows] for rows in self.series.part_rows(self.lags)]
        return np.array([residuals.T @ residuals / len(residuals) for residuals in by_part])

    @property
    def roots_of_parts(self) -> FloatArray:
        """The lower Cholesky factor of each part's residual covariance, as (part, n, n).

        The sampling error of C is built from square roots of the covariances. These serve where no structure supplies
        its own.
        """
        return np.linalg.cholesky(self.covariances)

    @cached_read_only
    def regime_of_rows(self) -> IntArray:
        """The part that each residual belongs to, counted from 0, as (T,).

        Indexing an array that has an entry for each regime by this gives every row its own regime's entry.
        """
        return self.series.part_of_rows(self.lags)

    @property
    def row_deviations(self) -> FloatArray:
        """How large the residuals in each row's part are, relative to those of the whole sample, as (T,).

        It is (|Σ_r| / |Σ|)^(1/(2n)) in regime r, and 1 without regimes. Weighted least squares divides each row by it.
        """
        return self.series.volatility.row_deviations(self)

    @property
    def even_residuals(self) -> FloatArray:
        """The residuals (T, n), with each regime's transformed to the covariance `sigma`.

        Tests that assume homoskedasticity use these. Without volatility regimes they are the residuals themselves.
        """
        return self.evened(self.residuals)

    def evened(self, rows: FloatArray) -> FloatArray:
        """Return these `rows` (T, n), each times the matrix that gives its regime's residuals the covariance `sigma`.

        This takes volatility regimes out of residuals, for tests that assume homoskedasticity. Without regimes the rows
        stay as they are.
        """
        return self.series.volatility.evened(self, rows)

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood, −T/2·(n + n·ln 2π + ln|Σ̂|), whose Σ̂ always has the divisor T.

        Under volatility regimes, ln|Σ̂| is the sum of (T_r/T)·ln|Σ̂_r|, where regime r has T_r rows.
        """
        log_determinants = np.linalg.slogdet(self.covariances * self.divisor / self.nobs)[1]
        mean_log_determinant = log_determinants[self.series.part_of_rows(self.lags)].mean()
        return float(-self.nobs / 2 * (self.n * (1 + np.log(2 * np.pi)) + mean_log_determinant))

    def on_terms(self, columns: FloatArray) -> FloatArray:
        """Regress each of the `columns` (T, count) on the terms, and return the coefficients as (count, term).

        This is how the terms are partialled out of other columns, and how their own coefficients are recovered.
        """
        Q, R = np.linalg.qr(self.regressors[:, self.dynamic :])
        return np.linalg.solve(R, Q.T @ columns).T

    @cached_property
    def partialled_regressors(self) -> FloatArray:
        """The regressors (T, k), with the dynamic ones less their regression on the terms.

        They span the same space as Z, but the two blocks are orthogonal. So least squares can treat the blocks apart,
        and the dynamic coefficients stay the same (Frisch–Waugh).
        """
        dynamic = self.regressors[:, : self.dynamic]
        terms = self.regressors[:, self.dynamic :]
        return np.hstack([dynamic - terms @ self.on_terms(dynamic).T, terms])

    @cached_read_only
    def moments(self) -> FloatArray:
        """Z′Z of the dynamic regressors, with the terms partialled out.

        Restricted GLS and the joint estimate with a structure measure a change of the dynamic coefficients by it.
        """
        partialled = self.partialled_regressors[:, : self.dynamic]
        return partialled.T @ partialled

    @cached_property
    def parts(self) -> Parts:
        """Each part's moments of the residuals and the `partialled_regressors`, as a batch of one.

        They are all that GLS needs to move the coefficients, and to find their sampling error.
        """
        return self.series.volatility.parts(
            self.residuals[None],
            self.partialled_regressors[None],
            self.series.part_rows(self.lags),
            self.divisor,
            self.pattern,
        )

    @property
    def _dynamic_coefficients(self) -> FloatArray:
        """The coefficients of the dynamic regressors: [A₁ … A_p] in a VAR, and [α Γ₁ … Γ_(p−1)] in a VECM."""
        return self.coefficients[:, : self.dynamic]

    @property
    def terms(self) -> FloatArray:
        """The coefficients of the deterministic and exogenous terms, as (n, term)."""
        return self.coefficients[:, self.dynamic :]

    @property
    def gap(self) -> FloatArray:
        """The dynamic coefficients less those of least squares, which is their columns of −U′Z(Z′Z)⁻¹.

        It is zero for a fit by least squares, but not for one by GLS. With it, the likelihood at other coefficients
        follows without the data.
        """
        return -(self.residuals.T @ self.regressors @ self.root) @ self.root[: self.dynamic].T

    @cached_read_only
    def slopes(self) -> FloatArray:
        """[A₁ … A_p] of the levels form, as (n, n·p).

        These are the lag matrices of y(t) = A₁y(t−1) + … + A_p·y(t−p) + u(t), from which responses are computed. A
        VAR's dynamic coefficients are these already, and a VECM's are converted.
        """
        return level_slopes(self._dynamic_coefficients, self.beta)

    @property
    def in_levels(self) -> FloatArray:
        """[A₁ … A_p], followed by the coefficients of any restricted terms, for a VECM written as a VAR in levels.

        Forecasts run the model in this form. A VAR has no restricted terms, and gives just its lag matrices.
        """
        return in_levels(self._dynamic_coefficients, self.beta)

    @cached_read_only
    def drift(self) -> FloatArray:
        """What the deterministic and exogenous terms add to the levels in each period, as (T, n).

        It is y(t) less the lags' share and the residual. Artificial samples and historical decompositions add it back.
        """
        values = self.series.values
        return values[self.lags :] - lagged(values, self.lags) @ self.slopes.T - self.residuals

    @cached_read_only
    def core(self) -> FloatArray:
        """A(1) = I − A₁ − … − A_p in a VAR, and [I − Γ₁ − … − Γ_(p−1), α] in a VECM.

        The long-run effects of the residuals depend on C only through this matrix, so long-run restrictions use it.
        """
        return core_of(self._dynamic_coefficients, self.beta)

    @cached_copy
    def long_run(self) -> LongRun:
        """The residuals' long-run multiplier Ξ, A(1) = I − A₁ − … − A_p, and a VECM's α, as a batch of one.

        Ξ holds the lasting effect of each residual on each variable, and long-run restrictions are stated on these
        matrices. `core` is A(1) in a VAR, and [I − Γ₁ − … − Γ_(p−1), α] in a VECM.
        """
        return long_run_of(self.core[None], self.beta)

    @cached_read_only
    def roots(self) -> np.ndarray:
        """The eigenvalues of the companion matrix, less the unit roots that a VECM imposes.

        The model is stable if all lie inside the unit circle. A VECM has n − rank roots of 1 by construction, which
        would hide that.
        """
        return free_roots(self.slopes, self.beta)

    @property
    def root_moduli(self) -> FloatArray:
        """The moduli of the companion matrix's eigenvalues, the largest first, without a VECM's imposed unit roots.

        All are below 1 in a stable model. A fit warns about its bands if the largest is near 1.
        """
        return np.sort(np.abs(self.roots))[::-1]

    def with_coefficients(self, dynamic: FloatArray, own_terms: FloatArray | float = 0.0) -> ReducedForm:
        """Return the reduced form with other `dynamic` coefficients, and with the residuals that they leave.

        GLS, a null hypothesis or a joint estimate with the structure may supply them. Let D be their change, and G
        (dynamic, term) the coefficients of the dynamic regressors on the terms. The terms' coefficients change by −D·G,
        which offsets as much of the change in the fitted values as least squares can. `own_terms` (n, term) is any
        further change of the terms' coefficients.
        """
        dynamic_change = dynamic - self._dynamic_coefficients
        term_change = own_terms - dynamic_change @ self.on_terms(self.regressors[:, : self.dynamic])
        change = np.hstack([dynamic_change, term_change])
        return replace(
            self,
            coefficients=np.hstack([dynamic, self.terms + term_change]),
            residuals=self.residuals - self.regressors @ change.T,
        )

    def restricted_to(self, pattern: CoefficientPattern | None, dof: bool) -> ReducedForm:
        """From this fit by least squares, go to the maximum of the likelihood under any `pattern` and any regimes.

        With neither, the fit stays as it is. With `dof`, the divisor of Σ̂ counts the coefficients that the pattern
        leaves free.
        """
        with_one_covariance = self if pattern is None else self._under_pattern(pattern, dof)
        return self.series.volatility.fitted(with_one_covariance)

    def at_joint_maximum(self, dynamic: FloatArray, roots: FloatArray) -> ReducedForm:
        """Return the reduced form at the `dynamic` coefficients that were estimated together with a structure.

        An over-identified structure can move the maximum of the likelihood over the coefficients. The terms'
        coefficients are refitted to suit, by GLS with the structure's covariances, whose square `roots` are
        (part, n, n).
        """
        return self.series.volatility.with_fitted_terms(self.with_coefficients(dynamic), roots)

    def _under_pattern(self, pattern: CoefficientPattern, dof: bool) -> ReducedForm:
        """From this fit by least squares, return that by iterated GLS under `pattern`, for homoskedastic residuals.

        With `dof`, Σ̂ is divided by T less the free coefficients of an average equation.
        """
        squares = self.residuals.T @ self.residuals
        least_squares = Regression(self._dynamic_coefficients[None], squares[None], gap=None)
        dynamic = restricted_regression(least_squares, self.moments[None], pattern).coefficients[0]
        if not np.isfinite(dynamic).all():
            raise EstimationError(
                "GLS under the zeros on the lags did not converge. Drop those that are far from true."
            )
        restricted = replace(self.with_coefficients(dynamic), pattern=pattern)
        return replace(restricted, divisor=restricted.spare) if dof else restricted

    @property
    def standard_errors(self) -> FloatArray:
        """The standard errors of the coefficients, as (n, k), with any β taken as known."""
        if self.pattern is None and self.series.volatility.is_constant:
            # For C[i, j] it is √(Σ[i, i]·(Z′Z)⁻¹[j, j]).
            return np.sqrt(np.outer(self.sigma.diagonal(), (self.root**2).sum(axis=1)))
        # GLS has no such formula, so the squares of each coefficient's changes are summed over the directions.
        directions = self.directions(self.roots_of_parts, _DIRECTIONS_AT_A_TIME, terms=True)
        return np.sqrt(sum((changes.whole**2).sum(axis=0) for changes in directions))

    def directions(self, roots: FloatArray, size: int, terms: bool = False) -> Iterator[ReducedChanges]:
        """Yield the sampling error of the coefficients as independent directions, at most `size` at a time.

        `roots` (part, n, n) are square roots of the residuals' covariances. Volatility regimes supply the directions of
        GLS. Under least squares, the directions that move only the terms' coefficients don't bear on responses, and are
        left out unless `terms` is true.
        """
        weighted = self.series.volatility.directions(self, roots, size)
        if weighted is not None:
            return weighted
        return self._least_squares_directions(roots[0], size, terms)

    def _least_squares_directions(self, sigma_root: FloatArray, size: int, terms: bool) -> Iterator[ReducedChanges]:
        """Yield the directions of the covariance (Z′Z)⁻¹ ⊗ Σ of vec(C), projected on any restrictions.

        Let L = `sigma_root`, so that Σ = LL′, and let KK′ be the block of (Z′Z)⁻¹ for the dynamic regressors. Each
        direction changes the dynamic coefficients by l·k′, for a column l of L and a column k of K. Summed over all
        such pairs, vec(l·k′)·vec(l·k′)′ is KK′ ⊗ Σ. The directions come at most `size` at a time.

        If `terms` is true, directions follow that move only the terms' coefficients. They are made in the same way from
        a square root of (W′W)⁻¹, where W holds the terms' columns of Z.
        """
        sigma = sigma_root @ sigma_root.T
        dynamic_root = upper_factor(self.root[: self.dynamic].T).T  # K: QR makes these rows of `root` square
        for changes in outer_products(sigma_root, dynamic_root, size):
            yield ReducedChanges.of(self, self._projected(changes, sigma))
        if terms:
            terms_root = np.linalg.inv(np.linalg.qr(self.regressors[:, self.dynamic :])[1])
            for changes in outer_products(sigma_root, terms_root, size):
                yield ReducedChanges.of(self, np.zeros((len(changes), self.n, self.dynamic)), changes)

    def influences(self, roots: FloatArray, rows: slice) -> ReducedChanges:
        """Return what each of these `rows` adds to the sampling error of the coefficients, whatever its distribution.

        Under least squares, the error of C is the sum over t of u(t)·z(t)′(Z′Z)⁻¹. Each row's term, projected on any
        restrictions, is returned as one direction. The sum of their squares is White's heteroskedasticity-robust
        ("sandwich") estimate of the variance. `roots` (part, n, n) are square roots of the covariances by which GLS
        weighs.
        """
        weighted = self.series.volatility.influences(self, roots, rows)
        if weighted is not None:
            return weighted
        residuals = self.scaled_residuals[rows, :, None]
        # z(t)′(Z′Z)⁻¹, its dynamic columns.
        dynamic_weights = self.regressors[rows] @ self.root @ self.root[: self.dynamic].T
        # The same for the terms W alone, w(t)′(W′W)⁻¹. `ReducedChanges.terms` adds their response to the dynamic
        # coefficients.
        term_weights = np.linalg.pinv(self.regressors[:, self.dynamic :]).T[rows]
        sigma = (roots @ roots.mT)[0]
        dynamic_changes = self._projected(residuals * dynamic_weights[:, None], sigma)
        return ReducedChanges.of(self, dynamic_changes, residuals * term_weights[:, None])

    def _projected(self, changes: FloatArray, sigma: FloatArray) -> FloatArray:
        """Turn errors of least squares (count, n, dynamic) into those of GLS under any pattern, given `sigma`.

        GLS is a linear projection of least squares on the restrictions, so its errors are the same projection of these.
        """
        if self.pattern is None:
            return changes
        return self.pattern.projection(self.moments[None])(changes[None], sigma[None])[0]


@dataclass(frozen=True)
class ReducedChanges:
    """Small changes of a reduced form, one for each direction, and what they do to its functions to first order."""

    reduced: ReducedForm
    coefficients: FloatArray
    """(direction, n, dynamic): the changes of the dynamic coefficients."""
    beta: FloatArray
    """(direction, n + restricted terms, rank): the changes of β, which have no columns in a VAR."""
    own_terms: FloatArray | float = 0.0
    """(direction, n, term): the changes of the terms' coefficients, beyond those that refit them to the others."""

    @staticmethod
    def of(reduced: ReducedForm, coefficients: FloatArray, own_terms: FloatArray | float = 0.0) -> ReducedChanges:
        """Return the changes of the dynamic `coefficients` (direction, n, dynamic) as a record in which β is fixed.

        `own_terms` is any change of the terms' coefficients beyond the one that refits them to the dynamic ones.
        """
        beta_shape = (reduced.n, 0) if reduced.beta is None else reduced.beta.shape
        return ReducedChanges(reduced, coefficients, np.zeros((len(coefficients), *beta_shape)), own_terms)

    @property
    def terms(self) -> FloatArray:
        """The whole changes of the terms' coefficients, as (direction, n, term).

        A change D of the dynamic coefficients moves the fitted values, and the terms' coefficients offset as much of
        that as least squares can. They change by −D·G, where G holds the coefficients of the dynamic regressors on the
        terms. A change of β is offset in the same way. `own_terms` is added to these offsets.
        """
        reduced = self.reduced
        change = self.own_terms - self.coefficients @ reduced.on_terms(reduced.regressors[:, : reduced.dynamic])
        if reduced.rank:  # in a VECM, a change dβ moves the fitted values by α·dβ′ times the levels
            series = reduced.series
            levels = np.hstack([series.values[reduced.lags - 1 : -1], series.restricted[reduced.lags :]])
            alpha = reduced.coefficients[:, : reduced.rank]
            change = change - alpha @ self.beta.mT @ reduced.on_terms(levels)
        return change

    @property
    def whole(self) -> FloatArray:
        """The changes of all the coefficients, the dynamic ones and then the terms', as (direction, n, k).

        They are laid out as C is, so the sum of their squares over the directions is each coefficient's variance.
        """
        return np.concatenate([self.coefficients, self.terms], axis=2)

    @property
    def slopes(self) -> FloatArray:
        """The changes of the lag matrices in levels [A₁ … A_p], as (direction, n, n·p), for the errors of responses.

        Given β, the slopes are linear in the coefficients but for a constant. A change dβ adds α·dβ′ to A₁.
        """
        reduced = self.reduced
        constant = level_slopes(0 * self.coefficients[0], reduced.beta)  # the I in a VECM's A₁
        slopes = level_slopes(self.coefficients, reduced.beta) - constant
        if reduced.rank:
            alpha = reduced.coefficients[:, : reduced.rank]
            slopes[..., : reduced.n] += alpha @ self.beta[:, : reduced.n].mT
        return slopes

    @property
    def in_levels(self) -> FloatArray:
        """The changes of [A₁ … A_p], followed by those of any restricted terms' coefficients in the levels form.

        Those coefficients are α·b′, where b holds the restricted terms' rows of β, so they change by dα·b′ + α·db′.
        """
        reduced = self.reduced
        if reduced.beta is None:
            return self.slopes
        through_alpha = self.coefficients[..., : reduced.rank] @ reduced.beta[reduced.n :].T
        through_beta = reduced.coefficients[:, : reduced.rank] @ self.beta[:, reduced.n :].mT
        return np.concatenate([self.slopes, through_alpha + through_beta], axis=2)

    @cached_property
    def long_run(self) -> LongRun:
        """The changes of the long-run multiplier Ξ, of A(1) and of α, each with a leading axis for the direction.

        Ξ is the top left block of N⁻¹, and d(N⁻¹) = −N⁻¹·dN·N⁻¹. In a VAR, N is the "core" A(1) = I − A₁ − … − A_p. In
        a VECM, N has the core [I − Γ₁ − … − Γ_(p−1), α] on top of [β′ 0], and A(1) is −αβ′.
        """
        n = self.reduced.n
        core = self.reduced.core
        beta = self.reduced.beta
        core_change = self.coefficients @ core_map(n, self.reduced.dynamic, beta)
        alpha_change = core_change[..., n:]
        beta_change = self.beta[:, :n].mT

        inverse = bordered_inverse(core, beta)
        xi = inverse[:n, :n]
        # The top left block of −N⁻¹·dN·N⁻¹, where dN has `core_change` on top of [dβ′ 0].
        xi_change = -xi @ core_change @ inverse[:, :n] - inverse[:n, n:] @ beta_change @ xi
        if beta is None:
            return LongRun(xi_change, core_change, alpha_change)
        alpha = core[:, n:]
        return LongRun(xi_change, -alpha_change @ beta[:n].T - alpha @ beta_change, alpha_change)


def fit_var(series: Series, lags: int, dof: bool, pattern: CoefficientPattern | None = None) -> ReducedForm:
    """Fit a VAR in levels: by least squares, or by iterated GLS under a `pattern` or volatility regimes.

    With `dof`, Σ̂ is divided by T less the regressors, and not by T.
    """
    series.require_rows(lags)
    regressors = np.hstack([lagged(series.values, lags), series.terms[lags:]])
    targets = series.values[lags:]
    names = (*series.lag_names(lags), *series.term_names)
    return fit_least_squares(series, lags, regressors, names, targets, dof).restricted_to(pattern, dof)


def fit_least_squares(
    series: Series, lags: int, regressors: FloatArray, names: tuple[str, ...], targets: FloatArray, dof: bool
) -> ReducedForm:
    """Regress the `targets` (T, n) on the `regressors` (T, k), which have these `names` and end with the terms.

    This is the first step in fitting a VAR or a VECM. With `dof`, Σ̂ is divided by T − k, and not by T.
    """
    coefficients, root = regress(regressors, targets, (*names, *series.names), len(series.term_names))
    return ReducedForm(
        series=series,
        lags=lags,
        coefficients=coefficients,
        regressor_names=names,
        root=root,
        regressors=regressors,
        residuals=targets - regressors @ coefficients.T,
        divisor=len(targets) - len(names) if dof else len(targets),
    )
