"""Local identification: the exact rank of ∂vech Σ/∂θ at a random point, and its kernel.

A direction of θ is flat when B⁻¹(dB − dA·P) is skew-symmetric. Multiplied by B on the left and B′ on
the right, that says that dB·B′ − dA·P·B′ is skew, which gives each cell only n non-zero entries.
"""

from collections import defaultdict
from dataclasses import dataclass

from ...model import Structure
from ..algebra.fields import PRIME, Echelon, Field, Matrix, SparseVector
from ..assumptions.response_restrictions import constraint_columns
from .added_moments import Extension, added_names, extended_columns, moment_columns, moment_count, places_of
from .implicit import Cell
from .point import Point, random_values

_PEELED_FROM = 100  # parameters; with fewer, a dense rank is quicker than settling them one by one

JUST, OVER, NOT, SINGULAR = "just-identified", "over-identified", "not-identified", "singular"
PARTLY = "partly-identified"


@dataclass(frozen=True)
class LocalVerdict:
    n: int
    free_parameters: int
    rank: int | None
    """Of ∂vech Σ/∂θ; None for a singular model."""
    error_bound: float | None = 0.0
    loose_parameters: tuple[str, ...] = ()
    rotating_pairs: tuple[tuple[int, int], ...] = ()
    """Pairs of shocks that some flat direction rotates into each other; or one twice, if it is rescaled."""
    long_run_restrictions: int = 0
    """How many of the constraints are independent."""
    singular_cause: str | None = None
    loose_cells: tuple[Cell, ...] = ()
    target_deficiency: int | None = None
    """In how many directions the targets' columns can move, where the targets are not all the shocks."""
    proof: str = "exact"
    """Or `balls`; or `search`, where no admissible point was found."""
    families: tuple[tuple[int, int], ...] = ()
    """The free parameters and the rank of each family of solutions that was found."""
    added_moments: int = 0
    """By instruments and regimes; `free_parameters` includes those that come with them."""

    @property
    def moments(self) -> int:
        return self.n * (self.n + 1) // 2 + self.added_moments

    @property
    def identified(self) -> bool:
        """Whether every parameter is."""
        return self.rank == self.free_parameters

    @property
    def deficiency(self) -> int | None:
        return None if self.rank is None else self.free_parameters - self.rank

    @property
    def overidentifying(self) -> int | None:
        return None if self.rank is None else self.moments - self.rank

    @property
    def status(self) -> str:
        if self.rank is None:
            return SINGULAR
        if not self.identified:
            return PARTLY if self.target_deficiency == 0 else NOT
        return OVER if self.overidentifying else JUST

    @property
    def identified_shocks(self) -> tuple[bool, ...]:
        rotating = {shock for pair in self.rotating_pairs for shock in pair}
        return tuple(self.rank is not None and shock not in rotating for shock in range(self.n))


def judge_at(point: Point, generic: bool = False) -> LocalVerdict:
    """The verdict at one point with invertible A and B."""
    structure = point.structure
    extension = Extension.at(point) if structure.has_added_moments else None
    columns, height, binding = _sparse_jacobian(point, extension)
    n, count, moments = structure.n, len(columns), moment_count(structure)
    added = moments - n * (n + 1) // 2
    free, loose = count - binding, _unsettled(columns) if count > _PEELED_FROM else list(range(count))
    if len(loose) < count:
        rows = {row: k for k, row in enumerate(sorted({row for k in loose for row in columns[k]}))}
        columns, height = [{rows[row]: value for row, value in columns[k].items()} for k in loose], len(rows)
    matrix = point.field.from_columns(columns, height)
    if free <= moments and point.field.rank(matrix) == len(loose):
        return LocalVerdict(n, free, free, long_run_restrictions=binding, added_moments=added)
    echelon = Echelon(matrix, point.field)
    direction = {loose[k]: step for k, step in echelon.random_kernel_vector().items()}
    rotations = _rotations(point, extension, direction)
    pairs = tuple((i, j) for i in range(n) for j in range(i, n) if any(W[i, j] != 0 for W in rotations))
    rank, bound = free - len(echelon.dependent), error_bound(structure) if generic else 0.0
    changes = changes_along(point, direction)
    cells = tuple((side, i, j) for side, i, j, cell in structure.cells() if cell.names and changes[side][i, j] != 0)
    short = None
    if 0 < len(structure.targets) < n:
        kernel = [{loose[k]: step for k, step in echelon.circuit(column).items()} for column in echelon.dependent]
        is_moved = any(shock in structure.targets for pair in pairs for shock in pair)
        short = point.field.rank(target_moves(point, kernel, extension)) if is_moved else 0
    names = _moved_names(point, direction)
    return LocalVerdict(n, free, rank, bound, names, pairs, binding, None, cells, short, added_moments=added)


def target_moves(point: Point, directions: list[SparseVector], extension: Extension | None = None) -> Matrix:
    """A column for each flat direction: how it turns the targets."""
    n, targets = point.structure.n, point.structure.targets
    every = (_rotations(point, extension, direction) for direction in directions)
    columns = [dict(enumerate(W[i, j] for W in own for j in targets for i in range(n))) for own in every]
    return point.field.from_columns(columns, max(map(len, columns), default=0))


def _rotations(point: Point, extension: Extension | None, direction: SparseVector) -> list[Matrix]:
    """W in each regime that has a P of its own."""
    if extension is None or not point.structure.changing:
        return [rotation_along(point, direction)]
    return [
        rotation_along(own, {k: direction[at] for k, at in enumerate(places_of(point.structure, r)) if at in direction})
        for r, own in enumerate(extension.points)
    ]


def cell_dimension(structure: Structure) -> int:
    """In how many directions the cells can move: fewer than θ has, where a cell such as a*b hides some."""
    field, n = Field(), structure.n
    slopes = Point(structure, field, random_values(structure, field)).slopes
    if all(len(own) == 1 for own in slopes) and len({own[0][:3] for own in slopes}) == len(slopes):
        return len(slopes)
    columns = [{(side * n + i) * n + j: slope for side, i, j, slope in own} for own in slopes]
    return int(field.from_columns(columns, 2 * n * n).rank())


def jacobian(point: Point, extension: Extension | None = None) -> tuple[Matrix, int]:
    """A matrix whose kernel is the flat directions, and the rank of its rows for the constraints.

    The columns of any parameters that instruments and regimes add come after those of θ.
    """
    if extension is None and point.structure.has_added_moments:
        extension = Extension.at(point)
    columns, height, binding = _sparse_jacobian(point, extension)
    return point.field.from_columns(columns, height), binding


def _unsettled(columns: list[SparseVector]) -> list[int]:
    """The parameters left once each that stands alone in an equation is known not to move.

    That settles the recursive part of a large model with no dense elimination.
    """
    members = defaultdict(set)
    for k, column in enumerate(columns):
        for row, value in column.items():
            if value != 0:
                members[row].add(k)
    waiting, settled = [row for row, own in members.items() if len(own) == 1], set()
    for row in waiting:
        for k in list(members[row]):
            settled.add(k)
            for other in columns[k]:
                if k in members[other]:
                    members[other].remove(k)
                    if len(members[other]) == 1:
                        waiting.append(other)
    return [k for k in range(len(columns)) if k not in settled]


def _sparse_jacobian(point: Point, extension: Extension | None) -> tuple[list[SparseVector], int, int]:
    structure, binding = point.structure, 0
    height, count = moment_count(structure), len(structure.constraints) * structure.regime_count
    columns, extra = extended_columns(extension) if extension else (moment_columns(point), [])
    if count:
        extra = extra or constraint_columns(point, structure.constraints)
        binding = point.field.rank(point.field.from_columns(extra, count))
        columns = [column | {height + row: v for row, v in more.items()} for column, more in zip(columns, extra)]
    return columns, height + count, binding


def of_theta(direction: SparseVector, structure: Structure) -> SparseVector:
    """Without the parameters that instruments and regimes add."""
    return {k: step for k, step in direction.items() if k < len(structure.parameters)}


def changes_along(point: Point, direction: SparseVector) -> list[Matrix]:
    """dA and dB for a direction of θ."""
    n = point.structure.n
    changes = [point.field.zeros(n, n), point.field.zeros(n, n)]
    for k, step in of_theta(direction, point.structure).items():
        for side, i, j, slope in point.slopes[k]:
            changes[side][i, j] += slope * step
    return changes


def rotation_along(point: Point, direction: SparseVector) -> Matrix:
    """W in dP = P·W, which is skew-symmetric along a flat direction."""
    dA, dB = changes_along(point, direction)
    return point.B.inv() * (dB - dA * point.impact)


def _moved_names(point: Point, direction: SparseVector) -> tuple[str, ...]:
    """The free parameters that move, and those that the restrictions tie to them."""
    steps = {point.structure.parameters[k]: step for k, step in sorted(of_theta(direction, point.structure).items())}
    number = point.field.number
    tied = [
        name
        for name, value in point.structure.solved.items()
        if sum(value.derivative(k).evaluate(point.values, number) * steps[k] for k in value.names if k in steps) != 0
    ]
    return (*steps, *tied)


def error_bound(structure: Structure) -> float:
    """Schwartz–Zippel: a non-zero minor of degree d vanishes at a random point with chance d/PRIME.

    An entry holds adj(A)·B·B′ and one derivative, so its degree is at most (n + 2) times a cell's, once
    all denominators are cleared. A point that solves k long-run restrictions has coordinates that are
    ratios of determinants of order k in entries of degree at most n + 1, or more by a response's horizon.
    """
    cells = [cell for *_, cell in structure.cells() if cell.names]
    denominators = sum(cell.degree for cell in cells if not cell.is_polynomial)
    cell_degree = max((cell.degree for cell in cells), default=1) + 2 * denominators
    n, count = structure.n, len(structure.constraints)
    order = max(n, min(len(structure.parameters) + len(added_names(structure)), moment_count(structure) + count))
    cell_degree += structure.has_added_moments
    horizon = max((quantity.horizon for quantity in structure.quantities), default=0)
    return order * (n + 2) * cell_degree * (1 + 2 * count * (n + 1) * (1 + horizon)) / PRIME
