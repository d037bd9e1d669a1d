"""A recursive-descent parser for the arithmetic in a model. Users' text never reaches eval or sympify.

The grammar, from the weakest binding to the strongest, has one method of `Parser` for each rule:

    sum     = product (("+" | "-") product)*
    product = power (("*" | "/") power)*
    power   = ("+" | "-") power  |  atom [("^" | "**") power]
    atom    = number | name | cell | "(" sum ")"

A cell is a name with two or three whole numbers in square brackets, such as B[1,2]. No tree is built: each rule returns
the value of what it has read. A subclass of `Parser` says what the atoms and the values are. For cells and restrictions
a value is an exact Expression, and decimals are read as exact fractions. The formulas of [var.series] have other atoms.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import add, mul, sub, truediv
from typing import Generic, TypeVar

from .. import limits
from ..errors import ModelError, shortened
from ..expression import Expression

CellReader = Callable[[str, Sequence[int]], Expression]  # from a matrix's name and the indices as written, to a value
Value = TypeVar("Value")

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"  # a letter of any alphabet or an underscore, and then those or digits
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{NUMBER})
      | (?P<cell>(?P<matrix>{NAME})\s*\[(?P<indices>(?:\s*[0-9]{{1,9}}\s*,){{1,2}}\s*[0-9]{{1,9}}\s*)\])
      | (?P<name>{NAME})
      | (?P<operator>\*\*|[-+*/^()])
    )""",
    re.VERBOSE,
)
_OPERATIONS = {"+": add, "-": sub, "*": mul, "/": truediv}
_KEYBOARD_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣－", "-") | dict.fromkeys("×·∗⋅", "*"))
# A number such as 1e999999999 is refused before it is expanded. The margin leaves close cases to the exact check.
_LARGEST_POWER_OF_TEN = 4 * limits.MAGNITUDE


def with_keyboard_signs(text: str) -> str:
    """The text with a word processor's minus and times signs replaced by - and *."""
    return text.translate(_KEYBOARD_SIGNS)


def parse(text: str, read_cell: CellReader | None = None) -> Expression:
    """The exact value of a text made of numbers, names, `+ - * / ^` and round brackets.

    `read_cell` gives the value of a cell such as `B[1,2]`. Without it, cells are refused.
    """
    value = _CellParser(text, read_cell).whole_text()
    for coefficient in (*value.numerator.values(), *value.denominator.values()):
        if coefficient not in (1, -1):  # most are, and the check is slow
            _check_magnitude(Fraction(coefficient))
    return value


def _check_magnitude(value: Fraction) -> None:
    """Refuse a number, other than zero, that is too large or too small to be safe as a float in an estimate."""
    if value and not Fraction(1, 10**limits.MAGNITUDE) <= abs(value) <= 10**limits.MAGNITUDE:
        raise _out_of_range()


def _out_of_range() -> ModelError:
    """The error to raise for a number that is too large or too small to be safe as a float."""
    return ModelError(f"a number is beyond the limit of 1e-{limits.MAGNITUDE} to 1e{limits.MAGNITUDE}. Rescale it.")


class Parser(ABC, Generic[Value]):
    """A position in one text, with a method for each rule of the grammar.

    Each rule takes the `depth` to which brackets, signs and powers are nested so far, so that it can be limited.
    """

    tokens: re.Pattern[str]
    """The pattern of one token. It has a group `operator`, for operators and brackets."""
    allowed: str
    """A sentence that says what may be written, for a text that holds something else."""

    def __init__(self, text: str) -> None:
        """Start at the first token of `text`."""
        if len(text) > limits.EXPRESSION_LENGTH:
            raise ModelError(f"longer than the limit of {limits.EXPRESSION_LENGTH} characters. Shorten it.")
        self.text = with_keyboard_signs(text).strip()
        self.token: re.Match[str] | None = None  # the next one to be used; None at the end of the text
        self.operator = ""  # that token's text if it is an operator or a bracket, and otherwise empty
        self.advance()

    @abstractmethod
    def operand(self, depth: int) -> Value:
        """Read an atom that is not in round brackets, such as a number or a name."""

    @abstractmethod
    def combined(self, operator: str, left: Value, right: Value) -> Value:
        """The value of `left operator right`, where the operator is one of + - * / ^."""

    @abstractmethod
    def negated(self, value: Value) -> Value:
        """The value with a minus sign before it."""

    def unexpected_token(self) -> ModelError:
        """The error for a token that follows a complete sum, where only an operator could."""
        assert self.token is not None
        remedy = "Remove it." if self.operator == ")" else "Write a product with *, as in 2*a."
        return ModelError(f"unexpected {self.token.group().strip()!r} in {shortened(self.text)}. {remedy}")

    def whole_text(self) -> Value:
        """Read the text as one sum, and refuse anything that is left over."""
        value = self.sum(depth=0)
        if self.token:
            raise self.unexpected_token()
        return value

    def advance(self) -> None:
        """Move on to the next token, and refuse a character that can't start one.

        It sets `token`, the next match to be read or None at the end, and `operator`, its text if it is an operator or
        a bracket and otherwise "". The rules choose their branch by those two.
        """
        position = self.token.end() if self.token else 0
        self.token = self.tokens.match(self.text, position)
        self.operator = (self.token["operator"] or "") if self.token else ""
        if not self.token and position < len(self.text):
            character = self.text[position:].strip()[0]
            raise ModelError(f"unexpected {character!r} in {shortened(self.text)}. {self.allowed}")

    def accept(self, *operators: str) -> str:
        """If the next token is one of these operators, consume it and return it. Otherwise return "" and stay there."""
        operator = self.operator
        if operator not in operators:
            return ""
        self.advance()
        return operator

    def close_bracket(self) -> None:
        """Consume the ) that must come next."""
        if not self.accept(")"):
            raise ModelError(f"a bracket in {shortened(self.text)} is not closed. Add the ).")

    def sum(self, depth: int) -> Value:
        """Read products that are joined by + or -, and return their total.

        `depth` counts the brackets, signs and powers around this place, so that too deep a nesting can be refused.
        """
        value = self.product(depth)
        while operator := self.accept("+", "-"):
            value = self.combined(operator, value, self.product(depth))
        return value

    def product(self, depth: int) -> Value:
        """Read powers that are joined by * or /, and combine them from left to right.

        `depth` counts the brackets, signs and powers around this place, so that too deep a nesting can be refused.
        """
        value = self.power(depth)
        while operator := self.accept("*", "/"):
            value = self.combined(operator, value, self.power(depth))
        return value

    def power(self, depth: int) -> Value:
        """Read an atom with any signs before it and any exponent after it. So -a^2 is -(a^2)."""
        if depth > limits.NESTING:
            raise ModelError(f"nested deeper than the limit of {limits.NESTING}. Simplify it.")
        sign = self.accept("+", "-")
        if sign:
            value = self.power(depth + 1)
            return value if sign == "+" else self.negated(value)
        base = self.atom(depth)
        if not self.accept("^", "**"):
            return base
        return self.combined("^", base, self.power(depth + 1))

    def atom(self, depth: int) -> Value:
        """Read a sum in round brackets, or else an operand."""
        if not self.accept("("):
            return self.operand(depth)
        value = self.sum(depth + 1)
        self.close_bracket()
        return value


class _CellParser(Parser[Expression]):
    """The parser of cells and restrictions, whose values are exact ratios of polynomials in the parameters."""

    tokens = _TOKEN
    allowed = "Use numbers, names, + - * / ^ and round brackets."

    def __init__(self, text: str, read_cell: CellReader | None) -> None:
        """Start at the first token of `text`. `read_cell` gives a cell's value; without it, cells are refused."""
        super().__init__(text)
        self.read_cell = read_cell

    def combined(self, operator: str, left: Expression, right: Expression) -> Expression:
        """The exact value of `left operator right`. An exponent must be a small whole number."""
        if operator != "^":
            value: Expression = _OPERATIONS[operator](left, right)
            return value
        if right.names or right.constant.denominator != 1 or abs(int(right.constant)) > limits.EXPONENT:
            raise ModelError(
                f"the exponent in {shortened(self.text)} must be a whole number within the limit of "
                f"±{limits.EXPONENT}. For a root, make the root the parameter."
            )
        return left ** int(right.constant)

    def negated(self, value: Expression) -> Expression:
        """The exact value with its sign changed."""
        return -value

    def operand(self, depth: int) -> Expression:
        """Read a number, a cell or a name."""
        token = self.token
        if token is None or self.operator:
            raise ModelError(
                f"{shortened(self.text)} lacks a number or a name. "
                "If a cell holds spaces, separate the cells of its row with commas."
            )
        self.advance()
        if token["number"]:
            return _number(token["number"])
        if token["cell"]:
            if self.read_cell is None:
                raise ModelError(f"{token['cell']} names a cell. Put ties between cells in `restrictions`.")
            return self.read_cell(token["matrix"], [int(index) for index in token["indices"].split(",")])
        if self.operator == "(" and token["name"].lower() == "abs":
            raise ModelError(
                "abs(...) is not available: cells have no functions. In `signs`, bound a value on both sides: for "
                "abs(…) < 0.1, write -0.1 < … < 0.1."
            )
        if self.operator == "(":
            raise ModelError(
                f"{token['name']}(...) is not available: cells have no functions. "
                f"For a product, write {token['name']}*(...); for a cell, square brackets, as in C[2,1]."
            )
        return Expression.name(token["name"])


def _number(text: str) -> Expression:
    """The exact value of a decimal such as 0.25 or 1e-3."""
    power_of_ten = int(text.lower().partition("e")[2] or 0)
    if abs(power_of_ten) > _LARGEST_POWER_OF_TEN:
        raise _out_of_range()
    return Expression.number(Fraction(text))
