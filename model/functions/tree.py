"""A function of a model, such as "cumulative[gdp, spending, h] / cumulative[gov, spending, h]", as a frozen tree.

Every name is resolved to a position, so whoever computes the function needs no names. A known constant has become its
value, a parameter that a restriction solves for has become its solution, and a named function has become its own tree.

The symbol h is the horizon. A cell with ranges, such as response[gdp, :, 0:h], stands for a list of values, its
"members". Arithmetic acts on each member, and lists of the same length run in step. The calls min, max and sum turn all
the members of all their arguments into one value.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ..syntax.indices import EVERY_LAG

REDUCTIONS = ("min", "max", "sum")
RESPONSE_KINDS = ("response", "cumulative", "share")  # the matrices whose third index is a horizon
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}  # how strongly each operator binds
_BINDING_OF_SIGN = 3
_BINDING_OF_ATOM = 5


class Time(NamedTuple):
    """A horizon or a lag in an index: the number `offset`, or h + `offset` if it follows h."""

    offset: int
    follows_h: bool = False

    def at(self, h: int) -> int:
        """The horizon or the lag that the index stands for when the function is taken at horizon h."""
        return self.offset + h if self.follows_h else self.offset


class Span(NamedTuple):
    """The third index of a cell: the horizons or the lags from `first` to `last`, with both ends."""

    first: Time
    last: Time

    def at(self, h: int) -> range:
        """The horizons or the lags when the function is taken at horizon h. A span such as 1:h is empty at h = 0."""
        return range(self.first.at(h), self.last.at(h) + 1)


ALL_LAGS = Span(Time(1), Time(EVERY_LAG))  # `:` in lag[v, w, :], which ends at the last lag that the fit has


@dataclass(frozen=True)
class Number:
    """An exact number."""

    value: Fraction


@dataclass(frozen=True)
class Horizon:
    """The horizon h as a number, as in cumulative[gdp, policy, h] / (h + 1)."""


@dataclass(frozen=True)
class Parameter:
    """A free parameter of A and B."""

    name: str
    position: int
    """Its place in θ, counted from 0."""


@dataclass(frozen=True)
class Constant:
    """A known constant whose value was not given. That is enough for a verdict, but not for a fit."""

    name: str


@dataclass(frozen=True)
class Cell:
    """A cell of a matrix, or a range of its cells. A response before its shock, at a negative horizon, is zero."""

    kind: str
    """A, B, impact, inverse, response, cumulative, share, long_run, multipliers, loadings, lag, alpha or beta."""
    rows: tuple[int, ...]
    """Counted from 0, as are the columns."""
    columns: tuple[int, ...]
    span: Span | None = None
    """The horizons of a response, a cumulative response or a share, or the lags of `lag`. Other kinds have None."""
    text: str = field(default="", compare=False)
    """The cell as the user wrote it."""

    @property
    def is_range(self) -> bool:
        """Whether the cell stands for a list of members, and not for one value."""
        has_several_times = self.span is not None and self.span.first != self.span.last
        return has_several_times or len(self.rows) * len(self.columns) > 1

    @property
    def shocks(self) -> tuple[int, ...]:
        """The shocks that the cell's indices name: its rows in P⁻¹, and its columns in B and in any response."""
        if self.kind == "inverse":
            return self.rows
        return self.columns if self.kind in ("B", "impact", "long_run", *RESPONSE_KINDS) else ()

    def members(self, h: int, lag_count: int) -> list[tuple[int, int, int]]:
        """The row, the column and the horizon or lag of each member at horizon h, with the last running fastest.

        The third number is 0 for a matrix with two indices. `lag_count` is the lag at which lag[v, w, :] ends.
        """
        times = self.span.at(h) if self.span else range(1)
        if self.span == ALL_LAGS:
            times = range(1, lag_count + 1)
        return list(product(self.rows, self.columns, times))


@dataclass(frozen=True)
class Negation:
    """A value with a minus sign before it."""

    operand: Node


@dataclass(frozen=True)
class Operation:
    """Two values that are joined by one of + - * / ^. An exponent holds only numbers and h."""

    operator: str
    left: Node
    right: Node


@dataclass(frozen=True)
class Call:
    """The call of min, max or sum, which give one value, or of abs, which acts on each member of its one argument."""

    name: str
    arguments: tuple[Node, ...]


Node = Number | Horizon | Parameter | Constant | Cell | Negation | Operation | Call


@dataclass(frozen=True)
class Function:
    """A function as it was read: its text and its tree."""

    text: str
    tree: Node
    name: str = ""
    """Its name in the table [functions], if it has one."""

    @property
    def cells(self) -> list[Cell]:
        """The cells in the function, each once, from left to right."""
        return list(dict.fromkeys(node for node in walk(self.tree) if isinstance(node, Cell)))

    @property
    def shocks(self) -> tuple[int, ...]:
        """The shocks that the function's cells name, counted from 0 and sorted."""
        return tuple(sorted({shock for cell in self.cells for shock in cell.shocks}))

    @property
    def uses_horizon(self) -> bool:
        """Whether h stands in the function, so that it has a value at each horizon."""
        spans = [cell.span for cell in self.cells if cell.span]
        in_an_index = any(end.follows_h for span in spans for end in span)
        return in_an_index or any(isinstance(node, Horizon) for node in walk(self.tree))

    @property
    def first_horizon(self) -> int:
        """The first h at which the function has a value. It is 0 unless a share or an empty range needs more.

        A share of the forecast error variance starts one step ahead. A range such as 1:h has no least or greatest
        member at h = 0, although its sum is zero there.
        """
        first = 0
        for cell in self.cells:
            if cell.kind == "share" and cell.span and cell.span.first.follows_h:
                first = max(first, 1 - cell.span.first.offset)
        for node in walk(self.tree):
            if isinstance(node, Call) and node.name in ("min", "max"):
                first = max(first, min(map(_first_horizon_with_members, node.arguments)))
        return first

    def reach(self, h: int) -> int:
        """The latest horizon of a response that the function needs when it is taken at horizons up to h."""
        spans = [cell.span for cell in self.cells if cell.span and cell.kind in RESPONSE_KINDS]
        return max([0, *(span.last.at(h) for span in spans)])


class Condition(NamedTuple):
    """One inequality of a statement."""

    excess: Function
    """The larger side minus the smaller. If it has ranges, the inequality must hold for each member."""
    is_strict: bool
    """Whether the excess must be above zero, and not only at least zero."""


@dataclass(frozen=True)
class Statement:
    """Inequalities that must all hold, such as "0 < response[gdp, policy, 0:4] < 1 and a > 0"."""

    text: str
    conditions: tuple[Condition, ...]

    @property
    def uses_horizon(self) -> bool:
        """Whether h stands in the statement, so that it is true or false at each horizon."""
        return any(condition.excess.uses_horizon for condition in self.conditions)


def children(node: Node) -> tuple[Node, ...]:
    """The operands or the arguments of a node, from left to right. A number, a name and a cell have none."""
    match node:
        case Negation(operand):
            return (operand,)
        case Operation(_, left, right):
            return (left, right)
        case Call(_, arguments):
            return arguments
    return ()


def walk(tree: Node) -> Iterator[Node]:
    """Yield every node of a tree, each before its children, from left to right."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += reversed(children(node))


def ranges_in(node: Node) -> list[Cell]:
    """The cells with ranges that make a node a list of members. Those inside min, max or sum don't count."""
    if isinstance(node, Cell):
        return [node] if node.is_range else []
    if isinstance(node, Call) and node.name in REDUCTIONS:
        return []
    return [cell for child in children(node) for cell in ranges_in(child)]


def written(node: Node) -> str:
    """A node as text, so that a message can quote a part of a function, such as its divisor."""
    match node:
        case Number(value):
            return f"{float(value):.15g}"
        case Parameter(name) | Constant(name):
            return name
        case Cell():
            return node.text
        case Negation(operand):
            return "-" + _bracketed(operand, _BINDING_OF_SIGN)
        case Operation("^", base, exponent):
            return f"{_bracketed(base, _BINDING_OF_ATOM)}^{_bracketed(exponent, _BINDING_OF_ATOM)}"
        case Operation(operator, left, right):
            return f"{_bracketed(left, _BINDING[operator])} {operator} {_bracketed(right, _BINDING[operator] + 1)}"
        case Call(name, arguments):
            return f"{name}({', '.join(map(written, arguments))})"
    return "h"


def _bracketed(node: Node, least_binding: int) -> str:
    """A node as text, in round brackets if it binds less strongly than its place needs."""
    binding = _BINDING_OF_ATOM
    if isinstance(node, Operation):
        binding = _BINDING[node.operator]
    elif isinstance(node, Negation) or (isinstance(node, Number) and node.value < 0):
        binding = _BINDING_OF_SIGN
    return written(node) if binding >= least_binding else f"({written(node)})"


def _first_horizon_with_members(node: Node) -> int:
    """The first h at which a node has a member: 4 if it holds the range 4:h, and 0 if no range of it can be empty."""
    spans = [cell.span for cell in ranges_in(node) if cell.span]
    growing = [span for span in spans if span.last.follows_h and not span.first.follows_h]
    return max([0, *(span.first.offset - span.last.offset for span in growing)])
