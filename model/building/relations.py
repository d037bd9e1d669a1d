"""Reading the restrictions on the loadings α and the cointegrating vectors β of a VECM.

The VECM is Δy_t = αβ′y_{t−1} + Γ_1 Δy_{t−1} + … + u_t, for n variables. α and β have a column for each of the r
cointegrating relations, and β has further rows for any restricted deterministic terms. Reading starts from the user's
patterns, with free cells where there are none. Each line on α or β is solved into them. Last, β is normalised, an
exogenous block is imposed, and the result is checked for full ranks.

A pattern is a grid of exact cells, and a cell's `names` are its free parameters. An exogenous block is a set of
variables whose equations hold no lags of the others.
"""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..assumptions.parametrisation import Parametrisation
from ..errors import ModelError, shortened, suggestion
from ..expression import Expression
from ..reduced_restrictions import ReducedRestrictions, at_random_values, names_in
from ..settings import VarSettings
from ..syntax.indices import EVERY_LAG, Names
from ..syntax.parser import parse
from ..syntax.pattern import Grid, cell_name
from .normalisation import with_identity_block
from .vocabulary import sides_of

_RANDOM_BITS = 60  # values of this size make a rank that is too low by chance, and so a false refusal, negligible


def with_stated_relations(
    restrictions: ReducedRestrictions, structure: Parametrisation, settings: VarSettings, names: Names
) -> ReducedRestrictions:
    """Start the patterns of α and β from the user's, with free cells in all rows that the user didn't give.

    A parameter of α or of β may stand in no other matrix.
    """
    assert structure.rank
    alpha = settings.alpha or _free_rows("alpha", range(structure.n), structure.rank)
    stated_beta = settings.beta or ()
    beta = stated_beta + _free_rows("beta", range(len(stated_beta), structure.n + len(names.terms)), structure.rank)
    taken_names = {*structure.parameters, *structure.solved, *structure.constants}
    for key, grid in (("alpha", alpha), ("beta", beta)):
        for name in names_in(grid):
            if name in taken_names:
                raise ModelError(f"{key} shares the parameter {name} with another matrix. Give it a name of its own.")
        taken_names.update(names_in(grid))
    return replace(restrictions, alpha=alpha, beta=beta)


def with_line_on_relations(
    restrictions: ReducedRestrictions, line: str, names: Names, settings: VarSettings
) -> ReducedRestrictions:
    """Solve one line of `restrictions` into the patterns of α and β. It must be linear, and on only one of the two."""
    if not (restrictions.alpha and restrictions.beta):
        raise ModelError("alpha and beta belong to a VECM. Set `rank` to the number of cointegrating relations.")
    grids = {"alpha": restrictions.alpha, "beta": restrictions.beta}
    values = _current_values(grids, settings)
    equations = []
    for member in names.numbered(line):  # one line for each member of a range, with numbers for its indices
        *earlier_sides, last_side = [parse(side, partial(_relation_cell, grids)) for side in sides_of(member)]
        for side in earlier_sides:
            equation = side - last_side
            unknown_names = equation.names - values.keys()
            if unknown_names:
                name = shortened(min(unknown_names))
                raise ModelError(f"alpha and beta have no parameter {name}. Tie only their own cells.")
            equations.append(equation.substitute(values))
    alpha_names = set(names_in(restrictions.alpha))
    beta_names = set(names_in(restrictions.beta))
    for equation in equations:
        is_on_one_matrix = equation.names <= alpha_names or equation.names <= beta_names
        if not (equation.is_linear and is_on_one_matrix):
            raise ModelError("it must be linear, and bear on alpha alone or on beta alone.")
    return restrictions.impose(equations)


def completed_relations(
    restrictions: ReducedRestrictions,
    settings: VarSettings,
    names: Names,
    places_on_beta: list[str],
    lag_count: int | None,
) -> ReducedRestrictions:
    """Finish α and β once all the user's lines are in: normalise β, impose the exogenous block, and check the ranks.

    `places_on_beta` name the lines that speak of β. `lag_count` is the number of matrices Γ_i, if the order is stated.
    An α that is wholly free is returned as None.
    """
    if not settings.beta:
        restrictions = with_identity_block(restrictions, names, places_on_beta)
    n = len(names.variables)
    restrictions = _with_exogenous_block(restrictions, n, is_beta_stated=bool(settings.beta or places_on_beta))

    assert restrictions.alpha and restrictions.beta
    generator = random.Random(0)
    alpha = at_random_values(restrictions.alpha, generator, _RANDOM_BITS)
    beta = at_random_values(restrictions.beta[:n], generator, _RANDOM_BITS)
    _check_full_ranks(alpha, beta, has_block=bool(restrictions.block))
    if _is_free(restrictions.alpha):
        return replace(restrictions, alpha=None)
    _check_unit_roots(alpha, beta, _random_gamma(restrictions, n, lag_count, generator))
    return restrictions


def _free_rows(matrix: str, rows: range, rank: int) -> Grid:
    """These rows of the `matrix` "alpha" or "beta", with a free parameter such as `beta[1,2]` in each cell.

    They fill in what the user's pattern leaves out, so that a later restriction has a cell to be solved into.
    """
    return tuple(tuple(Expression.name(cell_name(matrix, i, k)) for k in range(rank)) for i in rows)


def _is_free(grid: Grid) -> bool:
    """Whether a pattern restricts nothing: each of its cells has one parameter, which no other cell has.

    Such an α is stored as None, so that the fit treats it as unrestricted.
    """
    cells = [cell for row in grid for cell in row]
    return all(len(cell.names) == 1 for cell in cells) and len(names_in(grid)) == len(cells)


def _current_values(grids: Mapping[str, Grid], settings: VarSettings) -> dict[str, Expression]:
    """The value of each parameter of α and β after the earlier restrictions, to be put into the next restriction.

    `grids` are the patterns with those restrictions solved in, and `settings` has the patterns as the user wrote them.
    A parameter that is still free stands for itself. One that was solved for takes the present value of a cell in which
    it stood alone in the user's pattern.
    """
    values = {name: Expression.name(name) for grid in grids.values() for name in names_in(grid)}
    for key, grid in grids.items():
        for stated_row, row in zip(getattr(settings, key) or (), grid):
            for stated_cell, cell in zip(stated_row, row):
                is_one_name = str(stated_cell) in stated_cell.names
                if is_one_name:
                    values[str(stated_cell)] = cell
    return values


def _relation_cell(grids: Mapping[str, Grid], matrix: str, indices: Sequence[int]) -> Expression:
    """The value of alpha[i,k] or beta[i,k] where the parser meets it in a restriction: that cell of the pattern.

    `grids` has the two patterns under those names. The indices count from 1, and any other matrix is refused.
    """
    if matrix not in grids:
        raise ModelError(f"{matrix} can't be tied to alpha or beta. {suggestion(matrix, grids)}")
    grid = grids[matrix]
    row, column = indices
    if not (1 <= row <= len(grid) and 1 <= column <= len(grid[0])):
        size = f"{len(grid)} × {len(grid[0])}"
        raise ModelError(f"{matrix}[{row},{column}] is outside {matrix}, which is {size}. Cells count from 1.")
    return grid[row - 1][column - 1]


def _with_exogenous_block(restrictions: ReducedRestrictions, n: int, is_beta_stated: bool) -> ReducedRestrictions:
    """Make zero the loadings of the exogenous block on each relation that holds a variable from outside the block.

    Such a relation would bring that variable's lag into the block's equations. If the user said nothing of β, its zeros
    are only a normalisation, and every relation counts as holding such a variable.
    """
    assert restrictions.alpha and restrictions.beta
    rows_outside = [row for j, row in enumerate(restrictions.beta[:n]) if j not in restrictions.block]
    barred_relations = [k for k, column in enumerate(zip(*rows_outside)) if any(column) or not is_beta_stated]
    loadings = [restrictions.alpha[i][k] for i in sorted(restrictions.block) for k in barred_relations]
    try:
        return restrictions.impose(loadings)
    except ModelError:
        raise ModelError(
            "block_exogenous contradicts alpha, which fixes a loading of the block on a relation that holds other "
            "variables. Make that loading 0."
        ) from None


def _check_full_ranks(alpha: list[list[Any]], beta: list[list[Any]], has_block: bool) -> None:
    """Refuse patterns under which α or β, here (n, r) at random exact values, can't have the full rank r.

    A rank at random values is, almost surely, the highest that a pattern allows. `has_block` says whether an exogenous
    block has put zeros in α, so that the message can name that cause.
    """
    from flint import fmpq_mat

    rank = len(beta[0])
    beta_rank = fmpq_mat(beta).rank()
    if beta_rank < rank:
        raise ModelError(
            f"the columns of beta are linearly dependent: its rank is at most {beta_rank}, but the cointegrating rank "
            f"is {rank}. Give independent relations."
        )
    alpha_rank = fmpq_mat(alpha).rank()
    if alpha_rank < rank:
        cause = "block_exogenous and alpha leave" if has_block else "the pattern leaves"
        remedy = " A relation among the block's own variables must be written in `beta`." if has_block else ""
        raise ModelError(
            f"{cause} alpha a rank of at most {alpha_rank}, but the cointegrating rank is {rank}: too few variables "
            f"adjust to the relations. Free a loading, or lower the rank.{remedy}"
        )


def _random_gamma(
    restrictions: ReducedRestrictions, n: int, lag_count: int | None, generator: random.Random
) -> list[list[int]]:
    """A random value of Γ = I − Γ_1 − … − Γ_{p−1}, (n, n), at which to check that the VECM has n − r unit roots.

    A cell is random unless the restrictions make it zero in every Γ_i, and it is then that of I. `lag_count` is p − 1.
    If it is None, the model is taken to have one lag more than the highest that a zero names.
    """
    if lag_count is None:
        lag_count = 1 + max((lag for _, _, lag in restrictions.zeros if lag != EVERY_LAG), default=0)
    gamma = [[int(i == j) for j in range(n)] for i in range(n)]
    for i in range(n):
        for j in range(n):
            if not all(restrictions.is_zero(i, j, lag) for lag in range(1, lag_count + 1)):
                gamma[i][j] = generator.getrandbits(_RANDOM_BITS)
    return gamma


def _check_unit_roots(alpha: list[list[Any]], beta: list[list[Any]], gamma: list[list[int]]) -> None:
    """Refuse patterns that force more than n − r unit roots, so that a relation can't be stationary.

    There are exactly n − r if α⊥′Γβ⊥ is invertible, where ⊥ is an orthogonal complement and Γ = I − Γ_1 − … − Γ_{p−1}.
    That holds if the bordered matrix [[Γ, α], [β′, 0]] is invertible. α and β are (n, r), and Γ is (n, n), all at
    random exact values.
    """
    from flint import fmpq_mat

    n = len(gamma)
    rank = len(beta[0])
    upper_rows = [[*gamma_row, *alpha_row] for gamma_row, alpha_row in zip(gamma, alpha)]
    lower_rows = [[*relation, *[0] * rank] for relation in zip(*beta)]
    if fmpq_mat(upper_rows + lower_rows).rank() < n + rank:
        raise ModelError(
            "the zeros in alpha contradict beta: a relation holds only variables that never adjust to it, even "
            "through the lags, so it can't be stationary. Free a loading of a variable in that relation."
        )
