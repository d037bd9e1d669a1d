"""The hand-over of restrictions on the reduced form: from the exact model to arrays.

A model may restrict the lag coefficients of its VAR by zeros, and in a VECM also the loadings α and the cointegrating
vectors β. The model holds these as grids of exact expressions that are linear in named parameters. The estimators take
them as a "pattern": a fixed matrix plus a linear space in which the estimate may move.
"""

import numpy as np

from ...identify.local.relations import needs_alpha
from ...model import Structure
from ...model.reduced_restrictions import names_in
from ...model.syntax.pattern import Grid
from ...numeric.batches import FloatArray
from ...numeric.reduced.johansen import BetaPattern
from ...numeric.reduced.zeros import CoefficientPattern


def beta_pattern(structure: Structure, rows: int, rank: int) -> BetaPattern:
    """Return the restrictions on β as arrays. β has `rank` columns, and `rows` rows: variables, then restricted terms.

    The usual normalisation has an identity matrix on top and is free below it. Johansen's closed form estimates it with
    no search, so stated restrictions that come to the same are replaced by it.
    """
    usual = BetaPattern.usual(rows, rank)
    restrictions = structure.reduced
    if restrictions.beta is None:
        return usual
    fixed, basis = _affine_form(restrictions.beta)
    if np.array_equal(fixed, usual.fixed) and len(basis) == usual.count and not basis[:, :rank].any():
        return usual
    # `needs_alpha` says whether β is identified only with the help of the restrictions on α.
    return BetaPattern(fixed, basis, needs_alpha(restrictions, structure.n))


def coefficient_pattern(structure: Structure, lags: int, rank: int | None) -> CoefficientPattern | None:
    """Return the restrictions on the coefficients [α, lags] of the reduced form; None if there are none at this order.

    The pattern says which coefficients are free, the values of the others, and any linear restrictions that tie free
    cells of α to each other. The matrix has a row for each equation. A VAR has no α and `lags` lags; a VECM of this
    `rank` has one lag fewer, as its lags are of the differences.
    """
    restrictions = structure.reduced
    if not restrictions.on_coefficients:
        return None
    n = structure.n
    relations = rank or 0
    last_lag = lags if rank is None else lags - 1
    regressors = [(j, lag) for lag in range(1, last_lag + 1) for j in range(n)]

    is_free = np.ones((n, relations + len(regressors)), dtype=bool)
    for i in range(n):
        is_free[i, relations:] = [not restrictions.is_zero(i, j, lag) for j, lag in regressors]
    fixed = np.zeros(is_free.shape)
    ties: FloatArray = np.zeros((0, n, relations))
    if restrictions.alpha:
        fixed[:, :rank], basis = _affine_form(restrictions.alpha)
        is_free[:, :rank] = basis.any(axis=0)
        ties = _ties(basis)

    if is_free.all() and not len(ties):
        return None
    return CoefficientPattern(is_free, fixed, ties)


def _ties(basis: FloatArray) -> FloatArray:
    """Return the linear restrictions among the free cells of α, such as that two are equal, as (restriction, n, rank).

    Each is a matrix of weights W with Σ_ij W_ij·dα_ij = 0 for every allowed change dα. `basis` is (parameter, n, rank),
    and spans those changes. If more cells vary than there are parameters, the W span the orthogonal complement of the
    basis among those cells, which the last right singular vectors give.
    """
    parameter_count = len(basis)
    varies = basis.any(axis=0)
    ties = np.zeros((varies.sum() - parameter_count, *varies.shape))
    if len(ties):
        right_singular_vectors = np.linalg.svd(basis[:, varies])[2]
        ties[:, varies] = right_singular_vectors[parameter_count:]
    return ties


def _affine_form(grid: Grid) -> tuple[FloatArray, FloatArray]:
    """Write a grid of linear expressions as fixed + Σ_k φ_k·basis[k], for parameters φ, and return the two arrays."""

    def coefficients_of(term: tuple[str, ...]) -> list[list[float]]:
        """Return each cell's coefficient of one `term`: of a parameter for (name,), or the constant for ()."""
        return [[float(cell.numerator.get(term, 0)) for cell in row] for row in grid]

    terms = [(), *((name,) for name in names_in(grid))]  # the constant, then each parameter
    matrices = np.array([coefficients_of(term) for term in terms])
    return matrices[0], matrices[1:]
