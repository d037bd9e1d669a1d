"""The cells of A and B, handed over from the exact model to the arrays that `numeric` works on.

In the exact model each cell is an `Expression`: a ratio of polynomials in the parameters, with rational coefficients.
As arrays, a cell that holds a parameter is *moving*, and is a row of coefficients over a list of *terms*, the products
of parameters that occur in any cell. For example, 2·a·b + 1 has the terms a·b and the constant. The estimator uses
these arrays to evaluate A and B at many parameter vectors θ at once.
"""

from collections.abc import Sequence

import numpy as np

from ....model import Expression, ModelError, Structure
from ....model.expression import Monomial, Polynomial
from ....numeric.assumptions.cells import Cells
from ....numeric.batches import FloatArray, IntArray


def numeric_cells(structure: Structure) -> Cells:
    """Convert the exact A and B of a structure to the arrays from which the estimator computes A(θ) and B(θ).

    Raises ModelError if the model names a known constant but gives it no value.
    """
    if structure.constants:
        names = ", ".join(structure.constants)
        raise ModelError(
            f"known gives no value for {names}. That is enough for a check, but to estimate, "
            f"write known = {{ {structure.constants[0]} = 1.5 }} with the value that you mean."
        )
    places = []
    moving_cells = []
    for side, i, j, cell in structure.cells():
        if cell.names:  # it holds a parameter
            places.append((side, i, j))  # the side is 0 for A, and 1 for B
            moving_cells.append(cell)
    sides, rows, columns = np.array(places, dtype=int).reshape(-1, 3).T

    terms = _numbered_terms(structure, moving_cells)
    denominators = None
    if not all(cell.is_polynomial for cell in moving_cells):
        denominators = _coefficient_table([cell.denominator for cell in moving_cells], terms)
    return Cells(
        fixed=np.array([_fixed_part(structure.A), _fixed_part(structure.B)]),
        side=sides,
        row=rows,
        column=columns,
        count=len(structure.parameters),
        factors=_factor_table(terms),
        numerators=_coefficient_table([cell.numerator for cell in moving_cells], terms),
        denominators=denominators,
    )


def _fixed_part(matrix: Sequence[Sequence[Expression]]) -> FloatArray:
    """Return the part (n, n) of A or B that doesn't depend on θ: its fixed numbers, with 0 in the moving cells."""
    return np.array([[0 if cell.names else float(cell.constant) for cell in row] for row in matrix], dtype=float)


def _numbered_terms(structure: Structure, moving_cells: Sequence[Expression]) -> dict[Monomial, int]:
    """The index of each term: first the parameters in their order, then the constant (), then any products.

    A term is the tuple of the parameters' names that it multiplies. Its index is its column in the coefficient tables.
    """
    terms: dict[Monomial, int] = {(name,): k for k, name in enumerate(structure.parameters)}
    terms[()] = len(structure.parameters)
    if not structure.is_linear:
        for cell in moving_cells:
            for term in (*cell.numerator, *cell.denominator):
                terms.setdefault(term, len(terms))
    return terms


def _factor_table(terms: dict[Monomial, int]) -> IntArray:
    """Return a table (term, degree) of indices, such that the terms' values are `np.append(θ, 1)[table].prod(axis=1)`.

    A term with fewer factors than the highest degree is padded with the index of the 1.
    """
    degree = max(1, *map(len, terms))
    table = np.full((len(terms), degree), terms[()])
    for factors, term in zip(table, terms):
        factors[: len(term)] = [terms[(name,)] for name in term]
    return table


def _coefficient_table(polynomials: Sequence[Polynomial], terms: dict[Monomial, int]) -> FloatArray:
    """(polynomial, term): the coefficient of each of the numbered `terms` in each polynomial."""
    table = np.zeros((len(polynomials), len(terms)))
    for row, polynomial in zip(table, polynomials):
        for term, coefficient in polynomial.items():
            row[terms[term]] = coefficient
    return table
