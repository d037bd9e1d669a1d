"""The hand-over from the exact model to the arrays that `numeric` works on."""

import numpy as np

from .identify.fields import Field
from .identify.local import generic_point
from .identify.long_run import binding_constraints
from .numeric.cells import Cells
from .numeric.constraints import Restrictions
from .numeric.signs import Signs
from .spec import Expression, ModelError, Structure
from .spec.expression import Monomial, Polynomial
from .spec.sign_flips import sign_flips
from .spec.structure import long_run_cell


def numeric_cells(structure: Structure) -> Cells:
    if structure.constants:
        names = ", ".join(structure.constants)
        raise ModelError(
            f"known gives no value for {names}. That is enough for a check, but to estimate, "
            f"write known = {{ {structure.constants[0]} = 1.5 }} with the value that you mean."
        )
    n, count = structure.n, len(structure.parameters)
    fixed = np.array(
        [[[0 if c.names else float(c.constant) for c in row] for row in g] for g in (structure.A, structure.B)],
        float,
    )
    moving = [entry for entry in structure.cells() if entry[3].names]
    cells: list[Expression] = [entry[3] for entry in moving]
    terms: dict[Monomial, int] = {(name,): k for k, name in enumerate(structure.parameters)} | {(): count}
    if not structure.is_linear:
        for cell in cells:
            for term in (*cell.numerator, *cell.denominator):
                terms.setdefault(term, len(terms))
    degree = max(1, *map(len, terms))
    factors = np.array([[terms[(name,)] for name in term] + [count] * (degree - len(term)) for term in terms])

    def coefficients(polynomials: list[Polynomial]) -> np.ndarray:
        table = np.zeros((len(polynomials), len(terms)))
        for row, polynomial in zip(table, polynomials):
            for term, coefficient in polynomial.items():
                row[terms[term]] = coefficient
        return table

    side, row, column = np.array([entry[:3] for entry in moving], dtype=int).reshape(-1, 3).T
    rational = not all(cell.is_polynomial for cell in cells)
    return Cells(
        fixed.reshape(2, n, n),
        side,
        row,
        column,
        count,
        factors,
        coefficients([cell.numerator for cell in cells]),
        coefficients([cell.denominator for cell in cells]) if rational else None,
    )


def numeric_signs(structure: Structure) -> Signs:
    return Signs.of(sign_flips(structure), structure.n, len(structure.parameters))


def numeric_restrictions(structure: Structure, independent: int) -> Restrictions | None:
    """The long-run restrictions, of which the verdict found this many to be independent."""
    if not independent:
        return None
    constraints, n = binding_constraints(generic_point(structure, Field())), structure.n
    widths = {"long_run": n, "multipliers": n, "loadings": structure.rank or 0}
    weights = {pattern: np.zeros((len(constraints), n, width)) for pattern, width in widths.items()}
    affine = np.zeros((len(constraints), len(structure.parameters) + 1))
    for k, constraint in enumerate(constraints):
        for term, coefficient in constraint.numerator.items():
            if term and (cell := long_run_cell(term[0])):
                weights[cell[0]][k, cell[1], cell[2]] = coefficient
            else:
                affine[k, structure.parameters.index(term[0]) if term else -1] = coefficient
    return Restrictions(**weights, affine=affine, rank=independent)
