"""Consistent estimates, for a search to start from, of models whose zeros each bear on one shock.

The model is A u = B e. Write its impact matrix as P = LQ, for a root L of the residual covariance Σ̂. The zeros keep
each column of Q in a subspace. Unit vectors, one from each subspace, span the largest volume where they are orthogonal,
and Σ̂ is then fitted exactly. So the candidates are random unit vectors, whose volume is then raised. Under a diagonal
B that volume is the likelihood itself.
"""

import numpy as np
from numpy.random import Generator

from ...assumptions.cells import Cells
from ...batches import FloatArray, inverse, solve
from .blocks import EquationBlock, unit_rows

_CANDIDATES = 96  # they are cheap, so there are many more than the starts that are wanted
_ALIKE = 0.9  # two candidates lead to one maximum if the cosines between their shocks are all above this
_RIDGE = 1e-9  # keeps a singular matrix invertible, and so makes its null space dominate the solution


def likely_impacts(cells: Cells, root: FloatArray, count: int, generator: Generator) -> FloatArray:
    """Up to `count` impact matrices (·, n, n) with the model's zeros, which fit Σ̂ = root·root′ well.

    A candidate is a matrix V whose row j is a unit vector in the subspace of shock j. Its volume |det V| is at most 1,
    and is 1 where V is orthogonal. First many candidates are drawn, and their volumes are raised one row at a time.
    Then they are ordered by volume, largest first, except that one which nearly repeats a better one goes to the end.
    Last, the leading ones are turned into impact matrices.
    """
    subspaces = _subspaces(cells, root)
    dimensions = [len(subspace) for subspace in subspaces]
    # An `EquationBlock` builds V from the rows' coordinates b in their subspaces. Its loss is ½·b′b − ln|det V|, and
    # b′b = n for unit vectors, so a lower loss is a larger volume.
    volume = EquationBlock(np.vstack(subspaces)[None], np.arange(cells.n).repeat(dimensions))
    b = volume.improved_by_sweeps(_random_coordinates(subspaces, generator))  # coordinates within the subspaces
    shocks = volume.matrix(b[np.argsort(volume.loss(b))])  # (candidate, shock, n): the rows are the unit vectors

    # For each pair of candidates: the cosine of the shock on which they differ most.
    smallest_cosines = np.abs(shocks.swapaxes(0, 1) @ shocks.transpose(1, 2, 0)).min(axis=0)
    is_repeat = np.tril(smallest_cosines > _ALIKE, -1).any(axis=1)  # alike in every shock to an earlier candidate
    shocks = shocks[np.argsort(is_repeat, kind="stable")[:count]]
    # If A is fixed the vectors are the columns of L⁻¹P, and otherwise the rows of its inverse.
    return root @ (shocks.mT if cells.is_A_fixed else inverse(shocks))


def _subspaces(cells: Cells, root: FloatArray) -> list[FloatArray]:
    """For each shock, orthonormal rows (·, n) that span the subspace in which its column q of Q must lie.

    If A is fixed, the shock's column of B is b = ALq. So q = (AL)⁻¹b is a combination of the columns of (AL)⁻¹ at which
    b may be non-zero. Otherwise take an equation that has only this shock. Its row a′ of A is proportional to q′L⁻¹, so
    q is a combination of the rows of L at which a may be non-zero. If no equation has only this shock, the subspace is
    the whole space.
    """
    present_in_A, present_in_B = cells.present  # the entries that are not restricted to zero
    if cells.is_A_fixed:
        from_B_to_Q = inverse(cells.fixed[0] @ root)
        spans = [from_B_to_Q[:, column] for column in present_in_B.T]
    else:
        # For each shock that is alone in some equation, that equation.
        equation_of = {row.argmax(): i for i, row in enumerate(present_in_B) if row.sum() == 1}
        spans = [root[present_in_A[equation_of[j]]].T if j in equation_of else root for j in range(cells.n)]
    return [np.linalg.qr(span)[0].T for span in spans]


def _random_coordinates(subspaces: list[FloatArray], generator: Generator) -> FloatArray:
    """(candidate, coordinate): a random unit vector in each subspace, as its coordinates there, side by side.

    These are the candidates before their volume is raised. The vectors are drawn from the smallest subspace on, with
    ties broken at random. Each should be nearly orthogonal to the earlier ones. For coordinates b, its inner products
    with them are O·b, where O is `overlaps`, so ‖O·b‖ should be small. One step of inverse iteration does that: b is
    (O′O + ridge)⁻¹·noise, scaled to length 1, in which the eigenvectors of O′O with the least eigenvalues dominate.
    """
    n = len(subspaces)
    dimensions = np.array([len(subspace) for subspace in subspaces])
    vectors = np.zeros((_CANDIDATES, n, n))
    coordinates = {}
    for j in np.lexsort((generator.random(n), dimensions)):
        overlaps = vectors @ subspaces[j].T  # vectors that are not yet drawn are zero
        noise = generator.standard_normal((_CANDIDATES, dimensions[j], 1))
        squared_overlaps = overlaps.mT @ overlaps + _RIDGE * np.eye(dimensions[j])
        coordinates[j] = unit_rows(solve(squared_overlaps, noise)[..., 0])
        vectors[:, j] = coordinates[j] @ subspaces[j]
    return np.hstack([coordinates[j] for j in range(n)])
