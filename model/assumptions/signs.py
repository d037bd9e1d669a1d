"""Sign restrictions, as a user states them.

A sign is an inequality that is linear in cells, parameters or responses, such as `impact[gdp, demand] > 0`. Where the
equalities identify a shock, a sign only chooses its direction. Where they don't, signs confine the shock to a set
(Uhlig 2005). They come from the lines of `signs`, and from cells of a pattern that are written + or -. An equation such
as `rate = -e_policy` also suggests a direction for its shock, and that is kept as a sign without a line. A
ratio such as an elasticity is multiplied out, as `sign_ratios.py` explains.

The model is A u = B e, with the impact matrix P = A⁻¹B. `stated` is the model as its user wrote it, and `structure` is
the same model in solved, exact form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from .. import limits
from ..building.vocabulary import condition_vocabulary
from ..errors import ModelError, at_place, shortened
from ..expression import Expression
from ..quantities import quantity_of
from ..settings import VarSettings
from ..syntax.indices import Names, uses_names
from ..syntax.pattern import cell_place
from .interface import Assumption, StatedModel
from .parametrisation import Parametrisation
from .sign_ratios import divisor_signs, is_linear_ratio, unsigned_divisor


@dataclass(frozen=True)
class Sign:
    """An expression that must be positive, or at least zero."""

    line: str
    """The inequality as the user wrote it; empty where it is only the direction that an equation suggests."""
    expression: Expression
    """Linear in free parameters, in quantities, and in cells, which are named A[i,j] and B[i,j] in every model."""
    is_strict: bool
    """Whether the expression may not be zero."""
    shocks: frozenset[int]
    """The shocks that it speaks of, counted from 0."""
    ratio: str = ""
    """For a ratio, this one inequality as written, with numbers for its indices. `expression` is multiplied out."""
    fixes_a_divisor: bool = False
    """Whether a ratio needs it for the sign of its divisor, so that it can't be dropped."""


class WithSigns(Protocol):
    """The part of a `Structure` that this file reads."""

    @property
    def signs(self) -> tuple[Sign, ...]:
        """The model's inequalities, with the directions that its equations suggest; empty if it has neither."""


class SignsAssumption(Assumption):
    """Inequalities that bound the shocks, or that choose their directions."""

    kind = "signs"
    papers = ("Uhlig (2005)", "Arias, Rubio-Ramírez and Waggoner (2018)", "Giacomini and Kitagawa (2021)")

    structure: WithSigns

    @classmethod
    def is_in(cls, structure: WithSigns) -> bool:
        """Whether the model has any sign: an inequality of the user's, or a direction that an equation suggests."""
        return bool(structure.signs)

    @classmethod
    def read(cls, stated: StatedModel, structure: Parametrisation, settings: VarSettings) -> dict[str, Any]:
        """Return the `Structure`'s field `signs`: the user's inequalities, then the directions from the equations."""
        signs = _read_inequalities(stated, structure)
        signs += _suggested_directions(stated.patterns.scale_signs, structure, signs)
        return {"signs": tuple(signs)} if signs else {}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: WithSigns) -> dict[str, Any]:
        """The key `signs` for writing the model to a file. A + or a - in a pattern becomes one more line of it."""
        return {"signs": sign_lines(stated)}

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The argument `signs` for a Model's `repr`: all the user's inequalities as text, or nothing if none."""
        lines = sign_lines(stated)
        return {"signs": lines} if lines else {}

    @property
    def named_shocks(self) -> frozenset[int]:
        """The shocks in the user's inequalities, counted from 0. By default they are among those to be identified.

        A sign's `line` is the user's text. One without it is only a direction that an equation suggests, and doesn't
        count.
        """
        return frozenset(shock for sign in self.structure.signs if sign.line for shock in sign.shocks)


def sign_lines(stated: StatedModel) -> list[str]:
    """All the user's inequalities as text: the lines of `signs`, and then one for each + or - in a pattern.

    A + in row 2 and column 1 of C gives "C[2,1] > 0". So both ways to state a sign are read and written alike.
    """
    return [*stated.signs, *stated.patterns.signs]


def _read_inequalities(stated: StatedModel, structure: Parametrisation) -> list[Sign]:
    """A Sign for each inequality that the user wrote. A line with a range, or with a chain a < b < c, gives several."""
    lines = sign_lines(stated)
    if not lines:
        return []
    _check_count(len(lines))
    vocabulary = condition_vocabulary(structure, stated.names)
    vocabulary = replace(vocabulary, parameters=vocabulary.parameters.union(stated.known))
    signs = []
    places = []
    for number, line in enumerate(lines, 1):
        is_from_pattern = number > len(stated.signs)
        place = line if is_from_pattern else f"signs, line {number} ({shortened(line)})"
        with at_place(place):
            for (written_expression, is_strict), text in vocabulary.written_inequalities(line):
                expression = _with_known_values(written_expression, stated.known)
                if not is_linear_ratio(expression):
                    raise ModelError(
                        "a sign must be linear in cells, responses or parameters, and hold at least one. "
                        "It may also compare one ratio of those with a number."
                    )
                ratio = "" if expression.is_polynomial else text
                signs.append(Sign(line, expression, is_strict, _shocks_concerned(expression, structure), ratio))
                places.append(place)
        _check_count(len(signs))
    return _multiplied_out(signs, places, structure, stated.names)


def _with_known_values(expression: Expression, known: Mapping[str, Expression | None]) -> Expression:
    """An inequality's expression with the value of each known constant put in. A constant with none is refused."""
    values = {}
    for name in sorted(expression.names & known.keys()):
        value = known[name]
        if value is None:
            raise ModelError(f"the constant {name} has no value, and a sign needs one. Give it in `known`.")
        values[name] = value
    return expression.substitute(values)


def _multiplied_out(
    signs: Sequence[Sign], places: Sequence[str], structure: Parametrisation, names: Names
) -> list[Sign]:
    """The signs with each ratio made linear, by multiplying it by the absolute value of its divisor.

    The other signs must fix the sign of that divisor, and those that do are marked. `places` are for messages.
    """
    fixed_signs = divisor_signs([sign.expression for sign in signs], structure)
    needed = {k for fixed_sign in fixed_signs.values() for k in fixed_sign.reasons}
    linear_signs = []
    for k, sign in enumerate(signs):
        expression = sign.expression
        if sign.ratio:
            if k not in fixed_signs:
                with at_place(places[k]):
                    raise unsigned_divisor(expression, structure, names if uses_names(sign.line) else None)
            expression = Expression(expression.numerator) * Expression.number(fixed_signs[k].direction)
        if sign.ratio or k in needed:
            sign = replace(sign, expression=expression, fixes_a_divisor=k in needed)
        linear_signs.append(sign)
    return linear_signs


def _suggested_directions(
    scale_signs: Mapping[str, int], structure: Parametrisation, stated_signs: Sequence[Sign]
) -> list[Sign]:
    """Signs that keep each shock pointing the way in which the user's equations wrote it, as in `rate = -e_policy`.

    A shock that is written without a coefficient gets a free cell of B, its scale. `scale_signs` maps the name of each
    such cell to the sign ±1 written before the shock. By default an estimate has a positive diagonal of B, so a Sign is
    needed only for a scale after a minus, or for one off the diagonal where the shock's diagonal cell is zero. A shock
    that is in one of the `stated_signs` gets none.
    """
    directed = {shock for sign in stated_signs for shock in sign.shocks}
    directions = []
    for name, direction in scale_signs.items():
        row, shock = cell_place(name)
        is_main_scale = structure.B[row][shock] and (row == shock or not structure.B[shock][shock])
        follows_usual_rule = row == shock and direction > 0
        if is_main_scale and not follows_usual_rule and shock not in directed:
            signed_scale = Expression({(name,): direction})  # ±B[row, shock], which must be positive
            directions.append(Sign(line="", expression=signed_scale, is_strict=True, shocks=frozenset({shock})))
            directed.add(shock)
    return directions


def _check_count(count: int) -> None:
    """Refuse a model that has more inequalities than the limit."""
    if count > limits.SIGNS:
        raise ModelError(
            f"signs: there are more than the limit of {limits.SIGNS:,} inequalities, "
            "with each member of a range counted. Shorten the ranges, or drop some lines."
        )


def _shocks_concerned(expression: Expression, structure: Parametrisation) -> frozenset[int]:
    """The shocks, counted from 0, that an inequality restricts. Unless `targets` is given, they must be identified.

    A response, a cell of B and a cell of P⁻¹ each belong to one shock. A cell of A, or of A times a long-run matrix,
    belongs to an equation, and so to every shock in that equation. A parameter counts through the cells that hold it.
    """
    shocks: set[int] = set()
    equations: set[int] = set()
    for name in expression.names:
        quantity = quantity_of(name)
        if quantity is None:
            for side, row, column in _cells_behind(name, structure):
                if side == 0:  # a cell of A
                    equations.add(row)
                else:
                    shocks.add(column)
        elif quantity.side == "A":  # a cell of A times a long-run matrix
            equations.add(quantity.row)
        elif quantity.side == "P":  # a response, whose column is its shock
            shocks.add(quantity.column)
        else:  # a cell of P⁻¹, whose row is its shock
            shocks.add(quantity.row)
    shocks_in_equations = {j for i in equations for j, cell in enumerate(structure.B[i]) if cell}
    return frozenset(shocks | shocks_in_equations)


def _cells_behind(name: str, structure: Parametrisation) -> list[tuple[int, int, int]]:
    """The cells of A and B that a name in an inequality stands for, from which its shocks can be told.

    A name such as `B[1,2]` stands for that cell, and a parameter for every cell that depends on it. Each cell is
    returned as (side, row, column), where the side is 0 for A and 1 for B.
    """
    if "[" in name:
        side = 1 if name[0] == "B" else 0
        return [(side, *cell_place(name))]
    # A restriction may have solved for this parameter, and the cells then hold those that it was expressed in.
    free_parameters = structure.solved.get(name, Expression.name(name)).names
    return [(side, i, j) for side, i, j, cell in structure.cells() if cell.names & free_parameters]
