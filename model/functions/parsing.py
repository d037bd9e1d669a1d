"""Parsing the text of a function or of a statement into a tree.

The grammar and the limits are those of the model's parser (`syntax/parser.py`), with other atoms and two more rules:

    atom      = number | name | cell | call "(" sum ("," sum)* ")" | "(" sum ")"
    chain     = sum (("<" | "<=" | ">" | ">=") sum)+
    statement = chain ("and" chain)*

A call is min, max, sum or abs. What a name or a cell means is asked of a `Scope`.
"""

import re
from fractions import Fraction
from typing import Protocol

from .. import limits
from ..errors import ModelError, shortened, suggestion
from ..syntax.indices import QUOTED, STRAIGHT_QUOTES
from ..syntax.parser import NAME, NUMBER, Parser, parse
from .cells import MATRIX_AXES
from .tree import (
    ALL_LAGS,
    REDUCTIONS,
    Call,
    Cell,
    Condition,
    Constant,
    Function,
    Negation,
    Node,
    Number,
    Operation,
    Parameter,
    children,
    ranges_in,
    walk,
    written,
)

_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{NUMBER})
      | (?P<operator>\*\*|[<>=!]=|[-+*/^(),<>≤≥=]|&&?|\|\|?|(?:and|or)(?!\w))
      | (?P<matrix>{NAME})\s*\[(?P<indices>(?:{QUOTED}|[^]["'])*)\]
      | (?P<name>{NAME})
    )""",
    re.VERBOSE,
)
_CELL_IN_ROUND_BRACKETS = re.compile(rf"(?<!\w)({'|'.join(MATRIX_AXES)})(\s*)\(([^(),]*,[^()]*)\)")  # B(1,2)
_CALLS = (*REDUCTIONS, "abs")
_COMPARISONS = ("<", "<=", "≤", ">", ">=", "≥")
_CONJUNCTIONS = ("and", "&", "&&")


class Scope(Protocol):
    """What the names and the cells in a text mean in one model."""

    def name(self, name: str) -> Node:
        """The tree that a name without indices stands for."""

    def cell(self, matrix: str, indices_text: str) -> Node:
        """The tree that `matrix[indices_text]` stands for."""


def function_tree(text: str, scope: Scope, allows_ranges: bool = False) -> Node:
    """The tree of a function. Unless it `allows_ranges`, it must be one value at each horizon, and not a list."""
    tree = _FunctionParser(text, scope).whole_text()
    _check_size(tree)
    _check_ranges(tree)
    ranges = ranges_in(tree)
    if ranges and not allows_ranges:
        raise ModelError(
            f"{ranges[0].text} stands for several values, but a function must give one. Put the range inside min(…), "
            "max(…) or sum(…), or write h for a value at each horizon."
        )
    return tree


def statement_conditions(text: str, scope: Scope) -> tuple[Condition, ...]:
    """The inequalities of a statement: one for each link of each of its chains."""
    conditions = _FunctionParser(text, scope).statement()
    for condition in conditions:
        _check_ranges(condition.excess.tree)
    return conditions


def names_in(text: str) -> list[str]:
    """The names in a text that are neither cells nor calls, from left to right. The text need not be valid."""
    text = _with_usual_marks(text)[: limits.EXPRESSION_LENGTH]
    names = [token for token in _TOKEN.finditer(text) if token["name"]]
    return [token["name"] for token in names if not text[token.end() :].lstrip().startswith(("(", "["))]


def _with_usual_marks(text: str) -> str:
    """The text with straight quotes, and with square brackets in a cell such as B(1,2)."""
    if len(text) > limits.EXPRESSION_LENGTH:  # the parser refuses it
        return text
    return _CELL_IN_ROUND_BRACKETS.sub(r"\1\2[\3]", text.translate(STRAIGHT_QUOTES)).strip()


class _FunctionParser(Parser[Node]):
    """The parser of functions and statements, whose values are trees."""

    tokens = _TOKEN
    allowed = "Use numbers, names, cells such as response[1, 2, h], + - * / ^, round brackets, min, max, sum and abs."

    def __init__(self, text: str, scope: Scope) -> None:
        """Start at the first token of `text`."""
        self.scope = scope
        self.as_written = _with_usual_marks(text)
        super().__init__(self.as_written)  # `self.text` has minus signs for dashes, which a quoted name must keep

    def statement(self) -> tuple[Condition, ...]:
        """Read the whole text as chains of inequalities that are joined by `and`."""
        conditions = self._chain()
        while self.accept(*_CONJUNCTIONS):
            conditions += self._chain()
        if self.token:
            raise self.unexpected_token()
        return tuple(conditions)

    def _chain(self) -> list[Condition]:
        """Read a chain such as 0 < a <= 1, and return each link as the larger side minus the smaller."""
        conditions = []
        left = self.sum(depth=0)
        while comparison := self.accept(*_COMPARISONS):
            right = self.sum(depth=0)
            larger, smaller = (left, right) if comparison[0] in ">≥" else (right, left)
            excess = Operation("-", larger, smaller)
            _check_size(excess)
            text = f"{written(left)} {comparison} {written(right)}"
            conditions.append(Condition(Function(text, excess), is_strict=comparison in ("<", ">")))
            left = right
        if conditions:
            return conditions
        if self.token and self.operator not in (*_CONJUNCTIONS, "=", "==", "!="):
            raise self.unexpected_token()
        raise ModelError('each part of a statement needs < or >, as in "response[1, 2, 4] < 0". Write an inequality.')

    def combined(self, operator: str, left: Node, right: Node) -> Node:
        """The tree of `left operator right`. An exponent can't depend on the estimates."""
        if operator == "/" and isinstance(right, Number) and not right.value:
            raise ModelError("it divides by zero. Correct the divisor.")
        if operator == "^":
            _check_exponent(right)
        return Operation(operator, left, right)

    def negated(self, value: Node) -> Node:
        """The tree of the value with its sign changed."""
        return Number(-value.value) if isinstance(value, Number) else Negation(value)

    def unexpected_token(self) -> ModelError:
        """The error for a token that follows a complete sum, where only an arithmetic operator could."""
        if self.operator in (*_COMPARISONS, *_CONJUNCTIONS):
            return ModelError(
                f"unexpected {self.operator!r}: a function is a number, and not true or false. For the chance of an "
                "inequality, give it to `probability`, with no brackets around it."
            )
        if self.operator in ("or", "|", "||"):
            return ModelError(
                "only `and` can join inequalities. The probability of A or B is that of A, plus that of B, minus that "
                "of A and B."
            )
        if self.operator in ("=", "==", "!="):
            return ModelError(f"unexpected {self.operator!r}. Leave it out; to test an equation, use `wald`.")
        if self.operator == ",":
            return ModelError("unexpected ','. Write a decimal with a point, as in 0.5, and one function at a time.")
        return super().unexpected_token()

    def close_bracket(self) -> None:
        """Consume the ) that must come next. If something else stands there, the error names that."""
        if self.token and self.operator != ")":
            raise self.unexpected_token()
        super().close_bracket()

    def operand(self, depth: int) -> Node:
        """Read a number, a cell, a name or a call."""
        token = self.token
        if token is None or self.operator:
            raise ModelError(f"{shortened(self.text)} lacks a number or a name. Complete it.")
        if token["name"] and self.text[token.end() :].lstrip().startswith("["):
            raise ModelError(f"the [ after {token['name']} is not closed, or holds a lone quote. Correct it.")
        self.advance()
        if token["number"]:
            return Number(Fraction(parse(token["number"]).constant))
        if token["matrix"]:
            return self.scope.cell(token["matrix"], self.as_written[token.start("indices") : token.end("indices")])
        if self.operator == "(":
            return self._call(token["name"], depth)
        return self.scope.name(token["name"])

    def _call(self, name: str, depth: int) -> Call:
        """Read the arguments of min, max, sum or abs, from the opening bracket to the closing one."""
        if name.lower() not in _CALLS:
            remedy = "For a root, write (…)^0.5." if name == "sqrt" else suggestion(name, _CALLS)
            raise ModelError(f"{name}(…) is not available. {remedy} For a product, write {name}*(…).")
        self.advance()
        arguments = [self.sum(depth + 1)]
        while self.accept(","):
            arguments.append(self.sum(depth + 1))
        self.close_bracket()
        if name.lower() == "abs" and len(arguments) > 1:
            raise ModelError("abs takes one argument. Write abs(x), with a point in any decimal.")
        return Call(name.lower(), tuple(arguments))


def _check_exponent(exponent: Node) -> None:
    """Refuse an exponent that depends on the estimates, holds a power, or is a number beyond the limit."""
    if any(isinstance(node, Cell | Parameter | Constant) for node in walk(exponent)):
        raise ModelError("an exponent may hold only numbers and h, as in x^2 or 0.99^h. Correct it.")
    if any(isinstance(node, Operation) and node.operator == "^" for node in walk(exponent)):
        raise ModelError("an exponent can't hold another power. Write it as a number.")
    if isinstance(exponent, Number) and abs(exponent.value) > limits.EXPONENT:
        raise ModelError(f"an exponent is beyond the limit of ±{limits.EXPONENT}. Correct it.")


def _check_size(tree: Node) -> None:
    """Refuse a tree that is too large or too deep to compute, as named functions inside each other can make it."""
    generation = [tree]
    size = 0
    for _ in range(limits.FUNCTION_DEPTH):
        size += len(generation)
        if size > limits.FUNCTION_SIZE:
            raise ModelError(f"it has more than the limit of {limits.FUNCTION_SIZE} parts in all. Simplify it.")
        generation = [child for node in generation for child in children(node)]
    if generation:
        raise ModelError(
            f"it has more than the limit of {limits.FUNCTION_DEPTH} operations in a row. Write a long sum with a "
            "range, as in sum(response[1, 2, 0:48])."
        )


def _check_ranges(tree: Node) -> None:
    """Refuse ranges that can't run in step, and a sum that seems to want min or max of each member."""
    for node in walk(tree):
        if isinstance(node, Operation):
            ranges = ranges_in(node)
            others = [cell for cell in ranges if _length(cell) != _length(ranges[0])]
            if others:
                raise ModelError(f"{ranges[0].text} and {others[0].text} have different lengths. Make them equal.")
        if isinstance(node, Call) and node.name == "sum" and _sums_one_extreme(node):
            raise ModelError(
                f"{written(node)} has only one value to add, since min and max give one number for all their "
                "arguments. To add the positive members of a range x, write sum(x + abs(x)) / 2."
            )


def _sums_one_extreme(call: Call) -> bool:
    """Whether a sum is like sum(max(x, 0)) for a range x, whose writer expects max to act on each member of x."""
    if len(call.arguments) > 1 or ranges_in(call.arguments[0]):
        return False
    extremes = [node for node in walk(call) if isinstance(node, Call) and node.name in ("min", "max")]
    return any(len(extreme.arguments) > 1 and any(map(ranges_in, extreme.arguments)) for extreme in extremes)


def _length(cell: Cell) -> tuple[int, int, int]:
    """The number of a cell's members as (a, b, c), which stands for a + b·h + c·p in a model with p lags."""
    block = len(cell.rows) * len(cell.columns)
    if cell.span is None:
        return block, 0, 0
    if cell.span == ALL_LAGS:
        return 0, 0, block
    first, last = cell.span
    return block * (last.offset - first.offset + 1), block * (last.follows_h - first.follows_h), 0
