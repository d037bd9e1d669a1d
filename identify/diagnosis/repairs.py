"""The smallest sets of further restrictions that identify a model, each verified exactly.

One restriction lowers the deficiency by at most one, so a smallest set has as many as the deficiency
and every part of it must do its share. A zero can also destroy rank, as it moves the model off its
generic point, so nothing is offered until the restricted model has been judged afresh. With targets, the
deficiency is theirs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice, product

from ...model import Expression, ModelError, Structure
from ...model.expression import ONE
from ...model.quantities import by_factor
from ...model.structure import Regimes
from ..algebra.fields import Echelon, Field, SparseVector, accumulate, is_zero
from ..assumptions.response_restrictions import function_gradients
from ..local.admissible import exact_point, is_one_family
from ..local.generic import generic_point, judge
from ..local.implicit import Cell, Restriction
from ..local.jacobian import LocalVerdict, jacobian, judge_at, of_theta, target_moves
from ..local.point import Point
from ..local.reduced_point import Singular
from ..symbolic.structural import Dependency

MOST_REPAIRS = 12
MOST_MOVES = 3
LARGEST_MODEL = 50
_WORK, _MOST_CHECKS = 2e7, 1500
_SURVEY_COST = 25  # checks, for the search for families of solutions
_EXHAUSTIVE = 3  # the largest deficiency for which every set is tried


@dataclass(frozen=True)
class Candidate:
    line: str
    equation: Expression
    above_diagonal: bool = True


@dataclass(frozen=True)
class MovedZeros:
    """Free the cells `free` and add the restrictions `add`."""

    free: tuple[str, ...]
    add: tuple[str, ...]


class _Judge:
    """Exact deficiencies, up to a budget that keeps a search to a second or two at any size."""

    def __init__(self, structure: Structure) -> None:
        cost = (4 + structure.n) ** 3.8 * (3 if structure.constraints else 1)  # of one check, as measured
        self.remaining = min(max(4, int(_WORK / cost)), _MOST_CHECKS)

    def deficiency(self, structure: Structure, added: Sequence[Candidate] = ()) -> tuple[int | None, Structure]:
        self.remaining -= 1
        try:
            structure = structure.impose((c.line, c.equation) for c in added)
            if not (structure.constraints or structure.targets or structure.has_added_moments):
                return len(structure.parameters) - jacobian(generic_point(structure, Field()))[0].rank(), structure
            if is_one_family(structure):
                return shortfall(judge(structure)), structure
            # An exact point is quick, and is enough to turn a candidate down.
            if (point := exact_point(structure, Field())) and (left := shortfall(judge_at(point))):
                return left, structure
            verdict = judge(structure)
            self.remaining -= _SURVEY_COST * (5 if verdict.proof == "search" else 1)
            return shortfall(verdict), structure
        except (Singular, ModelError):
            return None, structure


def shortfall(verdict: LocalVerdict) -> int | None:
    return verdict.deficiency if verdict.target_deficiency is None else verdict.target_deficiency


def find_repairs(structure: Structure, deficiency: int) -> list[tuple[Candidate, ...]]:
    """Up to MOST_REPAIRS sets. Zeros off the diagonal, and missing normalisations, are tried first."""
    if structure.n > LARGEST_MODEL:
        return []
    usual, unusual = _candidates(structure)
    for candidates in (usual, usual + unusual):
        found: dict[frozenset[Expression], tuple[Candidate, ...]] = {}
        for repair in _search(structure, deficiency, candidates, _Judge(structure), deficiency <= _EXHAUSTIVE):
            found.setdefault(frozenset(c.equation for c in repair), repair)
            if len(found) == (MOST_REPAIRS if deficiency <= _EXHAUSTIVE else 2):
                break
        if found:
            return list(found.values())
    return []


def find_moves(
    structure: Structure, dependencies: Sequence[Dependency], repairs: Sequence[Sequence[Candidate]]
) -> list[MovedZeros]:
    """Ways to identify the model with no more restrictions than it has, by giving up redundant zeros."""
    redundant = [restriction for dependency in dependencies for restriction in dependency.restrictions]
    zeros = [next(iter(row.weights)) for row in redundant if len(row.weights) == 1 and not row.value]
    judge, moves = _Judge(structure), []
    judge.remaining //= 4
    for repair in repairs:
        for cells in islice(combinations(zeros, len(repair)), 12):
            if judge.remaining > 0 and judge.deficiency(_freed(structure, cells), repair)[0] == 0:
                moves.append(MovedZeros(tuple(structure.cell_name(*c) for c in cells), tuple(c.line for c in repair)))
                break
        if len(moves) == MOST_MOVES:
            break
    return moves


def find_drops(structure: Structure, rows: Sequence[Restriction], constraints: Sequence[Expression]) -> list[str]:
    """Those of these restrictions without which the model is identified: together with the rest, each says too much."""
    options = [(row.text(structure), _freed(structure, [next(iter(row.weights))])) for row in rows]
    for dropped in constraints:
        rest = tuple(constraint for constraint in structure.constraints if constraint is not dropped)
        options.append((f"{dropped} = 0", replace(structure, constraints=rest)))
    judge = _Judge(structure)
    judge.remaining //= 4
    return [line for line, wider in options if judge.remaining > 0 and judge.deficiency(wider)[0] == 0][:MOST_REPAIRS]


def find_regime_repairs(structure: Structure) -> list[tuple[str, int | str | None]]:
    """Single changes that identify it: a variance `free` or `constant`, `hold` a parameter, or `add` a regime."""
    if (regimes := structure.regimes) is None:
        return []
    options: dict[tuple[str, int | str | None], Regimes] = {
        ("free" if j in regimes.constant else "constant", j): replace(regimes, constant=regimes.constant ^ {j})
        for j in (range(structure.n) if structure.changing else sorted(regimes.constant))
    }
    for name in structure.changing:
        options["hold", name] = replace(regimes, changing=tuple(own for own in regimes.changing if own != name))
    options["add", None] = replace(regimes, count=regimes.count + 1, breaks=())
    judge = _Judge(structure)
    judge.remaining //= 4
    return [
        key
        for key, own in options.items()
        if judge.remaining > 0 and judge.deficiency(replace(structure, regimes=own))[0] == 0
    ]


def _search(
    structure: Structure, deficiency: int, candidates: list[Candidate], judge: _Judge, exhaustive: bool
) -> Iterator[tuple[Candidate, ...]]:
    point = generic_point(structure, Field())
    field = point.field
    echelon = Echelon(jacobian(point)[0], field)
    kernel = [echelon.circuit(column) for column in echelon.dependent]
    changes = _changes(point, candidates, kernel)
    useful = [k for k, change in enumerate(changes) if change]
    if 0 < len(structure.targets) < structure.n:
        # One that stops a direction which leaves the targets alone is spent on the other shocks.
        idle = Echelon(target_moves(point, kernel), field).random_kernel_vector()
        useful = [k for k in useful if is_zero(sum(step * idle.get(row, 0) for row, step in changes[k].items()))]
    if deficiency > 1:
        # To first order, any restrictions that are independent on the kernel will do: try whole sets at once.
        for order in (useful, sorted(useful, key=lambda k: candidates[k].above_diagonal)):
            pivots = Echelon(field.from_columns([changes[k] for k in order], len(kernel)), field).pivots
            chosen = tuple(candidates[order[k]] for k in pivots)
            if len(chosen) == deficiency and judge.remaining > 0 and judge.deficiency(structure, chosen)[0] == 0:
                yield chosen
    for position, k in enumerate(useful):
        if judge.remaining <= 0 or len(useful) - position < deficiency:
            return
        left, narrower = judge.deficiency(structure, [candidates[k]])
        if left == 0:
            yield (candidates[k],)
        elif left == deficiency - 1:
            judge.remaining -= 2
            later = [candidates[j] for j in useful[position + 1 :]] if exhaustive else candidates
            for rest in _search(narrower, left, later, judge, exhaustive):
                yield (candidates[k], *rest)


def _changes(point: Point, candidates: Sequence[Candidate], kernel: Sequence[SparseVector]) -> list[SparseVector]:
    """For each candidate, how each flat direction violates it."""
    structure = point.structure
    by_parameter: list[SparseVector] = [{} for _ in structure.parameters]
    for row, direction in enumerate(kernel):
        for k, step in of_theta(direction, structure).items():
            by_parameter[k][row] = step
    changes = []
    for gradient in function_gradients(point, [own.equation.substitute(structure.solved) for own in candidates]):
        change: SparseVector = {}
        for k, slope in gradient.items():
            accumulate(change, ((row, slope * step) for row, step in by_parameter[k].items()))
        changes.append({row: value for row, value in change.items() if value != 0})
    return changes


def _candidates(structure: Structure) -> tuple[list[Candidate], list[Candidate]]:
    free = set(structure.parameters)
    moving = [(side, i, j, cell) for side, i, j, cell in structure.cells() if cell.names & free]
    moving.sort(key=lambda entry: (entry[1] >= entry[2], entry[0] == 0, entry[1], entry[2]))
    scaled = {i for _, i, _, cell in structure.cells() if cell.constant}
    usual, unusual = list[Candidate](), list[Candidate]()
    for side, i, j, cell in moving:
        name = structure.cell_name(side, i, j)
        (unusual if i == j else usual).append(Candidate(f"{name} = 0", cell, i < j))
    for side, i, j, cell in sorted(moving, key=lambda entry: entry[0]):
        if i == j and structure.kind == "AB" and i not in scaled:
            scaled.add(i)
            usual.insert(len(scaled) - 1, Candidate(f"{structure.cell_name(side, i, j)} = 1", cell - ONE))
    for own in by_factor(structure.quantities).values():
        for i, j in product(
            range(structure.n), range((structure.rank or 0) if own.kind == "loadings" else structure.n)
        ):
            name = own._replace(row=i, column=j).name
            (unusual if i == j else usual).append(Candidate(f"{name} = 0", Expression.name(name), i < j))
    unusual += [Candidate(f"{name} = 1", Expression.name(name) - ONE) for name in structure.parameters]
    # To fix a changing cell is to change `regimes`, which find_regime_repairs offers.
    held = set(structure.changing)
    usual, unusual = ([own for own in kind if held.isdisjoint(own.equation.names)] for kind in (usual, unusual))
    return usual, unusual


def _freed(structure: Structure, cells: Sequence[Cell]) -> Structure:
    grids = [[list(row) for row in grid] for grid in (structure.A, structure.B)]
    for side, i, j in cells:
        grids[side][i][j] += Expression.name(f"freed {side} {i} {j}")
    A, B = (tuple(map(tuple, grid)) for grid in grids)
    freed = (f"freed {side} {i} {j}" for side, i, j in cells)
    return replace(structure, A=A, B=B, parameters=(*structure.parameters, *freed))
