"""Polynomials and their derivatives, at many complex points at once.

Following homotopy paths evaluates one small system thousands of times, so that must take a few array operations. Each
distinct monomial is computed once for the whole batch of points. The values and the derivatives are then fixed real
combinations of those monomials, which is one matrix product.

The paths lead to all the structures that reproduce one Σ. A polynomial maps each monomial, a tuple of the positions of
the coordinates that it multiplies, to its coefficient: 3·x₀²·x₂ is {(0, 0, 2): 3}. At each point the outputs form a
table (equation, 1 + unknown): each equation's value, and then its derivatives by the unknowns. A slot is a position in
the flattened table, row·width + column.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .moment_equations import Terms


class _Term(NamedTuple):
    """One term of one of the outputs."""

    slot: int
    """Which output it is added to."""
    monomial: tuple[int, ...]
    """The positions of the coordinates that it multiplies, with repeats for powers."""
    coefficient: float


class Polynomials:
    """A system of polynomials, to be evaluated with its derivatives by some of the coordinates, the `unknowns`.

    A batch of points has the shape (batch, all coordinates). At each point the outputs form a table of the shape
    (equation, 1 + unknown): each equation's value, and then its derivatives. A slot is a place in the flattened table.
    """

    def __init__(self, polynomials: Sequence[Terms], unknowns: Sequence[int]) -> None:
        """List the terms of the polynomials and of their derivatives by `unknowns`, each with its slot.

        That is done once, so that every later evaluation takes only array operations.
        """
        width = 1 + len(unknowns)
        self.shape = (len(polynomials), width)
        column_of = {unknown: 1 + k for k, unknown in enumerate(unknowns)}
        value_terms = [
            _Term(row * width, monomial, coefficient)
            for row, terms in enumerate(polynomials)
            for monomial, coefficient in terms.items()
        ]
        # By the product rule, each factor of a monomial that is an unknown gives a term without that factor.
        derivative_terms = [
            _Term(slot + column_of[coordinate], monomial[:k] + monomial[k + 1 :], coefficient)
            for slot, monomial, coefficient in value_terms
            for k, coordinate in enumerate(monomial)
            if coordinate in column_of
        ]
        # They are kept apart, as the derivatives are many and have few monomials.
        self._values = _MonomialSums(value_terms)
        self._derivatives = _MonomialSums(derivative_terms)
        self.used_slots = np.concatenate([self._values.slots, self._derivatives.slots])
        """The slots that are not always zero."""

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The values and derivatives at a batch of points, (batch, equation, 1 + unknown)."""
        tables = np.zeros((len(points), self.shape[0] * self.shape[1]), dtype=complex)
        tables[:, self.used_slots] = self.in_used_slots(points).T
        return tables.reshape(len(points), *self.shape)

    def in_used_slots(self, points: np.ndarray) -> np.ndarray:
        """Only the outputs in `used_slots` at a batch of points, (used slot, batch).

        The other slots are always zero, so a homotopy step saves time by skipping them.
        """
        # The extra last row stays 1. It pads the monomials of lower degree.
        coordinates = np.ones((points.shape[1] + 1, len(points)), dtype=complex)
        coordinates[:-1] = points.T
        return np.concatenate([self._values(coordinates), self._derivatives(coordinates)])


class _MonomialSums:
    """Several sums of terms, as a real matrix of weights times the vector of their distinct monomials."""

    def __init__(self, terms: Sequence[_Term]) -> None:
        """Arrange the terms so that the sum in each slot is a row of `weights` times the distinct monomials."""
        self.slots, row_of_term = np.unique(np.array([term.slot for term in terms], dtype=int), return_inverse=True)
        # The distinct monomials, in order. The constant () is always there, so that the arrays are never empty.
        monomials = dict.fromkeys([(), *(term.monomial for term in terms)])
        column_of = {monomial: k for k, monomial in enumerate(monomials)}
        degree = max(1, *map(len, monomials))
        self.factors = np.array([monomial + (-1,) * (degree - len(monomial)) for monomial in monomials]).T
        """(degree, monomial): the coordinates to multiply. A short monomial is filled up with the last, which is 1."""
        self.weights = np.zeros((len(self.slots), len(monomials)))
        for row, (_, monomial, coefficient) in zip(row_of_term, terms):
            self.weights[row, column_of[monomial]] += coefficient

    def __call__(self, coordinates: np.ndarray) -> np.ndarray:
        """The sums, (slot, batch), for `coordinates` of the shape (coordinate, batch) with a last row of ones."""
        # (monomial, batch): start from each monomial's first coordinate, and multiply in the others.
        monomials = coordinates[self.factors[0]]
        for factor in self.factors[1:]:
            monomials *= coordinates[factor]
        # The weights are real, so real and imaginary parts go side by side through one real product.
        return (self.weights @ monomials.view(float)).view(complex)
