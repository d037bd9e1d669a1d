"""Exact linear algebra over the integers modulo a prime, or over the rationals."""

import random
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mat, nmod, nmod_mat

from ...model.expression import Number

Scalar = Any  # flint's nmod or fmpq
Matrix = Any  # flint's nmod_mat or fmpq_mat
SparseVector = dict[int, Scalar]

# 61 bits, and of no special form, so that no number in a real model is a multiple of it.
PRIME = 2_304_843_009_213_693_989
_CIRCUITS_COMPARED = 60


class Field:
    """Numbers modulo PRIME, with a seeded source of random ones so that output repeats."""

    def __init__(self, seed: int = 0) -> None:
        self.generator = random.Random(seed)

    def number(self, value: Number) -> Scalar:
        top = nmod(value.numerator % PRIME, PRIME)
        return top if value.denominator == 1 else top / nmod(value.denominator % PRIME, PRIME)

    def random(self) -> Scalar:
        return nmod(self.generator.randrange(1, PRIME), PRIME)

    def zeros(self, height: int, width: int) -> Matrix:
        return nmod_mat(height, width, PRIME)

    def matrix(self, rows: Sequence[Sequence[Scalar]], width: int = 0) -> Matrix:
        """A matrix from its rows; `width` matters only when there are none."""
        columns = zip(*rows) if rows else [()] * width
        return self.from_columns([dict(enumerate(column)) for column in columns], len(rows))

    def from_columns(self, columns: Sequence[Mapping[int, Scalar]], height: int) -> Matrix:
        matrix = self.zeros(height, len(columns))
        for j, column in enumerate(columns):
            for i, value in column.items():
                matrix[i, j] = value
        return matrix

    def rank(self, matrix: Matrix) -> int:
        return int(matrix.rank())

    def rref(self, matrix: Matrix) -> tuple[Matrix, int]:
        return matrix.rref()

    def identity(self, n: int) -> Matrix:
        return self.from_columns([{k: 1} for k in range(n)], n)

    def random_matrix(self, height: int, width: int) -> Matrix:
        return self.matrix([[self.random() for _ in range(width)] for _ in range(height)], width)


class Rationals(Field):
    """Rational numbers. Random ones are non-zero multiples of 1/`denominator`, at most `largest` in size."""

    def __init__(self, seed: int = 0, largest: int = 2, denominator: int = 64) -> None:
        super().__init__(seed)
        self.largest, self.denominator = largest, denominator

    def number(self, value: Number) -> Scalar:
        return fmpq(value.numerator, value.denominator)

    def random(self) -> Scalar:
        size = self.generator.randint(1 + self.denominator // 8, self.largest * self.denominator)
        return fmpq(size * self.generator.choice((-1, 1)), self.denominator)

    def zeros(self, height: int, width: int) -> Matrix:
        return fmpq_mat(height, width)

    def rank(self, matrix: Matrix) -> int:
        """A rank that is full modulo PRIME is full, and that is far quicker to see where the numbers are long."""
        most, numerators = min(matrix.nrows(), matrix.ncols()), matrix.numer_denom()[0]
        return most if nmod_mat(numerators, PRIME).rank() == most else super().rank(matrix)


class Echelon:
    """The reduced row echelon form of a matrix, and what can be read from it."""

    def __init__(self, matrix: Matrix, field: Field) -> None:
        self.field, self.width = field, matrix.ncols()
        self.reduced, self.rank = field.rref(matrix)

    @cached_property
    def pivots(self) -> list[int]:
        """The first columns that span all."""
        found: list[int] = []
        for column in range(self.width):
            if len(found) < self.rank and self.reduced[len(found), column] != 0:
                found.append(column)
        return found

    @cached_property
    def dependent(self) -> list[int]:
        """The columns that are combinations of earlier ones."""
        return sorted(set(range(self.width)) - set(self.pivots))

    def circuit(self, column: int) -> SparseVector:
        """The kernel vector that ties a dependent column to the pivots. Its support is minimal."""
        ties = {pivot: -self.reduced[row, column] for row, pivot in enumerate(self.pivots)}
        return {pivot: value for pivot, value in ties.items() if value != 0} | {column: self.field.number(1)}

    def smallest_circuit(self) -> SparseVector:
        """The smallest of the first circuits; any circuit is minimal."""
        return min(map(self.circuit, self.dependent[:_CIRCUITS_COMPARED]), key=len)

    def complete(self, chosen: SparseVector) -> SparseVector:
        """The kernel vector with the `chosen` values in the dependent columns."""
        image = self.reduced * self.field.from_columns([chosen], self.width)
        vector = chosen | {pivot: -image[row, 0] for row, pivot in enumerate(self.pivots)}
        return {index: value for index, value in vector.items() if value != 0}

    def random_kernel_vector(self) -> SparseVector:
        """Its support is that of the whole kernel, but for a chance of 1/PRIME in each entry."""
        return self.complete({column: self.field.random() for column in self.dependent})


def kernel_basis(matrix: Matrix, field: Field) -> Matrix:
    """A matrix whose columns span the kernel."""
    echelon = Echelon(matrix, field)
    return field.from_columns([echelon.circuit(column) for column in echelon.dependent], echelon.width)


def random_solution(columns: Sequence[SparseVector], offset: Sequence[Scalar], field: Field) -> list[Scalar] | None:
    """A random x with Σ x_k·columns[k] + offset = 0, or None if there is none."""
    echelon = Echelon(field.from_columns([*columns, dict(enumerate(offset))], len(offset)), field)
    if len(columns) in echelon.pivots:
        return None
    chosen = {column: field.random() for column in echelon.dependent} | {len(columns): field.number(1)}
    solution = echelon.complete(chosen)
    return [solution.get(k, field.number(0)) for k in range(len(columns))]


def is_zero(value: Scalar) -> bool:
    """For a ball, whether it holds zero; `==` would ask whether it holds nothing else."""
    return not value != 0  # noqa: SIM202


def accumulate(vector: dict[Any, Scalar], entries: Iterable[tuple[Any, Scalar]]) -> None:
    for index, value in entries:
        vector[index] = vector[index] + value if index in vector else value
