"""Johansen's reduced-rank regression, and the patterns of β."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batches import FloatArray, cholesky, inverse, solve, tamed


@dataclass(frozen=True, eq=False)
class BetaPattern:
    """β is `fixed`, plus any multiple of each matrix in the `basis`. The usual one has an identity on top."""

    fixed: FloatArray
    stated_basis: FloatArray | None = None
    needs_alpha: bool = False
    """Whether β is identified only with the help of α's pattern."""
    estimate: FloatArray | None = None
    """The parameters in the real sample, from which a refit starts."""

    @staticmethod
    def usual(size: int, rank: int) -> BetaPattern:
        return BetaPattern(np.eye(size, rank))

    @property
    def is_usual(self) -> bool:
        return self.stated_basis is None

    @property
    def rank(self) -> int:
        return self.fixed.shape[1]

    @property
    def count(self) -> int:
        """Of its parameters."""
        return self.fixed.size - self.rank**2 if self.stated_basis is None else len(self.stated_basis)

    @cached_property
    def basis(self) -> FloatArray:
        if self.stated_basis is not None:
            return self.stated_basis
        return np.eye(self.fixed.size)[self.rank**2 :].reshape(self.count, *self.fixed.shape)

    def at(self, parameters: FloatArray) -> FloatArray:
        return self.fixed + np.tensordot(parameters, self.basis, 1)

    def parameters(self, beta: FloatArray) -> FloatArray:
        slopes = self.basis.reshape(len(self.basis), beta.size).T
        return np.linalg.lstsq(slopes, (beta - self.fixed).ravel(), rcond=None)[0]

    def known(self, n: int) -> FloatArray | None:
        """β if it is all fixed; its first n rows, if only the others are free; or else None."""
        if self.is_usual or self.basis[:, :n].any() or len(self.basis) not in (0, self.fixed[n:].size):
            return None
        return self.fixed[:n] if len(self.basis) else self.fixed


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
