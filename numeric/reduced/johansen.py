"""The VECM by Johansen's reduced-rank regression (Lütkepohl 2005, 3.1)."""

from dataclasses import dataclass

import numpy as np

from ...model import DataError
from ..batches import FloatArray, cholesky, inverse, solve, tamed
from .least_squares import regress, triangular_factor
from .var import ReducedForm, Series, lagged


@dataclass(frozen=True)
class Blocks:
    """The columns of a VECM: Δy(t) on y(t−1) with the restricted terms, and on lags of Δy with the rest."""

    short: FloatArray
    levels: FloatArray
    changes: FloatArray

    @staticmethod
    def of(series: Series, lags: int) -> "Blocks":
        changes = np.diff(series.values, axis=0)
        levels = np.hstack([series.values[lags - 1 : -1], series.restricted[lags:]])
        return Blocks(np.hstack([lagged(changes, lags - 1), series.terms[lags:]]), levels, changes[lags - 1 :])

    def factor(self, series: Series, lags: int) -> FloatArray:
        """R of [levels, changes], once the short-run columns are partialled out."""
        names = [*series.term_names, *series.lag_names(lags - 1, "d."), *series.lag_names(1)]
        names += [*series.restricted_names, *(f"d.{name}" for name in series.names)]
        width = self.short.shape[1]
        columns = np.hstack([np.roll(self.short, len(series.term_names), axis=1), self.levels, self.changes])
        return triangular_factor(columns, names)[width:, width:]


def canonical_vectors(R: FloatArray, n: int) -> tuple[FloatArray, FloatArray]:
    """The squared canonical correlations of the last n columns with the others, and the vectors for β."""
    spread = cholesky(R[..., -n:].mT @ R[..., -n:])
    left, values, _ = np.linalg.svd(tamed(solve(spread, R[..., :-n, -n:].mT).mT), full_matrices=False)
    return values**2, solve(R[..., :-n, :-n], left)


def cointegrating_vectors(R: FloatArray, n: int, rank: int, given: FloatArray | None) -> FloatArray:
    """β with an identity matrix on top; or the `given` one, completed by any restricted terms that it lacks."""
    size = R.shape[-1] - n
    if given is not None and len(given) == size:
        return np.broadcast_to(given, (*R.shape[:-2], size, rank))
    basis = np.eye(size)
    if given is not None:
        basis = np.hstack([np.vstack([given, np.zeros((size - n, rank))]), basis[:, n:]])
        R = np.asarray(np.linalg.qr(np.concatenate([R[..., :size] @ basis, R[..., size:]], axis=-1), mode="r"))
    vectors = canonical_vectors(R, n)[1][..., :rank]
    vectors = vectors @ inverse(vectors[..., :rank, :])
    vectors[..., :rank, :] = np.eye(rank)
    return basis @ vectors


def eigenvalues(series: Series, lags: int) -> FloatArray:
    series.require_rows(lags)
    return canonical_vectors(Blocks.of(series, lags).factor(series, lags), len(series.names))[0]


def fit_vecm(series: Series, lags: int, rank: int, given: FloatArray | None, dof: bool) -> ReducedForm:
    """`lags` is the order in levels."""
    series.require_rows(lags)
    blocks, n = Blocks.of(series, lags), len(series.names)
    R = blocks.factor(series, lags)
    beta = cointegrating_vectors(R, n, rank, given)
    if not np.isfinite(beta).all():
        raise DataError(f"β can't be normalised on the first {rank} variables. Reorder them, or give `beta`.")
    regressors = np.hstack([blocks.levels @ beta, blocks.short])
    names = (*(f"relation {k + 1}" for k in range(rank)), *series.lag_names(lags - 1, "d."), *series.term_names)
    coefficients, root = regress(regressors, blocks.changes, (*names, *series.names), len(series.term_names))
    residuals = blocks.changes - regressors @ coefficients.T
    divisor = len(residuals) - len(names) if dof else len(residuals)
    return ReducedForm(series, lags, coefficients, names, root, regressors, residuals, divisor, beta)


def beta_roots(reduced: ReducedForm, given: FloatArray | None) -> tuple[FloatArray, FloatArray]:
    """Roots of the two factors of β's covariance, (R₂′R₂)⁻¹ ⊗ (α′Σ⁻¹α)⁻¹.

    R₂ holds the partialled levels whose coefficients are estimated. The other rows of the first root are zero.
    """
    assert reduced.beta is not None
    size, rank = reduced.beta.shape
    first = rank if given is None else len(given)
    R = Blocks.of(reduced.series, reduced.lags).factor(reduced.series, reduced.lags)[:, first:size]
    alpha = reduced.coefficients[:, :rank]
    rows = np.vstack([np.zeros((first, size - first)), inverse(np.asarray(np.linalg.qr(R, mode="r")))])
    return rows, inverse(cholesky(alpha.T @ solve(reduced.sigma, alpha))).T
