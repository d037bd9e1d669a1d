"""Exact rational functions of named parameters: the value of a cell.

Terms are sparse, because a large model has thousands of names and one or two in each cell.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any

from . import limits
from .errors import ModelError

Number = int | Fraction
Monomial = tuple[str, ...]  # sorted, with a name repeated for a power
Polynomial = dict[Monomial, Number]

_UNIT: Polynomial = {(): 1}


class Expression:
    """numerator / denominator in lowest terms. Treat it as immutable."""

    __slots__ = ("denominator", "names", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial = _UNIT) -> None:
        if denominator is not _UNIT:
            numerator, denominator = _lowest_terms(numerator, denominator)
        self.numerator = numerator
        self.denominator = denominator
        self.names = frozenset(name for part in (numerator, denominator) for term in part for name in term)

    @staticmethod
    def number(value: Number) -> Expression:
        return Expression({(): _tidy(value)} if value else {})

    @staticmethod
    def name(name: str) -> Expression:
        return Expression({(name,): 1})

    @property
    def constant(self) -> Number:
        """The term of the numerator that has no name."""
        return self.numerator.get((), 0)

    @property
    def is_polynomial(self) -> bool:
        return self.denominator == _UNIT

    @property
    def is_linear(self) -> bool:
        return self.is_polynomial and all(len(term) <= 1 for term in self.numerator)

    @property
    def degree(self) -> int:
        return max(map(len, self.numerator), default=0) + max(map(len, self.denominator))

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression):
            return NotImplemented
        return self.numerator == other.numerator and self.denominator == other.denominator

    def __hash__(self) -> int:
        return hash((frozenset(self.numerator.items()), frozenset(self.denominator.items())))

    def __neg__(self) -> Expression:
        if self.is_polynomial:
            return Expression({term: -coefficient for term, coefficient in self.numerator.items()})
        return self * Expression.number(-1)

    def __add__(self, other: Expression) -> Expression:
        if self.is_polynomial and other.is_polynomial:
            return Expression(_sum(self.numerator, other.numerator))
        top = _sum(_product(self.numerator, other.denominator), _product(other.numerator, self.denominator))
        return Expression(top, _product(self.denominator, other.denominator))

    def __sub__(self, other: Expression) -> Expression:
        return self + -other

    def __mul__(self, other: Expression) -> Expression:
        top = _product(self.numerator, other.numerator)
        if self.is_polynomial and other.is_polynomial:
            return Expression(top)
        return Expression(top, _product(self.denominator, other.denominator))

    def __truediv__(self, other: Expression) -> Expression:
        if not other:
            raise ModelError("division by zero. Correct the denominator.")
        return Expression(_product(self.numerator, other.denominator), _product(self.denominator, other.numerator))

    def __pow__(self, exponent: int) -> Expression:
        result = ONE
        for _ in range(abs(exponent)):
            result = result * self
        return result if exponent >= 0 else ONE / result

    def evaluate(self, values: Mapping[str, Any], lift: Callable[[Number], Any]) -> Any:
        """The value in any field; `lift` takes a coefficient into that field."""
        top = _evaluate(self.numerator, values, lift)
        return top if self.is_polynomial else top / _evaluate(self.denominator, values, lift)

    def substitute(self, values: Mapping[str, Expression]) -> Expression:
        if not any(name in values for name in self.names):
            return self
        complete = {name: values[name] if name in values else Expression.name(name) for name in self.names}
        return self.evaluate(complete, Expression.number)

    def derivative(self, name: str) -> Expression:
        top = Expression(_derivative(self.numerator, name))
        if self.is_polynomial:
            return top
        return (top - self * Expression(_derivative(self.denominator, name))) / Expression(self.denominator)

    def __str__(self) -> str:
        top = _polynomial_text(self.numerator)
        if self.is_polynomial:
            return top
        return f"{top if len(self.numerator) == 1 else f'({top})'}/({_polynomial_text(self.denominator)})"

    def __repr__(self) -> str:
        return f"Expression({str(self)!r})"


def number_text(value: Number) -> str:
    """A decimal where one is exact, and a fraction otherwise."""
    decimal = Decimal(value.numerator) / Decimal(value.denominator)
    return format(decimal, "f") if Fraction(decimal) == value else str(value)


def _tidy(value: Number) -> Number:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > limits.NUMBER_BITS:
        raise ModelError("a number has too many digits. Round it.")
    return value.numerator if value.denominator == 1 else value


def _sum(left: Polynomial, right: Polynomial) -> Polynomial:
    total = dict(left)
    for term, coefficient in right.items():
        total[term] = _tidy(total.get(term, 0) + coefficient)
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > limits.TERMS:
        raise ModelError(f"it expands to more than the limit of {limits.TERMS} terms. Simplify it.")
    total: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            term = tuple(sorted(first + second))
            if len(term) > limits.DEGREE:
                raise ModelError(f"its degree is above the limit of {limits.DEGREE}. Simplify it.")
            total[term] = _tidy(total.get(term, 0) + a * b)
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def _derivative(polynomial: Polynomial, name: str) -> Polynomial:
    result: Polynomial = {}
    for term, coefficient in polynomial.items():
        if name in term:
            at = term.index(name)
            result[term[:at] + term[at + 1 :]] = coefficient * term.count(name)
    return result


def _evaluate(polynomial: Polynomial, values: Mapping[str, Any], lift: Callable[[Number], Any]) -> Any:
    total = None
    for term, coefficient in polynomial.items():
        value = lift(coefficient)
        for name in term:
            value = value * values[name]
        total = value if total is None else total + value
    return lift(0) if total is None else total


def _lowest_terms(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if not top:
        return top, _UNIT
    if any(bottom):
        top, bottom = _cancel(top, bottom)
    scale: Polynomial = {(): 1 / Fraction(bottom[max(bottom)])}
    return _product(top, scale), _product(bottom, scale)


def _cancel(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    from flint import fmpq, fmpq_mpoly_ctx

    names = sorted({name for part in (top, bottom) for term in part for name in term})
    ring = fmpq_mpoly_ctx.get(("x", len(names)))
    a, b = (
        ring.from_dict({tuple(map(t.count, names)): fmpq(c.numerator, c.denominator) for t, c in part.items()})
        for part in (top, bottom)
    )
    common = a.gcd(b)
    if common.is_constant():
        return top, bottom

    def sparse(polynomial: Any) -> Polynomial:
        return {
            tuple(name for name, power in zip(names, powers) for _ in range(power)): Fraction(int(c.p), int(c.q))
            for powers, c in polynomial.terms()
        }

    return sparse(a / common), sparse(b / common)


def _polynomial_text(polynomial: Polynomial) -> str:
    text = ""
    for term, coefficient in polynomial.items():
        powers = [(name, len(list(group))) for name, group in groupby(term)]
        factors = [name if power == 1 else f"{name}^{power}" for name, power in powers]
        if abs(coefficient) != 1 or not factors:
            factors.insert(0, number_text(abs(Fraction(coefficient))))
        text += (" - " if coefficient < 0 else " + ") + "*".join(factors)
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"


ZERO = Expression.number(0)
ONE = Expression.number(1)


def solved_for(equation: Expression, candidates: frozenset[str]) -> tuple[str, Expression]:
    """One name and its value where the polynomial is zero, losing no branch of solutions."""
    if not candidates:
        if equation.names:
            raise ModelError("it restricts only known constants. Give their values in `known`.")
        raise ModelError("it contradicts the patterns or an earlier restriction. Remove one of them.")
    written = dict.fromkeys(name for term in equation.numerator for name in term if name in candidates)
    slopes = {name: equation.derivative(name) for name in written}
    # Keep the names that the user chose, and divide by a number where one can.
    for name in sorted(written, key=lambda name: (bool(slopes[name].names), "[" not in name)):
        slope = slopes[name]
        if name not in slope.names:
            value = Expression.name(name) - equation / slope
            if not (slope / Expression(value.denominator)).names & candidates:
                return name, value
    raise ModelError(
        "it has several branches of solutions, or none that is a ratio of polynomials. "
        "Write it as one parameter equal to an expression in the others."
    )
