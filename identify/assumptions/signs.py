"""What signs can do before any data: which contradict each other, which add nothing, and which shocks they bound.

Quantities count as free but for the zeros, and for a running sum being the sum of its responses. What follows only
from the reduced form shows with data. Each search has a budget, and says whether it came to its end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain, combinations, islice
from typing import Generic, TypeVar

from ...model import Expression, Structure
from ...model.quantities import Quantity, quantities_in, quantity_of
from ...model.rotation_form import RotationForm, member_line, rotation_form, shocks_in
from ...model.structure import Sign
from ...model.syntax.pattern import cell_name, cell_place
from ..algebra.fields import Field
from ..algebra.inequalities import Budget, OutOfBudget, Row, conflict, eliminated, implied
from ..local.generic import generic_point, judge
from ..local.jacobian import LocalVerdict
from ..local.rotations import Rotations, rotations_at

Finding = TypeVar("Finding")

USUAL_BUDGET = 120_000  # operations on fractions for each search, which take about half a second
THOROUGH_BUDGET = 100 * USUAL_BUDGET
_COST_OF_A_SIGN = 8  # operations that it takes to move a sign to another shock and make it a row
_REMEDIES = 1500  # sets of signs that are tried for each pair


@dataclass(frozen=True)
class Search(Generic[Finding]):
    findings: tuple[Finding, ...]
    is_finished: bool
    """False if the budget ran out. The findings are right all the same, but there may be more."""


@dataclass(frozen=True)
class Confusion:
    pair: tuple[int, int]
    remedy: tuple[str, ...]
    """Signs that would tell them apart."""


@lru_cache(16)
def contradiction(structure: Structure, operations: int = USUAL_BUDGET) -> Search[Sign]:
    """A smallest set of signs that leave no room, or only an equality."""
    form = _any_form(structure)
    places, rows = _binding(form)
    try:
        return Search(tuple(form.signs[places[k]] for k in conflict(rows, Budget(operations))), True)
    except OutOfBudget:
        return Search((), False)


def redundant(structure: Structure, operations: int = USUAL_BUDGET) -> Search[str]:
    """The lines of the signs that the zeros meet, and of those that follow from other signs."""
    form, budget = _any_form(structure), Budget(operations)
    places, rows = _binding(form)
    stated = [k for k, place in enumerate(places) if form.signs[place].line]
    met_by_zeros = sorted(set(range(len(form.signs))) - set(places))
    following = [places[k] for k in implied(rows, reversed(stated), budget)]
    lines = (form.signs[place].line for place in met_by_zeros + following)
    return Search(tuple(filter(None, lines)), not budget.is_spent)


def bounded_shocks(structure: Structure, local: LocalVerdict) -> list[int]:
    """The shocks that the equalities leave open, and that have a sign."""
    signed = {shock for sign in structure.signs if sign.line for shock in sign.shocks}
    is_identified = local.identified_shocks
    return [j for j in sorted(signed) if not is_identified[j]]


@lru_cache(16)
def admissible_rotations(structure: Structure) -> Rotations:
    """The rotations that keep the stated zeros, at a generic point of a model that has a `rotation_form`."""
    form = rotation_form(structure)
    assert form is not None
    return rotations_at(generic_point(structure, Field()), form.zeros)


def obstacle(structure: Structure, local: LocalVerdict) -> str | None:
    """Why the structures that meet the equalities are not simply the rotations of a root of Σ that keep some zeros.

    Zeros that restrict Σ are no obstacle, as Σ can be fitted under them first. Those that restrict the lags or the
    instruments' covariances too are one.
    """
    if structure.regimes:
        return "regimes"
    if rotation_form(structure) is None:
        return "form"
    return "testable" if local.overidentifying and (structure.uses_lags or structure.instruments) else None


def dimensions(structure: Structure, local: LocalVerdict, shocks: Sequence[int]) -> list[int]:
    """In how many directions the equalities let each of these shocks move."""
    is_identified = local.identified_shocks

    def dimension(shock: int) -> int:
        if rotation_form(structure) and local.proof == "exact":
            return admissible_rotations(structure).dimension(shock)
        return judge(replace(structure, targets=(shock,))).target_deficiency or 0

    return [0 if is_identified[j] else dimension(j) for j in shocks]


def confusions(structure: Structure, shocks: list[int], operations: int = USUAL_BUDGET) -> Search[Confusion]:
    """Pairs of these shocks for which one column, or its negative, can meet the zeros and the signs of both.

    All the pairs are looked for before any remedy, as they matter more if the budget runs out.
    """
    form, budget = rotation_form(structure), Budget(operations)
    assert form is not None
    remedies: dict[tuple[int, int], tuple[str, ...]] = {}
    try:
        for first, second in combinations(shocks, 2):
            are_alike = all((first in each.shocks) == (second in each.shocks) for each in structure.instruments)
            if are_alike and _share_a_column(form, first, second, structure.n, budget):
                remedies[first, second] = ()
        for first, second in remedies:
            added = _remedy(form, first, second, structure, budget)
            remedies[first, second] = tuple(_line_of_added_sign(sign, structure) for sign in added)
    except OutOfBudget:
        pass
    return Search(tuple(Confusion(pair, remedy) for pair, remedy in remedies.items()), not budget.is_spent)


def _share_a_column(form: RotationForm, first: int, second: int, n: int, budget: Budget) -> bool:
    first_signs = [sign for sign in form.signs if sign.shocks == {first}]
    second_signs = [sign for sign in form.signs if sign.shocks == {second}]
    zeros = tuple(_moved(zero, first) for zero in form.zeros if shocks_in(zero) <= {first, second})
    budget.spend((len(form.signs) + 10 * len(form.zeros)) // 10 + len(zeros) ** 2)
    equations = [_row(zero, frozenset()) for zero in zeros]
    if sum(bool(eliminated([row], equations[:k])[0]) for k, row in enumerate(equations)) >= n:
        return False
    for side in (1, -1):
        budget.spend(_COST_OF_A_SIGN * (len(first_signs) + len(second_signs)))
        moved = (replace(sign, expression=_moved(sign.expression, first, side)) for sign in second_signs)
        if not conflict(_binding(RotationForm(zeros, (*first_signs, *moved)))[1], budget):
            return True
    return False


def _remedy(form: RotationForm, first: int, second: int, structure: Structure, budget: Budget) -> tuple[Sign, ...]:
    """Few signs on single cells that tell the two shocks apart; or none."""
    for added in islice(_possible_remedies(form, first, second, structure), _REMEDIES):
        wider = replace(form, signs=form.signs + added)
        if _share_a_column(wider, first, second, structure.n, budget):
            continue
        budget.spend(_COST_OF_A_SIGN * (len(wider.signs) + len(wider.zeros)))
        if not conflict(_binding(wider)[1], budget):
            return added
    return ()


def _possible_remedies(form: RotationForm, first: int, second: int, structure: Structure) -> Iterator[tuple[Sign, ...]]:
    """Sets of up to three signs: on the cells that either shock has signed, and then on the impacts or on K."""
    cells = quantities_in(sign.expression for sign in form.signs if sign.shocks <= {first, second})
    cells = [cell for cell in cells if cell.side != "A"]
    if structure.kind == "K" and all(cell.kind == "inverse" for cell in cells):
        cells += [Quantity("inverse", first, i) for i in range(structure.n)]
    else:
        cells += [Quantity("impact", i, first) for i in range(structure.n)]
    cells.sort(key=lambda cell: cell.horizon)
    distinct_cells = list(dict.fromkeys(_for_shock(cell, first) for cell in cells))
    stated = {sign.expression for sign in form.signs}
    candidates = []
    for cell in distinct_cells[:4]:
        for shock in (second, first):
            both_ways = [_moved(Expression.name(cell.name), shock, side) for side in (1, -1)]
            if stated.isdisjoint(both_ways):
                candidates += [Sign("", expression, True, frozenset({shock})) for expression in both_ways]
    return chain.from_iterable(combinations(candidates, size) for size in (1, 2, 3))


def _line_of_added_sign(sign: Sign, structure: Structure) -> str:
    """With a cell of C or K for its quantity, if the model's own signs are on such cells."""
    (quantity,) = quantities_in([sign.expression])
    letter = {("C", "impact"): "B", ("K", "inverse"): "A"}.get((structure.kind, quantity.kind))
    if letter and any(name.startswith(f"{letter}[") for each in structure.signs for name in each.expression.names):
        cell = Expression.name(cell_name(letter, quantity.row, quantity.column))
        sign = replace(sign, expression=sign.expression.substitute({quantity.name: cell}))
    return member_line(sign, structure.letters)


def _for_shock(quantity: Quantity, shock: int) -> Quantity:
    return quantity._replace(column=shock) if quantity.side == "P" else quantity._replace(row=shock)


def _moved(expression: Expression, shock: int, side: int = 1) -> Expression:
    """The same linear form for another shock, or for that shock's negative."""
    terms = {}
    for term, weight in expression.numerator.items():
        if quantity := quantity_of("".join(term)):
            term, weight = (_for_shock(quantity, shock).name,), side * weight
        terms[term] = weight
    return Expression(terms)


def _any_form(structure: Structure) -> RotationForm:
    """The model's rotation form; or, where it has none, its signs in its own parameters."""
    if form := rotation_form(structure):
        return form
    signs = []
    for sign in structure.signs:
        names = (name for name in sign.expression.names if name[:2] in ("A[", "B["))
        cells = {name: getattr(structure, name[0])[cell_place(name)[0]][cell_place(name)[1]] for name in names}
        solved = {name: structure.solved[name] for name in sign.expression.names if name in structure.solved}
        if (expression := sign.expression.substitute(solved | cells)).is_linear:
            signs.append(replace(sign, line=sign.line and member_line(sign, structure.letters), expression=expression))
    return RotationForm(structure.constraints, tuple(signs))


def _binding(form: RotationForm) -> tuple[list[int], list[Row]]:
    """The places and the rows of the signs, with the zeros put in, and without the weak signs that the zeros meet."""
    expressions = [sign.expression for sign in form.signs]
    quantities = quantities_in([*expressions, *form.zeros])
    summed = frozenset(quantity.row for quantity in quantities if quantity.kind == "cumulative")
    rows = eliminated((_row(each, summed) for each in expressions), (_row(zero, summed) for zero in form.zeros))
    places = [k for k, row in enumerate(rows) if row or form.signs[k].is_strict]
    return places, [rows[k] for k in places]


def _row(expression: Expression, summed: frozenset[int]) -> Row:
    """For the `summed` variables a response is written as the difference of two running sums, to keep rows short."""
    row: Row = {}
    for term, weight in expression.numerator.items():
        parts = {"".join(term): weight}
        quantity = quantity_of("".join(term))
        if quantity and quantity.kind in ("impact", "response") and quantity.row in summed:
            now = quantity._replace(kind="cumulative")
            parts = {now.name: weight}
            if now.horizon:
                parts[now._replace(horizon=now.horizon - 1).name] = -weight
        for name, part in parts.items():
            row[name] = row[name] + part if name in row else Fraction(part)
    return {name: weight for name, weight in row.items() if weight}
