"""Reading the restrictions on the reduced form: zeros on its lags, and patterns for α and β.

They come from a list of `lags` with gaps, from `block_exogenous`, `alpha` and `beta`, and from those lines of
`restrictions` that speak of lag[…], alpha[…] or beta[…]. The reduced form is a VAR, or a VECM with cointegrating rank
r:

    Δy_t = αβ′y_{t−1} + Γ_1 Δy_{t−1} + … + Γ_{p−1} Δy_{t−p+1} + u_t

In a VECM "the lags" are the p − 1 matrices Γ_i. `relations.py` reads what concerns α and β.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..assumptions.parametrisation import Parametrisation
from ..errors import ModelError, at_place, counted
from ..expression import Expression
from ..limits import whole_number
from ..reduced_restrictions import ReducedRestrictions, names_in
from ..settings import VarSettings
from ..syntax.indices import EVERY_LAG, Names, indexed_name
from ..syntax.parser import NAME, parse
from .relations import completed_relations, with_line_on_relations, with_stated_relations
from .vocabulary import sides_of


def is_about_reduced_form(line: str, settings: VarSettings) -> bool:
    """Whether a line of `restrictions` holds a cell of lag, alpha or beta, or a parameter from their patterns.

    Such a line restricts the VAR or the VECM, and is read apart from the lines on the structural matrices.
    """
    if re.search(r"(?<!\w)(lag|alpha|beta)\s*(\[|\([^()]*,)", line):  # as in beta[1,2] or beta(1,2)
        return True
    parameters = {*names_in(settings.alpha), *names_in(settings.beta)}
    if not parameters:
        return False
    without_indices = re.sub(r"\[.*?\]", "", line)
    return not parameters.isdisjoint(re.findall(NAME, without_indices))


def read_reduced(
    structure: Parametrisation, settings: VarSettings, names: Names, lines: Sequence[tuple[str, str]]
) -> ReducedRestrictions:
    """Read and check all the restrictions on a model's reduced form.

    `lines` are the lines of `restrictions` that are about it, each as its place for messages and its text.
    """
    if not (lines or settings.skipped_lags or settings.block_exogenous or settings.alpha or settings.beta):
        return ReducedRestrictions()
    rank = structure.rank
    if settings.skipped_lags and rank is not None:
        raise ModelError(
            "lags is a list with gaps, but a VECM's lags are those of the differences. Give the order in levels, "
            f'lags = {settings.lags}, and drop a lag of the differences with restrictions = ["lag[:, :, 2] = 0"].'
        )
    lag_count = _lag_matrix_count(settings.lags, rank) if isinstance(settings.lags, int) else None
    restrictions = ReducedRestrictions(skipped=frozenset(settings.skipped_lags), block=_read_block(settings, names))
    if rank:  # a VECM with at least one cointegrating relation
        restrictions = with_stated_relations(restrictions, structure, settings, names)
    for place, line in lines:
        with at_place(place):
            if re.search(r"(?<!\w)lag\s*[\[(]", line):  # it has a cell of `lag`; any other line is on α or β
                zeros = _read_lag_zeros(line, names)
                _check_lags_exist(zeros, lag_count, rank)
                restrictions = replace(restrictions, zeros=restrictions.zeros | zeros)
            else:
                restrictions = with_line_on_relations(restrictions, line, names, settings)
    if rank:
        places_on_beta = [place for place, line in lines if "beta" in line]
        restrictions = completed_relations(restrictions, settings, names, places_on_beta, lag_count)
    if isinstance(settings.lags, int):
        require_regressors(restrictions, settings, names.variables, settings.lags, rank)
    return restrictions


def require_regressors(
    restrictions: ReducedRestrictions, settings: VarSettings, variables: Sequence[str], lags: int, rank: int | None
) -> None:
    """Refuse zeros that leave an equation of the reduced form with no regressor, at this lag order in levels."""
    # Every equation has the exogenous series, the step dummies, and the deterministic terms that are not inside β.
    has_unrestricted_term = any("restricted" not in term for term in settings.deterministic)
    if has_unrestricted_term or settings.exogenous or settings.steps or not restrictions.on_coefficients:
        return
    all_lags = range(1, _lag_matrix_count(lags, rank) + 1)
    for i, name in enumerate(variables):
        has_lag = not all(restrictions.is_zero(i, j, lag) for lag in all_lags for j in range(len(variables)))
        # The relations are regressors unless this row of α is zero. An α without a pattern is free.
        has_relation = any(restrictions.alpha[i]) if restrictions.alpha else bool(rank)
        if not (has_lag or has_relation):
            raise ModelError(
                f"the zeros leave the equation of {name} with no regressor at all. "
                'Free one of its coefficients, or add "constant" to `deterministic`.'
            )


def _lag_matrix_count(lags: int, rank: int | None) -> int:
    """How many lag matrices there are at this order in levels. A VECM, which has a `rank`, has one fewer."""
    return lags if rank is None else max(lags - 1, 0)


def _read_block(settings: VarSettings, names: Names) -> frozenset[int]:
    """The positions, counted from 0, of the variables that `block_exogenous` gives by name or by number from 1.

    Those variables form an exogenous block: their equations hold no lags of the other variables.
    """
    n = len(names.variables)
    block = set()
    with at_place("block_exogenous"):
        for variable in settings.block_exogenous:
            if isinstance(variable, str):
                number = names.position("variable", variable)
            else:
                number = whole_number(variable, "a variable that isn't named", 1, n)
            block.add(number - 1)
        if len(block) == n:
            raise ModelError("it lists every variable, which restricts nothing. List only the exogenous block.")
    return frozenset(block)


def _read_lag_zeros(line: str, names: Names) -> set[tuple[int, int, int]]:
    """The coefficients that a line such as `lag[gdp, rate, 1:4] = 0` makes zero, as (equation, variable, lag).

    Equations and variables count from 0, and lags from 1. One side of the line must be 0, and each other side one cell.
    """
    read_cell = partial(_lag_cell, len(names.variables))
    zeros = set()
    for member in names.numbered(line):  # one line for each member of a range, with numbers for its indices
        sides = [parse(side, read_cell) for side in sides_of(member)]
        # For each side that is not 0: a match if it is one cell of `lag`, and otherwise None.
        cells = [re.fullmatch(r"lag\[([0-9,]+)\]", str(side)) for side in sides if side]
        has_zero_side = len(cells) < len(sides)
        if not has_zero_side or None in cells:
            raise ModelError("a lag coefficient can only be set to zero, as in lag[gdp, rate, 1] = 0.")
        for cell in filter(None, cells):
            equation, variable, lag = map(int, cell[1].split(","))
            zeros.add((equation - 1, variable - 1, lag))
    return zeros


def _lag_cell(n: int, matrix: str, indices: Sequence[int]) -> Expression:
    """Turn a cell that the parser meets in a line on the lags into a symbol named after it, such as `lag[1,2,4]`.

    The indices of lag[equation, variable, lag] count from 1, and are checked against the n variables. A cell of any
    other matrix passes here, and the caller refuses it.
    """
    if matrix == "lag":
        equation, variable, lag = indices
        if not (1 <= equation <= n and 1 <= variable <= n):
            raise ModelError(f"there are {counted(n, 'variable')}, counted from 1. Correct it.")
        if lag == 0:
            raise ModelError("lags count from 1. To restrict the same period, use A or impact.")
    return Expression.name(indexed_name(matrix, indices))


def _check_lags_exist(zeros: set[tuple[int, int, int]], lag_count: int | None, rank: int | None) -> None:
    """Refuse a line whose `zeros` are all on lags beyond the model's `lag_count`. A range may run past the last lag.

    `zeros` are (equation, variable, lag), where the lag EVERY_LAG stands for `:`. `lag_count` is None if the order is
    not stated as a number. `rank` is None outside a VECM, and only words the message.
    """
    first_lag = min((lag for _, _, lag in zeros), default=0)
    if lag_count is None or first_lag <= lag_count or first_lag == EVERY_LAG:
        return
    lags = counted(lag_count, "lag")
    if rank is not None:
        lags += " of the differences"
    raise ModelError(f"there is no lag {first_lag}: the model has {lags}. Remove the line, or raise `lags`.")
