"""Pairs of shocks that their signs don't tell apart, and further signs that would.

Two shocks are confusable if one column of the impact matrix, or its negative, can meet the zeros and the signs of both.
A structure may then hold such a column in either place, and the two shocks' sets overlap. To test a pair, the second
shock's restrictions are moved onto the first, and the joint system is searched for a contradiction as in `searches.py`.

A `RotationForm`, or form, holds a model's zeros and signs as linear expressions in quantities, such as impacts and
responses. A remedy is a few further signs that tell a pair apart. The searches count their operations against a budget,
and raise OutOfBudget when it is spent. K is P⁻¹, the inverse of the impact matrix P.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice

from ....model import Expression, Structure
from ....model.assumptions.signs import Sign
from ....model.expression import Number
from ....model.quantities import Quantity, quantities_in, quantity_of
from ....model.rotation_form import RotationForm, member_line, rotation_form, shocks_in
from ....model.syntax.pattern import cell_name
from ...algebra.inequalities import Budget, OutOfBudget, conflict, with_equations_solved
from ..registry import assumptions_of
from .searches import USUAL_BUDGET, Findings, as_row, remaining_signs

_COST_OF_A_SIGN = 8  # operations that it takes to move a sign to another shock and make it a row
_MOST_REMEDIES = 1500  # sets of signs that are tried for each pair
_CELLS_IN_REMEDIES = 4  # the earliest cells, which the signs of a remedy are chosen among
_REMEDY_SIZES = (1, 2, 3)


@dataclass(frozen=True)
class Confusion:
    """Two shocks that one column could stand for."""

    pair: tuple[int, int]
    remedy: tuple[str, ...]
    """The lines of signs that would tell them apart; none if none was found."""


def confusions(structure: Structure, shocks: list[int], operations: int = USUAL_BUDGET) -> Findings[Confusion]:
    """The confusable pairs among these shocks, each with a remedy, in a model that has a `rotation_form`.

    Shocks that another assumption treats differently are never confused. All the pairs are looked for before any
    remedy, as they matter more if the budget runs out. The verdict warns of these pairs. An instrument that moves with
    only one of two shocks, for example, tells them apart.
    """
    form = rotation_form(structure)
    assert form is not None
    budget = Budget(operations)
    assumptions = assumptions_of(structure)
    remedies: dict[tuple[int, int], tuple[str, ...]] = {}
    with suppress(OutOfBudget):
        for first, second in combinations(shocks, 2):
            are_alike = all(assumption.says_of(first) == assumption.says_of(second) for assumption in assumptions)
            if are_alike and _can_share_a_column(form, first, second, structure.n, budget):
                remedies[first, second] = ()
        for first, second in remedies:
            added_signs = _remedy(form, first, second, structure, budget)
            remedies[first, second] = tuple(_line_of_added_sign(sign, structure) for sign in added_signs)
    findings = tuple(Confusion(pair, remedy) for pair, remedy in remedies.items())
    return Findings(findings, is_finished=not budget.is_spent)


def _can_share_a_column(form: RotationForm, first: int, second: int, n: int, budget: Budget) -> bool:
    """Whether a column can meet the first shock's zeros and signs while it, or its negative, meets the second's.

    Both shocks' restrictions are rewritten as restrictions on the first shock's column. The answer is yes if the zeros
    leave that column some freedom, and the joint inequalities hold no contradiction, with the second shock's signs
    either all as stated or all reversed.
    """
    first_signs = [sign for sign in form.signs if sign.shocks == {first}]
    second_signs = [sign for sign in form.signs if sign.shocks == {second}]
    zeros = tuple(_moved_to(zero, first) for zero in form.zeros if shocks_in(zero) <= {first, second})
    # A rough cost of the scans above, and of the rank below.
    budget.spend((len(form.signs) + 10 * len(form.zeros)) // 10 + len(zeros) ** 2)
    if _independent_count(zeros) >= n:  # only a column of zeros meets so many
        return False
    for direction in (1, -1):  # the column itself, and then its negative
        budget.spend(_COST_OF_A_SIGN * (len(first_signs) + len(second_signs)))
        moved_signs = [replace(sign, expression=_moved_to(sign.expression, first, direction)) for sign in second_signs]
        joint_form = RotationForm(zeros, (*first_signs, *moved_signs))
        if not conflict(remaining_signs(joint_form).rows, budget):
            return True
    return False


def _independent_count(zeros: tuple[Expression, ...]) -> int:
    """The rank of these zero restrictions: how many are not linear combinations of those before them.

    n independent zeros on one column of the impact matrix are taken to leave it nothing but zero.
    """
    rows = [as_row(zero) for zero in zeros]
    # Gaussian elimination: a row is left empty exactly when it is a combination of the rows before it.
    remainders = [with_equations_solved([row], rows[:k])[0] for k, row in enumerate(rows)]
    return sum(1 for remainder in remainders if remainder)


def _remedy(form: RotationForm, first: int, second: int, structure: Structure, budget: Budget) -> tuple[Sign, ...]:
    """A few signs on single cells that tell two shocks apart and contradict no other sign; none if none is found."""
    for added_signs in islice(_possible_remedies(form, first, second, structure), _MOST_REMEDIES):
        stricter = replace(form, signs=form.signs + added_signs)
        if _can_share_a_column(stricter, first, second, structure.n, budget):
            continue
        budget.spend(_COST_OF_A_SIGN * (len(stricter.signs) + len(stricter.zeros)))
        if not conflict(remaining_signs(stricter).rows, budget):
            return added_signs
    return ()


def _possible_remedies(form: RotationForm, first: int, second: int, structure: Structure) -> Iterator[tuple[Sign, ...]]:
    """Sets of up to three new signs on two shocks, the smallest sets first.

    They are on the cells that either shock has a sign on already, and then on the impacts, or on K in a K-model whose
    signs are all there. Cells at earlier horizons come first. `_remedy` tries these sets in turn.
    """
    signed = quantities_in(sign.expression for sign in form.signs if sign.shocks <= {first, second})
    # Quantities with the side "A" belong to an equation, and not to a shock.
    cells = [cell for cell in signed if cell.side != "A"]
    if structure.kind == "K" and all(cell.kind == "inverse" for cell in cells):
        cells += [Quantity("inverse", first, i) for i in range(structure.n)]
    else:
        cells += [Quantity("impact", i, first) for i in range(structure.n)]
    cells.sort(key=lambda cell: cell.horizon)
    distinct_cells = list(dict.fromkeys(_for_shock(cell, first) for cell in cells))

    stated = {sign.expression for sign in form.signs}
    candidates = []
    for cell in distinct_cells[:_CELLS_IN_REMEDIES]:
        for shock in (second, first):
            both_ways = [_moved_to(Expression.name(cell.name), shock, direction) for direction in (1, -1)]
            if stated.isdisjoint(both_ways):
                candidates += [
                    Sign(line="", expression=expression, is_strict=True, shocks=frozenset({shock}))
                    for expression in both_ways
                ]
    return chain.from_iterable(combinations(candidates, size) for size in _REMEDY_SIZES)


def _line_of_added_sign(sign: Sign, structure: Structure) -> str:
    """A remedy's sign as a line that the user can add to the model file.

    If the model's own signs name cells of C or K, so does this line, in place of an impact or a cell of P⁻¹.
    """
    (quantity,) = quantities_in([sign.expression])
    # Inside a structure, C is called B and K is called A.
    letter = {("C", "impact"): "B", ("K", "inverse"): "A"}.get((structure.kind, quantity.kind))
    signed_names = (name for stated in structure.signs for name in stated.expression.names)
    if letter and any(name.startswith(f"{letter}[") for name in signed_names):
        cell = Expression.name(cell_name(letter, quantity.row, quantity.column))
        sign = replace(sign, expression=sign.expression.substitute({quantity.name: cell}))
    return member_line(sign, structure.letters)


def _for_shock(quantity: Quantity, shock: int) -> Quantity:
    """The same quantity for another shock, such as the same variable's response at the same horizon.

    The shock is the column of an impact or a response (side "P"), but the row of a cell of P⁻¹.
    """
    return quantity._replace(column=shock) if quantity.side == "P" else quantity._replace(row=shock)


def _moved_to(expression: Expression, shock: int, direction: int = 1) -> Expression:
    """A linear form in one shock's quantities, written for another `shock`; with `direction` −1, for its negative.

    This puts two shocks' restrictions on one column, to see whether they can hold together. A constant term stays as it
    is.
    """
    terms: dict[tuple[str, ...], Number] = {}
    for term, weight in expression.numerator.items():
        if quantity := quantity_of("".join(term)):
            terms[(_for_shock(quantity, shock).name,)] = direction * weight
        else:
            terms[term] = weight
    return Expression(terms)
