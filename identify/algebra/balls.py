"""Real numbers as balls, for points whose coordinates are irrational.

A ball is a midpoint and a radius that is sure to hold the true number, whatever rounding has happened on the way. If a
ball doesn't hold zero, `x != 0` is true and is a proof. So a rank that is found with such pivots is a proved lower
bound.

`Balls` stands in for exact numbers in the rank condition for identification, where the restrictions have no rational
solution.
"""

from flint import arb, arb_mat, ctx

from ...model.expression import Number
from .fields import Matrix, Rationals, Scalar

BITS = 512  # of a midpoint: enough that the radii stay negligible through a long elimination


class Balls(Rationals):
    """Real numbers in ball arithmetic. Random ones are exact binary fractions, at most 2 in size."""

    def __init__(self, seed: int = 0) -> None:
        super().__init__(seed, largest=2, denominator=2**40)
        ctx.prec = max(ctx.prec, BITS)  # python-flint has one precision for the whole process

    def number(self, value: Number) -> Scalar:
        """A whole number or a fraction as a ball that holds it."""
        return arb(super().number(value))

    def random(self) -> Scalar:
        """A random non-zero binary fraction, as a ball of radius 0, for a parameter's value at a random point."""
        return arb(super().random())

    def zeros(self, height: int, width: int) -> Matrix:
        """A height × width matrix of balls that are all exactly zero, to be filled in."""
        return arb_mat(height, width)

    def rank(self, matrix: Matrix) -> int:
        """A proved lower bound on the rank: the number of pivots that are certainly not zero."""
        return self.rref(matrix)[1]

    def rref(self, matrix: Matrix) -> tuple[Matrix, int]:
        """The reduced row echelon form and the rank, by Gauss–Jordan elimination with the largest pivot of each column.

        A ball that holds zero is taken for zero, and is never a pivot.
        """
        rows = [[entry if entry != 0 else arb(0) for entry in row] for row in matrix.tolist()]
        rank = 0
        for column in range(matrix.ncols()):
            sizes = {k: abs(float(rows[k][column])) for k in range(rank, len(rows)) if rows[k][column] != 0}
            if not sizes:
                continue
            best = max(sizes, key=sizes.__getitem__)
            rows[rank], rows[best] = rows[best], rows[rank]
            pivot = rows[rank][column]
            pivot_row = [entry / pivot for entry in rows[rank]]
            rows[rank] = pivot_row
            for k, row in enumerate(rows):
                if k != rank and not row[column].is_zero():
                    rows[k] = [entry - row[column] * pivot_entry for entry, pivot_entry in zip(row, pivot_row)]
            rank += 1
        return self.matrix(rows, matrix.ncols()), rank
