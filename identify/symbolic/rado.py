"""The structural conditions of Bacchiocchi and Lucchetti (2016, Theorems 2–5), which involve no parameter values.

V(θ) has a row for each restriction, and a column for each of m moves: small transformations of A and B that keep Σ,
such as a rotation of two shocks. It holds the change in each restriction under each move (see `rank_condition.py`). A
linear model is locally identified where V(θ) has full column rank. V(θ) is linear in the free parameters θ, so its
coefficients can be collected by column or by parameter:

    V(θ) = [V₁θ | V₂θ | … | V_mθ] = Σ θ_j·M_j.

Each V_i (restrictions × parameters) and M_j (restrictions × moves) is a constant matrix. Here θ has a last entry of 1,
which carries the constant terms. The paper draws two conditions from these matrices:

- The Rado condition: any k of the V_i, side by side, have rank k or more (Theorem 2, and 4 for the AB-model). It is
  necessary but not sufficient, since it would let each column have a θ of its own.
- Some combination of the M_j has full column rank (Theorem 3, and 5 for the AB-model). That is necessary and
  sufficient.

Each function takes V(θ) with its entries in `field`, the whole numbers modulo a large prime, where ranks are exact.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

from ..algebra.fields import Echelon, Field
from .rank_condition import CONSTANT, RankCondition

# The most columns of V(θ) for which each step is quick enough.
LARGEST_RADO = 1400  # n = 30 in an AB-model
LARGEST_COMBINATION = 600
LARGEST_THINNING = 100  # which takes a rank for each weight


@dataclass(frozen=True)
class Rado:
    """Whether the Rado condition holds, and if not, where it fails."""

    holds: bool
    violating: tuple[int, ...] = ()
    """A minimal set of k columns, counted from 0, whose V_i together have rank below k."""
    rank: int | None = None
    """The rank that those V_i have together."""


@dataclass(frozen=True)
class Combination:
    """M = Σ weight·M_j, with weight 1 on any constant part, and its rank."""

    weights: dict[str, int] | None
    """The non-zero weights, by parameter; None where no combination has full rank."""
    rank: int
    """The highest rank that any combination has."""
    columns: int
    """The rank that identification needs."""
    has_constant: bool
    """Whether V(θ) has a constant part."""


def rado(V: RankCondition, field: Field) -> Rado:
    """Whether every k of the V_i have rank k or more (equations 15 and 27), without trying the 2^m subsets.

    By Rado's theorem (the paper's Theorem 6) that holds exactly when the columns V_i·θ_i, each with its own random θ_i,
    are independent; and a minimal dependent set of those columns violates it.
    """
    # Each column gets a new defaultdict, and so a random θ of its own.
    columns = [V.column_at(k, defaultdict(field.random)) for k in range(len(V.columns))]
    echelon = Echelon(field.from_columns(columns, V.height), field)
    if echelon.rank == len(columns):
        return Rado(holds=True)
    # A circuit is a kernel vector on a minimal set of dependent columns, and its keys are those columns.
    violating = tuple(sorted(echelon.smallest_circuit()))
    return Rado(holds=False, violating=violating, rank=V.joint_rank(violating, field))


def subset_ranks(V: RankCondition, field: Field) -> list[tuple[tuple[int, ...], int]]:
    """Every non-empty subset of the V_i with its rank, as the paper's examples list them. There are 2^m − 1.

    A derivation prints them as a table, in which the user can check the Rado condition.
    """
    m = len(V.columns)
    subsets = (subset for size in range(1, m + 1) for subset in combinations(range(m), size))
    return [(subset, V.joint_rank(subset, field)) for subset in subsets]


def structure_condition(V: RankCondition, field: Field) -> bool:
    """Lucchetti's (2006) condition: that the M_j, stacked one below another, have full column rank.

    It says that no single x ≠ 0, a combination of moves, has V(θ)·x = 0 for every θ. That is not sufficient for
    identification, as such an x may depend on θ (Bacchiocchi and Lucchetti 2016, section 2.2).
    """
    # A row of the stack is (parameter j, row of M_j). It gets its number when first met, so zero rows are left out.
    stacked_row: dict[tuple[str, int], int] = {}
    stacked_columns = []
    for column in V.columns:
        stacked = {}
        for name, coefficients in column.items():
            for row, coefficient in coefficients.items():
                stacked[stacked_row.setdefault((name, row), len(stacked_row))] = coefficient
        stacked_columns.append(stacked)
    return field.rank(field.from_columns(stacked_columns, len(stacked_row))) == len(stacked_columns)


def m_combination(V: RankCondition, field: Field, simplest: frozenset[str] = frozenset()) -> Combination:
    """A combination M = Σ weight·M_j of full column rank (equation 17), with few and small whole weights, if any has.

    M is V(θ) at θ = the weights, so a random θ tells whether there is one. Unit weights on the parameters in `simplest`
    are tried first, and then random weights of growing size. Last, each weight is lowered as far as the rank allows.
    The weights are a proof of identification that can be checked by hand.
    """
    m = len(V.columns)
    has_constant = any(any(column.get(CONSTANT, {}).values()) for column in V.columns)
    generic_rank = field.rank(V.at_random(field))
    if generic_rank < m:
        return Combination(weights=None, rank=generic_rank, columns=m, has_constant=has_constant)

    def has_full_rank(weights: dict[str, int]) -> bool:
        """Whether Σ weight·M_j, which is V(θ) at θ = these weights, has full column rank."""
        return field.rank(V.at(weights, field)) == m

    weights = {name: int(name in simplest) for name in V.parameters}
    largest = 1
    while not has_full_rank(weights):
        largest += 1 + largest // 2
        weights = {name: field.generator.randint(1, largest) for name in V.parameters}
    # Set to 0 each weight that the rank can do without. Then try to lower the others to 1, and then to 2.
    if m <= LARGEST_THINNING:
        for smaller in (0, 1, 2):
            for name in reversed(V.parameters):
                if weights[name] > smaller and has_full_rank(weights | {name: smaller}):
                    weights[name] = smaller
    non_zero_weights = {name: weight for name, weight in weights.items() if weight}
    return Combination(weights=non_zero_weights, rank=m, columns=m, has_constant=has_constant)
