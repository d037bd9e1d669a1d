"""A model as arrays: the map from θ to A and B, and its derivative."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Cells:
    """The m cells that move with θ, each a ratio of sums of terms, over a fixed background."""

    fixed: FloatArray
    """(2, n, n): A and B with zeros in the moving cells."""
    side: IntArray
    """(m,): 0 for a cell of A and 1 for a cell of B. `row` and `column` give its place."""
    row: IntArray
    column: IntArray
    count: int
    """The length q of θ."""
    factors: IntArray
    """(terms, degree): a term is the product of these entries of (θ, 1)."""
    numerators: FloatArray
    """(m, terms): the coefficients of the terms."""
    denominators: FloatArray | None = None
    lost: tuple[int, ...] = ()
    """The shocks that are not identified. Their columns are any that fit."""
    flat: int = 0
    """In how many admissible directions θ can move and leave Σ as it is."""

    @property
    def n(self) -> int:
        return self.fixed.shape[-1]

    @cached_property
    def known(self) -> list[int]:
        return [j for j in range(self.n) if j not in self.lost]

    @cached_property
    def present(self) -> BoolArray:
        """(2, n, n): the cells of A and B that are not zeros."""
        present = self.fixed != 0
        present[self.side, self.row, self.column] = True
        return np.asarray(present)

    @property
    def is_linear(self) -> bool:
        """If so, the terms are θ itself and then 1, so that `numerators` is the papers' [S s]."""
        return self.denominators is None and self.factors.shape[1] == 1

    @cached_property
    def is_simple(self) -> bool:
        """Whether the k-th moving cell is the k-th parameter: no ties and no arithmetic."""
        return self._is_one_to_one and bool((self.numerators.diagonal() == 1).all())

    @cached_property
    def _is_one_to_one(self) -> bool:
        square, weights = self.is_linear and len(self.side) == self.count, self.numerators
        return square and np.count_nonzero(weights) == np.count_nonzero(weights.diagonal()) == self.count

    def parameters_by(self, labels: IntArray, count: int) -> BoolArray:
        """(label, parameter): which appear in the cells of each label, in a linear model."""
        cell, parameter = np.nonzero(self.numerators[:, :-1])
        used = np.zeros((count, self.count), dtype=bool)
        used[labels[cell], parameter] = True
        return used

    def matrices(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A and B, each (batch, n, n), from θ (batch, q)."""
        both = np.empty((2, len(theta), self.n, self.n))
        both[:] = self.fixed[:, None]
        both[self.side, :, self.row, self.column] = self.values(theta).T
        return both[0], both[1]

    def values(self, theta: FloatArray) -> FloatArray:
        """The moving cells, (batch, m). Here and below, any further parameters after θ are ignored."""
        theta = theta[:, : self.count]
        if self.is_simple:
            return theta
        terms = self._factor_values(theta).prod(axis=-1)
        top = terms @ self.numerators.T
        return top if self.denominators is None else top / (terms @ self.denominators.T)

    def jacobian(self, theta: FloatArray) -> FloatArray:
        """∂cells/∂θ: (m, q) for a linear model, and otherwise (batch, m, q)."""
        if self.is_linear:
            return self.numerators[:, :-1]
        values = self._factor_values(theta)
        slopes = np.zeros((len(theta), len(self.factors), self.count + 1))
        terms = np.arange(len(self.factors))
        for slot in range(self.factors.shape[1]):
            slopes[:, terms, self.factors[:, slot]] += np.delete(values, slot, axis=-1).prod(axis=-1)
        top = self.numerators @ slopes[..., :-1]
        if self.denominators is None:
            return top
        bottom = values.prod(axis=-1) @ self.denominators.T
        return (top - self.values(theta)[..., None] * (self.denominators @ slopes[..., :-1])) / bottom[..., None]

    def chain(self, by_cell: FloatArray, theta: FloatArray) -> FloatArray:
        """Derivatives (batch, k, m) with respect to the cells, as derivatives with respect to θ."""
        return by_cell if self.is_simple else by_cell @ self.jacobian(theta)

    def rescaled(self, deviations: FloatArray) -> tuple[Cells, FloatArray, FloatArray]:
        """The model for variables divided by `deviations`, with cells and parameters of order one.

        Also returns the factor of each equation, and the units of the new parameters: θ = units·θ_new.
        """
        scale = np.ones_like(self.fixed)
        scale[0] *= deviations
        anchors = np.abs(self.fixed)
        if self.is_linear:
            anchors[self.side, self.row, self.column] = np.abs(self.numerators[:, -1])
        largest = (anchors * scale).max(axis=(0, 2))
        equations = 1 / np.where(largest > 0, largest, 1)
        scale *= equations[:, None]
        by_cell = scale[self.side, self.row, self.column]
        if self._is_one_to_one:  # a cell such as -a becomes a plain free cell
            plain = self.numerators if self.is_simple else np.eye(*self.numerators.shape)
            units: FloatArray = 1 / (self.numerators.diagonal() * by_cell)
            return replace(self, fixed=self.fixed * scale, numerators=plain), equations, units
        numerators = self.numerators * by_cell[:, None]
        units = self._units(numerators)
        term_units = np.append(units, 1)[self.factors].prod(axis=-1)
        denominators = None if self.denominators is None else self.denominators * term_units
        cells = replace(self, fixed=self.fixed * scale, numerators=numerators * term_units, denominators=denominators)
        return cells, equations, units

    def _units(self, numerators: FloatArray) -> FloatArray:
        if self.is_linear:
            return 1 / np.abs(numerators[:, :-1]).max(axis=0, initial=0)
        # Least squares in logarithms, so that each term of each cell comes out near 1.
        powers = (self.factors[:, :, None] == np.arange(self.count)).sum(axis=1)
        cell, term = np.nonzero(numerators)
        design, sizes = powers[term], np.log(np.abs(numerators[cell, term]))
        if self.denominators is not None:
            leading = np.argmax(self.denominators != 0, axis=1)[cell]
            design, sizes = design - powers[leading], sizes - np.log(np.abs(self.denominators[cell, leading]))
        return np.exp(np.linalg.lstsq(design, -sizes, rcond=None)[0])

    def _factor_values(self, theta: FloatArray) -> FloatArray:
        return np.concatenate([theta[:, : self.count], np.ones((len(theta), 1))], axis=1)[:, self.factors]
