"""The Cholesky factor as a scheme, for what needs a square root of Σ and no identification.

A *scheme* gives the structure A u = B e of any reduced form, with its impact matrix P and its sampling error.
Generalized responses and responses to the residuals depend on Σ alone. With this scheme, whose A is I and whose B and P
are the lower triangular factor of Σ, they get their bands from the same code as structural responses.

The errors follow from dΣ = dP·P′ + P·dP′. As P⁻¹dP is lower triangular, it is the lower triangle of P⁻¹·dΣ·P⁻ᵀ with the
diagonal halved.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray, cholesky
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedChanges, ReducedForm
from ..scheme import Maximum, Solution, Structures


@dataclass(frozen=True)
class Cholesky:
    """The `Scheme` whose impact matrix is the Cholesky factor of Σ. It has no parameters θ, and nothing to test."""

    sigma: FloatArray
    """(n, n): the estimated Σ."""
    working_floats = 0

    @cached_property
    def solution(self) -> Solution:
        """The Cholesky factor of the estimated Σ, which fits it exactly."""
        impact = cholesky(self.sigma)
        return Solution(
            theta=np.zeros(0),
            A=np.eye(len(impact)),
            B=impact,
            impact=impact,
            loss=0,
            method="closed form",
            is_fiml=True,
            uses_lags=False,
            conditioning=1,
        )

    def solve(self, forms: ReducedBatch, generator: Generator) -> tuple[Structures, int]:
        """The structure of each reduced form, such as a bootstrap draw, with the Cholesky factor of its Σ as B and P.

        The 0 beside them is the number of reduced forms whose Σ could not be fitted exactly.
        """
        return _structures(cholesky(forms.sigma), diagonal_of_A=1), 0

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """The factor's sampling error in `nobs` observations, as independent changes dP, for the delta method.

        There is one change for each cell of the lower triangle, and they come `size` at a time. The sum of their
        squares is a variance. With Gaussian residuals the cells of P⁻¹dP are independent, with variance 1/T, or half of
        that on the diagonal.
        """
        impact = self.solution.impact
        identity = np.eye(len(impact))
        rows, columns = np.tril_indices(len(impact))
        for first in range(0, len(rows), size):
            i = rows[first : first + size]
            j = columns[first : first + size]
            deviations = np.sqrt(np.where(i == j, 0.5, 1) / nobs)[:, None, None]
            # The cell (i, j) of P⁻¹dP adds column i of P to its column j.
            yield _structures(deviations * impact.T[i, :, None] * identity[j, None], diagonal_of_A=0)

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        """The factor's influence function, for sandwich errors: T times what each of these rows adds to its error.

        For a row with the shocks e, it is P times the lower triangle of ee′ − I with the diagonal halved.
        """
        impact = self.solution.impact
        identity = np.eye(len(impact))
        shocks = np.linalg.solve(impact, reduced.scaled_residuals[rows].T).T[:, :, None]
        relative_changes = np.tril(shocks @ shocks.mT - identity) * (1 - identity / 2)  # P⁻¹dP
        return _structures(impact @ relative_changes, diagonal_of_A=0)

    def follow(self, changes: ReducedChanges) -> Structures:
        """The factor's derivatives along changes of the lag coefficients, for the delta method.

        They are zero, as the factor depends on Σ alone.
        """
        return _structures(np.zeros((len(changes.coefficients), *self.sigma.shape)), diagonal_of_A=0)

    def maximum(self, form: ReducedBatch) -> Maximum:
        """The maximum of the likelihood over the structure and the lags together, which an LR test asks of any scheme.

        It is the reduced form's own maximum, because nothing is restricted.
        """
        return Maximum(loss=0, scheme=Cholesky(form.sigma[0]), coefficients=form.coefficients[0])

    def losses(self, forms: ReducedBatch, generator: Generator) -> FloatArray:
        """The log-likelihood that the scheme costs in each reduced form, for an LR test: zero, as any Σ is fitted."""
        return np.zeros(len(forms.sigma))

    def refitted(self, reduced: ReducedForm, generator: Generator) -> "Cholesky":
        """The scheme fitted to another sample, which is just the Cholesky factor of that sample's Σ."""
        return Cholesky(reduced.sigma)


def _structures(impact: FloatArray, diagonal_of_A: float) -> Structures:
    """Wrap Cholesky factors, or their derivatives, as structures with B = P = `impact` (batch, n, n) and no θ.

    A is the constant I. So `diagonal_of_A` is 1 for the factors themselves, and 0 for derivatives.
    """
    A = np.broadcast_to(diagonal_of_A * np.eye(impact.shape[1]), impact.shape)
    return Structures(theta=np.zeros((len(impact), 0)), A=A, B=impact, impact=impact)
