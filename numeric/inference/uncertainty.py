"""The asymptotic distribution of the estimates, as independent directions of unit variance.

An estimate's error is a sum of such directions with standard normal weights. The variance of anything
smooth is then the sum of its squared derivatives along them, which can be added up in chunks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batches import FloatArray
from ..reduced.var import ReducedChanges, ReducedForm
from ..structural.scheme import Scheme, Structures

_CHUNK = 256


@dataclass(frozen=True)
class Uncertainty:
    scheme: Scheme
    nobs: int
    reduced: ReducedForm | None = None
    beta_roots: tuple[FloatArray, FloatArray] | None = None

    def directions(self, size: int, lags: bool = True) -> Iterator[tuple[Structures, ReducedChanges | None]]:
        """What each direction does to the structure and to any lag coefficients, at most `size` at a time."""
        yield from ((own, None) for own in self.scheme.errors(self.nobs, size))
        if self.reduced is not None and lags:
            yield from ((self.scheme.follow(changes), changes) for changes in self._reduced(self.reduced, size))

    @cached_property
    def standard_errors(self) -> Structures:
        """With no batch axis."""
        point = self.scheme.solution
        totals = [np.zeros_like(value) for value in (point.theta, point.A, point.B, point.impact)]
        for chunk, _ in self.directions(_CHUNK, point.uses_lags):
            for total, change in zip(totals, vars(chunk).values()):
                total += (change**2).sum(axis=0)
        return Structures(*map(np.sqrt, totals))

    @cached_property
    def long_run_errors(self) -> FloatArray:
        """Of ΞP."""
        assert self.reduced is not None
        total = np.zeros_like(self.reduced.sigma)
        for chunk, changes in self.directions(_CHUNK):
            change = self.reduced.long_run.xi @ chunk.impact
            if changes is not None:
                change = change + changes.long_run.xi @ self.scheme.solution.impact
            total += (change**2).sum(axis=0)
        return np.sqrt(total)

    def _reduced(self, reduced: ReducedForm, size: int) -> Iterator[ReducedChanges]:
        # Cov(coefficients) = (Z′Z)⁻¹ ⊗ Σ̃, with the fitted Σ̃ = PP′ as in Giannini's section 5.
        spread = np.asarray(np.linalg.qr(reduced.root[: reduced.dynamic].T, mode="r"))
        for changes in _outer_products(self.scheme.solution.impact, spread.T, size):
            yield ReducedChanges(reduced, changes, np.zeros((len(changes), reduced.n, reduced.rank or 0)))
        # β's error is of order 1/T, but it matters for responses whose other errors are small.
        if self.beta_roots:
            rows, columns = self.beta_roots
            for changes in _outer_products(rows[: reduced.n], columns, size):
                yield ReducedChanges(reduced, np.zeros((len(changes), reduced.n, reduced.dynamic)), changes)


def _outer_products(left: FloatArray, right: FloatArray, size: int) -> Iterator[FloatArray]:
    """Each column of `left` times each of `right`: the directions of a Kronecker-product covariance."""
    total = left.shape[1] * right.shape[1]
    for first in range(0, total, size):
        j, i = np.divmod(np.arange(first, min(first + size, total)), left.shape[1])
        yield left.T[i, :, None] * right.T[j, None, :]
