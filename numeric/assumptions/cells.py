"""The cells of A and B as arrays: the map from the free parameters θ to the two matrices, and its derivative.

The model is A u = B e, with residuals u and shocks e, and a *cell* is an entry of A or B. A cell is *fixed* if it is a
number, and *moving* if it depends on θ. Each of the m moving cells is a ratio of two polynomials in the q parameters.
The polynomials share one list of *terms*, each a product of parameters, and so are stored as rows of coefficients. With
the terms θ₁θ₂, θ₁ and 1, the polynomial 1 − θ₁θ₂ is the row (−1, 0, 1).

Most models are *linear*. The terms are then θ₁, …, θ_q and 1, and the moving cells are Sθ + s: the explicit form of
Giannini (1991, section 4, equation 3), less its fixed rows. In a *simple* model the k-th moving cell is θ_k itself. The
arrays `side`, `row` and `column` give the place of each moving cell, with a `side` of 0 for A and 1 for B.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray


class Rescaling(NamedTuple):
    """A model for variables that were divided by their standard deviations, and what leads back from it."""

    cells: Cells
    """The rescaled model."""
    equation_factors: FloatArray
    """(n,): what each equation, a row of both A and B, was multiplied by."""
    units: FloatArray
    """(q,): the original parameters are the rescaled ones times these."""


@dataclass(frozen=True)
class Cells:
    """The matrices A and B of A u = B e as functions of θ: m moving cells over a fixed background."""

    fixed: FloatArray
    """(2, n, n): A and B, with zeros in the moving cells."""
    side: IntArray
    """(m,): 0 for a moving cell of A, and 1 for one of B."""
    row: IntArray
    """(m,): the row of each moving cell, which is its equation."""
    column: IntArray
    """(m,): the column of each moving cell, which is a variable in A and a shock in B."""
    count: int
    """The length q of θ."""
    factors: IntArray
    """(term, degree): each term is the product of these entries of the vector (θ, 1)."""
    numerators: FloatArray
    """(m, term): the coefficients of the terms in each cell's numerator. In a linear model this is [S s]."""
    denominators: FloatArray | None = None
    """(m, term): those in each cell's denominator; None if every cell is a polynomial."""
    lost: tuple[int, ...] = ()
    """The shocks that are not identified. Their columns of P = A⁻¹B are one of many choices that fit equally well."""
    flat: int = 0
    """In how many directions θ can move, keep all restrictions true, and leave Σ as it is."""

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.fixed.shape[-1]

    @cached_property
    def known(self) -> list[int]:
        """The indices of the shocks that the restrictions identify. Usually these are all n.

        `lost` lists the others, as the identification check found them before estimation. Many values of their columns
        of the impact matrix A⁻¹B fit the data equally well, and the estimate holds an arbitrary one. So the search for
        θ compares only the known shocks' columns when it asks whether two values of θ are the same structure.
        """
        return [shock for shock in range(self.n) if shock not in self.lost]

    @cached_property
    def present(self) -> BoolArray:
        """(2, n, n): which cells of A and B are not restricted to zero, being moving or a non-zero constant.

        The estimator reads from this pattern whether the model is recursive, or splits into blocks of equations.
        """
        present = self.fixed != 0
        present[self.side, self.row, self.column] = True
        return np.asarray(present)

    @property
    def is_linear(self) -> bool:
        """Whether the moving cells are Sθ + s. The terms are then the parameters in their order, followed by 1."""
        return self.denominators is None and self.factors.shape[1] == 1

    @cached_property
    def is_simple(self) -> bool:
        """Whether the k-th moving cell is θ_k itself, as in a plain pattern of free and fixed cells.

        No two cells then share a parameter, and the chain rule from the cells to θ can be skipped.
        """
        return self._is_one_to_one and bool((self.numerators.diagonal() == 1).all())

    @cached_property
    def is_A_fixed(self) -> bool:
        """Whether A is constant and only B depends on θ, as in a C-model, u = B e.

        The impact matrix A⁻¹B is then linear in B, and one inverse of A serves a whole batch of θ.
        """
        return bool(self.side.all())

    @cached_property
    def is_B_fixed(self) -> bool:
        """Whether B is constant and only A depends on θ, as in a K-model, A u = e.

        The likelihood's B⁻¹A is then linear in A, and one inverse of B serves a whole batch of θ.
        """
        return not self.side.any()

    @cached_property
    def _is_one_to_one(self) -> bool:
        """Whether the k-th moving cell is a multiple of the k-th parameter, such as −a.

        `rescaled` then takes each cell itself as the parameter, which makes the model simple.
        """
        if not (self.is_linear and len(self.side) == self.count):
            return False
        return np.count_nonzero(self.numerators) == np.count_nonzero(self.numerators.diagonal()) == self.count

    def parameters_by(self, groups: IntArray, group_count: int) -> BoolArray:
        """(group, parameter): which parameters appear in each group of cells of a linear model.

        `groups` (m,) gives the group of each moving cell. With `row`, for example, the groups are the equations. The
        optimiser uses this to see which equations share no parameters, and so can be treated apart.
        """
        cell, parameter = np.nonzero(self.numerators[:, :-1])  # the matrix S, without the constants s
        appears = np.zeros((group_count, self.count), dtype=bool)
        appears[groups[cell], parameter] = True
        return appears

    def matrices(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A and B, each (batch, n, n), at θ (batch, q). Any further parameters after the first q are ignored.

        Such further parameters are those that external instruments or volatility regimes add.
        """
        both = np.empty((2, len(theta), self.n, self.n))
        both[:] = self.fixed[:, None]
        both[self.side, :, self.row, self.column] = self.values(theta).T
        return both[0], both[1]

    def values(self, theta: FloatArray) -> FloatArray:
        """The moving cells (batch, m) at θ (batch, q). Any further parameters after the first q are ignored.

        Such further parameters are those that external instruments or volatility regimes add.
        """
        theta = theta[:, : self.count]
        if self.is_simple:
            return theta
        terms = self._factor_values(theta).prod(axis=-1)  # (batch, term): the values of θ₁θ₂, θ₁ and so on
        numerators = terms @ self.numerators.T
        if self.denominators is None:
            return numerators
        return numerators / (terms @ self.denominators.T)

    def jacobian(self, theta: FloatArray) -> FloatArray:
        """The derivatives of the moving cells by θ: the matrix S (m, q) of a linear model, or else (batch, m, q).

        The likelihood is differentiated by the cells, and the chain rule needs this matrix to get from them to θ. A
        term is differentiated by the product rule, and a cell N/D by the quotient rule, as (dN − (N/D)·dD)/D.
        """
        if self.is_linear:
            return self.numerators[:, :-1]
        # Row t of `factors` lists the entries of (θ, 1) whose product is term t: (0, 1) for θ₁θ₂, and (0, q) for θ₁·1.
        factor_values = self._factor_values(theta)  # (batch, term, slot): the values of those entries
        term_count, degree = self.factors.shape
        terms = np.arange(term_count)
        # (batch, term, entry of (θ, 1)). Each factor of a term adds the product of the other factors to the derivative
        # by its own entry. So in θ₁θ₂, slot 0 adds θ₂ to the derivative by θ₁, and slot 1 adds θ₁ to that by θ₂.
        term_slopes = np.zeros((len(theta), term_count, self.count + 1))
        for slot in range(degree):
            other_factors = np.delete(factor_values, slot, axis=-1).prod(axis=-1)
            term_slopes[:, terms, self.factors[:, slot]] += other_factors
        term_slopes = term_slopes[..., :-1]  # the last entry of (θ, 1) is no parameter

        numerator_slopes = self.numerators @ term_slopes  # dN, as each N is a weighted sum of the terms
        if self.denominators is None:
            return numerator_slopes
        denominators = factor_values.prod(axis=-1) @ self.denominators.T
        denominator_slopes = self.denominators @ term_slopes
        return (numerator_slopes - self.values(theta)[..., None] * denominator_slopes) / denominators[..., None]

    def chain(self, by_cell: FloatArray, theta: FloatArray) -> FloatArray:
        """Turn derivatives (batch, k, m) by the moving cells into derivatives (batch, k, q) by θ, by the chain rule."""
        if self.is_simple:
            return by_cell
        return by_cell @ self.jacobian(theta)

    def chain_both_sides(self, by_cells: FloatArray, theta: FloatArray) -> FloatArray:
        """J′MJ (batch, q, q), for a symmetric matrix M (batch, m, m) over the moving cells and their Jacobian J.

        This turns an information matrix by the cells into that by θ.
        """
        return self.chain(self.chain(by_cells, theta).mT, theta)

    def rescaled(self, deviations: FloatArray) -> Rescaling:
        """The same model for variables that are divided by their residuals' standard `deviations` (n,).

        Cells and parameters are then of order one, so that the optimiser's tolerances suit data in any units. The new
        matrices are E·A·D and E·B, where D = diag(`deviations`). E = diag(`equation_factors`) divides each equation by
        the largest absolute constant in its row of [A·D B], if it has one. Last, θ is divided by `units`, which are
        chosen so that parameters near 1 give cells near 1.
        """
        scale = np.ones_like(self.fixed)  # (2, n, n): what each entry of A and of B is multiplied by
        scale[0] *= deviations
        constants = np.abs(self.fixed)
        if self.is_linear:
            constants[self.side, self.row, self.column] = np.abs(self.numerators[:, -1])
        largest_constants = (constants * scale).max(axis=(0, 2))
        equation_factors = 1 / np.where(largest_constants > 0, largest_constants, 1)
        scale *= equation_factors[:, None]
        fixed = self.fixed * scale
        cell_scales = scale[self.side, self.row, self.column]

        if self._is_one_to_one:  # a cell such as −a becomes a plain free cell
            numerators = self.numerators if self.is_simple else np.eye(*self.numerators.shape)
            units: FloatArray = 1 / (self.numerators.diagonal() * cell_scales)
            return Rescaling(replace(self, fixed=fixed, numerators=numerators), equation_factors, units)

        numerators = self.numerators * cell_scales[:, None]
        units = self._parameter_units(numerators)
        # A term is a product of parameters, so its coefficients are multiplied by the product of their units.
        term_units = np.append(units, 1)[self.factors].prod(axis=-1)
        denominators = None if self.denominators is None else self.denominators * term_units
        cells = replace(self, fixed=fixed, numerators=numerators * term_units, denominators=denominators)
        return Rescaling(cells, equation_factors, units)

    def _parameter_units(self, numerators: FloatArray) -> FloatArray:
        """Units (q,) for the parameters, in which the terms of cells with these `numerators` come out near 1.

        `rescaled` divides θ by these units. `numerators` is (m, term), already scaled for the variables. In a linear
        model each parameter's largest absolute coefficient becomes 1.

        Otherwise, in the units s, a term c·θ₁^p₁·…·θ_q^p_q gets the coefficient c·s₁^p₁·…·s_q^p_q. That has size 1 if
        p′·ln s = −ln|c|. Each term of each numerator gives one such equation, and least squares solves them for ln s.
        In a ratio, each term is first divided by the first term of its denominator.
        """
        if self.is_linear:
            return 1 / np.abs(numerators[:, :-1]).max(axis=0, initial=0)
        powers = (self.factors[:, :, None] == np.arange(self.count)).sum(axis=1)  # (term, parameter)
        cell, term = np.nonzero(numerators)
        design = powers[term]
        log_sizes = np.log(np.abs(numerators[cell, term]))
        if self.denominators is not None:
            first_term = np.argmax(self.denominators != 0, axis=1)[cell]
            design = design - powers[first_term]
            log_sizes = log_sizes - np.log(np.abs(self.denominators[cell, first_term]))
        return np.exp(np.linalg.lstsq(design, -log_sizes, rcond=None)[0])

    def _factor_values(self, theta: FloatArray) -> FloatArray:
        """(batch, term, degree): the value of each factor of each term. Their product over the last axis is the term.

        `factors` holds indices into (θ, 1), where the 1 pads a term of lower degree: θ₁ is θ₁·1 beside θ₁·θ₂.
        """
        theta_and_one = np.concatenate([theta[:, : self.count], np.ones((len(theta), 1))], axis=1)
        return theta_and_one[:, self.factors]
