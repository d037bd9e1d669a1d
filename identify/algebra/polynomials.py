"""Polynomials and their ratios over flint, with a budget of work, and their way into sympy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from ...model import Expression
from ...model.expression import Number
from ...model.syntax.pattern import Grid

Polynomial = Any  # flint's fmpq_mpoly

MOST_TERMS = 20_000  # in any polynomial on the way
MOST_WORK = 10_000_000  # products of two terms in few names, in one computation


class TooLarge(Exception):
    """The algebra would outgrow its budget."""


def sympy_rational(value: fmpq) -> sympy.Rational:
    return sympy.Rational(int(value.p), int(value.q))


class Ring:
    """The polynomials in some names. Each computation takes its own Ring, and so its own budget."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.context = fmpq_mpoly_ctx.get(("x", max(len(self.names), 1)))
        self.generators = dict(zip(self.names, self.context.gens()))
        self.zero, self.one = self.context.constant(0), self.context.constant(1)
        self.work = 0

    def number(self, value: Number) -> Polynomial:
        return self.context.constant(fmpq(value.numerator, value.denominator))

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.work += 10 + len(left) * len(right) * (1 + len(self.names) // 24) ** 2  # long exponents cost more
        if self.work > MOST_WORK or len(product := left * right) > MOST_TERMS:
            raise TooLarge
        return product

    def ratio(self, cell: Expression) -> Ratio:
        parts = (Expression(cell.numerator), Expression(cell.denominator))
        return Ratio(self, *(part.evaluate(self.generators, self.number) for part in parts))

    def matrix(self, grid: Grid) -> list[list[Ratio]]:
        return [[self.ratio(cell) for cell in row] for row in grid]

    def to_sympy(self, polynomial: Polynomial) -> sympy.Expr:
        terms = []
        for powers, coefficient in polynomial.terms():
            factors = (sympy.Symbol(name) ** int(power) for name, power in zip(self.names, powers) if power)
            terms.append(sympy.Mul(sympy_rational(coefficient), *factors))
        return sympy.Add(*terms)


class Ratio:
    """top / bottom in lowest terms."""

    __slots__ = ("bottom", "ring", "top")

    def __init__(self, ring: Ring, top: Polynomial, bottom: Polynomial | None = None) -> None:
        if bottom is None or top.is_zero():
            bottom = ring.one
        elif not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.ring, self.top, self.bottom = ring, top, bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> Ratio:
        return Ratio(self.ring, -self.top, self.bottom)

    def __add__(self, other: Ratio) -> Ratio:
        if not self or not other:
            return self or other
        if self.bottom == other.bottom:
            return Ratio(self.ring, self.top + other.top, self.bottom)
        times, common = self.ring.multiply, self.bottom.gcd(other.bottom)
        mine, theirs = other.bottom / common, self.bottom / common
        return Ratio(self.ring, times(self.top, mine) + times(other.top, theirs), times(self.bottom, mine))

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        times = self.ring.multiply
        return Ratio(self.ring, times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * Ratio(self.ring, other.bottom, other.top)

    def to_sympy(self) -> sympy.Expr:
        return self.ring.to_sympy(self.top) / self.ring.to_sympy(self.bottom)


RatioMatrix = list[list[Ratio]]


class Factored:
    """constant × Π factor^power, over irreducible factors. A power may be negative."""

    def __init__(self, ring: Ring) -> None:
        self.ring, self.constant = ring, fmpq(1)
        self.powers: dict[str, tuple[Polynomial, int]] = {}

    def times(self, polynomial: Polynomial, power: int = 1) -> None:
        constant, factors = polynomial.factor() if not polynomial.is_zero() else (fmpq(0), [])
        self.constant *= constant**power
        self._include(factors, power)

    def times_factored(self, other: Factored, power: int) -> None:
        self.constant *= other.constant**power
        self._include(other.factors, power)

    @property
    def factors(self) -> list[tuple[Polynomial, int]]:
        present = [(key, entry) for key, entry in self.powers.items() if entry[1] and self.constant]
        return [entry for _, entry in sorted(present, key=lambda item: (len(item[1][0]), item[0]))]

    def to_sympy(self) -> sympy.Expr:
        constant = sympy_rational(self.constant)
        return sympy.Mul(constant, *(self.ring.to_sympy(factor) ** power for factor, power in self.factors))

    def _include(self, factors: Iterable[tuple[Polynomial, int]], power: int) -> None:
        for factor, multiplicity in factors:
            key = str(factor)
            self.powers[key] = (factor, self.powers.get(key, (factor, 0))[1] + power * int(multiplicity))


def dot(left: Iterable[Ratio], right: Iterable[Ratio], ring: Ring) -> Ratio:
    return sum((a * b for a, b in zip(left, right) if a and b), Ratio(ring, ring.zero))


def product(first: RatioMatrix, *others: RatioMatrix) -> RatioMatrix:
    ring = first[0][0].ring
    for other in others:
        first = [[dot(row, column, ring) for column in zip(*other)] for row in first]
    return first


def transpose(matrix: RatioMatrix) -> RatioMatrix:
    return [list(column) for column in zip(*matrix)]


def difference(left: RatioMatrix, right: RatioMatrix) -> RatioMatrix:
    return [[a - b for a, b in zip(*rows)] for rows in zip(left, right)]


def inverse(matrix: RatioMatrix) -> RatioMatrix:
    """By Gauss–Jordan elimination."""
    n, ring = len(matrix), matrix[0][0].ring
    rows = [[*row, *(Ratio(ring, ring.number(int(i == j))) for j in range(n))] for i, row in enumerate(matrix)]
    for k in range(n):
        best = min((i for i in range(k, n) if rows[i][k]), key=lambda i: len(rows[i][k].top) * sum(map(bool, rows[i])))
        rows[k], rows[best] = rows[best], rows[k]
        rows[k] = [entry / rows[k][k] if entry else entry for entry in rows[k]]
        for i in range(n):
            if i != k and (multiple := rows[i][k]):
                rows[i] = [a - multiple * b if b else a for a, b in zip(rows[i], rows[k])]
    return [row[n:] for row in rows]


def cleared(entries: Sequence[Ratio], ring: Ring) -> tuple[list[Polynomial], Polynomial]:
    """Numerators over the least common denominator, and that denominator."""
    common = ring.one
    for entry in entries:
        if not entry.bottom.is_one():
            common = ring.multiply(common, entry.bottom / common.gcd(entry.bottom))
    if common.is_one():
        return [entry.top for entry in entries], common
    return [ring.multiply(entry.top, common / entry.bottom) for entry in entries], common


def common_divisor(polynomials: Iterable[Polynomial], ring: Ring) -> Polynomial:
    common = ring.zero
    for polynomial in sorted(polynomials, key=len):
        common = common.gcd(polynomial)
        if common.is_one():
            break
    return common
