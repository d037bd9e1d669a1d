"""GLS for a regression whose residual covariance differs between volatility regimes.

The regression is y = C·z + u, with n equations and k regressors. Its coefficients C are the same in all regimes, and u
has the covariance Σ_r in regime r. Let Z_r be regime r's regressors, and M_r = Z_r′Z_r over the divisor of the pooled
covariance. The normal equations for a change X of C have the form Σ₁⁻¹·X·M₁ + Σ₂⁻¹·X·M₂ + … = right side. Unlike those
of one regime, they don't fall apart into least squares for each equation. Estimating C and the Σ_r in turn leads to the
maximum of the likelihood. A `pattern` restricts C: only its `moving` cells are estimated, and its `ties` are further
linear restrictions on those.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...batches import FloatArray, cholesky, inverse, solve, zero_nonfinite
from ...reduced.parts import Parts

_MOST_ROUNDS = 1000  # of GLS, which converges only linearly, and slowly if a regime is short


@dataclass(frozen=True)
class RegimeMoments(Parts):
    """The moments of each of two or more regimes, for a batch of samples. It is what regimes add to a reduced form."""

    def solved(self, right: FloatArray, covariances: FloatArray) -> FloatArray:
        """Solve the normal equations for X: the sum of Σ_r⁻¹·X·M_r over the regimes equals `right`.

        `right` and X are (batch, count, n, k), and the `covariances` Σ_r are (batch, regime, n, n). Under a pattern, X
        keeps the restrictions, and the equations hold along each change of C that the restrictions allow. Two regimes
        with no pattern have a quicker solution, as two covariances can be made diagonal together.
        """
        if len(self.weights) == 2 and self.pattern is None:  # `weights` has each regime's share of rows
            return self._solved_by_equation(right, covariances)
        return self._solved_as_one_system(right, covariances)

    def _solved_by_equation(self, right: FloatArray, covariances: FloatArray) -> FloatArray:
        """Solve Σ₁⁻¹·X·M₁ + Σ₂⁻¹·X·M₂ = `right` for X (batch, count, n, k), by n systems of size k.

        Two covariances can be made diagonal together: Σ₁ = WW′ and Σ₂ = W·diag(λ)·W′. Here W = LV, where Σ₁ = LL′, and
        V and λ are the eigenvectors and eigenvalues of L⁻¹·Σ₂·L⁻ᵀ. Put X = W·Y, and multiply the equations by W′. They
        become Y·M₁ + diag(1/λ)·Y·M₂ = W′·right, so row i of Y solves Y_i·(M₁ + M₂/λ_i) = (W′·right)_i by itself.
        """
        first_root = cholesky(covariances[:, 0])
        whitening = inverse(first_root)
        ratios, axes = np.linalg.eigh(zero_nonfinite(whitening @ covariances[:, 1] @ whitening.mT))  # λ and V
        W = (first_root @ axes)[:, None]
        normal_matrices = self.moments[:, :1] + self.moments[:, 1:] / ratios[..., None, None]  # (batch, n, k, k)
        by_equation = np.moveaxis(W.mT @ right, 1, 3)  # (batch, n, k, count)
        return W @ np.moveaxis(solve(normal_matrices, by_equation), 3, 1)  # X = W·Y

    def _solved_as_one_system(self, right: FloatArray, covariances: FloatArray) -> FloatArray:
        """Solve the normal equations for X (batch, count, n, k), as one linear system in all its free cells.

        Let x hold the free cells of X, row by row, and b the same cells of `right`. Let H be the sum of Σ_r⁻¹ ⊗ M_r
        over the regimes, in the rows and columns of those cells. The pattern's ties are the equations R·x = 0. With
        their Lagrange multipliers μ, the system is

            [[H, R′], [R, 0]]·(x, μ) = (b, 0).
        """
        batch_size, _, n, k = right.shape
        moving = np.ones((n, k), dtype=bool)
        ties = np.zeros((0, n, k))
        if self.pattern:
            moving[:, : self.pattern.moving.shape[1]] = self.pattern.moving
            ties = np.pad(self.pattern.ties, [(0, 0), (0, 0), (0, k - self.pattern.ties.shape[2])])
        i, j = np.nonzero(moving)  # the equation and the regressor of each free cell
        free = len(i)
        border = ties[:, moving]  # R

        system = np.zeros((batch_size, free + len(border), free + len(border)))
        for precision, moments in zip(inverse(covariances).swapaxes(0, 1), self.moments.swapaxes(0, 1)):
            # For the free cells a and b, H[a, b] gains Σ_r⁻¹[i_a, i_b]·M_r[j_a, j_b].
            system[:, :free, :free] += precision[:, i[:, None], i] * moments[:, j[:, None], j]
        system[:, free:, :free] = border
        system[:, :free, free:] = border.T

        right_sides = np.pad(right[..., i, j], [(0, 0), (0, 0), (0, len(border))])
        solution = np.zeros_like(right)
        solution[..., i, j] = solve(system, right_sides.mT)[:, :free].mT  # x, without μ
        return solution


@np.errstate(all="ignore")
def iterated_gls(moments: Parts, tolerance: float) -> FloatArray:
    """Return the change (batch, n, k) that takes the coefficients to the maximum of the likelihood, or nan if it fails.

    `moments` are those at the present coefficients, and each regime has a free covariance. Every round estimates the
    covariances from the latest residuals, and takes the GLS step for them. A sample stops when its step gains less than
    `tolerance`.
    """
    change = np.zeros_like(moments.crossed[:, 0])
    active = np.arange(len(change))  # the samples that have not yet converged
    for _ in range(_MOST_ROUNDS):
        moved = moments.take(active).moved_by(change[active])
        step = moved.step(moved.covariances)
        change[active] += step.change
        active = active[step.gain > tolerance]
        if not len(active):
            break
    change[active] = np.nan
    return change
