"""Real numbers as balls that are sure to hold them. There `x != 0` is a proof, so a rank is a proved lower bound."""

from flint import arb, arb_mat, ctx

from ...model.expression import Number
from .fields import Matrix, Rationals, Scalar

BITS = 512


class Balls(Rationals):
    def __init__(self, seed: int = 0) -> None:
        super().__init__(seed, 2, 2**40)
        ctx.prec = max(ctx.prec, BITS)  # python-flint has one precision for the whole process

    def number(self, value: Number) -> Scalar:
        return arb(super().number(value))

    def random(self) -> Scalar:
        return arb(super().random())

    def zeros(self, height: int, width: int) -> Matrix:
        return arb_mat(height, width)

    def rank(self, matrix: Matrix) -> int:
        return self.rref(matrix)[1]

    def rref(self, matrix: Matrix) -> tuple[Matrix, int]:
        """A ball that holds zero is taken for zero."""
        rows, rank = [[entry if entry != 0 else arb(0) for entry in row] for row in matrix.tolist()], 0
        for column in range(matrix.ncols()):
            usable = [k for k in range(rank, len(rows)) if rows[k][column] != 0]
            if not usable:
                continue
            best = max(usable, key=lambda k: abs(float(rows[k][column])))
            rows[rank], rows[best] = rows[best], rows[rank]
            lead = rows[rank] = [entry / rows[rank][column] for entry in rows[rank]]
            for k, row in enumerate(rows):
                if k != rank and not row[column].is_zero():
                    rows[k] = [entry - row[column] * other for entry, other in zip(row, lead)]
            rank += 1
        return self.matrix(rows, matrix.ncols()), rank
