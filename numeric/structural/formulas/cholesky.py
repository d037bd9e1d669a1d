"""The Cholesky factor as a scheme, for what needs a root of Σ and no identification."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray, cholesky
from ...reduced.refitting import ReducedForms
from ...reduced.var import ReducedChanges, ReducedForm
from ..scheme import Maximum, Solution, Structures


@dataclass(frozen=True)
class Cholesky:
    sigma: FloatArray
    working_floats = 0

    @cached_property
    def solution(self) -> Solution:
        impact = cholesky(self.sigma)
        return Solution(np.zeros(0), np.eye(len(impact)), impact, impact, 0, "closed form", True, False, 1)

    def solve(self, forms: ReducedForms, generator: Generator) -> tuple[Structures, int]:
        return _structures(cholesky(forms.sigma), 1), 0

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """P⁻¹dP is lower triangular, with independent cells of variance 1/T, or half of that on the diagonal."""
        impact, (rows, columns) = self.solution.impact, np.tril_indices(len(self.sigma))
        for first in range(0, len(rows), size):
            i, j = rows[first : first + size], columns[first : first + size]
            deviations = np.sqrt(np.where(i == j, 0.5, 1) / nobs)[:, None, None]
            yield _structures(deviations * impact.T[i, :, None] * np.eye(len(impact))[j, None], 0)

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        impact, identity = self.solution.impact, np.eye(len(self.sigma))
        shocks = np.linalg.solve(impact, reduced.scaled_residuals[rows].T).T[:, :, None]
        return _structures(impact @ (np.tril(shocks @ shocks.mT - identity) * (1 - identity / 2)), 0)

    def follow(self, changes: ReducedChanges) -> Structures:
        return _structures(np.zeros((len(changes.coefficients), *self.sigma.shape)), 0)

    def maximum(self, form: ReducedForms) -> Maximum:
        return Maximum(0, Cholesky(form.sigma[0]), form.coefficients[0])

    def losses(self, forms: ReducedForms, generator: Generator) -> FloatArray:
        return np.zeros(len(forms.sigma))

    def refitted(self, reduced: ReducedForm, generator: Generator) -> "Cholesky":
        return Cholesky(reduced.sigma)


def _structures(impact: FloatArray, diagonal: float) -> Structures:
    A = np.broadcast_to(diagonal * np.eye(impact.shape[1]), impact.shape)
    return Structures(np.zeros((len(impact), 0)), A, impact, impact)
