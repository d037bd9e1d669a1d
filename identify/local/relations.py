"""Whether the patterns of α and β identify them, and what would.

The data fix only Π = αβ′. So the patterns identify its factors if ∂vec Π/∂(their parameters) has full rank.
Where β alone is restricted, that is Johansen's rank condition, with a scale for
each relation. Along a flat direction β changes by βQ, and Q says which relations can be mixed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from ...model import Expression
from ...model.expression import ONE
from ...model.reduced_restrictions import ReducedRestrictions, names_in
from ...model.syntax.pattern import Grid, cell_name
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, accumulate
from .reduced_point import pattern_at

_MOST_REPAIRS, _LARGEST_REPAIRED = 6, 200  # sets; and cells of β


@dataclass(frozen=True)
class Relations:
    free_parameters: int
    rank: int
    unrestricted: int
    """The rank with no pattern at all."""
    mixing: tuple[tuple[int, int], ...] = ()
    """(k, j) where a multiple of relation j can be added to relation k; (k, k) where its scale is free."""
    loose: tuple[str, ...] = ()

    @property
    def deficiency(self) -> int:
        return self.free_parameters - self.rank

    @property
    def overidentifying(self) -> int:
        return self.unrestricted - self.rank


def judge_relations(restrictions: ReducedRestrictions, n: int) -> Relations:
    assert restrictions.beta
    beta, field = restrictions.beta, Field()
    rank = len(beta[0])
    unrestricted = rank * (n + len(beta) - rank)
    if not (restrictions.alpha or names_in(beta)):
        return Relations(n * rank, n * rank, unrestricted)
    alpha = restrictions.alpha or tuple(
        tuple(Expression.name(cell_name("alpha", i, k)) for k in range(rank)) for i in range(n)
    )
    names = [*names_in(beta), *names_in(alpha)]
    values = {name: field.random() for name in names}
    vectors, loadings = pattern_at(beta, values, field), pattern_at(alpha, values, field)
    columns: dict[str, SparseVector] = {name: {} for name in names}
    for name, j, k, slope in _slopes(beta, field):
        accumulate(columns[name], ((j * n + i, slope * loadings[i, k]) for i in range(n)))
    for name, i, k, slope in _slopes(alpha, field):
        accumulate(columns[name], ((j * n + i, slope * vectors[j, k]) for j in range(len(beta))))
    echelon = Echelon(field.from_columns(list(columns.values()), n * len(beta)), field)
    if not echelon.dependent:
        return Relations(len(names), len(names), unrestricted)
    steps = {names[k]: step for k, step in sorted(echelon.random_kernel_vector().items())}
    change = pattern_at(beta, {name: values[name] + steps.get(name, 0) for name in names}, field) - vectors
    return Relations(len(names), echelon.rank, unrestricted, _mixing(vectors, change, field), tuple(steps))


def needs_alpha(restrictions: ReducedRestrictions, n: int) -> bool:
    """Whether β's own pattern leaves it open."""
    return bool(restrictions.alpha) and judge_relations(replace(restrictions, alpha=None), n).deficiency > 0


def normalisations(restrictions: ReducedRestrictions, n: int) -> list[list[str]]:
    """Smallest sets of lines that identify β and leave every Π that was admissible, but for a set of measure zero."""
    assert restrictions.beta
    beta, found = restrictions.beta, judge_relations(restrictions, n)
    rank = len(beta[0])
    if len(beta) * rank > _LARGEST_REPAIRED:
        return []
    repairs: list[list[str]] = []
    for first in range(n):
        # Each relation would like its 1 on a variable of its own, and zeros where the others have theirs.
        rows = [*range(first, n), *range(first)]
        zeros = [(i, k, 0) for i, k in product(rows, range(rank)) if i != rows[k]]
        ones = [(rows[(k + step) % n], k, 1) for step in range(n) for k in range(rank)]
        lines = _greedy(restrictions, n, found, zeros + ones)
        if lines and lines not in repairs and len(repairs) < _MOST_REPAIRS:
            repairs.append(lines)
    return repairs


def _greedy(
    restrictions: ReducedRestrictions, n: int, found: Relations, cells: list[tuple[int, int, int]]
) -> list[str]:
    chosen = []
    for i, k, value in cells:
        assert restrictions.beta
        if (cell := restrictions.beta[i][k]).names:
            narrower = restrictions.impose([cell - ONE if value else cell])
            if (verdict := judge_relations(narrower, n)).rank == found.rank:
                restrictions = narrower
                chosen.append((k, i, value))
                if not verdict.deficiency:
                    return [f"{cell_name('beta', i, k)} = {value}" for k, i, value in sorted(chosen)]
    return []


def _slopes(grid: Grid, field: Field) -> Iterator[tuple[str, int, int, Scalar]]:
    for i, row in enumerate(grid):
        for k, cell in enumerate(row):
            yield from ((name, i, k, field.number(cell.numerator[(name,)])) for name in cell.names)


def _mixing(beta: Matrix, change: Matrix, field: Field) -> tuple[tuple[int, int], ...]:
    rank = beta.ncols()
    if field.rank(beta) < rank:
        return ()
    Q = (beta.transpose() * beta).inv() * beta.transpose() * change
    return tuple((k, j) for k, j in product(range(rank), repeat=2) if Q[j, k] != 0)
