"""Exact linear algebra over the integers modulo a prime, or over the rationals.

Identification comes down to the rank of a matrix whose entries are rational functions of the parameters. That rank is
taken at a random point modulo a large prime, where arithmetic is exact and numbers don't grow. A full rank there is a
proof. A lower rank is wrong only if a non-zero minor vanishes at the point, which has a chance of about its degree over
the prime. Rationals serve where a point is to be printed, or comes from the user. The matrices are python-flint's.

A sparse vector maps positions to entries. In the reduced row echelon form of a matrix, the pivots are the first columns
that span all the others, and the others are called dependent. The circuit of a dependent column is the kernel vector
that writes it as a combination of the pivots. The kernel of a Jacobian holds the directions in which the parameters are
not identified.
"""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mat, nmod, nmod_mat

from ...model.expression import Number

Scalar = Any  # flint's nmod, fmpq or arb
Matrix = Any  # flint's nmod_mat, fmpq_mat or arb_mat
SparseVector = dict[int, Scalar]  # entries by position; those that are left out are zero

# 61 bits, and of no special form, so that no number in a real model is a multiple of it.
PRIME = 2_304_843_009_213_693_989
_CIRCUITS_COMPARED = 60  # in the search for a small one; each costs a pass over the pivots


class Field:
    """Numbers modulo PRIME, with a seeded source of random ones so that output repeats.

    Subclasses give other kinds of number by overriding `number`, `random` and `zeros`.
    """

    def __init__(self, seed: int = 0) -> None:
        self.generator = random.Random(seed)

    def number(self, value: Number) -> Scalar:
        """A whole number or a fraction as a number modulo PRIME. Subclasses give their own kind of number."""
        numerator = nmod(value.numerator % PRIME, PRIME)
        if value.denominator == 1:
            return numerator
        return numerator / nmod(value.denominator % PRIME, PRIME)

    def random(self) -> Scalar:
        """A random non-zero number modulo PRIME, for a parameter's value at a random point."""
        return nmod(self.generator.randrange(1, PRIME), PRIME)

    def zeros(self, height: int, width: int) -> Matrix:
        """A height × width matrix of zeros modulo PRIME. Every other matrix is built by filling one in."""
        return nmod_mat(height, width, PRIME)

    def matrix(self, rows: Sequence[Sequence[Scalar]], width: int = 0) -> Matrix:
        """A matrix from its rows; `width` matters only when there are none."""
        columns = zip(*rows) if rows else [()] * width
        return self.from_columns([dict(enumerate(column)) for column in columns], len(rows))

    def from_columns(self, columns: Sequence[Mapping[int, Scalar]], height: int) -> Matrix:
        """A dense matrix from its sparse columns."""
        matrix = self.zeros(height, len(columns))
        for j, column in enumerate(columns):
            for i, value in column.items():
                matrix[i, j] = value
        return matrix

    def diagonal(self, entries: Sequence[Scalar]) -> Matrix:
        """The square matrix with these entries on its diagonal, and zeros elsewhere."""
        return self.from_columns([{k: entry} for k, entry in enumerate(entries)], len(entries))

    def identity(self, n: int) -> Matrix:
        """The n × n identity matrix in this field's numbers."""
        return self.diagonal([1] * n)

    def unit_columns(self, positions: Iterable[int], n: int) -> Matrix:
        """These columns of the n × n identity. As a right factor it picks, or reorders, a matrix's columns."""
        return self.from_columns([{k: 1} for k in positions], n)

    def random_matrix(self, height: int, width: int) -> Matrix:
        """A height × width matrix of random non-zero numbers, which stands for a generic matrix."""
        return self.matrix([[self.random() for _ in range(width)] for _ in range(height)], width)

    def rank(self, matrix: Matrix) -> int:
        """The exact rank of a matrix, with no tolerance. Subclasses override it for their own kind of number."""
        return int(matrix.rank())

    def rref(self, matrix: Matrix) -> tuple[Matrix, int]:
        """The reduced row echelon form of a matrix, and its rank."""
        return matrix.rref()


class Rationals(Field):
    """Rational numbers. Random ones are multiples of 1/`denominator`, above 1/8 and at most `largest` in size."""

    def __init__(self, seed: int = 0, largest: int = 2, denominator: int = 64) -> None:
        super().__init__(seed)
        self.largest = largest
        self.denominator = denominator

    def number(self, value: Number) -> Scalar:
        """A whole number or a fraction as flint's exact rational number."""
        return fmpq(value.numerator, value.denominator)

    def random(self) -> Scalar:
        """A random multiple of 1/`denominator`, of either sign, above 1/8 and at most `largest` in absolute value.

        It is a parameter's value at a random point that is to be printed, or used in floating point.
        """
        size = self.generator.randint(1 + self.denominator // 8, self.largest * self.denominator)
        return fmpq(size * self.generator.choice((-1, 1)), self.denominator)

    def zeros(self, height: int, width: int) -> Matrix:
        """A height × width matrix of rational zeros, to be filled in."""
        return fmpq_mat(height, width)

    def rank(self, matrix: Matrix) -> int:
        """The exact rank of a matrix of rational numbers.

        It is first taken modulo PRIME, which is far quicker with long numbers. That can only lower a rank, so a full
        rank there is the answer. Otherwise the rank is taken in rational arithmetic.
        """
        full_rank = min(matrix.nrows(), matrix.ncols())
        numerators, _ = matrix.numer_denom()
        if nmod_mat(numerators, PRIME).rank() == full_rank:
            return full_rank
        return super().rank(matrix)


class Echelon:
    """The reduced row echelon form of a matrix, and what can be read from it: the rank and the kernel.

    Its pivots are the first columns that span all the others. Every other column is dependent: it is a combination of
    the pivots before it. That combination is a kernel vector, called a circuit because none of its columns can be left
    out. The circuits are a basis of the kernel.

    For example, if the columns are c₀, c₁ and c₂ = 2·c₀ − c₁, the pivots are [0, 1] and the dependent columns [2]. The
    circuit of column 2 is {0: −2, 1: 1, 2: 1}.
    """

    def __init__(self, matrix: Matrix, field: Field) -> None:
        self.field = field
        self.width = matrix.ncols()
        self.reduced, self.rank = field.rref(matrix)

    @cached_property
    def pivots(self) -> list[int]:
        """The columns that are not combinations of earlier ones. Pivot k has its leading 1 in row k.

        `self.reduced` is the echelon form. With gradients as the columns, the pivots pick out an independent set of
        them.
        """
        pivots: list[int] = []
        for column in range(self.width):
            row = len(pivots)
            if row < self.rank and self.reduced[row, column] != 0:
                pivots.append(column)
        return pivots

    @cached_property
    def dependent(self) -> list[int]:
        """The columns that are combinations of earlier ones. There is one for each dimension of the kernel.

        For a Jacobian, their number is how many restrictions the model lacks.
        """
        return sorted(set(range(self.width)) - set(self.pivots))

    def circuit(self, column: int) -> SparseVector:
        """The kernel vector that is 1 in this dependent column, and 0 in every other dependent column.

        The echelon form says that this column is Σ_k reduced[k, column]·(pivot column k). So the vector has minus those
        weights in the pivots' places. The columns in which it is non-zero are a minimal dependent set.
        """
        weights = {pivot: -self.reduced[row, column] for row, pivot in enumerate(self.pivots)}
        return without_zeros(weights) | {column: self.field.number(1)}

    def circuits(self) -> Iterator[SparseVector]:
        """A basis of the kernel: the circuit of each dependent column in turn.

        For a Jacobian, they span the directions in which the parameters are not identified.
        """
        return map(self.circuit, self.dependent)

    def smallest_circuit(self) -> SparseVector:
        """A kernel vector with few non-zero entries: the shortest of the first circuits. The kernel must not be {0}.

        It names a small set of columns that are dependent, which makes a failure of identification easy to explain.
        """
        return min(map(self.circuit, self.dependent[:_CIRCUITS_COMPARED]), key=len)

    def kernel_vector(self, chosen: SparseVector) -> SparseVector:
        """The kernel vector that has the `chosen` values in the dependent columns.

        Row k of the echelon form reads x[pivot k] + Σ_j reduced[k, j]·x[j] = 0, summed over the dependent columns j.
        That gives the value in each pivot's column.
        """
        image = self.reduced * self.field.from_columns([chosen], self.width)
        return without_zeros(chosen | {pivot: -image[row, 0] for row, pivot in enumerate(self.pivots)})

    def random_kernel_vector(self) -> SparseVector:
        """A random vector x with matrix·x = 0.

        If any kernel vector is non-zero in some entry, so is x, except with a chance of about 1/PRIME. So for a
        Jacobian this one vector shows every parameter that is not identified.
        """
        return self.kernel_vector({column: self.field.random() for column in self.dependent})


def kernel_basis(matrix: Matrix, field: Field) -> Matrix:
    """A matrix whose columns are a basis of the vectors x with matrix·x = 0."""
    echelon = Echelon(matrix, field)
    return field.from_columns(list(echelon.circuits()), echelon.width)


def left_kernel_basis(matrix: Matrix, field: Field) -> Matrix:
    """A matrix whose rows are a basis of the vectors y with y·matrix = 0. For a VECM's loadings α, that is α⊥′."""
    return kernel_basis(matrix.transpose(), field).transpose()


def random_solution(columns: Sequence[SparseVector], offset: Sequence[Scalar], field: Field) -> list[Scalar] | None:
    """A random x with Σ x_k·columns[k] + offset = 0, or None if there is none.

    It is a random kernel vector of the matrix [columns | offset] whose last entry is 1. It serves to pick a generic
    point that meets linear restrictions.
    """
    offset_column = len(columns)
    echelon = Echelon(field.from_columns([*columns, dict(enumerate(offset))], len(offset)), field)
    # A pivot is no combination of the columns before it, so then no x can cancel the offset.
    if offset_column in echelon.pivots:
        return None
    chosen = {column: field.random() for column in echelon.dependent}
    chosen[offset_column] = field.number(1)
    solution = echelon.kernel_vector(chosen)
    return [solution.get(k, field.number(0)) for k in range(len(columns))]


def is_zero(value: Scalar) -> bool:
    """Whether an exact number is zero, or a ball (an interval around a real number) holds zero.

    For a ball, `== 0` would ask whether it holds nothing but zero, while `!= 0` asks whether it excludes zero.
    """
    return not value != 0  # noqa: SIM202


def without_zeros(vector: SparseVector) -> SparseVector:
    """The entries of a sparse vector that are certainly not zero."""
    return {position: value for position, value in vector.items() if value != 0}


def sparse_dot(first: SparseVector, second: SparseVector) -> Scalar:
    """The inner product of two sparse vectors."""
    return sum(value * second[position] for position, value in first.items() if position in second)


def accumulate(vector: dict[Any, Scalar], entries: Iterable[tuple[Any, Scalar]]) -> None:
    """Add each (position, value) to a sparse vector, in place."""
    for position, value in entries:
        vector[position] = vector[position] + value if position in vector else value
