"""The structural conditions of Bacchiocchi and Lucchetti (2016, Theorems 2–5).

Each function takes V(θ) over `field`.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

from ..algebra.fields import Echelon, Field
from .rank_condition import CONSTANT, RankCondition

LARGEST_RADO = 1400  # columns; n = 30 in an AB-model
LARGEST_COMBINATION = 600
LARGEST_THINNING = 100


@dataclass(frozen=True)
class Rado:
    holds: bool
    violating: tuple[int, ...] = ()
    """A minimal set of k columns whose V_i together have rank below k."""
    rank: int | None = None
    """That rank."""


@dataclass(frozen=True)
class Combination:
    """M = Σ weight·M_i, with weight 1 on any constant part, and its rank."""

    weights: dict[str, int] | None
    """The non-zero ones; None where no combination has full rank."""
    rank: int
    columns: int
    has_constant: bool


def rado(V: RankCondition, field: Field) -> Rado:
    """Whether every k of the V_i have rank k or more, without trying the 2^m subsets.

    By Rado's theorem that holds exactly when the columns V_i·θ_i, each with its own random θ_i, are
    independent; and a minimal dependent set of those columns violates it.
    """
    columns = [V.column_at(k, defaultdict(field.random)) for k in range(len(V.columns))]
    echelon = Echelon(field.from_columns(columns, V.height), field)
    if echelon.rank == len(columns):
        return Rado(True)
    violating = tuple(sorted(echelon.smallest_circuit()))
    return Rado(False, violating, V.span(violating, field))


def subset_ranks(V: RankCondition, field: Field) -> list[tuple[tuple[int, ...], int]]:
    """The paper's table: every subset of the V_i with its rank. For small m only."""
    count = len(V.columns)
    subsets = (subset for size in range(1, count + 1) for subset in combinations(range(count), size))
    return [(subset, V.span(subset, field)) for subset in subsets]


def structure_condition(V: RankCondition, field: Field) -> bool:
    """Lucchetti's (2006) condition, that the stacked M_i have full column rank. It is not sufficient."""
    rows: dict[tuple[str, int], int] = {}
    columns = [
        {rows.setdefault((name, row), len(rows)): v for name, entries in column.items() for row, v in entries.items()}
        for column in V.columns
    ]
    return bool(field.from_columns(columns, len(rows)).rank() == len(columns))


def m_combination(V: RankCondition, field: Field, simplest: frozenset[str] = frozenset()) -> Combination:
    """A full-rank combination with few, small weights; unit weights on `simplest` are tried first."""
    count = len(V.columns)
    has_constant = any(any(column.get(CONSTANT, {}).values()) for column in V.columns)

    def is_full(weights: dict[str, int]) -> bool:
        return bool(V.at(weights, field).rank() == count)

    best = V.at_random(field).rank()
    if best < count:
        return Combination(None, best, count, has_constant)
    weights, largest = {name: int(name in simplest) for name in V.parameters}, 1
    while not is_full(weights):
        largest += 1 + largest // 2
        weights = {name: field.generator.randint(1, largest) for name in V.parameters}
    if count <= LARGEST_THINNING:
        for smaller in (0, 1, 2):
            for name in reversed(V.parameters):
                if weights[name] > smaller and is_full(weights | {name: smaller}):
                    weights[name] = smaller
    return Combination({name: weight for name, weight in weights.items() if weight}, count, count, has_constant)
