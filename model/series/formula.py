"""Parsing one formula of [var.series], such as "100*log(oil / cpi)".

The grammar and the limits are those of the model's parser (`syntax/parser.py`), with other atoms:

    atom = number | name | quoted name | function "(" sum ("," [argument "="] sum)* ")" | "(" sum ")"

A formula becomes a list of *steps* in postfix order, where each operation follows its operands. So "2*log(oil)" is
Number(2), Name(oil), Call(log), Operation(*). One loop with a stack then computes it, however long the formula is.
"""

import math
import operator as arithmetic
import re
from collections.abc import Callable
from dataclasses import dataclass

from .. import limits
from ..errors import ModelError, shortened
from ..syntax.parser import NAME, NUMBER, Parser
from .functions import FUNCTIONS, checked_arguments, known_function, usage

_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{NUMBER})
      | (?P<keyword>{NAME})\s*=
      | (?P<name>{NAME}(?:\.\w+)*)  # with dots, as in R's real.gdp
      | (?P<quoted>`[^`]+`|'[^']+'|"[^"]+")
      | (?P<operator>\*\*|[-+*/^(),])
    )""",
    re.VERBOSE,
)
_LAG_IN_BRACKETS = re.compile(r"\s*\(\s*-\s*[0-9]+\s*\)")  # as in gdp(-1), which EViews and Dynare write
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": arithmetic.add,
    "-": arithmetic.sub,
    "*": arithmetic.mul,
    "/": arithmetic.truediv,
    "^": math.pow,
}
_QUOTING = "Put a name with spaces or signs in backticks, as in `Real GDP`."


@dataclass(frozen=True)
class Number:
    """A step that gives one number for every period."""

    value: float


@dataclass(frozen=True)
class Name:
    """A step that gives a column of the data, or a series that stands higher in the table."""

    name: str


@dataclass(frozen=True)
class Operation:
    """A step that combines the two values before it."""

    operator: str
    """One of + - * / ^."""


@dataclass(frozen=True)
class Call:
    """A step that applies a function to the value before it."""

    function: str
    operand: str
    """The text of the function's first argument, for messages."""
    numbers: tuple[float | None, ...]
    """The further arguments. None stands for a default that depends on the frequency of the data."""


Step = Number | Name | Operation | Call
Steps = tuple[Step, ...]


def parse_formula(text: str) -> Steps:
    """The steps of a formula. Bad syntax, an unknown function or a wrong argument is a ModelError."""
    return _FormulaParser(text).whole_text()


class _FormulaParser(Parser[Steps]):
    """The parser of formulas, whose values are lists of steps. Arithmetic on plain numbers is done at once."""

    tokens = _TOKEN
    allowed = f"Use numbers, names, functions, + - * / ^ and round brackets. {_QUOTING}"

    def __init__(self, text: str) -> None:
        """Start at the first token of `text`."""
        super().__init__(text)
        self.as_written = text.strip()  # a quoted name keeps its dashes, which `self.text` has as minus signs

    def combined(self, operator: str, left: Steps, right: Steps) -> Steps:
        """The steps of `left operator right`. Two numbers become one, so that 1600*3^4 can be an argument."""
        match left, right:
            case (Number(first),), (Number(second),):
                try:
                    value = _OPERATIONS[operator](first, second)
                except ZeroDivisionError:
                    raise ModelError(f"{shortened(self.text)} divides by zero. Correct it.") from None
                except (OverflowError, ValueError):  # from math.pow
                    raise ModelError(
                        f"{first:g} {operator} {second:g} is too large, or is not a real number. Correct it."
                    ) from None
                return self._number(value)
        return (*left, *right, Operation(operator))

    def negated(self, value: Steps) -> Steps:
        """The steps of the value times −1."""
        return self.combined("*", (Number(-1.0),), value)

    def unexpected_token(self) -> ModelError:
        """The error for a token that follows a complete sum. Often it is the second word of a column's name."""
        assert self.token is not None
        if self.token["keyword"]:
            return self._misplaced_equals_sign()
        if self.operator == ",":
            return ModelError(f"unexpected ',' in {shortened(self.text)}. Write a decimal with a point, as in 0.5.")
        error = super().unexpected_token()
        return error if self.operator == ")" else ModelError(f"{error} {_QUOTING}")

    def close_bracket(self) -> None:
        """Consume the ) that must come next. If something else stands there, the error names that."""
        if self.token and self.operator != ")":
            raise self.unexpected_token()
        super().close_bracket()

    def operand(self, depth: int) -> Steps:
        """Read a number, a name, or the call of a function."""
        token = self.token
        if token is None or self.operator:
            raise ModelError(f"{shortened(self.text)} lacks a number or a name. Complete it.")
        if token["keyword"]:
            raise self._misplaced_equals_sign()
        self.advance()
        if token["number"]:
            return self._number(float(token["number"]))
        if token["quoted"]:
            return (Name(self.as_written[token.start("quoted") + 1 : token.end() - 1].strip()),)
        if self.operator != "(":
            return (Name(token["name"]),)
        if _LAG_IN_BRACKETS.match(self.text, token.end()) and token["name"].lower() not in FUNCTIONS:
            raise ModelError(f"there is no function {token['name']}. For a lag, write lag({token['name']}, 1).")
        return self._call(known_function(token["name"]), depth)

    def _call(self, function: str, depth: int) -> Steps:
        """Read the arguments of a function, from its opening bracket to its closing one."""
        assert self.token is not None
        start = self.token.end()
        self.advance()
        series = self.sum(depth + 1)
        end = self.token.start() if self.token else len(self.text)
        numbers = self._further_arguments(function, depth)
        self.close_bracket()
        return (*series, Call(function, self.as_written[start:end].strip(), checked_arguments(function, numbers)))

    def _further_arguments(self, function: str, depth: int) -> dict[str, float]:
        """Read the numbers that follow a function's series, in order or by name, and return them by name."""
        unfilled = [argument.name for argument in FUNCTIONS[function]]
        numbers = {}
        while self.accept(","):
            if not unfilled:
                raise ModelError(f"{function} has too many arguments. Write {usage(function)}.")
            name = unfilled[0]
            if self.token and self.token["keyword"]:
                name = self.token["keyword"]
                if name not in unfilled:
                    raise ModelError(f"{function} takes no further argument {name}. Write {usage(function)}.")
                self.advance()
            match self.sum(depth + 1):
                case (Number(number),):
                    numbers[name] = number
                case _:
                    raise ModelError(f"the {name} of {usage(function)} must be a number, not a series. Correct it.")
            unfilled.remove(name)
        return numbers

    def _number(self, value: float) -> Steps:
        """The step for a number, which must lie within the bound on every number in a model."""
        if abs(value) > 10.0**limits.MAGNITUDE:
            raise ModelError(f"a number is beyond the limit of 1e{limits.MAGNITUDE}. Rescale it.")
        return (Number(value),)

    def _misplaced_equals_sign(self) -> ModelError:
        """The error for a = that doesn't name one of a function's numbers."""
        return ModelError(
            f"unexpected '=' in {shortened(self.text)}. Write only the right-hand side, and give a function its "
            "series first, as in lag(gdp, k=4)."
        )
