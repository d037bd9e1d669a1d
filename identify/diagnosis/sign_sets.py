"""What signs can do before any data: which contradict each other, which add nothing, and which shocks they bound.

Quantities count as free but for the zeros, and for a running sum being the sum of its responses. What follows only
from the reduced form shows with data.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, combinations, islice

from ...model import Expression, Structure
from ...model.quantities import Quantity, quantities_in, quantity_of
from ...model.rotation_form import RotationForm, member_line, rotation_form, shocks_in
from ...model.structure import Sign
from ...model.syntax.pattern import cell_place
from ..algebra.fields import Field
from ..algebra.inequalities import Row, conflict, eliminated, implied
from ..local.generic import generic_point, judge
from ..local.jacobian import LocalVerdict
from ..uniqueness.shockwise import zero_rows

_REMEDIES = 1500  # sets of signs that are tried for each pair


@dataclass(frozen=True)
class Confusion:
    pair: tuple[int, int]
    remedy: tuple[str, ...]
    """Signs that would tell them apart."""


def contradiction(structure: Structure) -> list[Sign]:
    """A smallest set of signs that leave no room, or only an equality."""
    signs, rows = _binding(_any_form(structure))
    return [signs[k] for k in conflict(rows)]


def redundant(structure: Structure) -> list[str]:
    form = _any_form(structure)
    signs, rows = _binding(form)
    dropped = implied(rows, [k for k in reversed(range(len(signs))) if signs[k].line])
    met = (sign for sign in form.signs if sign.line and sign not in signs)
    return [sign.line for sign in (*met, *(signs[k] for k in dropped))]


def bounded_shocks(structure: Structure, local: LocalVerdict) -> list[int]:
    """Those that the equalities leave open, and that have a sign."""
    signed = {shock for sign in structure.signs if sign.line for shock in sign.shocks}
    return [j for j in sorted(signed) if not local.identified_shocks[j]]


def zero_counts(structure: Structure) -> list[int]:
    """The independent zeros on each shock."""
    point = generic_point(structure, Field())
    return [point.field.rank(point.field.matrix(rows, structure.n)) for rows in zero_rows(point)]


def obstacle(structure: Structure, local: LocalVerdict) -> str | None:
    """Why the structures that meet the equalities can't be drawn one shock after another."""
    if structure.regimes:
        return "regimes"
    if rotation_form(structure) is None:
        return "form"
    counts = sorted(zero_counts(structure), reverse=True)
    if local.overidentifying:
        return "testable"
    return "order" if any(count >= structure.n - place for place, count in enumerate(counts)) else None


def dimension(structure: Structure, local: LocalVerdict, shock: int) -> int:
    if local.identified_shocks[shock]:
        return 0
    return judge(replace(structure, targets=(shock,))).target_deficiency or 0


def confusions(structure: Structure, shocks: list[int]) -> list[Confusion]:
    """Pairs of these for which one column, or its negative, can meet the zeros and the signs of both."""
    form, found = rotation_form(structure), []
    assert form is not None
    for first, second in combinations(shocks, 2):
        are_alike = all((first in own.shocks) == (second in own.shocks) for own in structure.instruments)
        if are_alike and _share_a_column(form, first, second, structure.n):
            found.append(Confusion((first, second), _remedy(form, first, second, structure.n)))
    return found


def _share_a_column(form: RotationForm, first: int, second: int, n: int) -> bool:
    zeros = tuple(_moved(zero, first) for zero in form.zeros if shocks_in(zero) <= {first, second})
    equations = list(map(_row, zeros))
    if sum(bool(eliminated([row], equations[:k])[0]) for k, row in enumerate(equations)) >= n:
        return False
    own, other = ([sign for sign in form.signs if sign.shocks == {j}] for j in (first, second))
    for side in (1, -1):
        moved = (replace(sign, expression=_moved(sign.expression, first, side)) for sign in other)
        if not conflict(_binding(RotationForm(zeros, (*own, *moved)))[1]):
            return True
    return False


def _remedy(form: RotationForm, first: int, second: int, n: int) -> tuple[str, ...]:
    """Few signs on single cells, of those that either shock has signed, and then of the impacts."""
    cells = quantities_in(sign.expression for sign in form.signs if sign.shocks <= {first, second})
    cells = [own for own in cells if own.side != "A"] + [Quantity("impact", i, first) for i in range(n)]
    names = list(
        dict.fromkeys(_moved(Expression.name(own.name), first) for own in sorted(cells, key=lambda own: own.horizon))
    )
    stated = {sign.expression for sign in form.signs}
    candidates = [
        Sign("", _moved(cell, j, side), True, frozenset({j}))
        for cell in names[:4]
        for j in (second, first)
        if stated.isdisjoint(_moved(cell, j, side) for side in (1, -1))
        for side in (1, -1)
    ]
    for added in islice(chain.from_iterable(combinations(candidates, size) for size in (1, 2, 3)), _REMEDIES):
        wider = replace(form, signs=form.signs + added)
        if not (_share_a_column(wider, first, second, n) or conflict(_binding(wider)[1])):
            return tuple(map(member_line, added))
    return ()


def _moved(expression: Expression, shock: int, side: int = 1) -> Expression:
    """The same form for another shock, or for its negative."""
    moved = {
        own.name: Expression({(own._replace(**{"column" if own.side == "P" else "row": shock}).name,): side})  # type: ignore[arg-type]
        for own in quantities_in([expression])
    }
    return expression.substitute(moved)


def _any_form(structure: Structure) -> RotationForm:
    """Or else the signs in the model's own parameters."""
    if form := rotation_form(structure):
        return form
    signs = []
    for sign in structure.signs:
        names = (name for name in sign.expression.names if name[:2] in ("A[", "B["))
        cells = {name: getattr(structure, name[0])[cell_place(name)[0]][cell_place(name)[1]] for name in names}
        if (expression := sign.expression.substitute({**structure.solved, **cells})).is_linear:
            signs.append(replace(sign, line=sign.line and member_line(sign), expression=expression))
    return RotationForm(structure.constraints, tuple(signs))


def _binding(form: RotationForm) -> tuple[list[Sign], list[Row]]:
    """With the zeros put in, and without the weak signs that they meet."""
    rows = eliminated((_row(sign.expression) for sign in form.signs), map(_row, form.zeros))
    kept = [k for k, row in enumerate(rows) if row or form.signs[k].is_strict]
    return [form.signs[k] for k in kept], [rows[k] for k in kept]


def _row(expression: Expression) -> Row:
    row: Row = {}
    for term, weight in expression.numerator.items():
        names = ["".join(term)]
        if (own := quantity_of(names[0])) and own.kind in ("impact", "response", "cumulative"):
            first = 0 if own.kind == "cumulative" else own.horizon
            names = [own._replace(kind="response", horizon=h).name for h in range(first, own.horizon + 1)]
        row |= {name: row.get(name, 0) + Fraction(weight) for name in names}
    return {name: weight for name, weight in row.items() if weight}
