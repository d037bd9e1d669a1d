"""Johansen's reduced-rank regression for the cointegrating vectors β, and the patterns that restrict β.

Once the lags of Δy and the deterministic and exogenous terms are partialled out, a VECM is Δy(t) = αβ′x(t) + u(t),
where the "levels" x(t) are y(t−1) and any "restricted" terms: a constant or trend that enters only through the
cointegrating relations. β is (size, rank), with a row for each level. Its maximum-likelihood estimate spans the
combinations of the levels that have the largest canonical correlations with Δy(t) (Johansen 1995; Lütkepohl 2005,
section 3.1). The functions here take the data as an upper triangular R, with R′R the moments of [levels, Δy(t)], and
with any leading batch axes.

A `BetaPattern` restricts β to a matrix `fixed` plus a combination of `basis` matrices, whose weights are β's free
parameters. The "usual" pattern only normalises β, by an identity matrix in its first `rank` rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, cholesky, inverse, solve, zero_nonfinite
from .least_squares import upper_factor


@dataclass(frozen=True, eq=False)
class BetaPattern:
    """Linear restrictions on β: it is `fixed`, plus any multiple of each matrix in the `basis`.

    Those multiples are β's parameters. The "usual" pattern has an identity matrix on top, and leaves all else free.
    """

    fixed: FloatArray
    """(size, rank)."""
    stated_basis: FloatArray | None = None
    """(parameter, size, rank), or None for the usual pattern."""
    needs_alpha: bool = False
    """Whether β is identified only with the help of α's pattern."""
    estimate: FloatArray | None = None
    """The parameters in the real sample, from which a refit starts."""

    @staticmethod
    def usual(size: int, rank: int) -> BetaPattern:
        """Return the pattern that only normalises β, by an identity matrix in its first `rank` rows."""
        return BetaPattern(np.eye(size, rank))

    @property
    def is_usual(self) -> bool:
        """Whether β is only normalised, by an identity matrix on top.

        Such a pattern stores no basis of its own. Unless the other coefficients are restricted or there are volatility
        regimes, Johansen's closed form then gives β, with no search.
        """
        return self.stated_basis is None

    @property
    def rank(self) -> int:
        """The number of cointegrating relations, which are the columns of β."""
        return self.fixed.shape[1]

    @property
    def count(self) -> int:
        """The number of β's free parameters. If it is 0, β is known, and has neither a search nor a sampling error."""
        if self.stated_basis is None:  # the usual pattern, which stores no basis
            return self.fixed.size - self.rank**2  # all cells but those of the identity matrix on top
        return len(self.stated_basis)

    @cached_property
    def basis(self) -> FloatArray:
        """What a unit of each parameter adds to β, as (parameter, size, rank).

        These are the derivatives of β by its free parameters. In the usual pattern each has a 1 in one cell below the
        identity matrix.
        """
        if self.stated_basis is not None:  # any pattern but the usual one is given its basis
            return self.stated_basis
        # Flattened row by row, β starts with the rank² cells of its identity matrix.
        cells_below_identity = np.eye(self.fixed.size)[self.rank**2 :]
        return cells_below_identity.reshape(self.count, *self.fixed.shape)

    def at(self, parameters: FloatArray) -> FloatArray:
        """Return the β (..., size, rank) that has these free `parameters` (..., parameter)."""
        return self.fixed + np.tensordot(parameters, self.basis, 1)

    def parameters(self, beta: FloatArray) -> FloatArray:
        """Return the free parameters of one `beta` that meets the pattern, from which a search can start.

        This is the inverse of `at`: it solves β = `fixed` + the sum of each parameter times its `basis` matrix.
        """
        design = self.basis.reshape(len(self.basis), beta.size).T
        return np.linalg.lstsq(design, (beta - self.fixed).ravel(), rcond=None)[0]

    def known_rows(self, n: int) -> FloatArray | None:
        """Return the rows of β that the pattern fixes, if Johansen's closed form can then give the rest; or else None.

        That is so in two cases: all of β is fixed; or the rows of the n variables are fixed, and those of the
        restricted terms are wholly free. The usual pattern fixes no rows in this sense, and also gives None.
        """
        if self.is_usual or self.basis[:, :n].any():  # some cell in the variables' rows is free
            return None
        if len(self.basis) == 0:
            return self.fixed
        if len(self.basis) == self.fixed[n:].size:
            return self.fixed[:n]
        return None


class CanonicalCorrelations(NamedTuple):
    """The solution of Johansen's eigenvalue problem, the largest correlation first."""

    squares: FloatArray
    """(..., count): the squared correlations, which are the eigenvalues λ."""
    vectors: FloatArray
    """(..., size, count): the combinations of the levels that have them, each with a sum of squares of 1."""


def canonical_correlations(R: FloatArray, n: int) -> CanonicalCorrelations:
    """Return the canonical correlations between the levels and the n changes, whose moments are R′R.

    Let S₁₁, S₀₀ and S₀₁ be the moments of the levels, of the changes Δy(t), and between the two. The squared
    correlations λ solve det(λ·S₁₁ − S₀₁′S₀₀⁻¹S₀₁) = 0 (Lütkepohl 2005, equation 3.4). With R = [[R₁₁, R₁₀], [0, R₀₀]],
    the moments are S₁₁ = R₁₁′R₁₁ and S₀₁′ = R₁₁′R₁₀. So with S₀₀ = LL′, the √λ are the singular values of R₁₀·L⁻ᵀ, and
    the vectors are R₁₁⁻¹ times its left singular vectors. The λ give the rank tests, and the vectors give β.
    """
    changes_root = cholesky(R[..., -n:].mT @ R[..., -n:])  # L
    whitened_cross = solve(changes_root, R[..., :-n, -n:].mT).mT  # R₁₀·L⁻ᵀ
    left, correlations, _ = np.linalg.svd(zero_nonfinite(whitened_cross), full_matrices=False)
    return CanonicalCorrelations(squares=correlations**2, vectors=solve(R[..., :-n, :-n], left))


def cointegrating_vectors(R: FloatArray, n: int, rank: int, given: FloatArray | None) -> FloatArray:
    """Return Johansen's estimate of β, as (..., size, rank), from the root R of the moments of [levels, Δy(t)].

    With V for the first `rank` canonical vectors and V₁ for their top `rank` rows, β = V·V₁⁻¹. It has an identity
    matrix on top, and is nan if V₁ is singular.

    `given` holds any known rows of β. If it has all the rows, it is the result. If it has the rows b of the n
    variables, only those of the restricted terms are estimated. Then β = Hφ with H = [[b, 0], [0, I]], and φ solves the
    same problem with H′x(t) in place of the levels x(t). The identity on top of φ keeps b as it is.
    """
    size = R.shape[-1] - n
    if given is not None and len(given) == size:
        return np.broadcast_to(given, (*R.shape[:-2], size, rank))
    span = np.eye(size)  # H: β is sought among the combinations of its columns
    if given is not None:
        given_relations = np.vstack([given, np.zeros((size - n, rank))])
        span = np.hstack([given_relations, span[:, n:]])
        R = upper_factor(np.concatenate([R[..., :size] @ span, R[..., size:]], axis=-1))  # for [H′x(t), Δy(t)]
    vectors = canonical_correlations(R, n).vectors[..., :rank]
    normalised = vectors @ inverse(vectors[..., :rank, :])
    normalised[..., :rank, :] = np.eye(rank)  # exactly, with no rounding
    return span @ normalised
