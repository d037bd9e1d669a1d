"""The block-triangular form of a pattern of zeros, and the groups of parameters that it sets apart.

The rows and the columns of a square pattern can be reordered so that it is block triangular, with diagonal blocks that
can't be split further (Dulmage and Mendelsohn 1958). In a system of equations, a block is a set of equations that
determine their variables simultaneously. A recursive model has n blocks of one equation each.
"""

from typing import NamedTuple

import numpy as np

from ..assumptions.cells import Cells
from ..batches import BoolArray, FloatArray, IntArray

_ROUNDING = 1e-10  # a rescaled parameter of this size is zero


class DiagonalBlock(NamedTuple):
    """One diagonal block of a block-triangular form, by its places in the original pattern."""

    rows: IntArray
    columns: IntArray


def independent_groups(cells: Cells) -> list[IntArray]:
    """Groups of parameters, as indices into θ, between which the information matrix is zero.

    A large information matrix can then be inverted one group at a time. Each parameter must be one free entry of A or B
    in A u = B e. If A is fixed, a group holds the parameters in the columns of one diagonal block of B. If each
    equation has one shock, a group holds the parameters in the equations of one diagonal block of A. Any other model
    has a single group.
    """
    present_in_A, present_in_B = cells.present
    if cells.is_simple and cells.is_A_fixed:
        return [np.flatnonzero(np.isin(cells.column, block.columns)) for block in diagonal_blocks(present_in_B)]
    if cells.is_simple and (present_in_B.sum(axis=1) == 1).all():
        return [np.flatnonzero(np.isin(cells.row, block.rows)) for block in diagonal_blocks(present_in_A)]
    return [np.arange(cells.count)]


def cholesky_order(cells: Cells) -> IntArray | None:
    """An order of the variables in which a Cholesky factor meets the cells of a block-recursive model; or else None.

    In that order of its rows and columns, the matrix that holds the parameters must have no zero on or below its
    diagonal, and only free cells above it. Those are the cells within blocks. They are as many as the unidentified
    directions of θ, so setting them to zero picks one of the structures that fit equally well.
    """
    if not cells.is_simple or not cells.flat:
        return None
    present_in_A, present_in_B = cells.present
    present, other = (present_in_B, present_in_A) if cells.is_A_fixed else (present_in_A, present_in_B)
    off_diagonal = ~np.eye(cells.n, dtype=bool)
    if other[off_diagonal].any() or cells.fixed[:, off_diagonal].any():
        return None
    order = np.argsort(present.sum(axis=1), kind="stable")
    in_order = present[np.ix_(order, order)]
    is_full_below = in_order[np.tril_indices(cells.n)].all()
    return order if is_full_below and np.triu(in_order, 1).sum() == cells.flat else None


def groups_at_cholesky_factor(cells: Cells, theta: FloatArray) -> list[IntArray]:
    """The independent groups of a block-recursive model whose θ is that of a Cholesky factor; otherwise an empty list.

    The parameters above the diagonal, which are then zero, are in no group. Holding them at zero removes the flat
    directions, and changes the variance of nothing that is identified. What remains is a recursive model, with a group
    for each shock.
    """
    order = cholesky_order(cells)
    if order is None:
        return []
    place = np.argsort(order)
    is_above_diagonal = place[cells.row] < place[cells.column]
    if np.abs(theta[is_above_diagonal]).max() > _ROUNDING:
        return []
    shock_of_parameter = cells.column if cells.is_A_fixed else cells.row
    return [np.flatnonzero((shock_of_parameter == shock) & ~is_above_diagonal) for shock in range(cells.n)]


def diagonal_blocks(present: BoolArray) -> list[DiagonalBlock]:
    """The diagonal blocks of the finest block-triangular form of an invertible pattern (n, n), in no special order.

    `present` marks the entries that are not restricted to zero. The rows are first ordered so that the diagonal is
    full. The pattern is then a directed graph on the columns, and two columns are in one block if each can be reached
    from the other.
    """
    n = len(present)
    rows = _row_of_each_column(present)
    # A power of a boolean matrix with a full diagonal: entry (i, j) says whether a path leads from i to j.
    reaches = np.linalg.matrix_power(present[rows], n)
    block_of_column = (reaches & reaches.T).argmax(axis=1)  # a block is labelled by its first column
    blocks = []
    for label in set(block_of_column.tolist()):
        in_block = block_of_column == label
        blocks.append(DiagonalBlock(rows[in_block], np.flatnonzero(in_block)))
    return blocks


def _row_of_each_column(present: BoolArray) -> IntArray:
    """A different row for each column of an invertible pattern, such that the cells so chosen are all present.

    This is a perfect matching of rows to columns, found by augmenting paths. With its rows in this order, the pattern
    has no zero on its diagonal, as `diagonal_blocks` needs.
    """
    row_of: dict[int, int] = {}

    def place(row: int, tried_columns: set[int]) -> bool:
        """Give the row a column, moving earlier rows to other columns if need be, and say whether that worked.

        This is the search for one augmenting path. `tried_columns` holds the columns that it has visited, and the
        matching is recorded in `row_of`.
        """
        vacant_first = sorted(np.flatnonzero(present[row]).tolist(), key=row_of.__contains__)
        for column in vacant_first:
            if column in tried_columns:
                continue
            tried_columns.add(column)
            if column not in row_of or place(row_of[column], tried_columns):
                row_of[column] = row
                return True
        return False

    for row in range(len(present)):
        place(row, set())
    return np.array([row_of[column] for column in range(len(present))])
