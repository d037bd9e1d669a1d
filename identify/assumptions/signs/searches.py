"""Which signs contradict each other, and which add nothing, before any data are seen.

Each sign is a linear inequality in quantities such as impacts and responses. Those quantities count as free unknowns,
but for the model's zeros, and for a cumulative response being the sum of its responses. The questions are then linear
programs, which `algebra/inequalities.py` solves exactly. What follows only from the reduced form shows with data.
Each search has a budget of operations, and says whether it came to its end.

A row maps the names of quantities to their weights, and "" to a constant. A `RotationForm`, or form, holds a model's
zeros and signs as linear expressions. A sign's `line` is its text in the model; it is empty for a sign that svarid
added itself.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

from ....model import Expression, Structure
from ....model.assumptions.signs import Sign
from ....model.quantities import quantities_in, quantity_of
from ....model.rotation_form import RotationForm, member_line, rotation_form
from ....model.syntax.pattern import cell_place
from ...algebra.inequalities import Budget, OutOfBudget, Row, conflict, implied, with_equations_solved

Finding = TypeVar("Finding")

USUAL_BUDGET = 120_000  # operations on fractions for each search, which take about half a second
THOROUGH_BUDGET = 100 * USUAL_BUDGET


@dataclass(frozen=True)
class Findings(Generic[Finding]):
    """What a search within a budget came up with."""

    findings: tuple[Finding, ...]
    is_finished: bool
    """False if the budget ran out. The findings are right all the same, but there may be more."""


class RemainingSigns(NamedTuple):
    """The signs that still say something once the zeros are put in."""

    positions: list[int]
    """Where each stands among the signs of its `RotationForm`."""
    rows: list[Row]
    """The linear form that each makes positive."""


@lru_cache(16)
def contradiction(structure: Structure, operations: int = USUAL_BUDGET) -> Findings[Sign]:
    """A smallest set of signs that can't all hold, or can hold only as equalities. It is empty if there is none.

    It tells the user, before any estimation, which signs to reconsider. `operations` is the budget of the search.
    """
    form = _linear_form(structure)
    remaining = remaining_signs(form)
    try:
        conflicting = conflict(remaining.rows, Budget(operations))
    except OutOfBudget:
        return Findings((), is_finished=False)
    return Findings(tuple(form.signs[remaining.positions[k]] for k in conflicting), is_finished=True)


def redundant(structure: Structure, operations: int = USUAL_BUDGET) -> Findings[str]:
    """The lines of the signs that add nothing: those that the zeros meet, and those that follow from other signs.

    Of signs that follow from each other, the later ones are named. Signs that the user didn't write have no line. A
    sign that fixes the divisor of a ratio is never named, since the ratio can't be read without it.
    """
    form = _linear_form(structure)
    budget = Budget(operations)
    remaining = remaining_signs(form)
    met_by_zeros = sorted(set(range(len(form.signs))) - set(remaining.positions))
    can_be_dropped = [bool(sign.line) and not sign.fixes_a_divisor for sign in form.signs]
    written = [k for k, position in enumerate(remaining.positions) if can_be_dropped[position]]
    following = [remaining.positions[k] for k in implied(remaining.rows, reversed(written), budget)]
    lines = [form.signs[position].line for position in met_by_zeros + following]
    return Findings(tuple(line for line in lines if line), is_finished=not budget.is_spent)


def remaining_signs(form: RotationForm) -> RemainingSigns:
    """The signs that still say something once the form's zeros are substituted, as rows that must be positive.

    A weak sign that comes to 0 ≥ 0 is met by the zeros, and is left out. A strict one that comes to 0 > 0 is kept, as
    it is a contradiction.
    """
    expressions = [sign.expression for sign in form.signs]
    quantities = quantities_in([*expressions, *form.zeros])
    summed_variables = frozenset(quantity.row for quantity in quantities if quantity.kind == "cumulative")
    sign_rows = (as_row(expression, summed_variables) for expression in expressions)
    zero_rows = (as_row(zero, summed_variables) for zero in form.zeros)
    rows = with_equations_solved(sign_rows, zero_rows)
    positions = [k for k, row in enumerate(rows) if row or form.signs[k].is_strict]
    return RemainingSigns(positions, [rows[k] for k in positions])


def as_row(expression: Expression, summed_variables: frozenset[int] = frozenset()) -> Row:
    """A linear expression as a row of weights by name.

    For the `summed_variables`, whose cumulative responses are restricted too, the response at horizon h is written as
    cumulative(h) − cumulative(h − 1), and the impact as cumulative(0). That ties the two together, and keeps rows
    shorter than writing out the sums would.
    """
    row: Row = {}
    for term, weight in expression.numerator.items():
        name = "".join(term)
        quantity = quantity_of(name)
        parts = {name: weight}
        if quantity and quantity.kind in ("impact", "response") and quantity.row in summed_variables:
            cumulative = quantity._replace(kind="cumulative")
            parts = {cumulative.name: weight}
            if cumulative.horizon:
                parts[cumulative._replace(horizon=cumulative.horizon - 1).name] = -weight
        for part_name, part_weight in parts.items():
            row[part_name] = row[part_name] + part_weight if part_name in row else Fraction(part_weight)
    return {name: weight for name, weight in row.items() if weight}


def _linear_form(structure: Structure) -> RotationForm:
    """The model's zeros and signs as linear forms: its `rotation_form`, or where it has none, forms in its parameters.

    In the second case the signs that are not linear in the parameters are left out.
    """
    if form := rotation_form(structure):
        return form
    signs = []
    for sign in structure.signs:
        expression = _in_free_parameters(sign.expression, structure)
        if expression.is_linear:
            line = member_line(sign, structure.letters) if sign.line else ""
            signs.append(replace(sign, line=line, expression=expression))
    return RotationForm(structure.constraints, tuple(signs))


def _in_free_parameters(expression: Expression, structure: Structure) -> Expression:
    """The expression with each cell of A or B, and each tied parameter, replaced by its formula in θ.

    Signs on different cells then share their unknowns, so that a contradiction between them can show.
    """
    formulas = {}
    for name in expression.names:
        if name.startswith(("A[", "B[")):
            i, j = cell_place(name)
            grid = structure.A if name.startswith("A[") else structure.B
            formulas[name] = grid[i][j]
        elif name in structure.solved:
            formulas[name] = structure.solved[name]
    return expression.substitute(formulas)
