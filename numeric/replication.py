"""One chunk of bootstrap replications: simulate, refit, solve, and align with the point estimate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .batches import BoolArray, FloatArray, finite, inverse
from .constraints import Restrictions
from .dynamics import impulse_responses
from .estimation import EXACT_FIT, SAME_HEIGHT, Estimate
from .likelihood import Likelihood, impact_matrices
from .multipliers import core_of, long_run_of
from .reduced_form import free_roots, level_slopes
from .refitting import Refit, Refitter
from .resampling import draw_residuals, simulate
from .scoring import climb

_RETRIES = 6


@dataclass(frozen=True)
class World:
    """The process that samples are drawn from, for data less the refitter's centre."""

    slopes: FloatArray
    first_rows: FloatArray
    drift: FloatArray
    residuals: FloatArray
    scheme: str
    block_length: int

    def samples(self, count: int, generator: np.random.Generator) -> FloatArray:
        inputs = draw_residuals(self.residuals, count, self.scheme, self.block_length, generator)
        inputs += self.drift[:, None]
        return simulate(self.slopes, self.first_rows, inputs)


@dataclass(frozen=True)
class Chunk:
    """Every array has the replications on its last axis, and holds only those that succeeded."""

    A: FloatArray
    B: FloatArray
    responses: FloatArray
    inexact: int
    """Replications of a just-identified model that has no solution for their covariance."""


@dataclass(frozen=True)
class Replicator:
    """All that a worker needs. A chunk depends only on the seed and on its number."""

    world: World
    refitter: Refitter
    estimate: Estimate
    restrictions: Restrictions | None
    horizon: int
    seed: int
    bias: FloatArray | None = None

    def coefficient_sum(self, number: int, count: int) -> FloatArray:
        """For the first round of Kilian's correction."""
        with _threads().limit(limits=1), np.errstate(all="ignore"):
            generator = np.random.default_rng([self.seed, 1, number])
            return np.nansum(self.refitter.refit(self.world.samples(count, generator)).coefficients, axis=0)

    def chunk(self, number: int, count: int) -> Chunk:
        with _threads().limit(limits=1), np.errstate(all="ignore"):
            generator = np.random.default_rng([self.seed, 0, number])
            refit = self.refitter.refit(self.world.samples(count, generator))
            if self.bias is not None:
                refit = Refit(corrected(refit.coefficients, self.bias, refit.beta), refit.sigma, refit.beta)
            return self.structures(refit, generator)

    def structures(self, refit: Refit, generator: np.random.Generator) -> Chunk:
        estimator, constraints = self.estimate.estimator, None
        if self.restrictions:
            constraints = self.restrictions.given(long_run_of(core_of(refit.coefficients, refit.beta), refit.beta))
        problem, inexact = estimator.problem(refit.sigma, constraints), 0
        if estimator.closed_form:
            theta = estimator.solve_directly(problem)
        else:
            theta, loss = self._continued(problem, generator)
            n = estimator.cells.n
            if estimator.cells.count - problem.binding == n * (n + 1) // 2:
                inexact = int((np.isfinite(loss) & (loss > EXACT_FIT)).sum())
        theta = estimator.signs.align(theta, self._cosines(theta, self.estimate.theta), self.estimate.theta)
        A, B, impact = estimator.matrices(theta)
        responses = impulse_responses(level_slopes(refit.coefficients, refit.beta), impact, self.horizon)
        good = finite(impact) & finite(responses[:, -1])
        kept = (A, B, responses) if good.all() else (A[good], B[good], responses[good])
        A, B, responses = (np.moveaxis(array, 0, -1) for array in kept)
        return Chunk(A, B, responses, inexact)

    def _cosines(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """(batch, n): how nearly each shock of each θ is the same shock as in `reference`."""
        cells = self.estimate.estimator.cells
        turn = inverse(impact_matrices(cells, reference[None])) @ impact_matrices(cells, theta)
        return np.diagonal(turn, axis1=1, axis2=2) / np.linalg.norm(turn, axis=1)

    def _closeness(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        return np.nan_to_num(np.abs(self._cosines(theta, reference)).mean(axis=1))

    def _continued(self, problem: Likelihood, generator: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """The maxima reached from the point estimate; nan where none was.

        A run that fails, strays far, or ends nearer to another solution is tried again in small steps and
        from other starts. Of the results that fit at least as well, the nearest is kept.
        """
        point, rivals = self.estimate.theta, self.estimate.rivals[:8]
        run = climb(problem, np.tile(point, (len(problem.sigma), 1)), cap=0.5)
        theta, loss = run.theta, np.where(run.converged, run.loss, np.inf)
        closeness = np.where(run.converged, self._closeness(theta, point), -1)
        doubtful: BoolArray = closeness < 0.7
        for rival in rivals:
            doubtful |= self._closeness(theta, rival) > closeness
        rows = np.flatnonzero(doubtful)
        noise = 0.3 * (0.5 + np.abs(point)) * generator.standard_normal((_RETRIES, len(point)))
        for start in (point, *rivals, *(point + noise)) if len(rows) else ():
            again = climb(problem.take(rows), np.tile(start, (len(rows), 1)), 80, 0.1 if start is point else 0.5)
            nearness = self._closeness(again.theta, point)
            better = again.converged & (again.loss <= loss[rows] + SAME_HEIGHT) & (nearness > closeness[rows])
            won = rows[better]
            theta[won], loss[won], closeness[won] = again.theta[better], again.loss[better], nearness[better]
        theta[~np.isfinite(loss)] = np.nan
        return theta, loss


def corrected(coefficients: FloatArray, bias: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Kilian's (1998) rule: take off the bias, shrunk until the result is stable; leave the unstable alone."""

    def stable(rows: np.ndarray, share: float) -> BoolArray:
        slopes = level_slopes(coefficients[rows] - share * bias, None if beta is None else beta[rows])
        free = free_roots(np.nan_to_num(slopes), beta)
        return np.asarray(np.abs(free).max(axis=1, initial=0) < 1)

    shares, waiting = np.zeros(len(coefficients)), np.arange(len(coefficients))
    waiting = waiting[stable(waiting, 0)]
    for share in np.linspace(1, 0.05, 20):
        done = stable(waiting, share)
        shares[waiting[done]], waiting = share, waiting[~done]
    return coefficients - shares[:, None, None] * bias


@cache
def _threads() -> Any:
    """One BLAS thread suits these small matrices, and gives the same sums on every worker."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
