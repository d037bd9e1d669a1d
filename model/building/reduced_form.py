"""From `lags`, `block_exogenous`, `alpha`, `beta` and the lines that speak of them, to ReducedRestrictions."""

import random
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..errors import ModelError, counted, shortened, suggestion
from ..expression import Expression
from ..limits import whole_number
from ..reduced_restrictions import ReducedRestrictions, names_in
from ..settings import VarSettings
from ..structure import Structure
from ..syntax.indices import EVERY_LAG, Names
from ..syntax.parser import NAME, parse
from ..syntax.pattern import Grid, cell_name
from .normalisation import with_identity_block
from .vocabulary import at_place, sides_of

Line = tuple[str, str]  # its place, and its text


def is_about_reduced_form(line: str, settings: VarSettings) -> bool:
    if re.search(r"(?<!\w)(lag|alpha|beta)\s*(\[|\([^()]*,)", line):
        return True
    named = {*names_in(settings.alpha), *names_in(settings.beta)}
    return bool(named) and not named.isdisjoint(re.findall(NAME, re.sub(r"\[.*?\]", "", line)))


def read_reduced(
    structure: Structure, settings: VarSettings, names: Names, lines: Sequence[Line]
) -> ReducedRestrictions:
    if not (lines or settings.skipped_lags or settings.block_exogenous or settings.alpha or settings.beta):
        return ReducedRestrictions()
    n, rank = structure.n, structure.rank
    if settings.skipped_lags and rank is not None:
        raise ModelError(
            "lags is a list with gaps, but a VECM's lags are those of the differences. Give the order in levels, "
            f'lags = {settings.lags}, and drop a lag of the differences with restrictions = ["lag[:, :, 2] = 0"].'
        )
    found = ReducedRestrictions(skipped=frozenset(settings.skipped_lags), block=_block(settings, names))
    if rank:
        alpha = settings.alpha or _free("alpha", range(n), rank)
        beta = (settings.beta or ()) + _free("beta", range(len(settings.beta or ()), n + len(names.terms)), rank)
        found = replace(found, alpha=alpha, beta=beta)
        _check_names(found, structure)
    for place, line in lines:
        with at_place(place):
            if re.search(r"(?<!\w)lag\s*[\[(]", line):
                found = replace(found, zeros=found.zeros | _zeros(line, names, _count(settings.lags, rank), rank))
            else:
                found = _with_line(found, line, names, settings)
    if rank and not settings.beta:
        found = with_identity_block(found, names, [place for place, line in lines if "beta" in line])
    if rank:
        is_stated = bool(settings.beta) or any("beta" in line for _, line in lines)
        found = _with_block(found, names, is_stated)
        _check_ranks(found, n, _count(settings.lags, rank))
        found = replace(found, alpha=None) if _is_free(found.alpha) else found
    if isinstance(settings.lags, int):
        require_regressors(found, settings, names.variables, settings.lags, rank)
    return found


def require_regressors(
    found: ReducedRestrictions, settings: VarSettings, variables: Sequence[str], lags: int, rank: int | None
) -> None:
    has_terms = any("restricted" not in term for term in settings.deterministic)
    if has_terms or settings.exogenous or settings.steps or not found.on_coefficients:
        return
    for i, name in enumerate(variables):
        cells = ((j, lag) for lag in range(1, lags + (rank is None)) for j in range(len(variables)))
        if all(found.is_zero(i, j, lag) for j, lag in cells) and not (any(found.alpha[i]) if found.alpha else rank):
            raise ModelError(
                f"the zeros leave the equation of {name} with no regressor at all. "
                'Free one of its coefficients, or add "constant" to `deterministic`.'
            )


def _count(lags: int | str | None, rank: int | None) -> int | None:
    """Of the lag matrices, where the order is stated."""
    return max(lags - (rank is not None), 0) if isinstance(lags, int) else None


def _block(settings: VarSettings, names: Names) -> frozenset[int]:
    with at_place("block_exogenous"):
        block = frozenset(
            names.position("variable", item) - 1
            if isinstance(item, str)
            else whole_number(item, "a variable that isn't named", 1, len(names.variables)) - 1
            for item in settings.block_exogenous
        )
        if len(block) == len(names.variables):
            raise ModelError("it lists every variable, which restricts nothing. List only the exogenous block.")
    return block


def _free(label: str, rows: range, rank: int) -> Grid:
    return tuple(tuple(Expression.name(cell_name(label, i, k)) for k in range(rank)) for i in rows)


def _is_free(grid: Grid | None) -> bool:
    cells = [cell for row in grid or () for cell in row]
    return all(len(cell.names) == 1 for cell in cells) and len(names_in(grid)) == len(cells)


def _check_names(found: ReducedRestrictions, structure: Structure) -> None:
    others = {*structure.parameters, *structure.solved, *structure.constants}
    for key, grid in (("alpha", found.alpha), ("beta", found.beta)):
        if shared := [name for name in names_in(grid) if name in others]:
            raise ModelError(f"{key} shares the parameter {shared[0]} with another matrix. Give it a name of its own.")
        others |= {*names_in(grid)}


def _zeros(line: str, names: Names, count: int | None, rank: int | None) -> set[tuple[int, int, int]]:
    def cell(matrix: str, indices: Sequence[int]) -> Expression:
        if matrix == "lag" and not all(1 <= index <= len(names.variables) for index in indices[:2]):
            raise ModelError(f"there are {counted(len(names.variables), 'variable')}, counted from 1. Correct it.")
        if matrix == "lag" and not indices[2]:
            raise ModelError("lags count from 1. To restrict the same period, use A or impact.")
        return Expression.name(f"{matrix}[{','.join(map(str, indices))}]")

    zeros = set()
    for own in names.numbered(line):
        sides = [parse(side, cell) for side in sides_of(own)]
        cells = [side for side in sides if side]
        if len(cells) == len(sides) or not all(re.fullmatch(r"lag\[[0-9,]+\]", str(side)) for side in cells):
            raise ModelError("a lag coefficient can only be set to zero, as in lag[gdp, rate, 1] = 0.")
        for i, j, lag in (map(int, str(side)[4:-1].split(",")) for side in cells):
            zeros.add((i - 1, j - 1, lag))
    if count is not None and count < (first := min((lag for *_, lag in zeros), default=0)) != EVERY_LAG:
        has = counted(count, "lag") + ("" if rank is None else " of the differences")
        raise ModelError(f"there is no lag {first}: the model has {has}. Remove the line, or raise `lags`.")
    return zeros


def _with_line(found: ReducedRestrictions, line: str, names: Names, settings: VarSettings) -> ReducedRestrictions:
    if not (found.alpha and found.beta):
        raise ModelError("alpha and beta belong to a VECM. Set `rank` to the number of cointegrating relations.")
    grids = {"alpha": found.alpha, "beta": found.beta}
    # A name that an earlier line solved for is read from a cell in which it stood alone.
    values = {name: Expression.name(name) for grid in grids.values() for name in names_in(grid)}
    for key, grid in grids.items():
        for stated, row in zip(getattr(settings, key) or (), grid):
            values |= {str(before): now for before, now in zip(stated, row) if str(before) in before.names}
    equations = []
    for own in names.numbered(line):
        *others, last = (parse(side, partial(_cell, grids)) for side in sides_of(own))
        for equation in (side - last for side in others):
            if unknown := sorted(equation.names - values.keys()):
                raise ModelError(f"alpha and beta have no parameter {shortened(unknown[0])}. Tie only their own cells.")
            equations.append(equation.substitute(values))
    if not all(own.is_linear and any(own.names <= {*names_in(grid)} for grid in grids.values()) for own in equations):
        raise ModelError("it must be linear, and bear on alpha alone or on beta alone.")
    return found.impose(equations)


def _cell(grids: dict[str, Grid], matrix: str, indices: Sequence[int]) -> Expression:
    if matrix not in grids:
        raise ModelError(f"{matrix} can't be tied to alpha or beta. {suggestion(matrix, grids)}")
    grid, (row, column) = grids[matrix], indices
    if not (1 <= row <= len(grid) and 1 <= column <= len(grid[0])):
        size = f"{len(grid)} × {len(grid[0])}"
        raise ModelError(f"{matrix}[{row},{column}] is outside {matrix}, which is {size}. Cells count from 1.")
    return grid[row - 1][column - 1]


def _with_block(found: ReducedRestrictions, names: Names, is_stated: bool) -> ReducedRestrictions:
    """A relation that holds a variable from outside the block would bring in its lag."""
    assert found.alpha and found.beta
    outside = [row for j, row in enumerate(found.beta[: len(names.variables)]) if j not in found.block]
    barred = [k for k, column in enumerate(zip(*outside)) if any(column) or not is_stated]
    try:
        return found.impose(found.alpha[i][k] for i in sorted(found.block) for k in barred)
    except ModelError:
        raise ModelError(
            "block_exogenous contradicts alpha, which fixes a loading of the block on a relation that holds other "
            "variables. Make that loading 0."
        ) from None


def _check_ranks(found: ReducedRestrictions, n: int, count: int | None) -> None:
    """At random values: α and β have full rank, and the model has no more unit roots than n − r."""
    from flint import fmpq, fmpq_mat

    assert found.alpha and found.beta
    generator, rank = random.Random(0), len(found.beta[0])

    def drawn(grid: Grid) -> list[list[Any]]:
        values = {name: generator.getrandbits(60) for name in names_in(grid)}
        return [[fmpq(0) + c.evaluate(values, lambda x: fmpq(x.numerator, x.denominator)) for c in row] for row in grid]

    alpha, beta = drawn(found.alpha), drawn(found.beta[:n])
    if (reached := fmpq_mat(beta).rank()) < rank:
        raise ModelError(
            f"the columns of beta are linearly dependent: its rank is at most {reached}, but the cointegrating rank "
            f"is {rank}. Give independent relations."
        )
    if (reached := fmpq_mat(alpha).rank()) < rank:
        cause = "block_exogenous and alpha leave" if found.block else "the pattern leaves"
        remedy = " A relation among the block's own variables must be written in `beta`." if found.block else ""
        raise ModelError(
            f"{cause} alpha a rank of at most {reached}, but the cointegrating rank is {rank}: too few variables "
            f"adjust to the relations. Free a loading, or lower the rank.{remedy}"
        )
    if _is_free(found.alpha):
        return
    lags = range(1, 2 + max((lag for *_, lag in found.zeros if lag != EVERY_LAG), default=0))
    lags = lags if count is None else range(1, count + 1)
    moves = [[not all(found.is_zero(i, j, lag) for lag in lags) for j in range(n)] for i in range(n)]
    gamma = [[generator.getrandbits(60) if moves[i][j] else int(i == j) for j in range(n)] for i in range(n)]
    bordered = [[*left, *right] for left, right in zip(gamma, alpha)] + [[*own, *[0] * rank] for own in zip(*beta)]
    if fmpq_mat(bordered).rank() < n + rank:
        raise ModelError(
            "the zeros in alpha contradict beta: a relation holds only variables that never adjust to it, even "
            "through the lags, so it can't be stationary. Free a loading of a variable in that relation."
        )
