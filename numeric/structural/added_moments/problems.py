"""Fitting the regimes' covariances by their likelihood, and the instruments' covariances by minimum distance.

Both losses have the gradient −G·e and the information G·G′, where e holds the gaps between the moments and their
fitted values in standard units, and G their derivatives.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...assumptions.cells import Cells
from ...assumptions.response_restrictions import Constraints
from ...batches import FloatArray, IntArray, inverse
from .parameter_map import ParameterMap


@dataclass(frozen=True)
class MomentProblem(ABC):
    """For a batch of moments, or for one set that the whole batch shares."""

    layout: ParameterMap
    weights: FloatArray
    """The regimes' shares of the sample."""
    covariances: FloatArray
    gamma: FloatArray
    spare: int
    """The number of testable restrictions."""
    constraints: Constraints | None = None

    @abstractmethod
    def loss(self, theta: FloatArray) -> FloatArray: ...

    @abstractmethod
    def standardised(self, theta: FloatArray, covariances: FloatArray, gamma: FloatArray) -> FloatArray:
        """(batch, count, moment), for changes (batch, count, regime, n, n) and (batch, count, n, instrument)."""

    @property
    def cells(self) -> Cells:
        return self.layout.cells

    @property
    def sigma(self) -> FloatArray:
        return self.covariances[:, 0]

    @property
    def binding(self) -> int:
        return self.constraints.rank if self.constraints else 0

    @property
    def flat(self) -> int:
        return self.cells.flat

    @property
    def is_saturated(self) -> bool:
        return not self.spare

    @property
    def is_affine(self) -> bool:
        return self.constraints is None or self.constraints.are_linear(self.cells)

    def take(self, rows: IntArray) -> Self:
        if len(self.covariances) == 1:
            return self
        constraints = self.constraints and self.constraints.take(rows)
        return replace(self, covariances=self.covariances[rows], gamma=self.gamma[rows], constraints=constraints)

    def widened(self, added: FloatArray) -> Self:
        return replace(self, covariances=self.covariances + added)

    def gaps(self, theta: FloatArray) -> FloatArray:
        roots = self.layout.roots(theta)
        gaps = (self.covariances - roots @ roots.mT, self.gamma - self.layout.gamma(theta))
        return self.standardised(theta, *(own[:, None] for own in gaps))[:, 0]

    def slopes(self, theta: FloatArray) -> FloatArray:
        by_roots, by_gamma = self.layout.derivatives(theta)
        half = by_roots @ self.layout.roots(theta).mT[:, None]
        return self.standardised(theta, half + half.mT, by_gamma)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        slopes = self.slopes(theta)
        return -(slopes @ self.gaps(theta)[..., None])[..., 0], slopes @ slopes.mT

    def hessian(self, theta: FloatArray) -> FloatArray | None:
        return None

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The constraints hold in every regime."""
        assert self.constraints is not None
        values, slopes = zip(*(self.constraints.evaluate(self.cells, theta[:, own]) for own in self.layout.places))
        whole = np.zeros((len(theta), len(slopes), slopes[0].shape[1], theta.shape[1]))
        for part, own, places in zip(whole.swapaxes(0, 1), slopes, self.layout.places):
            part[..., places] = own
        return np.hstack(values), whole.reshape(len(theta), -1, theta.shape[1])

    def _halved(self, changes: FloatArray) -> FloatArray:
        """Of whitened covariances: their distinct cells, scaled to the unit variance that they have if Gaussian."""
        i, j = np.tril_indices(self.cells.n)
        scales = np.sqrt(np.outer(self.weights, np.where(i == j, 0.5, 1)))
        return (changes[..., i, j] * scales).reshape(*changes.shape[:-3], scales.size)


@dataclass(frozen=True)
class RegimeLikelihood(MomentProblem):
    def loss(self, theta: FloatArray) -> FloatArray:
        K = inverse(self.layout.roots(theta))
        fitted = K @ self.covariances @ K.mT
        sign, logarithm = np.linalg.slogdet(fitted)
        loss = (np.trace(fitted, axis1=2, axis2=3) - self.cells.n - logarithm) @ self.weights / 2
        return np.where(np.isfinite(loss) & (sign > 0).all(axis=1), loss, np.inf)

    def standardised(self, theta: FloatArray, covariances: FloatArray, gamma: FloatArray) -> FloatArray:
        K = inverse(self.layout.roots(theta))[:, None]
        return self._halved(K @ covariances @ K.mT)

    def slopes(self, theta: FloatArray) -> FloatArray:
        turns = _times(inverse(self.layout.roots(theta)), self.layout.derivatives(theta)[0])
        return self._halved(turns + turns.mT)

    def hessian(self, theta: FloatArray) -> FloatArray | None:
        """With a root R moved to R(I + E), the loss is ln|I + E| + ½tr((I + E)⁻¹S(I + E)⁻ᵀ) for S = R⁻¹ΣR⁻ᵀ."""
        if self.binding or not self.cells.is_linear:
            return None
        layout, eye, roots = self.layout, np.eye(self.cells.n), self.layout.roots(theta)
        K = inverse(roots)
        S, E, D = (
            K @ self.covariances @ K.mT,
            _times(K, layout.derivatives(theta)[0]),
            layout.stretches[None, ..., None] * eye,
        )

        def traces(left: FloatArray, right: FloatArray) -> FloatArray:
            left, right = left * self.weights[:, None, None], right.mT
            return left.reshape(len(left), layout.size, -1) @ right.reshape(len(right), layout.size, -1).mT

        half = traces(_times(S, E) - E / 2, E) + traces(E, _times(S, E.mT)) / 2 + traces(_times(eye - S, E - D / 2), D)
        if not self.cells.side.all():  # d²P = −A⁻¹(dA·dP + dA·dP)
            A, by_A = layout.equations_of(theta)
            half -= traces(_times((eye - S) @ K @ inverse(A), by_A @ roots[:, None]), E - D)
        return half + half.mT


@dataclass(frozen=True)
class Metric:
    """Fixed at the real sample."""

    regimes: FloatArray
    """(regime, n, n): what whitens each one's residuals; and then the pooled ones."""
    pooled: FloatArray
    instruments: FloatArray
    """(k, k): W, such that the columns of Γ̂W have uncorrelated errors of one size, whatever the instruments' basis."""
    mixing: FloatArray | None = None
    """What makes the distance efficient."""


@dataclass(frozen=True, kw_only=True)
class Distance(MomentProblem):
    metric: Metric

    def loss(self, theta: FloatArray) -> FloatArray:
        loss = (self.gaps(theta) ** 2).sum(axis=1) / 2
        return np.where(np.isfinite(loss), loss, np.inf)

    def standardised(self, theta: FloatArray, covariances: FloatArray, gamma: FloatArray) -> FloatArray:
        metric = self.metric
        white = (metric.pooled @ gamma @ metric.instruments).reshape(
            *gamma.shape[:-2], gamma.shape[-2] * gamma.shape[-1]
        )
        both = np.concatenate([self._halved(metric.regimes @ covariances @ metric.regimes.mT), white], axis=-1)
        return both if metric.mixing is None else both @ metric.mixing


def _times(left: FloatArray, changes: FloatArray) -> FloatArray:
    """(batch, regime, n, n) times each of (batch, count, regime, n, n), in a few large products."""
    wide = np.moveaxis(changes, 1, 3)
    return np.moveaxis((left @ wide.reshape(*wide.shape[:3], -1)).reshape(wide.shape), 3, 1)
