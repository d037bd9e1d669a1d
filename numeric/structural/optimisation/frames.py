"""Consistent estimates, for a search to start from, of models whose zeros each bear on one shock.

With P = L·Q for a root L of Σ̂, the zeros keep each column of Q in a subspace. Unit columns span the largest volume
where they are orthogonal, and Σ̂ is then fitted exactly. Under a diagonal B that volume is the likelihood itself.
"""

import numpy as np
from numpy.random import Generator

from ...assumptions.cells import Cells
from ...batches import FloatArray, inverse, solve
from .blocks import Block, unit_rows

_CANDIDATES = 96
_ALIKE = 0.9  # the smallest cosine between the shocks of two candidates that lead to one peak


def likely_impacts(cells: Cells, root: FloatArray, count: int, generator: Generator) -> FloatArray:
    """Up to `count` impact matrices with the model's zeros, which fit Σ̂ well and differ; the best first."""
    spaces = _spaces(cells, root)
    whole = Block(np.vstack(spaces)[None], np.arange(cells.n).repeat(list(map(len, spaces))))
    b = whole.swept(_one_by_one(spaces, generator))
    shocks = whole.matrix(b[np.argsort(whole.loss(b))])
    cosines = np.abs(shocks.swapaxes(0, 1) @ shocks.transpose(1, 2, 0)).min(axis=0)
    is_repeat = np.tril(cosines > _ALIKE, -1).any(axis=1)
    shocks = shocks[np.argsort(is_repeat, kind="stable")[:count]]
    return root @ (shocks.mT if cells.side.all() else inverse(shocks))


def _spaces(cells: Cells, root: FloatArray) -> list[FloatArray]:
    """For each shock, orthonormal rows: from its column of B if A is fixed, or else from an equation of its own."""
    present = cells.present
    if cells.side.all():
        spans = [inverse(cells.fixed[0] @ root)[:, column] for column in present[1].T]
    else:
        own = {row.argmax(): i for i, row in enumerate(present[1]) if row.sum() == 1}
        spans = [root[present[0, own[j]]].T if j in own else root for j in range(cells.n)]
    return [np.linalg.qr(span)[0].T for span in spans]


def _one_by_one(spaces: list[FloatArray], generator: Generator) -> FloatArray:
    """Coordinates in the spaces. From the most restricted on, each is as orthogonal to the earlier as can be."""
    n, b = len(spaces), {}
    shocks = np.zeros((_CANDIDATES, n, n))
    for j in np.lexsort((generator.random(n), np.array(list(map(len, spaces))))):
        overlaps = shocks @ spaces[j].T
        noise = generator.standard_normal((_CANDIDATES, len(spaces[j]), 1))
        b[j] = unit_rows(solve(overlaps.mT @ overlaps + 1e-9 * np.eye(len(spaces[j])), noise)[..., 0])
        shocks[:, j] = b[j] @ spaces[j]
    return np.hstack([b[j] for j in range(n)])
