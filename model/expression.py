"""Exact rational functions of named parameters: the value of a cell, or of one side of a restriction.

An Expression is a ratio of two polynomials with rational coefficients. A polynomial is a dict from each of its terms to
a coefficient that is not zero, and a term is a sorted tuple of names: 2a²b − 1 is {("a", "a", "b"): 2, (): -1}. This
sparse form suits a large model, which has thousands of names but only one or two in each cell. It also needs no
algebra system, so that a check starts quickly; flint is imported only to cancel a common factor.

A "name" is any symbol: a parameter, a known constant, or a cell such as `B[1,2]`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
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
    """numerator / denominator in lowest terms, so that equal values compare equal. Treat it as immutable.

    It is false if it is zero. `names` holds every name that stands in it.
    """

    __slots__ = ("denominator", "names", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial = _UNIT) -> None:
        """The ratio of two polynomials, reduced to lowest terms. Without a `denominator` it is a polynomial."""
        if denominator is not _UNIT:
            numerator, denominator = _lowest_terms(numerator, denominator)
        self.numerator = numerator
        self.denominator = denominator
        self.names = frozenset(name for part in (numerator, denominator) for term in part for name in term)

    @staticmethod
    def number(value: Number) -> Expression:
        """The expression that is this constant."""
        return Expression({(): _checked_number(value)} if value else {})

    @staticmethod
    def name(name: str) -> Expression:
        """The expression that consists of this one symbol, such as a parameter."""
        return Expression({(name,): 1})

    @property
    def constant(self) -> Number:
        """The term of the numerator that has no name. For an expression without names, that is its value.

        For 1 − 2a it is 1. Callers use it to split a linear cell into its fixed part and its parameters.
        """
        return self.numerator.get((), 0)

    @property
    def is_polynomial(self) -> bool:
        """Whether the denominator is 1, so that arithmetic on it needs no cancelling."""
        return self.denominator == _UNIT

    @property
    def is_linear(self) -> bool:
        """Whether it is a constant plus a linear combination of names.

        So 1 − 2a is linear, and a·b and 1/a are not. Signs and restrictions on responses are refused unless they are.
        """
        return self.is_polynomial and all(len(term) <= 1 for term in self.numerator)

    @property
    def degree(self) -> int:
        """The total degree of the numerator plus that of the denominator.

        The check of identification uses it to bound the chance that a rank at a random point is too low.
        """
        return max(map(len, self.numerator), default=0) + max(map(len, self.denominator))

    def __bool__(self) -> bool:
        """Whether the expression is anything but the constant zero. So `if cell` asks if a cell can be non-zero."""
        return bool(self.numerator)

    def __eq__(self, other: object) -> bool:
        """Whether two expressions are the same function. Both are in lowest terms, so their parts are compared."""
        if not isinstance(other, Expression):
            return NotImplemented
        return self.numerator == other.numerator and self.denominator == other.denominator

    def __hash__(self) -> int:
        return hash((frozenset(self.numerator.items()), frozenset(self.denominator.items())))

    def __neg__(self) -> Expression:
        """The expression times −1."""
        if self.is_polynomial:
            return Expression({term: -coefficient for term, coefficient in self.numerator.items()})
        return self * Expression.number(-1)

    def __add__(self, other: Expression) -> Expression:
        """The exact sum, p/q + r/s = (ps + rq)/(qs), with a short cut for two polynomials."""
        if self.is_polynomial and other.is_polynomial:
            return Expression(_sum(self.numerator, other.numerator))
        numerator = _sum(_product(self.numerator, other.denominator), _product(other.numerator, self.denominator))
        return Expression(numerator, _product(self.denominator, other.denominator))

    def __sub__(self, other: Expression) -> Expression:
        return self + -other

    def __mul__(self, other: Expression) -> Expression:
        """The exact product, (p/q)(r/s) = pr/(qs), with a short cut for two polynomials."""
        numerator = _product(self.numerator, other.numerator)
        if self.is_polynomial and other.is_polynomial:
            return Expression(numerator)
        return Expression(numerator, _product(self.denominator, other.denominator))

    def __truediv__(self, other: Expression) -> Expression:
        """The exact quotient, (p/q)/(r/s) = ps/(qr). Division by zero is refused as a mistake in the model."""
        if not other:
            raise ModelError("division by zero. Correct the denominator.")
        return Expression(_product(self.numerator, other.denominator), _product(self.denominator, other.numerator))

    def __pow__(self, exponent: int) -> Expression:
        """The expression to a whole power, which may be negative, by repeated multiplication."""
        power = ONE
        for _ in range(abs(exponent)):
            power = power * self
        return power if exponent >= 0 else ONE / power

    def evaluate(self, values: Mapping[str, Any], lift: Callable[[Number], Any]) -> Any:
        """The value of the expression with `values` for its names, in any arithmetic: floats, arrays or a finite field.

        `lift` takes a rational coefficient into that arithmetic, as `float` does.
        """
        numerator = _evaluate(self.numerator, values, lift)
        if self.is_polynomial:
            return numerator
        return numerator / _evaluate(self.denominator, values, lift)

    def substitute(self, values: Mapping[str, Expression]) -> Expression:
        """The expression with `values` put in, all at once, for those of its names that have one.

        This is how a solved restriction enters a cell: with a = 2b, the cell 1 − a becomes 1 − 2b.
        """
        if not any(name in values for name in self.names):
            return self
        for_all_names = {name: values[name] if name in values else Expression.name(name) for name in self.names}
        return self.evaluate(for_all_names, Expression.number)

    def derivative(self, name: str) -> Expression:
        """The partial derivative by one name. For a ratio f = p/q it is (p′ − f·q′)/q.

        For an expression that is linear in the name, this is how callers read off its coefficient.
        """
        of_numerator = Expression(_derivative(self.numerator, name))
        if self.is_polynomial:
            return of_numerator
        of_denominator = Expression(_derivative(self.denominator, name))
        return (of_numerator - self * of_denominator) / Expression(self.denominator)

    def __str__(self) -> str:
        """The expression as text that the parser reads back, such as `(1 - a)/(b^2)`."""
        numerator = _polynomial_text(self.numerator)
        if self.is_polynomial:
            return numerator
        if len(self.numerator) > 1:
            numerator = f"({numerator})"
        return f"{numerator}/({_polynomial_text(self.denominator)})"

    def __repr__(self) -> str:
        return f"Expression({str(self)!r})"


def _checked_number(value: Number) -> Number:
    """A coefficient as an int if it is whole, which is quicker than a Fraction. Too many digits are refused."""
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > limits.NUMBER_BITS:
        raise ModelError("a number has too many digits. Round it.")
    return value.numerator if value.denominator == 1 else value


def _sum(left: Polynomial, right: Polynomial) -> Polynomial:
    """The sum of two polynomials, without the terms that cancel."""
    total = dict(left)
    for term, coefficient in right.items():
        total[term] = _checked_number(total.get(term, 0) + coefficient)
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    """The expanded product of two polynomials. One with too many terms, or too high a degree, is refused."""
    if len(left) * len(right) > limits.TERMS:
        raise ModelError(f"it expands to more than the limit of {limits.TERMS} terms. Simplify it.")
    total: Polynomial = {}
    for left_term, left_coefficient in left.items():
        for right_term, right_coefficient in right.items():
            term = tuple(sorted(left_term + right_term))
            if len(term) > limits.DEGREE:
                raise ModelError(f"its degree is above the limit of {limits.DEGREE}. Simplify it.")
            total[term] = _checked_number(total.get(term, 0) + left_coefficient * right_coefficient)
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def _derivative(polynomial: Polynomial, name: str) -> Polynomial:
    """The derivative of a polynomial by one name: a term with that name k times loses it once, and gains a factor k."""
    derivative: Polynomial = {}
    for term, coefficient in polynomial.items():
        if name in term:
            position = term.index(name)
            lower_term = term[:position] + term[position + 1 :]
            derivative[lower_term] = coefficient * term.count(name)
    return derivative


def _evaluate(polynomial: Polynomial, values: Mapping[str, Any], lift: Callable[[Number], Any]) -> Any:
    """The value of a polynomial at `values`, with `lift` to take each coefficient into their arithmetic."""
    total = None  # not lift(0): most cells have one term, and adding it to zero would double the work
    for term, coefficient in polynomial.items():
        value = lift(coefficient)
        for name in term:
            value = value * values[name]
        total = value if total is None else total + value
    return lift(0) if total is None else total


def _lowest_terms(numerator: Polynomial, denominator: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Reduce a ratio of polynomials to its unique form, so that equal ratios compare equal.

    That form has no common factor, and a coefficient of 1 on the denominator's last term in sorted order. A denominator
    that is a number thus becomes 1.
    """
    if not numerator:
        return numerator, _UNIT
    denominator_has_names = any(denominator)
    if denominator_has_names:
        numerator, denominator = _cancel(numerator, denominator)
    scale: Polynomial = {(): 1 / Fraction(denominator[max(denominator)])}
    return _product(numerator, scale), _product(denominator, scale)


def _cancel(numerator: Polynomial, denominator: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Divide two polynomials by their greatest common divisor, which flint finds."""
    names = sorted({name for part in (numerator, denominator) for term in part for name in term})
    flint_numerator = _to_flint(numerator, names)
    flint_denominator = _to_flint(denominator, names)
    common_factor = flint_numerator.gcd(flint_denominator)
    if common_factor.is_constant():
        return numerator, denominator
    return _from_flint(flint_numerator / common_factor, names), _from_flint(flint_denominator / common_factor, names)


def _to_flint(polynomial: Polynomial, names: Sequence[str]) -> Any:
    """A polynomial as one of flint's over the rationals, with the `names` in order as variables, for taking a gcd."""
    from flint import fmpq, fmpq_mpoly_ctx

    by_powers = {}
    for term, coefficient in polynomial.items():
        powers = tuple(map(term.count, names))
        by_powers[powers] = fmpq(coefficient.numerator, coefficient.denominator)
    return fmpq_mpoly_ctx.get(("x", len(names))).from_dict(by_powers)


def _from_flint(flint_polynomial: Any, names: Sequence[str]) -> Polynomial:
    """One of flint's polynomials, whose variables are the sorted `names`, in the sparse form of this module."""
    polynomial: Polynomial = {}
    for powers, coefficient in flint_polynomial.terms():
        term = tuple(name for name, power in zip(names, powers) for _ in range(power))
        polynomial[term] = Fraction(int(coefficient.p), int(coefficient.q))
    return polynomial


def _polynomial_text(polynomial: Polynomial) -> str:
    """A polynomial as text, such as `2*a^2 - b + 0.5`, with its terms in the order in which they arose."""
    text = ""
    for term, coefficient in polynomial.items():
        factors = []
        if abs(coefficient) != 1 or not term:
            factors.append(_number_text(abs(Fraction(coefficient))))
        for name, repeats in groupby(term):
            power = len(list(repeats))
            factors.append(name if power == 1 else f"{name}^{power}")
        if text:
            text += " - " if coefficient < 0 else " + "
        elif coefficient < 0:
            text = "-"
        text += "*".join(factors)
    return text or "0"


def _number_text(value: Number) -> str:
    """A number as a decimal where one is exact, such as 0.25, and otherwise as a fraction, such as 1/3.

    Nothing is rounded, so that a model that is written out reads back the same.
    """
    decimal = Decimal(value.numerator) / Decimal(value.denominator)
    return format(decimal, "f") if Fraction(decimal) == value else str(value)


ZERO = Expression.number(0)
ONE = Expression.number(1)


def solved_for(equation: Expression, candidates: frozenset[str]) -> tuple[str, Expression]:
    """Solve a restriction, the polynomial `equation` = 0, for one of the `candidates`; return that name and its value.

    This is how a restriction removes one free parameter. The equation must be linear in the name x, as slope·x + rest =
    0, so that x = −rest/slope. No solution may be lost by that: in a·b = 0, taking a = 0 would lose the branch b = 0.
    So a name is passed over if its slope and the rest share a factor that holds a candidate. Such a factor cancels out
    of the value, which is how it is found.
    """
    if not candidates:
        if equation.names:
            raise ModelError("it restricts only known constants. Give their values in `known`.")
        raise ModelError("it contradicts the patterns or an earlier restriction. Remove one of them.")
    in_written_order = dict.fromkeys(name for term in equation.numerator for name in term if name in candidates)
    slopes = {name: equation.derivative(name) for name in in_written_order}

    def cost(name: str) -> tuple[bool, bool]:
        """The key that sorts the names by how good they are to solve for, the best first.

        A name whose slope is a number is best, as no division by a parameter is needed. Next, a cell such as `B[1,2]`
        is removed before a parameter that the user named, so that the user's names remain.
        """
        return bool(slopes[name].names), "[" not in name

    for name in sorted(slopes, key=cost):
        slope = slopes[name]
        if name in slope.names:  # the equation is not linear in it
            continue
        value = Expression.name(name) - equation / slope
        cancelled_factor = slope / Expression(value.denominator)
        if not cancelled_factor.names & candidates:
            return name, value
    raise ModelError(
        "it has several branches of solutions, or none that is a ratio of polynomials. "
        "Write it as one parameter equal to an expression in the others."
    )
