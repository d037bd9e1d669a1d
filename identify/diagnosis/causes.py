"""Why a model is not identified: which shocks rotate into each other, and which equations are at fault.

The local verdict says what the flat directions move. This module turns that into the facts that an explanation needs.
One common cause is a covariance that the patterns force to zero: it can identify nothing, though the count of
restrictions takes it for a moment.

The model is A·u = B·e, and an equation is a row of it. A flat direction is a small change of the parameters that leaves
all moments the same. The local verdict is the result of the rank condition.
"""

from dataclasses import dataclass
from itertools import combinations

from ...model import Structure
from ..algebra.fields import Field, is_zero
from ..local.generic import generic_point
from ..local.verdict import LocalVerdict
from .graphs import connected_groups


@dataclass(frozen=True)
class Causes:
    """The facts behind a failure. Shocks, equations and variables are given by position, from 0."""

    rotating: list[list[int]]
    """Groups of shocks that rotate into each other."""
    equations: list[int]
    """The rows of A and B that hold an unidentified parameter."""
    variables: list[int]
    """The variables in those rows."""
    block_parameters: int
    """The number of free parameters in those rows."""
    zero_covariances: list[tuple[int, int]]
    """The pairs of variables for which the model makes Σ zero."""
    zero_partial_covariances: list[tuple[int, int]]
    """The pairs for which it makes Σ⁻¹ zero, but not Σ."""


def causes(structure: Structure, verdict: LocalVerdict) -> Causes:
    """What lies behind the failure of a model that is neither identified nor singular.

    Zeros of Σ and Σ⁻¹ are read at one random θ that meets the restrictions, in exact arithmetic (modulo a large prime
    where possible). An entry that is zero there is, almost surely, zero at every θ.
    """
    n = structure.n
    free = set(structure.parameters)
    unidentified = set(verdict.unidentified_parameters)
    equations = sorted({i for _, i, _, cell in structure.cells() if cell.names & unidentified})
    block_parameters = {name for _, i, _, cell in structure.cells() if i in equations for name in cell.names & free}

    sigma = generic_point(structure, Field()).sigma
    precision = sigma.inv()
    pairs = list(combinations(range(n), 2))
    return Causes(
        rotating=connected_groups([(i, j) for i, j in verdict.rotating_pairs if i != j]),
        equations=equations,
        variables=[j for j in range(n) if any(structure.A[i][j] for i in equations)],
        block_parameters=len(block_parameters),
        zero_covariances=[pair for pair in pairs if is_zero(sigma[pair])],
        zero_partial_covariances=[pair for pair in pairs if is_zero(precision[pair]) and not is_zero(sigma[pair])],
    )
