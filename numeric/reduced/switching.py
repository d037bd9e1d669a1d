"""Cointegrating vectors under linear restrictions on β, on α and on the lags.

It switches between two steps: α, the lags and Σ given β, by GLS; and β, by scoring. Plain switching holds α in the
second step, and can take thousands of rounds. Here that step allows for how α will answer it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..assumptions.regimes.beta import RegimeBetaLikelihood
from ..batches import FloatArray, IntArray, cholesky, finite, inverse, solve
from ..scoring import Climb, Steps, climb
from .beta.chart import BetaChart
from .johansen import BetaPattern, canonical_vectors, cointegrating_vectors
from .zeros import CoefficientPattern, Regression, regressed

STARTS = 24
_REGIME_STARTS = 8  # fewer, as each step takes rounds of GLS
_SAME_PEAK = 1e-6  # a run that stalls no further above the best one hasn't found a higher peak


@dataclass(frozen=True)
class BetaLikelihood:
    """½·ln|Σ̂| as a function of β's parameters, for a batch of samples or for one that the batch shares."""

    R: FloatArray
    """A triangular root of the moments of the lagged differences, the levels and the differences."""
    n: int
    beta: BetaPattern
    pattern: CoefficientPattern | None
    flat: int = 0
    binding = 0
    is_affine = True

    @cached_property
    def short(self) -> int:
        return self.R.shape[2] - self.n - len(self.beta.fixed)

    @property
    def levels(self) -> FloatArray:
        return self.R[:, :, self.short : -self.n]

    def take(self, rows: IntArray) -> BetaLikelihood:
        return self if len(self.R) == 1 else replace(self, R=self.R[rows])

    def loss(self, theta: FloatArray) -> FloatArray:
        sign, logarithm = np.linalg.slogdet(self._fit(theta)[1].squares)
        return np.where(np.isfinite(logarithm) & (sign > 0), logarithm / 2, np.inf)

    def hessian(self, theta: FloatArray) -> None:
        return None

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        raise NotImplementedError  # the pattern is solved in

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient and the information, which allows for how the other coefficients answer each parameter."""
        Z, fit = self._fit(theta)
        alpha, moments = fit.coefficients[:, None, :, : self.beta.rank], Z.mT @ Z
        effects = alpha @ (self.levels[:, None] @ self.beta.basis).mT
        answers: FloatArray = -effects @ solve(moments, Z.mT).mT[:, None]
        if self.pattern:
            answers = self.pattern.projection(moments)(answers, fit.squares)
        whitening = inverse(cholesky(fit.squares))
        left = (whitening[:, None] @ (effects + answers @ Z.mT[:, None])).reshape(*theta.shape, -1)
        residuals = whitening @ (self.R[:, :, -self.n :].mT - fit.coefficients @ Z.mT)
        return -(left @ residuals.reshape(len(theta), -1, 1))[..., 0], left @ left.mT

    def _fit(self, theta: FloatArray) -> tuple[FloatArray, Regression]:
        R = np.broadcast_to(self.R, (len(theta), *self.R.shape[1:]))
        columns = np.concatenate([R[..., -self.n :], self.levels @ self.beta.at(theta), R[..., : self.short]], axis=2)
        return columns[..., self.n :], regressed(columns.mT @ columns, self.n, self.pattern)


@np.errstate(all="ignore")
def estimated_beta(R: FloatArray, n: int, beta: BetaPattern, pattern: CoefficientPattern | None) -> FloatArray:
    """For a batch of roots, as in BetaLikelihood; nan where no maximum is found.

    A pattern that has been fitted is only followed from there, and from the start that the sample itself suggests.
    """
    if pattern is None and (beta.is_usual or beta.known(n) is not None):
        short = R.shape[2] - n - len(beta.fixed)
        return cointegrating_vectors(R[:, short:, short:], n, beta.rank, beta.known(n))
    if not len(beta.basis):
        return np.broadcast_to(beta.fixed, (len(R), *beta.fixed.shape))
    problem = BetaLikelihood(R, n, beta, pattern)
    is_refit = beta.estimate is not None
    starts = _starts(problem, 1 if is_refit else STARTS)
    if beta.estimate is not None:
        starts = np.concatenate([np.tile(beta.estimate, (len(R), 1, 1)), starts], axis=1)
    levels = np.nan_to_num(problem.levels[0, problem.short :])
    return _maximum(problem, beta.at(starts), levels, 0 if is_refit else STARTS // 2, is_refit)


@np.errstate(all="ignore")
def beta_under_regimes(problem: RegimeBetaLikelihood, start: FloatArray, is_refit: bool) -> FloatArray:
    """β for a batch of samples, each sought from its `start`; nan where no maximum is found.

    In a real sample with free covariances, which is no refit, it is sought from random starts too.
    """
    n, size = problem.n, len(problem.beta.fixed)
    if not problem.beta.count:
        return start
    # The root of the levels' moments once the lagged changes are partialled out.
    order = [*range(n + size, problem.moments.shape[2]), *range(n, n + size)]
    levels = np.nan_to_num(cholesky(problem.moments[0].sum(axis=0)[np.ix_(order, order)])[-size:, -size:].T)
    further = 0 if is_refit or problem.covariances is not None else _REGIME_STARTS
    return _maximum(problem, start[:, None], levels, further, is_refit)


def _maximum(
    problem: BetaLikelihood | RegimeBetaLikelihood, starts: FloatArray, levels: FloatArray, further: int, is_refit: bool
) -> FloatArray:
    """Each sample's best β, from its `starts` (batch, count, size, rank) and from so many `further` random ones."""
    first_finite = starts[finite(starts[:, 0]).argmax(), 0]
    chart = BetaChart.around(first_finite, problem.beta, problem.pattern, levels)
    drawn = np.random.default_rng(0).standard_normal((len(starts), further, chart.freed.count))
    coordinates = np.concatenate([chart.coordinates(starts), drawn], axis=1)
    owners = np.arange(len(starts)).repeat(coordinates.shape[1])
    in_chart = replace(problem, beta=chart.freed, flat=chart.flat).take(owners)
    run = climb(in_chart, coordinates.reshape(len(owners), -1), Steps(rough=is_refit))
    if chart.flat and not is_refit:
        # A run may drift to relations that are nearly collinear, where rounding alone can make it look the best.
        run = climb(in_chart, chart.coordinates(chart.freed.at(run.theta)))
    return chart.normalised(_highest(run, len(starts), not is_refit))


def _starts(problem: BetaLikelihood, count: int) -> FloatArray:
    """(batch, count, parameter). The first is nearest to Johansen's space; the others are drawn more and more away."""
    beta, root = problem.beta, problem.R[:, problem.short :, problem.short :]
    levels, (size, rank) = root[:, : -problem.n, : -problem.n], beta.fixed.shape
    # The draws are in units where each parameter moves its relations by about their own size.
    first_levels = np.nan_to_num(levels[0])
    sizes = np.linalg.norm(first_levels @ beta.fixed, axis=0)
    sizes = np.where(sizes > 0, sizes, np.linalg.norm(first_levels[:, : problem.n], axis=0).mean())
    units = 1 / np.linalg.norm(first_levels @ beta.basis / sizes, axis=(1, 2))
    basis = beta.basis * units[:, None, None]

    space = levels @ canonical_vectors(root, problem.n)[1][..., :rank]
    outside = ((np.eye(size) - space @ space.mT) @ levels)[:, None]
    slopes = (outside @ basis).reshape(len(root), 1, len(basis), -1)
    gaps = (outside @ beta.fixed).reshape(len(root), 1, -1, 1)
    scale = ((levels[:, None] @ basis) ** 2).sum(axis=(2, 3))[:, None, :, None]
    pull = np.geomspace(1e-10, 10, count)[:, None, None] * scale
    pull[:, 1:] = np.maximum(pull[:, 1:], 1e-4 * scale)
    drawn = np.random.default_rng(0).standard_normal((count, len(basis), 1))
    normal = slopes @ slopes.mT + pull * np.eye(len(basis))
    return units * solve(normal, pull * drawn - slopes @ gaps)[..., 0]


def _highest(run: Climb, count: int, is_strict: bool) -> FloatArray:
    theta, loss, converged = (own.reshape(count, -1, *own.shape[1:]) for own in run)
    peaks = np.where(converged, loss, np.inf)
    limit = loss.min(axis=1) + _SAME_PEAK if is_strict else np.inf
    return np.where((peaks.min(axis=1) < limit)[:, None], theta[np.arange(count), peaks.argmin(axis=1)], np.nan)
