"""The cointegrating rank that a model states or implies, checked against its patterns."""

from collections.abc import Mapping
from dataclasses import replace

from .errors import ModelError, counted
from .settings import VarSettings
from .structure import Structure, long_run_cell
from .syntax.pattern import Grid


def stated_rank(grids: Mapping[str, Grid], settings: VarSettings) -> int | None:
    """The rank to judge the model at. For "auto" it is the one that the patterns were written for."""
    n = len(next(iter(grids.values())))
    shaped = {"beta": settings.beta, "loadings": grids.get("loadings")}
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
    restricted = [term for term in settings.deterministic if term.startswith("restricted")]
    if restricted and rank is None:
        raise ModelError(f"a {restricted[0]} belongs to a VECM. Set `rank`, or drop the word restricted.")
    if settings.beta and len(settings.beta) not in (n, n + len(restricted)):
        raise ModelError(
            f"beta has {counted(len(settings.beta), 'row')}. Give one for each of the {n} variables, "
            "then, if you wish, one for each restricted deterministic term."
        )
    return rank


def with_cointegration(structure: Structure, rank: int | None, beta: Grid | None) -> Structure:
    if rank is None:
        return structure
    if beta:
        from flint import fmpq, fmpq_mat

        beta = beta[: structure.n]
        exact = [[fmpq(cell.constant.numerator, cell.constant.denominator) for cell in row] for row in beta]
        if fmpq_mat(exact).rank() < rank:
            raise ModelError("the columns of beta are linearly dependent. Give independent relations.")
    for constraint in structure.constraints:
        for cell in filter(None, map(long_run_cell, constraint.names)):
            if cell[0] == "loadings" and cell[2] >= rank:
                raise ModelError(f"loadings has no column {cell[2] + 1} at rank {rank}. Correct the rank.")
    return replace(structure, rank=rank, beta=beta)
