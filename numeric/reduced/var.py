"""The reduced form: a VAR in levels by least squares, and the record that a VECM shares with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model import DataError
from ...model.errors import counted
from ...model.limits import check_array
from ..batches import FloatArray
from .least_squares import regress, triangular_factor
from .long_run import LongRun, bordered_inverse, core_map, core_of, long_run_of


@dataclass(frozen=True)
class Series:
    """The rows that a VAR is fitted to, those that only supply lags included."""

    values: FloatArray
    names: tuple[str, ...]
    terms: FloatArray
    """Deterministic and exogenous regressors."""
    term_names: tuple[str, ...]
    restricted: FloatArray
    """Deterministic terms inside the cointegrating relations."""
    restricted_names: tuple[str, ...] = ()

    def require_rows(self, lags: int) -> None:
        n, rows = len(self.names), len(self.values)
        width = n * lags + len(self.term_names) + len(self.restricted_names)
        if rows < lags + width + n:
            raise DataError(
                f"Too few rows: {rows}, but {counted(n, 'variable')} with {counted(lags, 'lag')} need at least "
                f"{lags + width + n} observations. Use fewer lags or a longer sample."
            )
        check_array(3 * rows * width, "The regressors", "Use fewer lags or variables.")

    def lag_names(self, lags: int, prefix: str = "") -> list[str]:
        return [f"{prefix}{name}.l{lag}" for lag in range(1, lags + 1) for name in self.names]

    def with_restricted_terms_freed(self) -> Series:
        terms, names = np.hstack([self.terms, self.restricted]), self.term_names + self.restricted_names
        return Series(self.values, self.names, terms, names, self.restricted[:, :0])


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

    @property
    def n(self) -> int:
        return len(self.series.names)

    @property
    def nobs(self) -> int:
        return len(self.residuals)

    @property
    def dynamic(self) -> int:
        return self.coefficients.shape[1] - len(self.series.term_names)

    @cached_property
    def sigma(self) -> FloatArray:
        return self.residuals.T @ self.residuals / self.divisor

    @property
    def spare(self) -> int:
        """T − k: the observations less the regressors in one equation."""
        return self.nobs - self.coefficients.shape[1]

    @property
    def unbiased_sigma(self) -> FloatArray:
        return self.sigma * self.divisor / self.spare

    @cached_property
    def slopes(self) -> FloatArray:
        """[A₁ … A_p] of the levels form, (n, n·p)."""
        return level_slopes(self.coefficients[:, : self.dynamic], self.beta)

    @cached_property
    def drift(self) -> FloatArray:
        """What the deterministic and exogenous terms add to the levels in each period, (T, n)."""
        values = self.series.values
        return values[self.lags :] - lagged(values, self.lags) @ self.slopes.T - self.residuals

    @property
    def rank(self) -> int | None:
        return None if self.beta is None else self.beta.shape[1]

    @cached_property
    def core(self) -> FloatArray:
        return core_of(self.coefficients[:, : self.dynamic], self.beta)

    @cached_property
    def long_run(self) -> LongRun:
        """Ξ, A(1) and α, as a batch of one."""
        return long_run_of(self.core[None], self.beta)

    @property
    def standard_errors(self) -> FloatArray:
        return np.sqrt(np.outer(self.sigma.diagonal(), (self.root**2).sum(axis=1)))

    @property
    def log_likelihood(self) -> float:
        logarithm = np.linalg.slogdet(self.sigma * self.divisor / self.nobs)[1]
        return float(-self.nobs / 2 * (self.n * (1 + np.log(2 * np.pi)) + logarithm))

    @cached_property
    def roots(self) -> np.ndarray:
        return free_roots(self.slopes, self.beta)

    @property
    def root_moduli(self) -> FloatArray:
        """Largest first."""
        return np.sort(np.abs(self.roots))[::-1]


@dataclass(frozen=True)
class ReducedChanges:
    """Small changes of the dynamic coefficients and of β's first n rows, one for each direction."""

    reduced: ReducedForm
    coefficients: FloatArray
    beta: FloatArray

    @property
    def slopes(self) -> FloatArray:
        reduced = self.reduced
        slopes = level_slopes(self.coefficients, reduced.beta) - level_slopes(0 * self.coefficients[0], reduced.beta)
        if reduced.rank:
            slopes[..., : reduced.n] += reduced.coefficients[:, : reduced.rank] @ self.beta.mT
        return slopes

    @cached_property
    def long_run(self) -> LongRun:
        n, core, beta = self.reduced.n, self.reduced.core, self.reduced.beta
        by_core, whole = self.coefficients @ core_map(n, self.reduced.dynamic, beta), bordered_inverse(core, beta)
        xi = -whole[:n, :n] @ by_core @ whole[:, :n] - whole[:n, n:] @ self.beta.mT @ whole[:n, :n]
        alpha = by_core[..., n:]
        return LongRun(xi, by_core if beta is None else -alpha @ beta[:n].T - core[:, n:] @ self.beta.mT, alpha)


def lagged(values: FloatArray, lags: int) -> FloatArray:
    """[y(t−1) … y(t−lags)] for t = lags onwards; `values` is (..., rows, n)."""
    rows = values.shape[-2]
    parts = [values[..., lags - lag : rows - lag, :] for lag in range(1, lags + 1)]
    return np.concatenate([values[..., lags:, :0], *parts], axis=-1)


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


def fit_var(series: Series, lags: int, dof: bool) -> ReducedForm:
    """Least squares, equation by equation. `dof` divides Σ by T less the regressors, and not by T."""
    series.require_rows(lags)
    regressors = np.hstack([lagged(series.values, lags), series.terms[lags:]])
    targets = series.values[lags:]
    names = (*series.lag_names(lags), *series.term_names)
    coefficients, root = regress(regressors, targets, (*names, *series.names), len(series.term_names))
    residuals = targets - regressors @ coefficients.T
    divisor = len(targets) - len(names) if dof else len(targets)
    return ReducedForm(series, lags, coefficients, names, root, regressors, residuals, divisor)


def lag_criteria(series: Series, max_lags: int) -> dict[str, FloatArray]:
    """AIC, BIC, HQ and FPE for 1 … max_lags, on the sample that the longest model leaves.

    They use the ML covariance and count the deterministic terms (Lütkepohl 2005, 4.1). FPE is given as
    its logarithm, which can't overflow.
    """
    series.require_rows(max_lags)
    series = series.with_restricted_terms_freed()
    n, terms = len(series.names), len(series.term_names)
    columns = np.hstack([series.terms[max_lags:], lagged(series.values, max_lags), series.values[max_lags:]])
    R = triangular_factor(columns, [*series.term_names, *series.lag_names(max_lags), *series.names])
    T, widths = len(columns), terms + n * np.arange(1, max_lags + 1)
    fit = np.array([np.linalg.slogdet(R[k:, -n:].T @ R[k:, -n:] / T)[1] for k in widths])
    count = n * widths / T
    return {
        "aic": fit + 2 * count,
        "bic": fit + np.log(T) * count,
        "hq": fit + 2 * np.log(np.log(T)) * count,
        "fpe": fit + n * np.log((T + widths) / (T - widths)),
    }
