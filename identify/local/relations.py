"""Whether the patterns of α and β identify the cointegrating relations of a VECM, and what would.

The data fix only Π = αβ′, where α holds the loadings and β the r cointegrating vectors. So the patterns identify the
two factors if the derivative of vec Π by their parameters has full column rank. Where β alone is restricted, that is
Johansen's (1995) rank condition, with a scale for each relation. The rank is taken exactly, at a random point. Along a
direction that keeps Π, β changes by β·Q for an r × r matrix Q, and Q says which relations can be mixed.

A pattern gives each cell as a number or as a linear formula in named parameters. A relation is a column of β.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from ...model import Expression
from ...model.expression import ONE
from ...model.reduced_restrictions import ReducedRestrictions, names_in
from ...model.syntax.pattern import Grid, cell_name
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, accumulate
from .reduced_point import pattern_at

_MOST_REPAIRS = 6  # sets of lines that are offered
_LARGEST_REPAIRED = 200  # cells of β; each cell that is tried costs a rank


@dataclass(frozen=True)
class Relations:
    """The verdict on α and β. Relations count from 0."""

    free_parameters: int
    """The number of parameters in α and β."""
    rank: int
    """The rank of the derivative of vec Π by those parameters."""
    unrestricted: int
    """The rank that it would have with no pattern at all."""
    mixing: tuple[tuple[int, int], ...] = ()
    """(k, j) where a multiple of relation j can be added to relation k; (k, k) where its scale is free."""
    unidentified_parameters: tuple[str, ...] = ()

    @property
    def deficiency(self) -> int:
        """How many restrictions α and β lack: the directions in which their parameters can move with no change in Π.

        `rank` is that of the derivative of vec Π. Unless the result is 0, the model is reported as not identified.
        """
        return self.free_parameters - self.rank

    @property
    def overidentifying(self) -> int:
        """The number of testable restrictions that the patterns put on Π.

        It is the rank of the derivative of vec Π with no patterns (`unrestricted`), less its rank with them. It adds to
        the degrees of freedom of the test of the reduced form's restrictions.
        """
        return self.unrestricted - self.rank


class _FixedCell(NamedTuple):
    """A cell of β, and the value, 0 or 1, that a repair would give it."""

    relation: int
    row: int
    value: int


def judge_relations(restrictions: ReducedRestrictions, n: int) -> Relations:
    """Whether the patterns of α and β identify them in a VECM of n variables, and if not, which relations mix.

    First draw random values for the parameters of both patterns, and build the Jacobian of vec Π there. Full column
    rank means that α and β are identified. Otherwise a random vector in its kernel shows which parameters can move, and
    its dβ shows which relations mix.

    β may have more than n rows, for a constant or a trend that is restricted to the relations.
    """
    beta_pattern = restrictions.beta
    assert beta_pattern
    rank = len(beta_pattern[0])
    # The n × m matrices Π of rank r, where β has m rows, form a set of dimension r(n + m − r).
    unrestricted = rank * (n + len(beta_pattern) - rank)
    if not restrictions.alpha and not names_in(beta_pattern):  # β is known, and α is a regression's coefficients
        return Relations(n * rank, n * rank, unrestricted)

    # Exact arithmetic modulo a prime, so the rank needs no tolerance.
    field = Field()
    alpha_pattern = restrictions.alpha or _free_alpha(n, rank)
    names = [*names_in(beta_pattern), *names_in(alpha_pattern)]
    values = {name: field.random() for name in names}
    beta = pattern_at(beta_pattern, values, field)
    alpha = pattern_at(alpha_pattern, values, field)

    # dΠ = α·dβ′ + dα·β′, and Π[i, j] has the position j·n + i in vec Π. As Π[i, j] = Σ_k α[i, k]·β[j, k],
    # its derivative is α[i, k] by β[j, k], and β[j, k] by α[i, k].
    columns: dict[str, SparseVector] = {name: {} for name in names}
    for name, j, k, derivative in _cell_derivatives(beta_pattern, field):
        accumulate(columns[name], ((j * n + i, derivative * alpha[i, k]) for i in range(n)))
    for name, i, k, derivative in _cell_derivatives(alpha_pattern, field):
        accumulate(columns[name], ((j * n + i, derivative * beta[j, k]) for j in range(len(beta_pattern))))
    echelon = Echelon(field.from_columns(list(columns.values()), n * len(beta_pattern)), field)
    if not echelon.dependent:  # full column rank: α and β are identified
        return Relations(len(names), len(names), unrestricted)

    # A random direction that keeps Π. The patterns are linear, so a whole step along it gives dβ exactly.
    steps = {names[k]: step for k, step in sorted(echelon.random_kernel_vector().items())}
    moved_values = {name: values[name] + steps.get(name, 0) for name in names}
    beta_change = pattern_at(beta_pattern, moved_values, field) - beta
    return Relations(
        free_parameters=len(names),
        rank=echelon.rank,
        unrestricted=unrestricted,
        mixing=_mixed_relations(beta, beta_change, field),
        unidentified_parameters=tuple(steps),
    )


def needs_alpha(restrictions: ReducedRestrictions, n: int) -> bool:
    """Whether β is left unidentified by its own pattern, in a model that has a pattern for α too.

    The standard errors of β must then take α's pattern into account.
    """
    return bool(restrictions.alpha) and judge_relations(replace(restrictions, alpha=None), n).deficiency > 0


def normalisations(restrictions: ReducedRestrictions, n: int) -> list[list[str]]:
    """Smallest sets of lines, such as `beta[1,1] = 1`, that identify β and restrict nothing.

    They are offered to a user whose β is not identified. Almost every Π that the patterns allowed is still allowed.
    Each set aims at an identity matrix in r rows of β: relation k gets its 1 on variable `first_row` + k, counted
    cyclically, and zeros on the other relations' variables. Other cells are the fallback. Each `first_row` is tried in
    turn. A very large β gets no sets.
    """
    beta_pattern = restrictions.beta
    assert beta_pattern
    rank = len(beta_pattern[0])
    if len(beta_pattern) * rank > _LARGEST_REPAIRED:
        return []
    rank_to_keep = judge_relations(restrictions, n).rank
    repairs: list[list[str]] = []
    for first_row in range(n):
        # Each relation would like its 1 on a variable of its own, and zeros where the others have theirs.
        rows = [*range(first_row, n), *range(first_row)]
        zeros = [_FixedCell(k, i, 0) for i, k in product(rows, range(rank)) if i != rows[k]]
        ones = [_FixedCell(k, rows[(k + shift) % n], 1) for shift in range(n) for k in range(rank)]
        lines = _fix_until_identified(restrictions, n, rank_to_keep, zeros + ones)
        if lines and lines not in repairs and len(repairs) < _MOST_REPAIRS:
            repairs.append(lines)
    return repairs


def _fix_until_identified(
    restrictions: ReducedRestrictions, n: int, rank_to_keep: int, candidates: list[_FixedCell]
) -> list[str]:
    """Fix cells of β in turn until it is identified, and return those lines; no lines if the candidates don't suffice.

    A cell is fixed only if the Jacobian of Π keeps its rank, so that the line normalises and doesn't restrict. That
    rank is `rank_to_keep`. Each candidate is a cell of β with the value, 0 or 1, to give it.
    """
    chosen = []
    for candidate in candidates:
        assert restrictions.beta
        cell = restrictions.beta[candidate.row][candidate.relation]
        if not cell.names:  # the cell is fixed already
            continue
        # `impose` sets an expression to zero: cell − 1 for the value 1, and the cell itself for 0.
        narrower = restrictions.impose([cell - ONE if candidate.value else cell])
        verdict = judge_relations(narrower, n)
        if verdict.rank != rank_to_keep:
            continue
        restrictions = narrower
        chosen.append(candidate)
        if verdict.deficiency == 0:
            return [f"{cell_name('beta', row, relation)} = {value}" for relation, row, value in sorted(chosen)]
    return []


def _free_alpha(n: int, rank: int) -> Grid:
    """The pattern of an n × rank α in which every cell is a parameter of its own, for a model that states none."""
    return tuple(tuple(Expression.name(cell_name("alpha", i, k)) for k in range(rank)) for i in range(n))


def _cell_derivatives(pattern: Grid, field: Field) -> Iterator[tuple[str, int, int, Scalar]]:
    """(parameter, row, column, ∂cell/∂parameter) for each parameter in each cell of a linear pattern.

    The derivative of Π = αβ′ is built from these by the chain rule.
    """
    for i, row in enumerate(pattern):
        for k, cell in enumerate(row):
            for name in cell.names:
                yield name, i, k, field.number(cell.numerator[(name,)])


def _mixed_relations(beta: Matrix, beta_change: Matrix, field: Field) -> tuple[tuple[int, int], ...]:
    """The pairs (k, j) with Q[j, k] ≠ 0, where dβ = β·Q: relation k takes up some of relation j.

    There are none if β has dependent columns, since Q is then not determined.
    """
    rank = beta.ncols()
    if field.rank(beta) < rank:
        return ()
    # Q = (β′β)⁻¹β′·dβ, which is exact, as dβ lies in the column space of β.
    Q = (beta.transpose() * beta).inv() * beta.transpose() * beta_change
    return tuple((k, j) for k, j in product(range(rank), repeat=2) if Q[j, k] != 0)
