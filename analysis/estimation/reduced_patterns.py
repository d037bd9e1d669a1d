"""The hand-over of restrictions on the reduced form: from the exact model to arrays."""

import numpy as np

from ...identify.local.relations import needs_alpha
from ...model import Structure
from ...model.reduced_restrictions import names_in
from ...model.syntax.pattern import Grid
from ...numeric.batches import FloatArray
from ...numeric.reduced.johansen import BetaPattern
from ...numeric.reduced.zeros import CoefficientPattern


def beta_pattern(structure: Structure, size: int, rank: int) -> BetaPattern:
    """`size` counts the restricted terms too."""
    usual, restrictions = BetaPattern.usual(size, rank), structure.reduced
    if restrictions.beta is None:
        return usual
    fixed, basis = _affine(restrictions.beta)
    if np.array_equal(fixed, usual.fixed) and len(basis) == usual.count and not basis[:, :rank].any():
        return usual
    return BetaPattern(fixed, basis, needs_alpha(restrictions, structure.n))


def coefficient_pattern(structure: Structure, lags: int, rank: int | None) -> CoefficientPattern | None:
    """None if nothing is restricted at this order."""
    restrictions, n = structure.reduced, structure.n
    if not restrictions.on_coefficients:
        return None
    cells = [(j, lag) for lag in range(1, lags + (rank is None)) for j in range(n)]
    moving = np.array([[True] * (rank or 0) + [not restrictions.is_zero(i, *own) for own in cells] for i in range(n)])
    fixed, ties = np.zeros(moving.shape), np.zeros((0, n, rank or 0))
    if restrictions.alpha:
        fixed[:, :rank], basis = _affine(restrictions.alpha)
        moving[:, :rank] = varies = basis.any(axis=0)
        ties = np.zeros((varies.sum() - len(basis), n, rank or 0))
        if len(ties):
            ties[:, varies] = np.linalg.svd(basis[:, varies])[2][len(basis) :]
    return None if moving.all() and not len(ties) else CoefficientPattern(moving.astype(bool), fixed, ties)


def _affine(grid: Grid) -> tuple[FloatArray, FloatArray]:
    """The constant part, and a matrix for each parameter."""
    terms = [(), *((name,) for name in names_in(grid))]
    whole = np.array([[[float(cell.numerator.get(term, 0)) for cell in row] for row in grid] for term in terms])
    return whole[0], whole[1:]
