"""The block-triangular form of a pattern, and the parameters that it sets apart."""

import numpy as np

from ..assumptions.cells import Cells
from ..batches import BoolArray, IntArray


def independent_groups(cells: Cells) -> list[IntArray]:
    """Sets of parameters, between which the information matrix is zero.

    Those of each diagonal block's shocks, if A is fixed; or of its equations, if each has one shock.
    """
    if cells.is_simple and cells.side.all():
        return [np.flatnonzero(np.isin(cells.column, columns)) for _, columns in diagonal_blocks(cells.present[1])]
    if cells.is_simple and (cells.present[1].sum(axis=1) == 1).all():
        return [np.flatnonzero(np.isin(cells.row, rows)) for rows, _ in diagonal_blocks(cells.present[0])]
    return [np.arange(cells.count)]


def diagonal_blocks(present: BoolArray) -> list[tuple[IntArray, IntArray]]:
    """The rows and the columns of each, in the finest block-triangular form of an invertible pattern."""
    owners: dict[int, int] = {}

    def placed(row: int, seen: set[int]) -> bool:
        for column in sorted(np.flatnonzero(present[row]).tolist(), key=owners.__contains__):
            if column not in seen:
                seen.add(column)
                if column not in owners or placed(owners[column], seen):
                    owners[column] = row
                    return True
        return False

    for row in range(len(present)):
        placed(row, set())
    rows = np.array([owners[column] for column in range(len(present))])
    reach = np.linalg.matrix_power(present[rows], len(present))
    firsts = (reach & reach.T).argmax(axis=1)
    return [(rows[firsts == first], np.flatnonzero(firsts == first)) for first in set(firsts.tolist())]
