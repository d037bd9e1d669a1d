"""What chooses among the shocks and structures that the equalities leave: `signs`, `targets` and `select`."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from ..errors import ModelError, shortened
from ..expression import Expression
from ..limits import SIGNS, whole_number
from ..quantities import quantity_of
from ..settings import read_texts
from ..structure import Sign, Structure
from ..syntax.indices import Names
from ..syntax.pattern import cell_place
from .statement import Statement
from .vocabulary import Vocabulary, at_place, read_shocks


def conditions_of(structure: Structure, names: Names) -> Vocabulary:
    """Its expressions hold free parameters, cells of A and B, and quantities."""
    return Vocabulary(structure, names, frozenset({*structure.parameters, *structure.solved}), keeps_cells=True)


def with_choices(
    structure: Structure, names: Names, stated: Statement, lines: Sequence[str], targets: Any
) -> Structure:
    if not (lines or stated.signs or stated.scales or structure.instruments or targets is not None):
        return structure
    vocabulary, signs = conditions_of(structure, names), []
    _check_count(len(lines) + len(stated.signs))
    for number, line in enumerate([*lines, *stated.signs], 1):
        with at_place(f"signs, line {number} ({shortened(line)})" if number <= len(lines) else line):
            for expression, is_strict in vocabulary.inequalities(line):
                if not (expression.is_linear and expression.names):
                    raise ModelError("a sign must be linear in cells, responses or parameters, and hold at least one.")
                signs.append(Sign(line, expression, is_strict, _shocks_in(expression, structure)))
        _check_count(len(signs))
    signed = {shock for sign in signs for shock in sign.shocks}
    # The usual rule makes the diagonal of B positive. A shock's own scale may stand elsewhere, or after a minus.
    for name, direction in stated.scales.items():
        row, shock = cell_place(name)
        is_own = structure.B[row][shock] and (row == shock or not structure.B[shock][shock])
        if is_own and shock not in signed and (row != shock or direction < 0):
            signs.append(Sign("", Expression({(name,): direction}), True, frozenset({shock})))
            signed.add(shock)
    named = {shock for own in signs if own.line for shock in own.shocks}
    named |= {shock for instrument in structure.instruments for shock in instrument.shocks}
    with at_place("targets"):
        chosen = tuple(sorted(named)) if targets is None else read_shocks(targets, names)
    return replace(structure, signs=tuple(signs), targets=chosen)


def read_select(select: Any, structure: Structure, names: Names) -> tuple[str, ...] | int:
    if isinstance(select, Integral):
        return whole_number(select, "select", 0, 10**6)
    lines = read_texts(select, "select")
    for line in lines:
        with at_place(f"select ({shortened(line)})"):
            conditions_of(structure, names).inequalities(line)
    return lines


def _check_count(count: int) -> None:
    if count > SIGNS:
        raise ModelError(
            f"signs: there are more than the limit of {SIGNS:,} inequalities, with each member of a range counted. "
            "Shorten the ranges, or drop some lines."
        )


def _shocks_in(expression: Expression, structure: Structure) -> frozenset[int]:
    """Those whose columns it speaks of, or whose equations."""
    shocks, equations = set[int](), set[int]()
    for name in expression.names:
        if quantity := quantity_of(name):
            (equations if quantity.side == "A" else shocks).add(
                quantity.column if quantity.side == "P" else quantity.row
            )
            continue
        if "[" in name:
            cells = [(int(name[0] == "B"), *cell_place(name))]
        else:
            parameters = structure.solved.get(name, Expression.name(name)).names
            cells = [(side, i, j) for side, i, j, cell in structure.cells() if cell.names & parameters]
        for side, i, j in cells:
            (shocks if side else equations).add(j if side else i)
    return frozenset(shocks | {j for i in equations for j, cell in enumerate(structure.B[i]) if cell})
