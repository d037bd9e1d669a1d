"""What the algebra needs of the reduced form: the cointegrating rank that is stated or implied, and the lags."""

from collections.abc import Mapping
from dataclasses import replace

from ..errors import ModelError, counted
from ..settings import VarSettings
from ..structure import Structure
from ..syntax.pattern import Grid


def stated_rank(grids: Mapping[str, Grid], settings: VarSettings) -> int | None:
    """The rank to judge the model at. For "auto" it is the one that the patterns were written for."""
    n = len(next(iter(grids.values())))
    shaped = {"beta": settings.beta, "alpha": settings.alpha, "loadings": grids.get("loadings")}
    widths = {key: len(grid[0]) for key, grid in shaped.items() if grid}
    rank = settings.rank if isinstance(settings.rank, int) else next(iter(widths.values()), None)
    if rank is None and settings.rank == "auto":
        rank = sum(not any(column) for column in zip(*grids.get("long_run", ())))
    if rank is not None and rank > n:
        raise ModelError(f"the cointegrating rank is {rank}, but there are {counted(n, 'variable')}. Lower it.")
    for key, width in widths.items():
        if width != rank:
            raise ModelError(
                f"{key} has {counted(width, 'column')}, but the rank is {rank}. "
                "Give it one column for each cointegrating relation."
            )
    if settings.alpha and len(settings.alpha) != n:
        raise ModelError(f"alpha has {counted(len(settings.alpha), 'row')}. Give one for each of the {n} variables.")
    restricted = settings.restricted_terms
    if restricted and rank is None:
        raise ModelError(f"a restricted {restricted[0]} belongs to a VECM. Set `rank`, or drop the word restricted.")
    if settings.beta and len(settings.beta) not in (n, n + len(restricted)):
        raise ModelError(
            f"beta has {counted(len(settings.beta), 'row')}. Give one for each of the {n} variables, "
            "then, if you wish, one for each restricted deterministic term."
        )
    return rank


def lags_matter(structure: Structure, lags: int | str | None) -> bool:
    """Responses are tied to each other beyond the last lag, and with one lag a VECM's Ξ depends on α and β alone."""
    is_short_vecm = structure.rank is not None and lags == 1 and structure.uses_lags
    return is_short_vecm or structure.reduced.on_coefficients or any(own.horizon for own in structure.quantities)


def at_lags(structure: Structure, lags: int | str | None) -> Structure:
    if isinstance(lags, int) and lags_matter(structure, lags):
        return replace(structure, lags=max(lags, structure.rank is not None))
    return structure
