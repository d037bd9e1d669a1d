"""The block-triangular form of a pattern of zeros, and the groups of parameters that it sets apart.

The rows and the columns of a square pattern can be reordered so that it is block triangular, with diagonal blocks that
can't be split further (Dulmage and Mendelsohn 1958). In a system of equations, a block is a set of equations that
determine their variables simultaneously. A recursive model has n blocks of one equation each.
"""

from typing import NamedTuple

import numpy as np

from ..assumptions.cells import Cells
from ..batches import BoolArray, IntArray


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
