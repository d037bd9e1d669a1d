"""What a check of identification needs to know of the reduced form: the cointegrating rank and the lag order.

In a VECM the matrices α and β have one column for each of the r cointegrating relations, and the long-run effects of
the shocks have rank n − r (Lütkepohl 2005, section 2.1). So restrictions on the long run can only be judged at a given
r. Some restrictions also depend on the number of lags.

The "verdict" is the result of that check, which is made before any data are seen.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..errors import ModelError, counted
from ..settings import VarSettings
from ..structure import Structure
from ..syntax.pattern import Grid


def stated_rank(grids: Mapping[str, Grid], settings: VarSettings) -> int | None:
    """The cointegrating rank at which to check a model with these patterns, or None for a stationary VAR.

    It is the setting `rank` if that is a number, or else the number of columns of β, α or `loadings`. Failing those,
    for "auto" it is the rank that the long-run pattern was written for: its number of zero columns, one for each
    transitory shock, or 0 if there is no such pattern. Patterns and settings that don't fit the rank are refused.
    """
    n = len(next(iter(grids.values())))
    by_relation = {"beta": settings.beta, "alpha": settings.alpha, "loadings": grids.get("loadings")}
    widths = {key: len(grid[0]) for key, grid in by_relation.items() if grid}
    rank = None
    if isinstance(settings.rank, int):
        rank = settings.rank
    elif widths:
        rank = next(iter(widths.values()))
    elif settings.rank == "auto":
        rank = sum(not any(column) for column in zip(*grids.get("long_run", ())))

    if rank is not None and rank > n:
        raise ModelError(f"the cointegrating rank is {rank}, but there are {counted(n, 'variable')}. Lower it.")
    for key, width in widths.items():
        if width != rank:
            raise ModelError(
                f"{key} has {counted(width, 'column')}, but the rank is {rank}. "
                "Give it one column for each cointegrating relation."
            )
    _check_rows(settings, n, rank)
    return rank


def _check_rows(settings: VarSettings, n: int, rank: int | None) -> None:
    """Refuse an α or a β whose rows don't fit n variables, and a restricted deterministic term outside a VECM."""
    if settings.alpha and len(settings.alpha) != n:
        raise ModelError(f"alpha has {counted(len(settings.alpha), 'row')}. Give one for each of the {n} variables.")
    terms = settings.restricted_terms
    if terms and rank is None:
        raise ModelError(f"a restricted {terms[0]} belongs to a VECM. Set `rank`, or drop the word restricted.")
    if settings.beta and len(settings.beta) not in (n, n + len(terms)):
        raise ModelError(
            f"beta has {counted(len(settings.beta), 'row')}. Give one for each of the {n} variables, "
            "then, if you wish, one for each restricted deterministic term."
        )


def lags_matter(structure: Structure, lags: int | str | None) -> bool:
    """Whether the verdict at this lag order may differ from the one for a VAR with as many lags as one likes.

    It may if the lag coefficients or α are restricted. It may with restrictions at later horizons, because the
    responses beyond the last lag are tied to the earlier ones. And it may in a VECM with one lag, whose long-run
    multiplier Ξ depends on α and β alone.
    """
    is_vecm_with_one_lag = structure.rank is not None and lags == 1
    return (
        (is_vecm_with_one_lag and structure.uses_lags)
        or structure.reduced.on_coefficients  # zeros on the lags, or restrictions on α
        or any(quantity.horizon for quantity in structure.quantities)  # a restricted response after the impact
    )


def at_lags(structure: Structure, lags: int | str | None) -> Structure:
    """The structure with this lag order recorded in it, if the order is a number and the verdict can depend on it.

    Otherwise it is returned as it is, and is checked as a VAR with as many lags as one likes.
    """
    if not isinstance(lags, int) or not lags_matter(structure, lags):
        return structure
    fewest_lags = 0 if structure.rank is None else 1  # a VECM has at least one lag in levels
    return replace(structure, lags=max(lags, fewest_lags))
