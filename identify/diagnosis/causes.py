"""Why a model is not identified: what rotates, and which equations are at fault."""

from dataclasses import dataclass

from ...model import Structure
from ..algebra.fields import Field, is_zero
from ..local.generic import generic_point
from ..local.jacobian import LocalVerdict
from .graphs import connected_groups


@dataclass(frozen=True)
class Causes:
    rotating: list[list[int]]
    """Groups of shocks that rotate into each other."""
    equations: list[int]
    """The rows of A and B that hold a loose parameter."""
    variables: list[int]
    """The variables in those rows."""
    block_parameters: int
    """The free parameters in those rows."""
    zero_covariances: list[tuple[int, int]]
    zero_partial_covariances: list[tuple[int, int]]
    """Zeros of Σ⁻¹ that are not zeros of Σ as well."""


def causes(structure: Structure, verdict: LocalVerdict) -> Causes:
    n, loose, free = structure.n, set(verdict.loose_parameters), set(structure.parameters)
    equations = sorted({i for _, i, _, cell in structure.cells() if cell.names & loose})
    inside = {name for _, i, _, cell in structure.cells() if i in equations for name in cell.names & free}
    sigma = generic_point(structure, Field()).sigma
    precision = sigma.inv()
    pairs = [(i, j) for i in range(n) for j in range(i + 1, n)]
    variables = [j for j in range(n) if any(structure.A[i][j] for i in equations)]
    zeros = [pair for pair in pairs if is_zero(sigma[pair])]
    partial_zeros = [pair for pair in pairs if is_zero(precision[pair]) and sigma[pair] != 0]
    return Causes(
        connected_groups(tuple((i, j) for i, j in verdict.rotating_pairs if i != j)),
        equations,
        variables,
        len(inside),
        zeros,
        partial_zeros,
    )
