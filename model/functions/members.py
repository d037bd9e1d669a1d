"""A function at one horizon, written out so that each cell is a single one.

The verdict on a function works on such "plain" trees. They hold no h and no range: sum(response[1, 2, 0:h]) at h = 2
has become the sum of three cells.
"""

from fractions import Fraction

from .tree import REDUCTIONS, RESPONSE_KINDS, Call, Cell, Horizon, Negation, Node, Number, Operation, Span, Time

_ZERO = Number(Fraction(0))


def members_at(node: Node, h: int, lag_count: int) -> list[Node]:
    """A plain tree for each member of a node at horizon h. A node with no range has one.

    `lag_count` is the lag at which lag[v, w, :] ends.
    """
    match node:
        case Horizon():
            return [Number(Fraction(h))]
        case Cell():
            return [_single_cell(node, *member) for member in node.members(h, lag_count)]
        case Negation(operand):
            return [Negation(member) for member in members_at(operand, h, lag_count)]
        case Operation(operator, left, right):
            lefts = members_at(left, h, lag_count)
            rights = members_at(right, h, lag_count)
            if len(lefts) == 1:
                lefts *= len(rights)
            elif len(rights) == 1:
                rights *= len(lefts)
            return [Operation(operator, first, second) for first, second in zip(lefts, rights)]
        case Call(name, arguments):
            members = [member for argument in arguments for member in members_at(argument, h, lag_count)]
            if name not in REDUCTIONS:
                return [Call(name, (member,)) for member in members]
            return [Call(name, tuple(members)) if members else _ZERO]
    return [node]


def time_of(cell: Cell) -> int:
    """The horizon or the lag of a single cell. It is 0 for a matrix with two indices."""
    return cell.span.first.offset if cell.span else 0


def _single_cell(cell: Cell, row: int, column: int, time: int) -> Node:
    """One member of a cell with ranges. It keeps the text of the whole cell, and is zero before its shock."""
    if cell.kind in RESPONSE_KINDS and time < 0:
        return _ZERO
    span = Span(Time(time), Time(time)) if cell.span else None
    return Cell(cell.kind, (row,), (column,), span, cell.text)
