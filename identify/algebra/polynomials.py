"""Polynomials in the parameters, their ratios, and matrices of those, for derivations in symbols.

The arithmetic is python-flint's, which is far quicker than sympy's. Results are turned into sympy objects only at the
end. Symbolic determinants can grow without limit, so every product is counted against a budget, and a computation that
would outgrow it raises `TooLarge`. The count is of operations, not of time, so every machine gives the same answer.

A derivation shows the user why a structural VAR is identified or not, in the names of the model's parameters. A pattern
is the matrix A or B, with a formula in those parameters in each cell.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from ...model import Expression
from ...model.expression import Number
from ...model.syntax.pattern import Grid

Polynomial = Any  # flint's fmpq_mpoly; its len() is its number of terms

MOST_TERMS = 20_000  # in any polynomial on the way
MOST_WORK = 10_000_000  # products of two terms in few names, in one computation


class TooLarge(Exception):
    """The algebra would outgrow its budget."""


def sympy_rational(value: fmpq) -> sympy.Rational:
    """One of flint's exact fractions, p/q, as the same number in sympy."""
    return sympy.Rational(int(value.p), int(value.q))


class Ring:
    """The polynomials with rational coefficients in some names, and a count of the work done with them."""

    def __init__(self, names: Sequence[str]) -> None:
        """Set up flint's polynomials in these names. flint gets one variable even if there is no name."""
        self.names = tuple(names)
        self.context = fmpq_mpoly_ctx.get(("x", max(len(self.names), 1)))
        self.generators = dict(zip(self.names, self.context.gens()))
        """Each name as a polynomial."""
        self.zero = self.context.constant(0)
        self.one = self.context.constant(1)
        self.work = 0
        """The operations so far. Setting it to 0 gives the next computation a whole budget."""

    def number(self, value: Number) -> Polynomial:
        """A whole number or a fraction as a constant polynomial."""
        return self.context.constant(fmpq(value.numerator, value.denominator))

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """left × right, counted against the budget. Raises TooLarge if the budget is spent or the product too long."""
        # The cost is a fixed overhead, plus one product for each pair of terms.
        self.work += 10 + len(left) * len(right) * (1 + len(self.names) // 24) ** 2  # long exponents cost more
        if self.work > MOST_WORK:
            raise TooLarge
        result = left * right
        if len(result) > MOST_TERMS:
            raise TooLarge
        return result

    def ratio(self, cell: Expression) -> Ratio:
        """A cell of a pattern as a ratio of polynomials."""
        numerator = Expression(cell.numerator).evaluate(self.generators, self.number)
        denominator = Expression(cell.denominator).evaluate(self.generators, self.number)
        return Ratio(self, numerator, denominator)

    def matrix(self, grid: Grid) -> RatioMatrix:
        """A pattern as a matrix of ratios of polynomials."""
        return [[self.ratio(cell) for cell in row] for row in grid]

    def to_sympy(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial as an expanded sympy expression, with a symbol for each name."""
        terms = []
        for powers, coefficient in polynomial.terms():
            factors = (sympy.Symbol(name) ** int(power) for name, power in zip(self.names, powers) if power)
            terms.append(sympy.Mul(sympy_rational(coefficient), *factors))
        return sympy.Add(*terms)


class Ratio:
    """A ratio of two polynomials in lowest terms, with a leading coefficient of 1 in the denominator. Zero is false."""

    __slots__ = ("denominator", "numerator", "ring")

    def __init__(self, ring: Ring, numerator: Polynomial, denominator: Polynomial | None = None) -> None:
        """numerator/denominator, cancelled to lowest terms with a leading coefficient of 1 below. None stands for 1."""
        if denominator is None or numerator.is_zero():
            denominator = ring.one
        elif not denominator.is_one():
            # flint's gcd has a leading coefficient of 1, so one division both cancels and normalises.
            common = numerator.gcd(denominator) * denominator.leading_coefficient()
            numerator = numerator / common
            denominator = denominator / common
        self.ring = ring
        self.numerator = numerator
        self.denominator = denominator

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> Ratio:
        return Ratio(self.ring, -self.numerator, self.denominator)

    def __add__(self, other: Ratio) -> Ratio:
        """The sum, formed over the least common denominator."""
        if not self:
            return other
        if not other:
            return self
        if self.denominator == other.denominator:
            return Ratio(self.ring, self.numerator + other.numerator, self.denominator)
        multiply = self.ring.multiply
        # a/b + c/d = (a·(d/g) + c·(b/g)) / (b·(d/g)), with g = gcd(b, d).
        common = self.denominator.gcd(other.denominator)
        left_scale = other.denominator / common
        right_scale = self.denominator / common
        numerator = multiply(self.numerator, left_scale) + multiply(other.numerator, right_scale)
        return Ratio(self.ring, numerator, multiply(self.denominator, left_scale))

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        """The product of two ratios, in lowest terms. The work is counted against the ring's budget."""
        multiply = self.ring.multiply
        return Ratio(
            self.ring, multiply(self.numerator, other.numerator), multiply(self.denominator, other.denominator)
        )

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * Ratio(self.ring, other.denominator, other.numerator)

    def to_sympy(self) -> sympy.Expr:
        """The ratio as a sympy expression in the parameters' names, for a derivation to show."""
        return self.ring.to_sympy(self.numerator) / self.ring.to_sympy(self.denominator)


RatioMatrix = list[list[Ratio]]  # dense, by rows


class Factored:
    """A product that is kept in factors: a constant times powers of irreducible polynomials. A power may be negative.

    It starts at 1 and is multiplied in place. A determinant is built up so, because factoring its pivots one by one is
    far cheaper than expanding it and factoring the result.
    """

    def __init__(self, ring: Ring) -> None:
        """Start with the empty product, 1, to be multiplied in place by polynomials of `ring`."""
        self.ring = ring
        self.constant = fmpq(1)
        # Polynomials can't be hashed, so each factor is known by its text.
        self._factor_by_text: dict[str, Polynomial] = {}
        self._power_by_text: dict[str, int] = {}

    def multiply_by(self, polynomial: Polynomial, power: int = 1) -> None:
        """Multiply this product of factors, in place, by polynomial**power. The polynomial is factored here.

        A determinant is built up so, pivot by pivot, and is never expanded. A negative power divides.
        """
        constant, factors = (fmpq(0), []) if polynomial.is_zero() else polynomial.factor()
        self.constant *= constant**power
        self._include(factors, power)

    def multiply_by_factored(self, other: Factored, power: int = 1) -> None:
        """Multiply this product of factors, in place, by other**power, which is in factors already."""
        self.constant *= other.constant**power
        self._include(other.factors, power)

    @property
    def factors(self) -> list[tuple[Polynomial, int]]:
        """Each irreducible factor with its power, the shortest first. A product that is zero has none.

        A determinant that is held so vanishes where a factor with a positive power does.
        """
        if not self.constant:
            return []
        lengths_and_texts = sorted(
            (len(self._factor_by_text[text]), text) for text, power in self._power_by_text.items() if power
        )
        return [(self._factor_by_text[text], self._power_by_text[text]) for _, text in lengths_and_texts]

    def to_sympy(self) -> sympy.Expr:
        """The product as a sympy expression that is still in factors, which is how a derivation shows a determinant."""
        constant = sympy_rational(self.constant)
        return sympy.Mul(constant, *(self.ring.to_sympy(factor) ** power for factor, power in self.factors))

    def _include(self, factors: Iterable[tuple[Polynomial, int]], power: int) -> None:
        """Multiply in irreducible factors, each with its multiplicity, all raised to `power`."""
        for factor, multiplicity in factors:
            text = str(factor)
            self._factor_by_text[text] = factor
            self._power_by_text[text] = self._power_by_text.get(text, 0) + power * int(multiplicity)


def dot(left: Iterable[Ratio], right: Iterable[Ratio], ring: Ring) -> Ratio:
    """The inner product of two vectors of ratios. Zeros are skipped, so they cost nothing."""
    return sum((a * b for a, b in zip(left, right) if a and b), Ratio(ring, ring.zero))


def product(first: RatioMatrix, *others: RatioMatrix) -> RatioMatrix:
    """The product of matrices, multiplied out from the left."""
    ring = first[0][0].ring
    result = first
    for other in others:
        result = [[dot(row, column, ring) for column in zip(*other)] for row in result]
    return result


def transpose(matrix: RatioMatrix) -> RatioMatrix:
    """The transpose of a matrix of ratios, which is held as a list of rows."""
    return [list(column) for column in zip(*matrix)]


def difference(left: RatioMatrix, right: RatioMatrix) -> RatioMatrix:
    """left − right, for two matrices of ratios of the same shape."""
    return [[a - b for a, b in zip(left_row, right_row)] for left_row, right_row in zip(left, right)]


def inverse(matrix: RatioMatrix) -> RatioMatrix:
    """The inverse of an invertible matrix, by Gauss–Jordan elimination on [matrix | I].

    Any non-zero pivot is exact. The one is taken that is short and lies in a sparse row, to keep the entries small.
    """
    n = len(matrix)
    ring = matrix[0][0].ring
    rows = [[*row, *(Ratio(ring, ring.number(int(i == j))) for j in range(n))] for i, row in enumerate(matrix)]
    for k in range(n):
        # For each row that can hold pivot k: the terms in that entry's numerator, times the row's non-zero entries.
        costs = {i: len(rows[i][k].numerator) * sum(map(bool, rows[i])) for i in range(k, n) if rows[i][k]}
        best = min(costs, key=costs.__getitem__)
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k][k]
        rows[k] = [entry / pivot if entry else entry for entry in rows[k]]
        for i in range(n):
            multiple = rows[i][k]
            if i != k and multiple:
                rows[i] = [a - multiple * b if b else a for a, b in zip(rows[i], rows[k])]
    return [row[n:] for row in rows]


def over_common_denominator(entries: Sequence[Ratio], ring: Ring) -> tuple[list[Polynomial], Polynomial]:
    """The numerators that ratios have over their least common denominator, and that denominator.

    It turns a row of ratios into a row of polynomials, as fraction-free elimination needs.
    """
    common = ring.one
    for entry in entries:
        if not entry.denominator.is_one():
            # lcm(c, d) = c·d/gcd(c, d).
            common = ring.multiply(common, entry.denominator / common.gcd(entry.denominator))
    if common.is_one():
        return [entry.numerator for entry in entries], common
    return [ring.multiply(entry.numerator, common / entry.denominator) for entry in entries], common


def common_divisor(polynomials: Iterable[Polynomial], ring: Ring) -> Polynomial:
    """The greatest common divisor of polynomials. The shortest are taken first, as they most quickly bring it to 1.

    Dividing a row or a null vector by it keeps the entries short. With no polynomials it is 0.
    """
    common = ring.zero
    for polynomial in sorted(polynomials, key=len):
        common = common.gcd(polynomial)
        if common.is_one():
            break
    return common
