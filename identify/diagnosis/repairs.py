"""The smallest changes that identify a model, each verified exactly.

A repair is a set of further restrictions. The deficiency is the number of independent flat directions, along which the
parameters can move with no change in the moments. One restriction lowers it by at most one, so a smallest repair has as
many restrictions as the deficiency, and each of them must do its share. Where the model has targets, the deficiency is
theirs. The assumptions themselves propose the candidates.

A zero can also destroy rank, as it moves the model off its generic point. So nothing is offered until the changed model
has been judged afresh. Those checks are counted against a budget, which keeps a search to a second or two at any size.

The model is A·u = B·e, with the free parameters θ. Its targets are the shocks that the user wants identified. A
candidate is one further restriction, such as a zero. The constraints are the restrictions on responses and the long
run. A check is one test of the rank condition, and its result is a verdict.

A point is a random θ that meets the restrictions, in the exact numbers of a `Field`. The flat directions there are the
kernel of the Jacobian, which `Echelon` finds by row reduction; its `circuits` are a basis of that kernel.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import NamedTuple

from ...model import Expression, ModelError, Structure
from ..algebra.fields import Echelon, Field, SparseVector, accumulate, is_zero, sparse_dot, without_zeros
from ..assumptions.interface import Amendment, Candidate, Copy, Plausibility
from ..assumptions.registry import assumptions_of
from ..assumptions.response_restrictions import function_gradients
from ..local.admissible import exact_point, is_one_family
from ..local.derivatives import theta_part
from ..local.generic import generic_point, judge
from ..local.implicit import Restriction
from ..local.jacobian import has_partial_targets, jacobian, judge_at, target_rotations
from ..local.point import Cell, Point
from ..local.reduced_point import Singular
from ..local.verdict import LocalVerdict
from ..symbolic.structural import Dependency

# The most of each that are offered.
MOST_REPAIRS = 12
MOST_MOVES = 3
_MOST_LONG_REPAIRS = 2

LARGEST_MODEL = 50  # variables; beyond, a few checks already take too long
_LARGEST_EXHAUSTIVE = 3  # the largest deficiency for which every set is tried
_FREED_SETS_TRIED = 12  # sets of zeros that are given up in turn, for each repair

# The budget of a search, in checks.
_WORK = 2e7  # in the units of `_Checker`'s measured cost
_FEWEST_CHECKS = 4
_MOST_CHECKS = 1500
_SURVEY_COST = 25  # for the numerical search for families of solutions
_FRUITLESS_SURVEY_COST = 5 * _SURVEY_COST  # which goes on through every reduced form if it finds none
_KERNEL_COST = 2  # for the flat directions of a model from which the search goes deeper


@dataclass(frozen=True)
class MovedZeros:
    """A way to identify a model with no more restrictions than it has."""

    free: tuple[str, ...]
    """The names of the cells whose zeros are given up."""
    add: tuple[str, ...]
    """The lines of the restrictions that take their place."""


class _Checked(NamedTuple):
    """A model with some restrictions added, and how many it still lacks: None if it is singular or inconsistent."""

    structure: Structure
    shortfall: int | None


class _Checker:
    """Judges changed versions of one model, and counts the checks that the budget still allows."""

    def __init__(self, structure: Structure, is_brief: bool = False) -> None:
        """Set the budget: how many checks of changed models a search may make. A larger model gets fewer.

        A brief search, for the changes other than further restrictions, has a quarter of the budget.
        """
        cost = (4 + structure.n) ** 3.8 * (3 if structure.constraints else 1)  # of one check, as measured
        self.remaining = min(max(_FEWEST_CHECKS, int(_WORK / cost)), _MOST_CHECKS)
        if is_brief:
            self.remaining //= 4

    def identifies(self, structure: Structure, added: Sequence[Candidate] = ()) -> bool:
        """Whether a model is identified with the `added` restrictions. It is False once the budget is spent.

        `remaining` counts the checks that are left, and `shortfall` the restrictions that are still lacking. So a
        repair that could not be checked is never offered.
        """
        return self.remaining > 0 and self.check(structure, added).shortfall == 0

    def check(self, structure: Structure, added: Sequence[Candidate]) -> _Checked:
        """Impose the `added` restrictions on a model, and find how many it still lacks.

        That uses one check of the budget. The `shortfall` is None if the restrictions contradict the model, or make it
        singular.
        """
        self.remaining -= 1
        try:
            narrower = structure.impose((candidate.line, candidate.equation) for candidate in added)
            return _Checked(narrower, self._shortfall(narrower))
        except (Singular, ModelError):
            return _Checked(structure, None)

    def _shortfall(self, structure: Structure) -> int | None:
        """How many restrictions a changed model, or its targets, still lack; None or `Singular` if it is singular.

        The cheapest test that suits the model is used. A plain model needs only the rank of its Jacobian. Nonlinear
        constraints may have several families of solutions, and the numerical search for those is charged to the budget.
        """
        if not (structure.constraints or structure.targets or structure.has_added_moments):
            return len(structure.parameters) - jacobian(generic_point(structure, Field())).rank()
        if is_one_family(structure):
            return shortfall(judge(structure))
        # An exact point is quick, and is enough to turn a candidate down.
        point = exact_point(structure, Field())
        if point and (at_exact_point := shortfall(judge_at(point))):
            return at_exact_point
        verdict = judge(structure)
        self.remaining -= _FRUITLESS_SURVEY_COST if verdict.proof == "search" else _SURVEY_COST
        return shortfall(verdict)


def shortfall(verdict: LocalVerdict) -> int | None:
    """How many restrictions a model lacks, which is the size of a smallest repair. None if it is singular.

    If the targets are only some of the shocks, it is how many those shocks lack.
    """
    return verdict.deficiency if verdict.target_deficiency is None else verdict.target_deficiency


def find_repairs(structure: Structure, deficiency: int) -> list[tuple[Candidate, ...]]:
    """Smallest sets of further restrictions, each of which identifies a model that lacks `deficiency` of them.

    Zeros off the diagonal, and missing normalisations, are tried first. Other restrictions are tried only if those
    fail.
    """
    if structure.n > LARGEST_MODEL:
        return []
    is_exhaustive = deficiency <= _LARGEST_EXHAUSTIVE
    most_repairs = MOST_REPAIRS if is_exhaustive else _MOST_LONG_REPAIRS
    all_candidates = _candidates(structure)
    usual = [candidate for candidate in all_candidates if candidate.plausibility == Plausibility.USUAL]
    for candidates in (usual, all_candidates):
        # Two lines, or two orders of lines, may state the same equations.
        repair_by_equations: dict[frozenset[Expression], tuple[Candidate, ...]] = {}
        for repair in _search(structure, deficiency, candidates, _Checker(structure), is_exhaustive):
            repair_by_equations.setdefault(frozenset(candidate.equation for candidate in repair), repair)
            if len(repair_by_equations) == most_repairs:
                break
        if repair_by_equations:
            return list(repair_by_equations.values())
    return []


def find_moves(
    structure: Structure, dependencies: Sequence[Dependency], repairs: Sequence[Sequence[Candidate]]
) -> list[MovedZeros]:
    """Ways to identify a model by moving zeros: some are given up, and as many other restrictions are added.

    For each of the `repairs`, as many zeros are given up as it adds restrictions. They are taken from the
    `dependencies`: the groups of restrictions of which some say nothing that the others don't.
    """
    # A restriction is a zero if it is on one cell, and has the value 0.
    redundant_zeros = [
        restriction.determined_cell
        for dependency in dependencies
        for restriction in dependency.restrictions
        if len(restriction.weights) == 1 and not restriction.value
    ]
    checker = _Checker(structure, is_brief=True)
    moves = []
    for repair in repairs:
        for cells in islice(combinations(redundant_zeros, len(repair)), _FREED_SETS_TRIED):
            if checker.remaining > 0 and checker.identifies(_with_cells_freed(structure, cells), repair):
                names = tuple(structure.cell_name(*cell) for cell in cells)
                moves.append(MovedZeros(free=names, add=tuple(candidate.line for candidate in repair)))
                break
        if len(moves) == MOST_MOVES:
            break
    return moves


def find_drops(structure: Structure, rows: Sequence[Restriction], constraints: Sequence[Expression]) -> list[str]:
    """The lines of the given restrictions that stand in the way: dropping any one of them identifies the model.

    Together with the rest, such a restriction says too much: it forces the model to where the rank condition fails.
    `rows` are restrictions on the cells, and `constraints` are some of the structure's.
    """
    wider_models = [(row.text(structure), _with_cells_freed(structure, [row.determined_cell])) for row in rows]
    for dropped in constraints:
        kept = tuple(constraint for constraint in structure.constraints if constraint is not dropped)
        wider_models.append((f"{dropped} = 0", replace(structure, constraints=kept)))
    checker = _Checker(structure, is_brief=True)
    return [line for line, wider in wider_models if checker.identifies(wider)][:MOST_REPAIRS]


def find_amendments(structure: Structure, kind: str) -> list[Amendment]:
    """The single changes to one of the model's assumptions that identify it, such as one more volatility regime.

    `kind` names the assumption, which proposes the changes itself. Each is kept only if a check confirms it.
    """
    checker = _Checker(structure, is_brief=True)
    return [
        amendment
        for assumption in assumptions_of(structure)
        if assumption.kind == kind
        for amendment, amended in assumption.amendments().items()
        if checker.identifies(amended)
    ]


def _candidates(structure: Structure) -> list[Candidate]:
    """The restrictions that the model's assumptions propose, and that none forbids, the most plausible first.

    The search for repairs chooses among these. Volatility regimes, for example, forbid restrictions on the parameters
    that change.
    """
    assumptions = assumptions_of(structure)
    reserved = {name for assumption in assumptions for name in assumption.reserved_parameters()}
    proposed = [candidate for assumption in assumptions for candidate in assumption.repair_candidates()]
    allowed = [candidate for candidate in proposed if reserved.isdisjoint(candidate.equation.names)]
    return sorted(allowed, key=lambda candidate: candidate.plausibility)


def _search(
    structure: Structure, deficiency: int, candidates: list[Candidate], checker: _Checker, is_exhaustive: bool
) -> Iterator[tuple[Candidate, ...]]:
    """Yield sets of `deficiency` candidates that identify the model, until the checker's budget is spent.

    A candidate g(θ) = 0 stops a flat direction v if ∇g·v ≠ 0. So to first order, a repair is a set of candidates whose
    matrix [∇g·v], over a basis of the v, has rank `deficiency`. Such whole sets are tried first. Then the search goes
    depth first: it adds one candidate, and goes on from there if that lowered the deficiency by one. An exhaustive
    search goes on only with the candidates later in the list, so that it meets each set once.
    """
    point = generic_point(structure, Field())
    field = point.field
    kernel = list(Echelon(jacobian(point), field).circuits())
    # A candidate is useful only if some flat direction violates it, so that imposing it stops that direction.
    violations = _violations_along(point, candidates, kernel)
    useful = [k for k, violation in enumerate(violations) if violation]
    if has_partial_targets(structure):
        # Draw a random combination of the flat directions that leaves the target shocks as they are. A candidate that
        # stops it would be spent on the other shocks, and is dropped.
        harmless_direction = Echelon(target_rotations([Copy.first(point)], kernel), field).random_kernel_vector()
        useful = [k for k in useful if is_zero(sparse_dot(violations[k], harmless_direction))]

    if deficiency > 1:
        # To first order, any restrictions that are independent on the kernel will do.
        lower_triangle_first = sorted(useful, key=lambda k: candidates[k].above_diagonal)
        for order in (useful, lower_triangle_first):
            # The pivots are the candidates whose violations are independent of those before them in this order.
            independent = Echelon(field.from_columns([violations[k] for k in order], len(kernel)), field).pivots
            chosen = tuple(candidates[order[position]] for position in independent)
            if len(chosen) == deficiency and checker.identifies(structure, chosen):
                yield chosen

    for position, k in enumerate(useful):
        if checker.remaining <= 0 or len(useful) - position < deficiency:
            return
        narrower, still_lacking = checker.check(structure, [candidates[k]])
        if still_lacking == 0:
            yield (candidates[k],)
        elif still_lacking == deficiency - 1:
            checker.remaining -= _KERNEL_COST
            next_candidates = [candidates[later] for later in useful[position + 1 :]] if is_exhaustive else candidates
            for rest in _search(narrower, deficiency - 1, next_candidates, checker, is_exhaustive):
                yield (candidates[k], *rest)


def _violations_along(
    point: Point, candidates: Sequence[Candidate], kernel: Sequence[SparseVector]
) -> list[SparseVector]:
    """For each candidate g(θ) = 0, its rates of change ∇g·v_d along the flat directions v_d in `kernel`, as {d: rate}.

    Rates of zero are left out. So a candidate with an empty vector stops no flat direction, and can't help.
    """
    structure = point.structure
    # The kernel transposed: steps_by_parameter[k][d] is the change of θ_k along v_d.
    steps_by_parameter: list[SparseVector] = [{} for _ in structure.parameters]
    for position, direction in enumerate(kernel):
        for k, step in theta_part(direction, point).items():
            steps_by_parameter[k][position] = step
    # Parameters that earlier restrictions have removed are replaced by their formulas in θ.
    equations = [candidate.equation.substitute(structure.solved) for candidate in candidates]
    violations = []
    for gradient in function_gradients(point, equations):
        violation: SparseVector = {}
        for k, derivative in gradient.items():
            accumulate(violation, ((position, derivative * step) for position, step in steps_by_parameter[k].items()))
        violations.append(without_zeros(violation))
    return violations


def _with_cells_freed(structure: Structure, cells: Sequence[Cell]) -> Structure:
    """The model with a new free parameter added to each of these cells, which lifts their restrictions.

    It serves to test whether giving up restrictions helps. A cell is (side, row, column), with side 0 for A and 1 for
    B.
    """
    grids = [[list(row) for row in grid] for grid in (structure.A, structure.B)]
    new_parameters = []
    for side, i, j in cells:
        name = f"freed {side} {i} {j}"  # with spaces, so that it is no name of the user's
        grids[side][i][j] += Expression.name(name)
        new_parameters.append(name)
    A, B = [tuple(map(tuple, grid)) for grid in grids]
    return replace(structure, A=A, B=B, parameters=(*structure.parameters, *new_parameters))
