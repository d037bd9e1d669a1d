"""The asymptotic distribution of the estimates, as independent directions of unit variance.

An estimate's error is a sum of such directions with standard normal weights. The variance of anything
smooth is then the sum of its squared derivatives along them, which can be added up in chunks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .batches import FloatArray, inverse
from .constraints import LongRun, Restrictions
from .estimation import Estimate
from .multipliers import core_map, long_run_changes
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
    slopes: FloatArray | None = None
    """None where the reduced form doesn't move."""
    long_run: Callable[[], LongRun] | None = None


@dataclass(frozen=True)
class Uncertainty:
    estimate: Estimate
    nobs: int
    reduced: ReducedForm | None = None
    restrictions: Restrictions | None = None
    beta_roots: tuple[FloatArray, FloatArray] | None = None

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
        if not self.estimate.is_fiml:
            return self._root_of_2sls()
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
        n, rank = reduced.n, reduced.rank or 0
        spread = np.asarray(np.linalg.qr(reduced.root[: reduced.dynamic].T, mode="r"))
        for changes in _outer_products(self._matrices[2][0], spread.T, size):
            yield self._reduced(changes, np.zeros((len(changes), n, rank)))
        # β's error is of order 1/T, but it matters for responses whose other errors are small.
        if self.beta_roots:
            rows, columns = self.beta_roots
            for changes in _outer_products(rows[:n], columns, size):
                yield self._reduced(np.zeros((len(changes), n, reduced.dynamic)), changes)

    @cached_property
    def standard_errors(self) -> Directions:
        """Of θ, A, B and P, with no leading axis."""
        n = self.estimate.estimator.cells.n
        totals = [np.zeros(len(self.estimate.theta)), *np.zeros((3, n, n))]
        for chunk in self.chunks(256, dynamics=False):
            for total, change in zip(totals, (chunk.theta, chunk.A, chunk.B, chunk.impact)):
                total += (change**2).sum(axis=0)
        theta, A, B, impact = map(np.sqrt, totals)
        return Directions(theta, A, B, impact)

    @cached_property
    def long_run_errors(self) -> FloatArray:
        """Of ΞP."""
        reduced = self.reduced
        assert reduced is not None
        total = np.zeros((reduced.n, reduced.n))
        for chunk in self.chunks(256):
            change = reduced.long_run.xi @ chunk.impact
            if chunk.long_run is not None:
                change = change + chunk.long_run().xi @ self._matrices[2]
            total += (change**2).sum(axis=0)
        return np.sqrt(total)

    def _root_of_2sls(self) -> FloatArray:
        """2SLS is a smooth function of Σ̂: differentiate it along Σ̂'s own independent directions."""
        estimate, n, width = self.estimate, self.estimate.estimator.cells.n, 1e-5
        root, (i, j) = np.linalg.cholesky(estimate.problem.sigma[0]), np.tril_indices(n)
        halves = root.T[i, :, None] * root.T[j, None, :] / np.where(i == j, 2**0.5, 1)[:, None, None]
        up, down = (
            estimate.estimator.solve_directly(
                replace(estimate.problem, sigma=estimate.problem.sigma + step * (halves + halves.mT))
            )
            for step in (width, -width)
        )
        return ((up - down) * np.sign(up[0] * estimate.theta)).T / (2 * width * np.sqrt(self.nobs))

    def _reduced(self, coefficients: FloatArray, beta: FloatArray) -> Directions:
        """What changes of the dynamic coefficients and of β do, with θ following any long-run restrictions."""
        reduced, restrictions = self.reduced, self.restrictions
        assert reduced is not None
        core = coefficients @ core_map(reduced.n, reduced.dynamic, reduced.beta)
        long_run = partial(long_run_changes, reduced.core, reduced.beta, core, beta)
        theta = np.zeros((len(coefficients), len(self.estimate.theta)))
        if restrictions:
            theta = restrictions.changes(long_run(), self._matrices[0], self._matrices[2]) @ self._way_back.T
        slopes = level_slopes(coefficients, reduced.beta) - level_slopes(0 * coefficients[0], reduced.beta)
        if reduced.rank:
            slopes[..., : reduced.n] += reduced.coefficients[:, : reduced.rank] @ beta.mT
        return replace(self._structural(theta), slopes=slopes, long_run=long_run)

    @cached_property
    def _way_back(self) -> FloatArray:
        """The change of θ that undoes a violation of each restriction at the least cost in likelihood."""
        reduced, restrictions, estimate = self.reduced, self.restrictions, self.estimate
        assert reduced is not None and restrictions is not None
        sizes = estimate.estimator.rescale(restrictions.given(reduced.long_run)).sizes()
        back = -split_directions(estimate.problem.equations(estimate.theta[None])[1], restrictions.rank)[1][0] / sizes
        root = self.structural_root
        return back - self.nobs * root @ (root.T @ self.information @ back)

    @cached_property
    def _matrices(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.estimate.estimator.matrices(self.estimate.theta[None])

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


def _outer_products(left: FloatArray, right: FloatArray, size: int) -> Iterator[FloatArray]:
    """Each column of `left` times each of `right`: the directions of a Kronecker-product covariance."""
    total = left.shape[1] * right.shape[1]
    for first in range(0, total, size):
        j, i = np.divmod(np.arange(first, min(first + size, total)), left.shape[1])
        yield left.T[i, :, None] * right.T[j, None, :]
