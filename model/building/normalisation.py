"""The identity block that normalises the cointegrating vectors β, where the user gives no pattern for them.

The data fix only the product αβ′, so some r rows of β can be made an identity matrix with the same fit. Here r is the
cointegrating rank, and each column of α and β is a "relation". A restriction that treats all the relations alike, such
as a row of zeros, means the same whichever rows those are. Any other restriction on α or β takes its meaning from the
identity block, and the user is told so.

A pattern is a grid of exact cells. A cell is false if it is zero, and its `names` are its free parameters, so a fixed
cell has none. A "tie" is a linear restriction that links cells, as when two share a parameter.
"""

import random
from collections.abc import Sequence
from dataclasses import replace

from ..errors import ModelError
from ..expression import ONE, ZERO, Expression
from ..reduced_restrictions import ReducedRestrictions, at_random_values, names_in
from ..syntax.indices import Names
from ..syntax.pattern import Grid, cell_name

_RANDOM_BITS = 30  # values of this size make a rank that is too low by chance very rare


def with_identity_block(restrictions: ReducedRestrictions, names: Names, places: list[str]) -> ReducedRestrictions:
    """Normalise β: impose an identity matrix on the first rows that its zeros and ties allow.

    `places` name the user's lines on β, for an error message. If the meaning of the restrictions depends on the
    identity block, the result has a note that says so.
    """
    assert restrictions.alpha and restrictions.beta
    beta = restrictions.beta
    rank = len(beta[0])
    # If the user wrote no line on β, all its cells are free, and its first rows serve.
    rows = _identity_rows(beta, len(names.variables)) if places else list(range(rank))
    equations = []
    lines = []
    for relation, i in enumerate(rows):
        for k in range(rank):
            value = ONE if k == relation else ZERO
            if beta[i][k] != value:
                equations.append(beta[i][k] - value)
                lines.append(names.named(f"{cell_name('beta', i, k)} = {value}"))
    try:
        normalised = restrictions.impose(equations)
    except ModelError:
        raise ModelError(
            f"{places[-1]}: it contradicts the pattern of β, which by the usual normalisation has "
            f"{'; '.join(lines)}. {_remedy(beta)}"
        ) from None
    if not equations or (_treats_relations_alike(restrictions.alpha) and _treats_relations_alike(beta)):
        return normalised
    note = (
        f"No pattern was given for β, so its usual normalisation is imposed too: {'; '.join(lines)}. The restrictions "
        f"on α and β are read and tested together with that. {_remedy(beta)}"
    )
    return replace(normalised, normalisation_note=note)


def _remedy(beta: Grid) -> str:
    """The sentence of advice that ends a message about the identity block: how to normalise β differently.

    If every column of `beta` has a fixed cell other than 0, which sets its scale, that pattern is shown as the example.
    """
    is_each_scaled = all(any(cell and not cell.names for cell in column) for column in zip(*beta))
    if not is_each_scaled:
        return "To normalise β another way, give its whole pattern as `beta`."
    pattern = "; ".join(" ".join("*" if cell.names else str(cell) for cell in row) for row in beta)
    return f'To normalise β another way, give its whole pattern, as in beta = "{pattern}".'


def _identity_rows(beta: Grid, n: int) -> list[int]:
    """Choose the rows of β that are to hold the identity matrix: one for each relation, the first that can.

    Only the first n rows, those of the variables, are tried. The choice depends on the zeros and ties of β, and not on
    its fixed values other than 0.
    """
    # A free factor on each constant makes the pattern homogeneous, so that only its zeros and ties remain.
    homogeneous = tuple(
        tuple(_with_free_scale(cell, f"scale of relation {k}") for k, cell in enumerate(row)) for row in beta
    )
    trial = ReducedRestrictions(beta=homogeneous)
    rows: list[int] = []
    for relation in range(len(beta[0])):
        unused_rows = [i for i in range(n) if i not in rows]
        row, trial = _normalise_on_first_possible(trial, relation, unused_rows)
        rows.append(row)
    return rows


def _normalise_on_first_possible(
    restrictions: ReducedRestrictions, relation: int, rows: Sequence[int]
) -> tuple[int, ReducedRestrictions]:
    """Find the first of these rows of β that can be 1 in the column `relation` and 0 in the others.

    Returns that row, and the restrictions with those values imposed.
    """
    assert restrictions.beta
    for i in rows:
        equations = [cell - ONE if k == relation else cell for k, cell in enumerate(restrictions.beta[i])]
        try:
            return i, restrictions.impose(equations)
        except ModelError:
            continue
    raise ModelError(
        f"the restrictions on beta leave no variable on which relation {relation + 1} can be normalised. "
        "Remove one of them, lower the rank, or give the whole pattern as `beta`."
    )


def _with_free_scale(cell: Expression, scale: str) -> Expression:
    """The cell with its constant term multiplied by a new parameter called `scale`: 1 − b becomes scale − b.

    A pattern so treated no longer fixes the scale of a relation, so any of its non-zero cells can be tried as the 1.
    """
    if not cell.constant:
        return cell
    constant = Expression.number(cell.constant)
    return cell - constant + Expression.name(scale) * constant


def _treats_relations_alike(grid: Grid) -> bool:
    """Whether a pattern of α or β puts the same restrictions on all its columns, so that no normalisation matters.

    Such a pattern only confines every column to one subspace, and any mixture of the columns meets it too. Let s be the
    dimension of the space that the columns can span together, found exactly from the pattern at several random values.
    The pattern treats its r columns alike if it has r·s parameters: all their coordinates in that space.
    """
    from flint import fmpq_mat

    if _has_only_zero_or_free_rows(grid):
        return True
    generator = random.Random(0)
    columns: list[Sequence[object]] = []
    for _ in range(len(grid)):  # s is at most the number of rows, and each try adds to the span until that is full
        columns += zip(*at_random_values(grid, generator, _RANDOM_BITS))
    span_dimension = fmpq_mat(columns).rank()
    return bool(len(names_in(grid)) == len(grid[0]) * span_dimension)


def _has_only_zero_or_free_rows(grid: Grid) -> bool:
    """Whether each row of a pattern of α or β is all zero, or all free with a separate parameter in each cell.

    Such a pattern restricts all relations alike. It is the common case, and this test spares the computing of a rank.
    """
    nonzero_rows = [row for row in grid if any(row)]
    are_all_free = all(cell.names for row in nonzero_rows for cell in row)
    return are_all_free and len(names_in(grid)) == len(nonzero_rows) * len(grid[0])
