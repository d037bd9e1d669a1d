"""A recursive-descent parser for cells and restrictions. Users' text never reaches eval or sympify."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from .. import limits
from ..errors import ModelError, shortened
from ..expression import Expression

CellReader = Callable[[str, Sequence[int]], Expression]

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<cell>(?P<matrix>{NAME})\s*\[(?P<indices>(?:\s*[0-9]{{1,9}}\s*,){{1,2}}\s*[0-9]{{1,9}}\s*)\])
      | (?P<name>{NAME})
      | (?P<sign>\*\*|[-+*/^()])
    )""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans(dict.fromkeys("−–—‐‑‒﹣－", "-") | dict.fromkeys("×·∗⋅", "*"))


def with_keyboard_signs(text: str) -> str:
    """`text` with a word processor's minus and times signs as the keyboard has them."""
    return text.translate(_TYPOGRAPHY)


def parse(text: str, read_cell: CellReader | None = None) -> Expression:
    """Read `+ - * / ^`, brackets, exact numbers and names; `read_cell` resolves `B[1,2]`."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ModelError(f"longer than the limit of {limits.EXPRESSION_LENGTH} characters. Shorten it.")
    parser = _Parser(with_keyboard_signs(text).strip(), read_cell)
    value = parser.sum(0)
    if parser.token:
        remedy = "Remove it." if parser.sign == ")" else "Write a product with *, as in 2*a."
        raise ModelError(f"unexpected {parser.token.group().strip()!r} in {shortened(text)}. {remedy}")
    for coefficient in (*value.numerator.values(), *value.denominator.values()):
        if coefficient not in (1, -1):
            _check_magnitude(Fraction(coefficient))
    return value


def _check_magnitude(value: Fraction) -> None:
    if value and not Fraction(1, 10**limits.MAGNITUDE) <= abs(value) <= 10**limits.MAGNITUDE:
        raise _out_of_range()


def _out_of_range() -> ModelError:
    return ModelError(f"a number is beyond the limit of 1e-{limits.MAGNITUDE} to 1e{limits.MAGNITUDE}. Rescale it.")


class _Parser:
    def __init__(self, text: str, read_cell: CellReader | None) -> None:
        self.text, self.read_cell = text, read_cell
        self.token: re.Match[str] | None = None
        self.sign = ""
        self.advance()

    def advance(self) -> None:
        position = self.token.end() if self.token else 0
        self.token = _TOKEN.match(self.text, position)
        self.sign = (self.token["sign"] or "") if self.token else ""
        if not self.token and position < len(self.text):
            raise ModelError(
                f"unexpected {self.text[position:].strip()[0]!r} in {shortened(self.text)}. "
                "Use numbers, names, + - * / ^ and round brackets."
            )

    def accept(self, *signs: str) -> str:
        sign = self.sign if self.sign in signs else ""
        if sign:
            self.advance()
        return sign

    def sum(self, depth: int) -> Expression:
        value = self.product(depth)
        while sign := self.accept("+", "-"):
            value = value + self.product(depth) if sign == "+" else value - self.product(depth)
        return value

    def product(self, depth: int) -> Expression:
        value = self.power(depth)
        while sign := self.accept("*", "/"):
            value = value * self.power(depth) if sign == "*" else value / self.power(depth)
        return value

    def power(self, depth: int) -> Expression:
        if depth > limits.NESTING:
            raise ModelError(f"nested deeper than the limit of {limits.NESTING}. Simplify it.")
        if sign := self.accept("+", "-"):
            return self.power(depth + 1) if sign == "+" else -self.power(depth + 1)
        base = self.atom(depth)
        if not self.accept("^", "**"):
            return base
        exponent = self.power(depth + 1)
        if exponent.names or exponent.constant.denominator != 1 or abs(int(exponent.constant)) > limits.EXPONENT:
            raise ModelError(
                f"the exponent in {shortened(self.text)} must be a whole number within the limit of "
                f"±{limits.EXPONENT}. For a root, make the root the parameter."
            )
        return base ** int(exponent.constant)

    def atom(self, depth: int) -> Expression:
        token = self.token
        if self.accept("("):
            value = self.sum(depth + 1)
            if not self.accept(")"):
                raise ModelError(f"a bracket in {shortened(self.text)} is not closed. Add the ).")
            return value
        if token is None or self.sign:
            raise ModelError(
                f"{shortened(self.text)} lacks a number or a name. "
                "If a cell holds spaces, separate the cells of its row with commas."
            )
        self.advance()
        if token["number"]:
            if abs(int(token["number"].lower().partition("e")[2] or 0)) > 4 * limits.MAGNITUDE:
                raise _out_of_range()
            return Expression.number(Fraction(token["number"]))
        if token["cell"]:
            if self.read_cell is None:
                raise ModelError(f"{token['cell']} names a cell. Put ties between cells in `restrictions`.")
            return self.read_cell(token["matrix"], [int(index) for index in token["indices"].split(",")])
        if self.sign == "(":
            raise ModelError(
                f"{token['name']}(...) is not available: cells have no functions. "
                f"For a product, write {token['name']}*(...); for a cell, square brackets, as in C[2,1]."
            )
        return Expression.name(token["name"])
