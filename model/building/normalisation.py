"""The identity block that normalises β, where the user gives no pattern for it.

The data fix only αβ′, so some r rows of β can be made an identity matrix at no cost. A restriction that treats all
the relations alike, such as a row of zeros, means the same whichever rows those are. Any other restriction on α or β
takes its meaning from the identity block, and the user is told so.
"""

import random
from dataclasses import replace

from ..errors import ModelError
from ..expression import ONE, ZERO, Expression
from ..reduced_restrictions import ReducedRestrictions, names_in
from ..syntax.indices import Names
from ..syntax.pattern import Grid, cell_name


def with_identity_block(restrictions: ReducedRestrictions, names: Names, places: list[str]) -> ReducedRestrictions:
    """With an identity in the first rows of β that its zeros and ties allow. `places` are those of the lines on β."""
    assert restrictions.alpha and restrictions.beta
    beta, rank = restrictions.beta, len(restrictions.beta[0])
    rows = _identity_rows(restrictions, len(names.variables)) if places else list(range(rank))
    cells = [(i, k, ONE if k == relation else ZERO) for relation, i in enumerate(rows) for k in range(rank)]
    added = [(i, k, value) for i, k, value in cells if beta[i][k] != value]
    lines = [names.named(f"{cell_name('beta', i, k)} = {value}") for i, k, value in added]
    try:
        normalised = restrictions.impose(beta[i][k] - value for i, k, value in added)
    except ModelError:
        raise ModelError(
            f"{places[-1]}: it contradicts the pattern of β, which by the usual normalisation has "
            f"{'; '.join(lines)}. {_remedy(beta)}"
        ) from None
    if not added or (_treats_relations_alike(restrictions.alpha) and _treats_relations_alike(beta)):
        return normalised
    note = (
        f"No pattern was given for β, so its usual normalisation is imposed too: {'; '.join(lines)}. The restrictions "
        f"on α and β are read and tested together with that. {_remedy(beta)}"
    )
    return replace(normalised, normalisation_note=note)


def _remedy(beta: Grid) -> str:
    pattern = "; ".join(" ".join("*" if cell.names else str(cell) for cell in row) for row in beta)
    if not all(any(not cell.names and cell for cell in column) for column in zip(*beta)):
        return "To normalise β another way, give its whole pattern as `beta`."
    return f'To normalise β another way, give its whole pattern, as in beta = "{pattern}".'


def _identity_rows(restrictions: ReducedRestrictions, n: int) -> list[int]:
    """For each relation, the first row that can hold its 1. Fixed values other than 0 play no part in the choice."""
    assert restrictions.beta
    rank = len(restrictions.beta[0])
    # A factor on each constant makes the pattern homogeneous, so that only its zeros and ties remain.
    scaled = tuple(
        tuple(_with_free_scale(cell, f"scale of relation {k}") for k, cell in enumerate(row))
        for row in restrictions.beta
    )
    trial, rows = ReducedRestrictions(beta=scaled), list[int]()
    for relation in range(rank):
        for i in (i for i in range(n) if i not in rows):
            assert trial.beta
            try:
                trial = trial.impose(cell - ONE if k == relation else cell for k, cell in enumerate(trial.beta[i]))
            except ModelError:
                continue
            rows.append(i)
            break
        else:
            raise ModelError(
                f"the restrictions on beta leave no variable on which relation {relation + 1} can be normalised. "
                "Remove one of them, lower the rank, or give the whole pattern as `beta`."
            )
    return rows


def _with_free_scale(cell: Expression, scale: str) -> Expression:
    if () not in cell.numerator:
        return cell
    constant = Expression({(): cell.numerator[()]})
    return cell - constant + Expression.name(scale) * constant


def _treats_relations_alike(grid: Grid) -> bool:
    """Whether the pattern only confines every column to one subspace, so that any mixture of the columns meets it.

    That holds if it has as many parameters as its columns have coordinates in the space that they can span together.
    """
    from flint import fmpq, fmpq_mat

    parameters, rank, generator = names_in(grid), len(grid[0]), random.Random(0)
    if all(cell.names or not cell for row in grid for cell in row) and _has_equal_columns(grid, parameters):
        return True

    def exact(cell: Expression, values: dict[str, int]) -> fmpq:
        return fmpq(0) + cell.evaluate(values, lambda number: fmpq(number.numerator, number.denominator))

    columns = []
    for _ in range(len(grid)):
        values = {name: generator.getrandbits(30) for name in parameters}
        columns += [[exact(cell, values) for cell in column] for column in zip(*grid)]
    return bool(len(parameters) == rank * fmpq_mat(columns).rank())


def _has_equal_columns(grid: Grid, parameters: list[str]) -> bool:
    """Whether each row is all zero or all free, which is the usual case and is quick to see."""
    free_rows = [row for row in grid if any(row)]
    return all(map(all, free_rows)) and len(parameters) == len(free_rows) * len(grid[0])
