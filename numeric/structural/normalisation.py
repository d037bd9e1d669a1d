"""The same model with no coefficient normalised.

Fixing a coefficient at 1 puts at infinity every equation in which it is 0, and cuts the others into parts that a
climb can't always cross. Fixing the shock's scale instead leaves them in one piece.
"""

from dataclasses import replace

import numpy as np

from .likelihood import Likelihood


def unnormalised(problem: Likelihood) -> Likelihood | None:
    """In each equation with one shock and its own parameters, the shock's scale becomes a factor of the constants."""
    cells, constraints = problem.cells, problem.constraints
    if not cells.is_linear or (constraints and constraints.affine[..., :-1].any()):
        return None
    fixed, weights = cells.fixed.copy(), cells.numerators.copy()
    places, uses = np.column_stack([cells.side, cells.row, cells.column]), cells.numerators[:, :-1] != 0
    kept, added = np.ones(len(places), dtype=bool), []
    for i in range(cells.n):
        here, (scales,) = cells.row == i, np.nonzero((cells.row == i) & (cells.side == 1))
        if len(scales) != 1 or fixed[1, i].any() or np.count_nonzero(weights[scales]) != 1:
            continue
        k = np.abs(weights[scales[0]]).argmax()
        is_shared = (uses[here].any(axis=0) & uses[~here].any(axis=0)).any() or uses[:, k].sum() > 1
        if is_shared or not (fixed[0, i].any() or weights[here, -1].any()):
            continue
        weights[here, k], weights[here, -1], kept[scales] = weights[here, -1], 0, False
        added += [
            (np.array([0, i, j]), fixed[0, i, j] * np.eye(cells.count + 1)[k]) for j in np.flatnonzero(fixed[0, i])
        ]
        fixed[0, i], fixed[1, i, cells.column[scales]] = 0, 1
    if kept.all():
        return None
    side, row, column = np.vstack([places[kept], *(place for place, _ in added)]).T
    weights = np.vstack([weights[kept], *(own for _, own in added)])
    return replace(problem, cells=replace(cells, fixed=fixed, side=side, row=row, column=column, numerators=weights))
