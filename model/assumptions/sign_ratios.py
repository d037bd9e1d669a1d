"""Ratios in signs, such as the elasticity bound `impact[supply, demand] / impact[price, demand] < 0.03`.

Every method for signs needs inequalities that are linear. An inequality N/D > 0, with N and D linear, says that N > 0
where D is positive, and that −N > 0 where D is negative. So it is linear once the sign of the divisor D is known, and
the model's other signs must fix that. The bound above is (0.03·price − supply)/price > 0, and with price > 0 it becomes
0.03·price − supply > 0. A weak sign D ≥ 0 is enough, since the ratio has no value at D = 0.

One value may have several names. In the model u = C e, the cell C[1,2] is impact[1,2], and may hold a parameter. So
signs are compared in the free parameters. A "form" is a linear expression in those and in responses.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..errors import ModelError
from ..expression import Expression
from ..quantities import quantity_of
from ..syntax.indices import Names
from ..syntax.pattern import cell_place
from .parametrisation import Parametrisation


class FixedSign(NamedTuple):
    """The sign that an expression must have, and why."""

    direction: int
    """1 if it is positive, and −1 if it is negative."""
    reasons: frozenset[int]
    """The positions of the inequalities from which that follows."""


def is_linear_ratio(expression: Expression) -> bool:
    """Whether an expression is one linear expression over another. The divisor may be 1, but the top is no number."""
    top = Expression(expression.numerator)
    return top.is_linear and bool(top.names) and Expression(expression.denominator).is_linear


def divisor_signs(expressions: Sequence[Expression], structure: Parametrisation) -> dict[int, FixedSign]:
    """The sign of the divisor of each ratio among the `expressions`, by its position, where the others fix that sign.

    Each expression must be positive, and is linear or a linear ratio. A ratio whose divisor is settled becomes linear,
    and may then settle another divisor. So the search is repeated until nothing more follows.
    """
    divisors = {
        k: _as_form(Expression(expression.denominator), structure)
        for k, expression in enumerate(expressions)
        if not expression.is_polynomial
    }
    if not divisors:
        return {}
    tops = [_as_form(Expression(expression.numerator), structure) for expression in expressions]
    positive_forms = {top: frozenset({k}) for k, top in enumerate(tops) if k not in divisors}
    signs: dict[int, FixedSign] = {}
    while True:
        signs_of_names = _signs_of_names(positive_forms)
        settled_before = len(signs)
        for k in sorted(divisors.keys() - signs.keys()):
            sign = _sign_term_by_term(divisors[k], signs_of_names) or _sign_as_a_whole(divisors[k], positive_forms)
            if sign:
                signs[k] = sign
                positive_forms.setdefault(tops[k] * Expression.number(sign.direction), sign.reasons | {k})
        if len(signs) in (settled_before, len(divisors)):
            return signs


def unsigned_divisor(ratio: Expression, structure: Parametrisation, names: Names | None) -> ModelError:
    """The error for a ratio whose divisor has no fixed sign. It gives the sign to add, in the `names` if given."""
    divisor = Expression(ratio.denominator)
    text = str(divisor)
    for usual_letter, letter in zip("AB", structure.letters):
        text = text.replace(f"{usual_letter}[", f"{letter or usual_letter}[")
    if names:
        text = names.named(text)
    if not _as_form(divisor, structure):
        return ModelError(f"it divides by {text}, which the restrictions make zero. Correct the divisor.")
    return ModelError(
        f'it divides by {text}, and no other sign says whether that is positive. Add "{text} > 0" or "{text} < 0" to '
        "`signs`."
    )


def _as_form(expression: Expression, structure: Parametrisation) -> Expression:
    """An expression with each cell, and each parameter that a restriction removed, written in the free parameters.

    An impact counts as a cell in a C-model, and an entry of P⁻¹ does in a K-model.
    """
    grid_of_quantity = {("C", "impact"): structure.B, ("K", "inverse"): structure.A}
    values = {}
    for name in expression.names:
        quantity = quantity_of(name)
        if quantity:
            grid = grid_of_quantity.get((structure.kind, quantity.kind))
            if grid:
                values[name] = grid[quantity.row][quantity.column]
        elif name.startswith(("A[", "B[")):
            row, column = cell_place(name)
            values[name] = (structure.A if name[0] == "A" else structure.B)[row][column]
        elif name in structure.solved:
            values[name] = structure.solved[name]
    return expression.substitute(values)


def _signs_of_names(positive_forms: Mapping[Expression, frozenset[int]]) -> dict[str, FixedSign]:
    """The signs that single names must have, given forms that are positive, each with its reasons.

    If all the terms of a positive form but one are known to be negative, that one is positive. So x − 0.5 > 0 makes x
    positive, and then y − x > 0 makes y positive.
    """
    signs: dict[str, FixedSign] = {}
    while True:
        known_before = len(signs)
        for form, reasons in positive_forms.items():
            unsigned = form.names - signs.keys()
            if len(unsigned) != 1 or not form.is_linear:
                continue
            (name,) = unsigned
            weight = form.numerator[(name,)]
            other_terms = form - Expression({(name,): weight})
            sign_of_others = _sign_term_by_term(other_terms, signs) if other_terms else FixedSign(-1, frozenset())
            if sign_of_others and sign_of_others.direction < 0:
                signs[name] = FixedSign(1 if weight > 0 else -1, reasons | sign_of_others.reasons)
        if len(signs) == known_before:
            return signs


def _sign_term_by_term(form: Expression, signs_of_names: Mapping[str, FixedSign]) -> FixedSign | None:
    """The sign of a form whose terms all have that same sign, given the signs of single names; otherwise None."""
    if not form.is_linear or not form.names <= signs_of_names.keys():
        return None
    directions = set()
    for term, weight in form.numerator.items():
        direction_of_name = signs_of_names[term[0]].direction if term else 1
        directions.add(direction_of_name if weight > 0 else -direction_of_name)
    if len(directions) != 1:
        return None
    reasons = frozenset(k for name in form.names for k in signs_of_names[name].reasons)
    return FixedSign(directions.pop(), reasons)


def _sign_as_a_whole(divisor: Expression, positive_forms: Mapping[Expression, frozenset[int]]) -> FixedSign | None:
    """The sign of a divisor D for which some positive form is c·D + k, with k ≤ 0. It is that of c; or else None.

    This serves a divisor such as x − y, whose sign is stated although those of its terms are not.
    """
    if not divisor.names:
        return None
    term = max(divisor.numerator)
    for form, reasons in positive_forms.items():
        if form.names != divisor.names or term not in form.numerator:
            continue
        multiple = Expression.number(form.numerator[term]) / Expression.number(divisor.numerator[term])
        remainder = form - multiple * divisor
        if not remainder.names and remainder.constant <= 0:
            return FixedSign(1 if multiple.constant > 0 else -1, reasons)
    return None
