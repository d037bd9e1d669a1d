"""The asymptotic distribution of the estimates, as independent directions of unit variance.

An estimate's error is a sum of such directions with standard normal weights. The variance of anything
smooth is then the sum of its squared derivatives along them, which can be added up in chunks.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .batches import FloatArray, inverse
from .constraints import Restrictions
from .estimation import Estimate
from .multipliers import core_map, slopes_by_core, xi_changes
from .reduced_form import ReducedForm, level_slopes
from .scoring import split_directions

SINGULAR = 1e-12  # smallest eigenvalue of the information matrix with a unit diagonal
NEARLY_SINGULAR = 1e-5


@dataclass(frozen=True)
class Directions:
    """The change of each estimate along k directions; every array starts with that axis."""

    theta: FloatArray
    A: FloatArray
    B: FloatArray
    impact: FloatArray
    coefficients: FloatArray | None = None
    """Of the reduced form's dynamic regressors; None where they don't move."""
    slopes: FloatArray | None = None


@dataclass(frozen=True)
class Uncertainty:
    estimate: Estimate
    nobs: int
    reduced: ReducedForm | None = None
    restrictions: Restrictions | None = None

    @property
    def conditioning(self) -> float:
        """The smallest eigenvalue of the information matrix, scaled to a unit diagonal."""
        return float(self._spectrum[0].min(initial=1))

    @cached_property
    def information(self) -> FloatArray:
        return self.estimate.problem.derivatives(self.estimate.theta[None])[1][0]

    @cached_property
    def structural_root(self) -> FloatArray:
        """A root of the covariance of rescaled θ for given lag coefficients; nan if it has none."""
        values, vectors = self._spectrum
        if self.conditioning < SINGULAR:
            return np.full_like(vectors, np.nan)
        return vectors / np.sqrt(values * self.nobs)

    def chunks(self, size: int, dynamics: bool = True) -> Iterator[Directions]:
        """All directions, at most `size` at a time. Without `dynamics`, only those that move A or B."""
        root = self.structural_root
        for first in range(0, root.shape[1], size):
            yield self._structural(root.T[first : first + size])
        reduced = self.reduced
        if reduced is None or not (dynamics or self.restrictions):
            return
        # Cov(coefficients) = (Z′Z)⁻¹ ⊗ Σ̃, with the fitted Σ̃ = PP′ as in Giannini's section 5.
        impact = self.estimate.estimator.matrices(self.estimate.theta[None])[2][0]
        spread = np.asarray(np.linalg.qr(reduced.root[: reduced.dynamic].T, mode="r"))
        offset = level_slopes(np.zeros((reduced.n, reduced.dynamic)), reduced.beta)
        total = reduced.n * reduced.dynamic
        for first in range(0, total, size):
            regressor, shock = np.divmod(np.arange(first, min(first + size, total)), reduced.n)
            changes = impact.T[shock, :, None] * spread[regressor, None, :]
            moved = self._structural(self._following(changes))
            slopes = level_slopes(changes, reduced.beta) - offset
            yield Directions(moved.theta, moved.A, moved.B, moved.impact, changes, slopes)

    @cached_property
    def standard_errors(self) -> Directions:
        """Of θ, A, B and P, with no leading axis."""
        n = self.estimate.estimator.cells.n
        totals = [np.zeros(len(self.estimate.theta)), *np.zeros((3, n, n))]
        for chunk in self.chunks(256, dynamics=False):
            for total, change in zip(totals, (chunk.theta, chunk.A, chunk.B, chunk.impact)):
                total += (change**2).sum(axis=0)
        return Directions(*map(np.sqrt, totals))

    @cached_property
    def long_run_errors(self) -> FloatArray:
        """Of ΞP."""
        reduced = self.reduced
        assert reduced is not None
        impact, total = (
            self.estimate.estimator.matrices(self.estimate.theta[None])[2][0],
            np.zeros((reduced.n, reduced.n)),
        )
        for chunk in self.chunks(256):
            change = reduced.long_run.xi @ chunk.impact
            if chunk.coefficients is not None:
                moved = chunk.coefficients @ core_map(reduced.n, reduced.dynamic, reduced.beta)
                change = change + xi_changes(reduced.core, reduced.beta, moved) @ impact
            total += (change**2).sum(axis=0)
        return np.sqrt(total)

    def _following(self, coefficient_changes: FloatArray) -> FloatArray:
        """How the second stage moves θ when the lag coefficients, and with them Ξ, move."""
        if self.restrictions is None:
            return np.zeros((len(coefficient_changes), len(self.estimate.theta)))
        return coefficient_changes.reshape(len(coefficient_changes), -1) @ self._reaction.T

    @cached_property
    def _reaction(self) -> FloatArray:
        """∂θ/∂coefficients: the way back onto the restrictions that costs the least likelihood."""
        reduced, restrictions, estimate = self.reduced, self.restrictions, self.estimate
        assert reduced is not None and restrictions is not None
        A, _, impact = estimate.estimator.matrices(estimate.theta[None])
        by_core = slopes_by_core(restrictions, reduced.core[None], reduced.beta, A, impact)[0]
        violations = (by_core @ core_map(reduced.n, reduced.dynamic, reduced.beta).T).reshape(len(by_core), -1)
        violations /= estimate.estimator.rescale(restrictions.given(reduced.long_run)).sizes().T
        back = (
            -split_directions(estimate.problem.equations(estimate.theta[None])[1], restrictions.rank)[1][0] @ violations
        )
        root = self.structural_root
        return back - self.nobs * root @ (root.T @ self.information @ back)

    @cached_property
    def _spectrum(self) -> tuple[FloatArray, FloatArray]:
        problem, theta = self.estimate.problem, self.estimate.theta
        tangent = np.eye(len(theta))
        if problem.binding:
            tangent = split_directions(problem.equations(theta[None])[1], problem.binding)[0][0]
        information = tangent.T @ self.information @ tangent if problem.binding else self.information
        units = 1 / np.sqrt(np.maximum(information.diagonal(), 1e-200))
        values, vectors = np.linalg.eigh(information * np.outer(units, units))
        return values, tangent @ (units[:, None] * vectors)

    def _structural(self, changes: FloatArray) -> Directions:
        """What changes (k, q) of rescaled θ do, in the data's units."""
        estimator, theta = self.estimate.estimator, self.estimate.theta[None]
        cells, rows = estimator.cells, estimator.equations[:, None]
        both = np.zeros((2, len(changes), cells.n, cells.n))
        if changes.any():
            jacobian = cells.jacobian(theta).reshape(len(cells.side), -1)
            both[cells.side, :, cells.row, cells.column] = changes.T if cells.is_simple else jacobian @ changes.T
        A, B = cells.matrices(theta)
        A_inverse = inverse(A)
        impact = estimator.deviations[:, None] * (A_inverse @ (both[1] - both[0] @ A_inverse @ B))
        return Directions(changes * estimator.units, both[0] / (rows * estimator.deviations), both[1] / rows, impact)
