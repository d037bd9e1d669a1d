"""Polynomials and their derivatives, at many complex points at once."""

from collections.abc import Sequence

import numpy as np

from .moment_equations import Terms

Entries = list[tuple[int, tuple[int, ...], float]]  # a place, a monomial, and its coefficient there


class Polynomials:
    """With their derivatives by the `unknowns`. A batch of points is (batch, all names)."""

    def __init__(self, polynomials: Sequence[Terms], unknowns: Sequence[int]) -> None:
        place = {unknown: k for k, unknown in enumerate(unknowns)}
        self.shape = (len(polynomials), len(unknowns) + 1)
        values = [(row * self.shape[1], *term) for row, terms in enumerate(polynomials) for term in terms.items()]
        slopes = [
            (first + 1 + place[name], term[:k] + term[k + 1 :], coefficient)
            for first, term, coefficient in values
            for k, name in enumerate(term)
            if name in place
        ]
        self._parts = (_Sums(values), _Sums(slopes))  # apart, as the slopes are many and have few monomials
        self.used = np.concatenate([part.places for part in self._parts])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """(batch, equation, 1 + unknown): each value, then its derivatives."""
        both = np.zeros((len(points), self.shape[0] * self.shape[1]), dtype=complex)
        both[:, self.used] = self.in_use(points).T
        return both.reshape(len(points), *self.shape)

    def in_use(self, points: np.ndarray) -> np.ndarray:
        """(used, batch): only those of them that are not always zero."""
        extended = np.ones((points.shape[1] + 1, len(points)), dtype=complex)
        extended[:-1] = points.T
        return np.concatenate([part(extended) for part in self._parts])


class _Sums:
    def __init__(self, entries: Entries) -> None:
        self.places, rows = np.unique(np.array([entry[0] for entry in entries], dtype=int), return_inverse=True)
        monomials = {term: k for k, term in enumerate(dict.fromkeys([(), *(term for _, term, _ in entries)]))}
        degree = max(1, *map(len, monomials))
        self.factors = np.array([term + (-1,) * (degree - len(term)) for term in monomials]).T
        self.weights = np.zeros((len(self.places), len(monomials)))
        for row, (_, term, coefficient) in zip(rows, entries):
            self.weights[row, monomials[term]] += coefficient

    def __call__(self, extended: np.ndarray) -> np.ndarray:
        monomials = extended[self.factors[0]]
        for factor in self.factors[1:]:
            monomials *= extended[factor]
        return (self.weights @ monomials.view(float)).view(complex)
